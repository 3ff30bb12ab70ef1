"""Starts Qt and shows the window. The numerical libraries load after that, on a thread."""

import locale
import os
import signal
import sys
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from PySide6.QtCore import QEvent, QSettings, QStandardPaths, Qt, QTimer, Signal
from PySide6.QtGui import QFileOpenEvent, QIcon
from PySide6.QtWidgets import QApplication

from udespe_engine.base import FROZEN, RESOURCES, Progress, installed_root
from udespe_gui.components.theme import apply_theme
from udespe_gui.shell.main_window import MainWindow
from udespe_gui.state.jobs import Jobs

# The engine alone: pyqtgraph makes Qt objects as it loads, and they must belong to the window's thread.
_SLOW_TO_LOAD = (
    "numpy",
    "scipy.special",
    "numba",
    "udespe_engine.analysis",
    "udespe_engine.project",
)
_LATEST_LOAD = 1000  # ms; a window that starts minimised is not painted


class _Application(QApplication):
    opened = Signal(Path)

    def event(self, event: QEvent) -> bool:
        """Open a file from Finder, which names it in an event and not as an argument."""
        if isinstance(event, QFileOpenEvent) and event.file() and event.file() not in sys.argv:
            self.opened.emit(Path(event.file()))
        return super().event(event)


def start_qt() -> _Application:
    """Create the application, with its name, icon and theme."""
    app = _Application(sys.argv[:1])
    locale.setlocale(locale.LC_NUMERIC, "C")  # Qt has just set the user's, and Stan reads numbers in this process
    app.setApplicationName("U-DESPE")
    app.setOrganizationName("U-DESPE")
    app.setWindowIcon(QIcon(str(RESOURCES / "icon.svg")))
    apply_theme(app)
    return app


def show_window(app: QApplication, preferences: QSettings) -> MainWindow:
    """Show the start page at once, and load the engine on a thread after the first paint."""
    window, loading, begin = MainWindow(preferences, start_page_only=True), Jobs(), QTimer(app, singleShot=True)

    def load() -> None:
        loading.start(_load_engine, lambda _: window.finish_loading(), lambda _: window.show_not_loaded())

    def restyle() -> None:
        apply_theme(app)
        if window.loaded:
            window.state.restyled.emit()

    begin.timeout.connect(load, Qt.ConnectionType.SingleShotConnection)
    window.painted.connect(lambda: begin.start(0), Qt.ConnectionType.SingleShotConnection)
    begin.start(_LATEST_LOAD)
    app.styleHints().colorSchemeChanged.connect(restyle)
    app.aboutToQuit.connect(loading.shut_down)
    app.aboutToQuit.connect(window.shut_down)  # a logout need not close the window first

    screen = app.primaryScreen().availableGeometry()
    window.resize(screen.size() * 0.85)
    if screen.width() <= 1500:
        window.showMaximized()
    else:
        window.show()
    return window


def run_window(file: Path | None) -> int:
    """Show the window, open `file` if one is given, and return the exit code when the user quits."""
    file = file and file.absolute()
    app = start_qt()
    _leave_the_programs_folder()
    window = show_window(app, QSettings())
    window.faults.catch_all()
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Qt's loop would never let Python see Ctrl+C
    app.opened.connect(lambda path: window.open_files([path]))
    window.ready.connect(lambda: window.recovery.offer(), Qt.ConnectionType.QueuedConnection)
    if file:
        window.open_files([file])
    return app.exec()


def _load_engine(progress: Progress) -> None:
    from udespe_engine.runtime import clear_abandoned_workspaces

    clear_abandoned_workspaces()
    for module in _SLOW_TO_LOAD:
        progress.check()
        import_module(module)


def _leave_the_programs_folder() -> None:
    """Move to Documents if started in the program's folder or at a disk's root, which Save would propose."""
    with suppress(OSError):
        if FROZEN and (Path.cwd().is_relative_to(installed_root()) or Path.cwd() == Path(Path.cwd().anchor)):
            os.chdir(QStandardPaths.writableLocation(QStandardPaths.StandardLocation.DocumentsLocation))
