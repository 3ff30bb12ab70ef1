"""The SHA-256 of every file of a bundle, as it was built. It finds damage; it is no defence against tampering."""

import hashlib
import os
import re
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from udespe_engine.base.bundled import FROZEN, RESOURCES
from udespe_engine.base.errors import Unavailable

NAME = "checksums.sha256"
REINSTALL = "install U-DESPE again"


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def checksum_lines(root: Path, files: Iterable[Path]) -> bytes:
    """As `sha256sum --check` reads them."""
    return "".join(f"{sha256(path)}  {path.relative_to(root).as_posix()}\n" for path in sorted(files)).encode()


@dataclass(frozen=True)
class Manifest:
    root: Path
    sums: dict[str, str]  # by path from the root
    build: str  # tells two builds of one version apart

    @classmethod
    def read(cls, path: Path, root: Path) -> "Manifest":
        try:
            content = path.read_bytes()
        except OSError:
            content = b""
        lines = [re.fullmatch(r"([0-9a-f]{64})  (.+)", line) for line in content.decode(errors="replace").splitlines()]
        if not (lines and all(lines)):
            raise Unavailable(f"the list of the program's files, {NAME}, is damaged; {REINSTALL}")
        return cls(root.resolve(), {line[2]: line[1] for line in lines if line}, hashlib.sha256(content).hexdigest())

    def faults(self) -> Iterator[str]:
        """One for each file, which is empty if the file is whole."""
        return (self._fault(name) for name in self.sums)

    def require_whole(self, folder: Path, start: str = "") -> None:
        """The files in `folder` whose names begin with `start`."""
        names = [name for name in self.sums if name.rpartition("/")[2].startswith(start) and self._is_in(name, folder)]
        for fault in filter(None, map(self._fault, names)):
            raise Unavailable(f"{fault}; {REINSTALL}")

    def _is_in(self, name: str, folder: Path) -> bool:
        """By the ending, since a macOS application has its files in two trees that link to each other."""
        return name.rpartition("/")[0].endswith(f"{folder.parent.name}/{folder.name}")

    def _fault(self, name: str) -> str:
        try:
            return "" if sha256(self.root / name) == self.sums[name] else f"{name} is damaged"
        except OSError as error:
            return f"{name} {'is missing' if isinstance(error, FileNotFoundError) else 'cannot be read'}"


def installed_root() -> Path:
    """The bundle's folder, or the macOS application."""
    folder = Path(os.path.realpath(sys.executable)).parent
    return folder.parents[1] if folder.parts[-2:] == ("Contents", "MacOS") else folder


@cache
def installed_manifest() -> Manifest | None:
    """None unless this is a bundle."""
    return Manifest.read(RESOURCES / NAME, installed_root()) if FROZEN else None


def require_whole(folder: Path, start: str = "") -> None:
    """Asked before a model is used, because a damaged one could give a wrong number and no error."""
    if manifest := installed_manifest():
        manifest.require_whole(folder, start)
