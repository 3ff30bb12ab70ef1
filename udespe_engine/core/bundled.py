"""Where the Stan files and resources are: in the checkout, or inside the installed package."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
_ROOT = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parent

STAN = _ROOT / "stan"
RESOURCES = _ROOT / "resources"

EXAMPLES = {
    "Six daily doses (simulated)": RESOURCES / "examples" / "daily" / "study.toml",
    "Two schedules (simulated)": RESOURCES / "examples" / "schedules" / "study.toml",
}
