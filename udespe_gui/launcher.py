"""The `udespe` entry point. Qt loads only if the window is wanted, so commands work without a screen."""

import multiprocessing
import sys
from pathlib import Path

from udespe_engine.cli.main import run
from udespe_engine.core.errors import Unavailable


def _open_window(file: Path | None) -> int:
    try:
        from udespe_gui.app import run_window
    except ImportError as error:
        raise Unavailable(f"Qt did not load ({error}); the README lists the system libraries it needs") from None
    return run_window(file)


def main() -> int:
    multiprocessing.freeze_support()  # in a bundle, a simulation's workers start through this same program
    return run(sys.argv[1:], _open_window)
