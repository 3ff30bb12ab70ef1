"""Which packages and files a bundle carries. It is the same whatever else the environment holds."""

import re
import sys
import tomllib
from importlib import metadata
from pathlib import PurePath

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from build_scripts.freezing import ROOT

Entry = tuple[str, str, str]  # as PyInstaller lists a file: where it goes, where it comes from, its kind

_UNUSED_MODULES = (
    "tkinter",
    "readline",
    "curses",
    "sqlite3",
    "dbm",
    "lib2to3",
    "pydoc_data",
    "xmlrpc",
    "distutils",
    "ssl",
    "_ssl",
    "scipy.stats",
    "scipy.integrate",
    "scipy.ndimage",
    "pygments.lexers",
    "pydantic.v1",
    "lxml.html",
    "lxml.objectify",
    "lxml.isoschematron",
    *(f"PySide6.Qt{name}" for name in ("Network", "DBus", "Qml", "Quick", "Test", "UiTools", "Sql", "Xml")),
    *(f"pyqtgraph.{name}" for name in ("examples", "opengl", "jupyter", "flowchart", "canvas")),
)
_UNUSED_FILES = re.compile(
    r"""
    PySide6/(Qt/)?translations/
    | PySide6/(Qt/)?plugins/(?!platforms/|styles/|iconengines/|imageformats/|platforminputcontexts/|platformthemes/)
    | /platforms/(?!(lib)?q(xcb|windows|cocoa|offscreen)\.)
    | /imageformats/(?!(lib)?q(svg|ico|icns)\.)
    | /platformthemes/libqgtk
    | numba/np/ufunc/(omp|tbb)pool
    | opengl32sw\.dll
    | stanli/_bin/.*\.exe  # its compilers: the models come translated
    """,
    re.VERBOSE,
)


def distributions() -> list[metadata.Distribution]:
    """What the program requires on this system, directly or not."""
    wanted = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["dependencies"]
    found: dict[str, metadata.Distribution] = {}
    while wanted:
        requirement = Requirement(wanted.pop())
        name = canonicalize_name(requirement.name)
        if name not in found and (not requirement.marker or requirement.marker.evaluate({"extra": ""})):
            found[name] = metadata.distribution(name)
            wanted += found[name].requires or []
    return [found[name] for name in sorted(found)]


def excluded_modules() -> list[str]:
    """Without this, whatever a library imports if it can, such as pytest or Dask, would be carried."""
    required = {each.name for each in distributions()} | {"udespe"}
    others = [
        module
        for module, owners in metadata.packages_distributions().items()
        if module.isidentifier() and not required.intersection(owners) and not module.startswith("_pyi")
    ]
    return [*others, *_UNUSED_MODULES]


def used(entries: list[Entry]) -> list[Entry]:
    """On Linux each wheel finds its own libraries. PyInstaller's links to them would be copies on a memory stick."""
    kept = [entry for entry in entries if not (entry[2] == "SYMLINK" and sys.platform == "linux")]
    return [entry for entry in kept if not _UNUSED_FILES.search(PurePath(entry[0]).as_posix())]


def without_orphans(binaries: list[Entry], datas: list[Entry]) -> tuple[list[Entry], list[Entry]]:
    """Drops Qt's and the system's libraries that only a dropped plug-in needed, and the links to them."""
    from PyInstaller.depend.bindepend import get_imports

    def optional(entry: Entry) -> bool:
        path = PurePath(entry[0])
        return entry[2] == "BINARY" and bool(
            re.match(r"(lib)?Qt6|libicu", path.name)
            or (len(path.parts) == 1 and re.match(r"lib(?!python).*\.so", path.name))
        )

    spare = {PurePath(entry[0]).name.lower(): entry for entry in binaries if optional(entry)}
    waiting = [entry for entry in binaries if entry[2] != "SYMLINK" and not optional(entry)]
    while waiting:
        for needed, _ in get_imports(waiting.pop()[1]):
            if entry := spare.pop(PurePath(needed).name.lower(), None):
                waiting.append(entry)
    kept = [[e for e in entries if PurePath(e[0]).name.lower() not in spare] for entries in (binaries, datas)]
    return kept[0], kept[1]
