"""The `udespe` entry point. Qt loads only if the window is wanted, so commands work without a screen."""

import multiprocessing
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from udespe_engine.base import Progress, Unavailable, describe_fault
from udespe_engine.cli import Window, run_command
from udespe_engine.self_test import Comparison, Probe

if TYPE_CHECKING:
    from udespe_engine.output import QtRenderer


@contextmanager
def _needing_qt() -> Iterator[None]:
    try:
        yield
    except ImportError as error:
        raise Unavailable(f"Qt did not load ({error}); the manual lists the system libraries it needs") from None


def _open_window(file: Path | None) -> int:
    try:
        with _needing_qt():
            from udespe_gui.shell.app import run_window
        return run_window(file)
    except Exception as error:
        if sys.platform == "win32" and sys.__stderr__ is None:  # there is no console, and no Qt to say it with
            import ctypes

            ctypes.windll.user32.MessageBoxW(None, describe_fault(error), "U-DESPE did not start", 0x10)
        raise


def _check_window(progress: Progress) -> Iterable[Comparison]:
    with _needing_qt():
        from udespe_gui.shell.window_check import check_window
    return check_window(progress)


def _report_renderer() -> "QtRenderer":
    with _needing_qt():
        from udespe_gui.reports.printing import renderer_without_window
    return renderer_without_window()


# What the command line needs from this package, since the engine may not import it.
WINDOW = Window(
    _open_window, Probe("The window", "The example, opened with its button", _check_window), _report_renderer
)


def main() -> int:
    """Run the command on the command line, or else open the window, and return the exit code."""
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # as in a windowed program, and its workers
            setattr(sys, name, Path(os.devnull).open("w", encoding="utf-8"))  # noqa: SIM115
    multiprocessing.freeze_support()  # in a bundle, a simulation's workers start through this same program
    return run_command(sys.argv[1:], WINDOW)
