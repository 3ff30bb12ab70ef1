"""Starts Qt and shows the window."""

import signal
import sys
from pathlib import Path

from PySide6.QtCore import QSettings
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QApplication

from udespe_engine.core.bundled import RESOURCES
from udespe_engine.core.errors import describe_fault
from udespe_gui.main_window import MainWindow
from udespe_gui.theme import apply_theme
from udespe_gui.widgets.basics import show_message


def run_window(file: Path | None) -> int:
    app = QApplication(sys.argv[:1])
    app.setApplicationName("U-DESPE")
    app.setOrganizationName("U-DESPE")
    app.setWindowIcon(QIcon(str(RESOURCES / "icon.svg")))
    apply_theme(app)
    window = MainWindow(QSettings())

    def follow_system() -> None:
        apply_theme(app)
        window.state.restyled.emit()

    app.styleHints().colorSchemeChanged.connect(follow_system)
    app.aboutToQuit.connect(window.state.shut_down)  # a logout need not close the window first
    sys.excepthook = lambda _, error, __: show_message(window, "Something went wrong", describe_fault(error))
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Qt's loop would never let Python see Ctrl+C

    screen = app.primaryScreen().availableGeometry()
    window.resize(screen.size() * 0.85)
    if screen.width() <= 1500:
        window.showMaximized()
    else:
        window.show()
    if file:
        window.open_files([file])
    return app.exec()
