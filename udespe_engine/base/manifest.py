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
REINSTALL = "install U-DESPE again"  # the remedy that ends the text of an `Unavailable`


def sha256(path: Path) -> str:
    """Hash a file's content, as hexadecimal digits."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def checksum_lines(root: Path, files: Iterable[Path]) -> bytes:
    """Write the manifest of these files, with paths from `root`, as `sha256sum --check` reads it."""
    return "".join(f"{sha256(path)}  {path.relative_to(root).as_posix()}\n" for path in sorted(files)).encode()


@dataclass(frozen=True)
class Manifest:
    """The files of a bundle, each with the hash that it had when it was built."""

    root: Path
    sums: dict[str, str]  # by path from the root
    build: str  # tells two builds of one version apart

    @classmethod
    def read(cls, path: Path, root: Path) -> "Manifest":
        """Read the manifest at `path`. Raises `Unavailable` if it is missing or damaged."""
        try:
            content = path.read_bytes()
        except OSError:
            content = b""
        lines = [re.fullmatch(r"([0-9a-f]{64})  (.+)", line) for line in content.decode(errors="replace").splitlines()]
        if not (lines and all(lines)):
            raise Unavailable(f"the list of the program's files, {NAME}, is damaged; {REINSTALL}")
        return cls(root.resolve(), {line[2]: line[1] for line in lines if line}, hashlib.sha256(content).hexdigest())

    def faults(self) -> Iterator[str]:
        """Check each file in turn, and yield what is wrong with it: an empty string if it is whole."""
        return (self._fault(name) for name in self.sums)

    def require_whole(self, folder: Path, start: str = "") -> None:
        """Raise `Unavailable` if a file in `folder` whose name begins with `start` is damaged or missing."""
        names = [name for name in self.sums if name.rpartition("/")[2].startswith(start) and self._is_in(name, folder)]
        for fault in filter(None, map(self._fault, names)):
            raise Unavailable(f"{fault}; {REINSTALL}")

    def _is_in(self, name: str, folder: Path) -> bool:
        """Go by the path's ending, since a macOS application has its files in two trees that link to each other."""
        return name.rpartition("/")[0].endswith(f"{folder.parent.name}/{folder.name}")

    def _fault(self, name: str) -> str:
        try:
            return "" if sha256(self.root / name) == self.sums[name] else f"{name} is damaged"
        except OSError as error:
            return f"{name} {'is missing' if isinstance(error, FileNotFoundError) else 'cannot be read'}"


def installed_root() -> Path:
    """Return the bundle's folder, or on macOS the application."""
    folder = Path(os.path.realpath(sys.executable)).parent
    return folder.parents[1] if folder.parts[-2:] == ("Contents", "MacOS") else folder


@cache
def installed_manifest() -> Manifest | None:
    """Return this bundle's manifest, or None outside a bundle. Raises `Unavailable` if it is damaged."""
    return Manifest.read(RESOURCES / NAME, installed_root()) if FROZEN else None


def require_undamaged(folder: Path, start: str = "") -> None:
    """Raise `Unavailable` if a bundled file in `folder` whose name begins with `start` is damaged or missing.

    Call it before a model is used, because a damaged one could give a wrong number and no error. Outside a bundle it
    checks nothing.
    """
    if manifest := installed_manifest():
        manifest.require_whole(folder, start)
