"""THIRD-PARTY-NOTICES.txt: the licence of everything that a bundle carries, from each package's own files."""

import re
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path

from build_scripts.freezing.contents import Entry, distributions
from udespe_engine.base import __version__

_LICENCE_FILE = re.compile(r"(.*[-_])?(licen[cs]es?|copying|notice|copyright)([-_.].*)?", re.IGNORECASE)
_QT = {"pyside6_essentials", "shiboken6"}
_QT_NOTICE = """\
Qt {version} and Qt for Python (PySide6 and Shiboken6) are Copyright (C) The Qt Company Ltd. and other contributors.
U-DESPE uses them, unchanged, under the GNU Lesser General Public License, version 3. That licence, and the General
Public License that it adds to, are at the end of this file.

They are shared libraries, in the folders PySide6 and shiboken6. You may replace them with your own build of the same
version, and reverse engineer U-DESPE to debug such a change. The program will run; its self-test will say that the
files differ from those it was built with.

Source code:
  https://download.qt.io/archive/qt/ (version {version})
  https://download.qt.io/official_releases/QtForPython/pyside6/
The components inside Qt, such as ICU, FreeType, HarfBuzz and PCRE2, and their licences:
  https://doc.qt.io/qt-6/licenses-used-in-qt.html
"""
_CMDSTAN_LICENCES = ("LICENSE", "stan/LICENSE*", "stan/lib/stan_math/LICENSE*", "stan/lib/stan_math/licenses/*")


def notices(binaries: list[Entry], cmdstan: Path | None) -> str:
    parts = dict(_parts(binaries, cmdstan))
    rule = "=" * 100
    head = f"U-DESPE {__version__} carries the software listed here, each under its own licence.\n\n"
    index = "".join(f"  {name}\n" for name in parts)
    return head + index + "".join(f"\n{rule}\n{name}\n{rule}\n\n{text.strip()}\n" for name, text in parts.items())


def _parts(binaries: list[Entry], cmdstan: Path | None) -> Iterator[tuple[str, str]]:
    yield "Qt and Qt for Python", _QT_NOTICE.format(version=metadata.version("PySide6-Essentials"))
    python = [Path(folder) / "LICENSE.txt" for folder in (sysconfig.get_path("stdlib"), sys.base_prefix)]
    yield f"Python {sys.version.split()[0]}", _read([path for path in python if path.exists()][:1], "Python")
    for each in [*distributions(), metadata.distribution("pyinstaller")]:  # its boot loader is in each executable
        if each.name.lower() not in _QT:
            named = [file for file in each.files or () if _LICENCE_FILE.fullmatch(file.name) and file.suffix != ".py"]
            files = [Path(str(file.locate())) for file in named if file.suffix != ".pyc"]
            yield f"{each.name} {each.version}", _read(files, each.name)
    if cmdstan:
        files = sorted(path for pattern in _CMDSTAN_LICENCES for path in cmdstan.glob(pattern))
        yield "CmdStan, Stan, and the libraries in its models, among them TBB", _read(files, "CmdStan")
    yield from _system_libraries(binaries)
    for path in sorted(Path(__file__).with_name("licences").iterdir()):
        yield f"Full text: {path.stem}", _read([path], path.name)


def _read(files: list[Path], owner: str) -> str:
    if not files:
        sys.exit(f"No licence was found for {owner}, so it cannot be passed on.")
    texts = dict.fromkeys(path.read_text(encoding="utf-8", errors="replace").strip() for path in files)
    return f"\n\n{'-' * 60}\n\n".join(texts)


def _system_libraries(binaries: list[Entry]) -> Iterator[tuple[str, str]]:
    """On Linux, those that PyInstaller took from this machine."""
    taken = [
        Path(source) for _, source, kind in binaries if kind == "BINARY" and source.startswith(("/lib", "/usr/lib"))
    ]
    if not taken:
        return
    if not shutil.which("dpkg-query"):
        sys.exit("The licences of the system's libraries are read with dpkg. Build on Debian or Ubuntu.")
    patterns = [f"*/{path.resolve().name}" for path in taken]
    found = subprocess.run(["dpkg-query", "--search", *patterns], capture_output=True, text=True).stdout
    for package in sorted({line.partition(":")[0] for line in found.splitlines()}):
        if (path := Path("/usr/share/doc", package, "copyright")).exists():
            yield f"{package} (system library)", _read([path], package)
