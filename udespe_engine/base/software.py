"""What is running, for About, a qualification report and a fault report. It names no user, machine or folder."""

import platform
import sys
from contextlib import suppress

from udespe_engine.base.errors import Unavailable
from udespe_engine.base.manifest import installed_manifest
from udespe_engine.base.version import __version__

_LIBRARIES = ("numpy", "scipy", "numba", "stanli", "cmdstanpy", "PySide6", "pyqtgraph")


def software_versions() -> dict[str, str]:
    """Describe the program, the system, Python and those libraries that have been loaded, each under its label."""
    build = ""
    with suppress(Unavailable):
        build = f" (build {manifest.build[:12]})" if (manifest := installed_manifest()) else " (from source)"
    versions = {name: getattr(sys.modules.get(name), "__version__", None) for name in _LIBRARIES}
    return {
        "U-DESPE": __version__ + build,
        "System": _system(),
        "Python": platform.python_version(),
        "Libraries": ", ".join(f"{name} {version}" for name, version in versions.items() if version) or "none loaded",
    }


def _system() -> str:
    if sys.platform == "win32":  # `platform` would run `ver` in a console
        version = sys.getwindowsversion()
        return f"Windows {version.major}.{version.minor}.{version.build}"
    name = f"macOS {platform.mac_ver()[0]}" if sys.platform == "darwin" else f"{platform.system()} {platform.release()}"
    return f"{name}, {platform.machine()}"
