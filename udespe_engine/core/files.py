"""Reading text in the encodings that people save, and writing without risk to the old file."""

import codecs
import os
import shutil
import uuid
from pathlib import Path

from udespe_engine.core.errors import InputError, Problem, file_problem

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
SAVE_AS_UTF8 = 'Save it again as "CSV UTF-8" or as an xlsx workbook.'


def read_bytes(path: Path, limit_mib: int) -> bytes:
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


def decode(content: bytes, path: Path) -> tuple[str, tuple[Problem, ...]]:
    """The text with `\\n` line ends, and a warning if its encoding had to be assumed."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    start = content[:400]
    if encoding == "utf-8" and start.count(0) > len(start) / 3:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    warnings: tuple[Problem, ...] = ()
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        text = content.decode("cp1252", errors="replace")
        message = "The file is not UTF-8, so it was read as Western European (Windows-1252) text."
        row = content.count(b"\n", 0, error.start) + 1
        warnings = (Problem(message, "If names look wrong, save it again as UTF-8.", path, row=row),)
    if "\0" in text:
        raise InputError(Problem("This is not a text file, or it is damaged.", SAVE_AS_UTF8, path))
    return text.replace("\ufeff", "").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n"), warnings


def write_atomically(path: Path, content: bytes) -> None:
    """Leaves the old file or the new one, never a part of either."""
    path = path.resolve()
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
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
