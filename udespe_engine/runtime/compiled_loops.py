"""The loops that estimation spends its time in are compiled by numba, once, and kept on disk.

numba notices an edit only in a function's own file, so a compiled function calls none from another file.
After changing a constant that one imports, delete the `__pycache__` folders.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from udespe_engine.runtime import prebuilt_loops

Function = TypeVar("Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}


def compiled(function: Function) -> Function:
    """Compile a function with numba on its first call, or load it from the disk's cache or the bundle."""
    if prebuilt_loops.in_use():
        return cast(Function, prebuilt_loops.attach(numba.njit(**_OPTIONS)(function)))
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # no folder can be written, so it is compiled at each start
        return cast(Function, numba.njit(**_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Compile a helper into each compiled function that calls it.

    This is for one that is called so often that the call itself would cost.
    """
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))
