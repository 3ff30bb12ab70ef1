"""Where two results of `analyze` differ."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from udespe_engine.output import JsonObject

_NOT_RESULTS = {"seconds", "version", "notice", "runner", "warnings", "reason"}  # these may freely change


@dataclass(frozen=True)
class Difference:
    """One value that was saved, and the other value that is found in its place now."""

    key: str  # its path in the result, as in "regimens[0].p.mean"
    saved: object
    found: object

    def __str__(self) -> str:
        return f"{self.key}: {self.saved} was saved, and {self.found} is found."


def find_differences(saved: JsonObject, found: JsonObject, tolerance: float = 0.0) -> list[Difference]:
    """List the saved values that are not found again, to within a relative `tolerance`.

    Keys that a later version has added do not count.
    """
    now = dict(flatten(found))
    differences = []
    for key, value in flatten(saved):
        other = now.get(key)
        if isinstance(value, float) and isinstance(other, float):
            same = math.isclose(value, other, rel_tol=tolerance, abs_tol=tolerance / 1000)
        else:
            same = value == other
        if not same:
            differences.append(Difference(key, value, other))
    return differences


def flatten(value: object, key: str = "") -> Iterator[tuple[str, object]]:
    """Yield the path and value of each leaf of a JSON result, apart from timings, versions and wording."""
    if isinstance(value, dict):
        for name, inner in value.items():
            if name not in _NOT_RESULTS:
                yield from flatten(inner, f"{key}.{name}" if key else name)
    elif isinstance(value, list | tuple):
        for position, inner in enumerate(value):
            yield from flatten(inner, f"{key}[{position}]")
    else:
        yield key, value
