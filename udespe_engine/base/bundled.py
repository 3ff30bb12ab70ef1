"""Where the files that come with the program are: in the checkout, in the installed package, or in a bundle."""

import sys
from pathlib import Path

from udespe_engine.base.in_memory import in_memory_file_at

FROZEN = bool(getattr(sys, "frozen", False))
_PACKAGE = Path(__file__).resolve().parents[1]
_ROOT = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parent
if FROZEN:
    _ROOT = Path(getattr(sys, "_MEIPASS", _ROOT))

# Resolved, as the paths in a study are: inside a macOS application these folders are links.
STAN, RESOURCES, MANUAL = ((_ROOT / name).resolve() for name in ("stan", "resources", "docs"))
PREBUILT = _ROOT / "prebuilt" if FROZEN else None  # holds `loops`, `stanli` and perhaps `cmdstan`
LICENCES = RESOURCES / "THIRD-PARTY-NOTICES.txt"  # in a bundle

EXAMPLES = {
    "Six daily doses (simulated)": RESOURCES / "examples" / "daily" / "study.toml",
    "Two schedules (simulated)": RESOURCES / "examples" / "schedules" / "study.toml",
    "Two studies (simulated)": RESOURCES / "examples" / "programme" / "study.toml",
}


def is_example_data(path: Path) -> bool:
    """Also once a project has its own copy."""
    if held := in_memory_file_at(path):
        return any(held.content == each.read_bytes() for each in RESOURCES.glob("examples/*/*.csv"))
    return path.is_relative_to(RESOURCES)
