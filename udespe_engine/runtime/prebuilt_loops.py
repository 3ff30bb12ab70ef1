"""A bundle carries its loops compiled, so a first analysis is as quick as any, and needs no folder to write in.

numba ties its own cache to a source file, a processor and a writable folder; this one is tied to the bundle. It leans
on numba's internals, so every build proves that the frozen program loads each loop.
"""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from numba.core import caching, config

from udespe_engine.base import PREBUILT, Unavailable, require_undamaged

_folder: Path | None = None
_recording = False
loops_not_prebuilt: list[str] = []  # by name: those that the bundle could not supply, and had to compile


def use(folder: Path, recording: bool = False) -> None:
    """Load compiled loops from `folder` from now on, or with `recording` also save them there.

    Call it before any loop is defined. The code is for the plainest processor of its kind, so it runs on all.
    """
    global _folder, _recording
    _folder, _recording = folder, recording
    os.environ.update(NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES="")
    config.reload_config()


def in_use() -> bool:
    """Say whether loops come from a prebuilt folder."""
    return _folder is not None


def attach(dispatcher: Any) -> Any:
    """Give a numba function the prebuilt cache in place of numba's own, and return the function."""
    dispatcher._cache = _Cache(dispatcher.py_func)  # type: ignore[no-untyped-call]
    return dispatcher


@dataclass
class _Locator:
    """Tells numba that every loop's files are in the one folder, and never go stale."""

    line: int

    @classmethod
    def from_function(cls, function: Any, _: str) -> "_Locator":
        return cls(function.__code__.co_firstlineno)

    def ensure_cache_path(self) -> None:
        Path(self.get_cache_path()).mkdir(parents=True, exist_ok=True)

    def get_cache_path(self) -> str:
        return str(_folder)

    def get_source_stamp(self) -> str:
        return ""

    def get_disambiguator(self) -> str:
        return str(self.line)


class _Files(caching.CompileResultCacheImpl):
    _locator_classes = (_Locator,)  # type: ignore[assignment]


class _Cache(caching.FunctionCache):
    """A numba cache that passes over damaged files, notes each miss, and writes only while recording."""

    _impl_class = _Files

    def _index_key(self, signature: Any, _: Any) -> Any:
        return signature  # numba adds the system's version, which on macOS differs from the builder's

    def load_overload(self, signature: Any, context: Any) -> Any:
        name = self._impl.filename_base
        try:
            require_undamaged(Path(self.cache_path), name)
            loaded = super().load_overload(signature, context)  # type: ignore[no-untyped-call]
        except Unavailable:
            loaded = None
        if loaded is None:
            loops_not_prebuilt.append(name)
        return loaded

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if _recording:
            super().save_overload(signature, compiled)  # type: ignore[no-untyped-call]


if PREBUILT:
    use(PREBUILT / "loops")
