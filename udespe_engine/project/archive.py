"""The container of a project: a ZIP whose first member gives its format and the checksum of every other."""

import hashlib
import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from udespe_engine.base import InputError, Problem, file_problem, remove_drafts, require_writable, write_atomically

PROJECT_SUFFIX = ".udespe"  # of a project file's name
PROJECT_FORMAT = 1  # the format that is written, and the newest that can be read
LIMIT_MIB = 2048  # unpacked
_INDEX = "project.json"
_MOST_MEMBERS = 10_000


def is_project(path: Path) -> bool:
    """Say whether a path names a project file, by its suffix alone."""
    return path.suffix.lower() == PROJECT_SUFFIX


def require_project_name(path: Path) -> None:
    """Raise `InputError` unless the path has a project's suffix and can be written."""
    if not is_project(path):
        raise InputError(Problem(f"A project's name ends in {PROJECT_SUFFIX}.", "Choose such a name.", path))
    require_writable(path, inputs=())


def damaged(path: Path, why: str) -> InputError:
    """Make the error that says a project file is damaged, and why."""
    remedy = "It has been left as it is. Use a backup, or save under another name."
    return InputError(Problem(f"This project file is damaged: {why}.", remedy, path))


def read_archive(path: Path) -> tuple[dict[str, Any], dict[str, bytes]]:
    """Read a project's index, and the members that it lists, by name. Nothing is unpacked to disk.

    Raises `InputError` if the file is unreadable, damaged, too large, or of a newer format.
    """
    try:
        file = path.open("rb")
    except OSError as error:
        raise InputError(file_problem(path, error)) from None
    try:
        with file, zipfile.ZipFile(file) as archive:
            entries = archive.infolist()
            if len(entries) > _MOST_MEMBERS or sum(entry.file_size for entry in entries) > LIMIT_MIB << 20:
                raise InputError(Problem(f"The project is over the limit of {LIMIT_MIB} MiB.", "Check the file.", path))
            index = json.loads(archive.read(_INDEX))
            if index["format"] > PROJECT_FORMAT:
                message = f"This project has format {index['format']}; this version reads up to {PROJECT_FORMAT}."
                raise InputError(Problem(message, "Update U-DESPE to open it. It has been left as it is.", path))
            members = {name: archive.read(name) for name in index["sha256"]}
            for name, content in members.items():
                if hashlib.sha256(content).hexdigest() != index["sha256"][name]:
                    raise damaged(path, f"{name} is not as it was saved")
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError, KeyError, TypeError):
        raise damaged(path, "it is cut short, altered, or no project at all") from None
    return index, members


def write_archive(path: Path, index: Mapping[str, object], members: Mapping[str, bytes]) -> None:
    """Write the members, with an index of their checksums, so that the file is replaced whole or not at all.

    Raises `InputError` if they are too large, or if a file is already there that this version cannot read.
    """
    if path.is_file() and path.stat().st_size:
        read_archive(path)  # a damaged file may yet be mended, and a newer one holds what this version would lose
    if sum(map(len, members.values())) > (LIMIT_MIB - 1) << 20:
        raise InputError(
            Problem(f"The project would be over the limit of {LIMIT_MIB} MiB.", "Save a .toml study.", path)
        )
    checksums = {name: hashlib.sha256(content).hexdigest() for name, content in members.items()}
    index_text = json_text({"format": PROJECT_FORMAT, **index, "sha256": checksums})
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
        for name, content in {_INDEX: index_text, **members}.items():
            archive.writestr(name, content)
    remove_drafts(path)
    write_atomically(path, packed.getvalue())


def json_text(value: object) -> bytes:
    """Encode a value as indented JSON in UTF-8. Raises `ValueError` for a number that is not finite."""
    return json.dumps(value, indent=1, ensure_ascii=False, allow_nan=False).encode()
