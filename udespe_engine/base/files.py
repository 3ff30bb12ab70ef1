"""Reading a file within a size limit, and writing one without risk to the old."""

import hashlib
import os
import shutil
import uuid
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import platformdirs

from udespe_engine.base.errors import InputError, Problem, file_problem
from udespe_engine.base.in_memory import in_memory_file_at


def cache_folder() -> Path:
    """Return the folder for what can be made again, which never holds patient data. UDESPE_CACHE_DIR moves it."""
    return Path(os.environ.get("UDESPE_CACHE_DIR") or platformdirs.user_cache_path("U-DESPE", appauthor=False))


def data_folder() -> Path:
    """Return the folder for what the user may want to keep, but has named no place for. UDESPE_DATA_DIR moves it."""
    return Path(os.environ.get("UDESPE_DATA_DIR") or platformdirs.user_data_path("U-DESPE", appauthor=False))


def read_bytes(path: Path, limit_mib: int) -> bytes:
    """Read a whole file, from memory if it is kept there.

    Raises `InputError` if a file on disk cannot be read, or is larger than `limit_mib`.
    """
    if in_memory := in_memory_file_at(path):
        return in_memory.content
    try:
        with path.open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > limit_mib << 20
            content = b"" if too_large else file.read((limit_mib << 20) + 1)
    except OSError as error:
        raise InputError(file_problem(path, error)) from None
    if too_large or len(content) > limit_mib << 20:
        remedy = "Check that it is the right file, or remove what the analysis does not need."
        raise InputError(Problem(f"The file is larger than the limit of {limit_mib} MiB.", remedy, path))
    return content


def require_writable(path: Path, inputs: Iterable[Path | None]) -> None:
    """Raise `InputError` if `path` is a folder, lies in no folder, or is one of the `inputs`.

    Call it before long work, so that the results have somewhere to go.
    """
    if path.is_dir() or not path.resolve().parent.is_dir():
        raise InputError(Problem(f"No file can be written at {path}.", "Name a file, in a folder that exists.", path))
    if path.exists() and any(other and other.exists() and path.samefile(other) for other in inputs):
        raise InputError(Problem("This file is an input, and would be overwritten.", "Choose another name.", path))


def write_atomically(path: Path, content: bytes) -> None:
    """Write a file so that a crash leaves the old one or the new one, never a part of either.

    Raises `InputError` if it cannot be written.
    """
    path = path.resolve()
    draft = path.with_name(f"{_draft_start(path)}{uuid.uuid4().hex[:12]}.tmp")
    try:
        try:
            with draft.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if path.exists():
                shutil.copymode(path, draft)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(file_problem(path, error, "written")) from None


def remove_drafts(path: Path) -> None:
    """Delete the drafts of this file that `write_atomically` left when the program was killed while writing it."""
    with suppress(OSError):
        for draft in path.resolve().parent.glob(f"{_draft_start(path.resolve())}*.tmp"):
            draft.unlink()


def _draft_start(path: Path) -> str:
    return f".udespe-{hashlib.sha256(os.fsencode(path.name)).hexdigest()[:12]}-"
