"""Data files that are held in memory, as those of a project are: unpacking them would leave patient data on disk.

Each has a path, which no disk can have, so a study can name it as it names any other file.
"""

import hashlib
import sys
from dataclasses import dataclass, field
from pathlib import Path

_NOWHERE = Path(sys.executable).resolve() / "held"


@dataclass(frozen=True)
class InMemoryFile:
    name: str
    sha256: str
    content: bytes = field(repr=False)


_held: dict[Path, InMemoryFile] = {}  # until the program ends, since Undo can come back to any


def keep_in_memory(name: str, content: bytes) -> Path:
    """The same name and content always get the same path."""
    file = InMemoryFile(name, hashlib.sha256(content).hexdigest(), content)
    _held.setdefault(path := in_memory_path(file.sha256, name), file)
    return path


def in_memory_path(sha256: str, name: str) -> Path:
    return _NOWHERE / sha256 / name


def in_memory_file_at(path: Path) -> InMemoryFile | None:
    return _held.get(path)
