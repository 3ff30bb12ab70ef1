"""Where the files that come with the program are: in the checkout, in the installed package, or in a bundle."""

import sys
from pathlib import Path

from udespe_engine.base.in_memory import in_memory_file_at

FROZEN = bool(getattr(sys, "frozen", False))  # whether this is a bundle, which carries its own Python
_PACKAGE = Path(__file__).resolve().parents[1]
_ROOT = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parent
if FROZEN:
    _ROOT = Path(getattr(sys, "_MEIPASS", _ROOT))

# Resolved, as the paths in a study are: inside a macOS application these folders are links.
STAN, RESOURCES, MANUAL = ((_ROOT / name).resolve() for name in ("stan", "resources", "docs"))
PREBUILT = _ROOT / "prebuilt" if FROZEN else None  # a bundle's `loops`, `stanli` and perhaps `cmdstan` folders
LICENCES = RESOURCES / "THIRD-PARTY-NOTICES.txt"  # exists only in a bundle

# Each example's study file, by the title that the user sees.
EXAMPLES = {
    "Six daily doses (simulated)": RESOURCES / "examples" / "daily" / "study.toml",
    "Two schedules (simulated)": RESOURCES / "examples" / "schedules" / "study.toml",
    "Two studies (simulated)": RESOURCES / "examples" / "programme" / "study.toml",
    "An antibody in mg/kg (simulated)": RESOURCES / "examples" / "antibody" / "study.toml",
}


def is_example_data(path: Path) -> bool:
    """Say whether a data file is one of the bundled examples, or a project's own copy of one."""
    if file := in_memory_file_at(path):
        return any(file.content == example.read_bytes() for example in RESOURCES.glob("examples/*/*.csv"))
    return path.is_relative_to(RESOURCES)
