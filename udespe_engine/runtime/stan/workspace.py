"""The temporary folder through which a fit's data reaches CmdStan. It goes with the fit, or else with the next one."""

import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

_PREFIX = "udespe-stan-"
_IN_USE = "in-use"  # the marker: a file that stays open, and locked, while its folder is needed


@contextmanager
def workspace() -> Iterator[Path]:
    """Make a temporary folder for one fit, marked as in use, and remove it afterwards."""
    clear_abandoned_workspaces()
    with tempfile.TemporaryDirectory(prefix=_PREFIX, ignore_cleanup_errors=True) as name:
        folder = Path(name).resolve()  # as cmdstanpy will write it
        # On Windows an open file cannot be renamed, and is already held. Elsewhere it is locked before it is seen.
        with (folder / (_IN_USE if sys.platform == "win32" else "new")).open("wb") as marker:
            if sys.platform != "win32":
                _lock(marker)
                (folder / "new").rename(folder / _IN_USE)
            yield folder


def clear_abandoned_workspaces() -> None:
    """Remove the folders, which may hold patients' data, that a killed program left behind.

    The system lets go of a marker when its program ends, however it ends, so a folder whose marker is free is
    abandoned.
    """
    with suppress(OSError):
        for folder in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
            with suppress(OSError):
                if sys.platform == "win32":
                    (folder / _IN_USE).unlink()
                else:
                    with (folder / _IN_USE).open("r+b") as marker:
                        _lock(marker, required=True)
                shutil.rmtree(folder)


def _lock(file: IO[bytes], required: bool = False) -> None:
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:  # held, or on a network drive that has no locks
            if required:
                raise
