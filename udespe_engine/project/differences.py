"""Where two results of `analyze` differ."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from udespe_engine.output import JsonObject

_NOT_RESULTS = {"seconds", "version", "notice", "runner", "warnings", "reason"}  # wording may change


@dataclass(frozen=True)
class Difference:
    key: str
    saved: object
    found: object

    def __str__(self) -> str:
        return f"{self.key}: {self.saved} was saved, and {self.found} is found."


def differences(saved: JsonObject, found: JsonObject, tolerance: float = 0.0) -> list[Difference]:
    """Keys that a later version has added do not count."""
    now, unlike = dict(values(found)), []
    for key, value in values(saved):
        other = now.get(key)
        if isinstance(value, float) and isinstance(other, float):
            same = math.isclose(value, other, rel_tol=tolerance, abs_tol=tolerance / 1000)
        else:
            same = value == other
        unlike += [Difference(key, value, other)] * (not same)
    return unlike


def values(value: object, key: str = "") -> Iterator[tuple[str, object]]:
    if isinstance(value, dict):
        for name, inner in value.items():
            if name not in _NOT_RESULTS:
                yield from values(inner, f"{key}.{name}" if key else name)
    elif isinstance(value, list | tuple):
        for position, inner in enumerate(value):
            yield from values(inner, f"{key}[{position}]")
    else:
        yield key, value
