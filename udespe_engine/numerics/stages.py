"""Reuse of a stage's result while its inputs are unchanged."""

import dataclasses
import hashlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel

Result = TypeVar("Result")


def fingerprint(*inputs: object) -> str:
    """Hash the contents of arrays, settings, dataclasses and plain values, and of lists, tuples and dicts of them.

    A dataclass's field with `compare=False` is left out. Raises `TypeError` for any other kind of value.
    """
    digest = hashlib.sha256()
    for chunk in _contents(inputs):
        digest.update(len(chunk).to_bytes(8, "big") + chunk)
    return digest.hexdigest()


def _contents(value: object) -> Iterator[bytes]:
    yield type(value).__name__.encode()
    if isinstance(value, np.ndarray):
        yield repr((value.shape, value.dtype.str)).encode() + value.tobytes()
    elif isinstance(value, BaseModel):
        yield value.model_dump_json().encode()
    elif dataclasses.is_dataclass(value):
        yield from _contents([getattr(value, f.name) for f in dataclasses.fields(value) if f.compare])
    elif isinstance(value, dict):
        yield from _contents(list(value.items()))
    elif isinstance(value, tuple | list):
        yield str(len(value)).encode()
        for item in value:
            yield from _contents(item)
    elif value is None or isinstance(value, str | int | float | Path):
        yield repr(value).encode()
    else:
        raise TypeError(f"A {type(value).__name__} cannot be the input of a stage.")


class Stages:
    """A cache of the latest result of each stage of an analysis, in memory only. A stage is any function."""

    def __init__(self) -> None:
        self._latest: dict[tuple[Callable[..., Any], str], tuple[str, Any]] = {}

    def run(self, stage: Callable[..., Result], *inputs: object, slot: str = "", **helpers: object) -> Result:
        """Return `stage(*inputs, **helpers)`, reusing the latest result if the inputs are unchanged.

        Helpers, such as progress, must not affect the result. A stage that serves several purposes keeps a result for
        each `slot`.
        """
        # An earlier stage's result stands for the inputs that made it.
        origins = {
            id(result): (maker.__qualname__, key)
            for (maker, _), (key, result) in self._latest.items()
            if result is not None
        }
        key = fingerprint(*(origins.get(id(value), value) for value in inputs))
        if (stage, slot) not in self._latest or self._latest[stage, slot][0] != key:
            self._latest[stage, slot] = key, stage(*inputs, **helpers)
        return self._latest[stage, slot][1]


def stages_after(result: object) -> Stages:
    """Make a cache that takes `result` as an input without hashing it, for work that starts from one made elsewhere."""
    stages = Stages()
    stages.run(lambda: result)
    return stages


class NoReuse(Stages):
    """A `Stages` that keeps nothing, for a chain that runs once, where hashing the inputs would be wasted."""

    def run(self, stage: Callable[..., Result], *inputs: object, slot: str = "", **helpers: object) -> Result:
        """Call the stage, every time."""
        return stage(*inputs, **helpers)
