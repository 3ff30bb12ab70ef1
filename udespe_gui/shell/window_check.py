"""`self-test --window`: the real window opens the example, draws every page, and shows the manual."""

import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from PySide6.QtCore import QSettings, QTimer
from PySide6.QtWidgets import QApplication, QTabWidget, QWidget

from udespe_engine.base import Progress, Unavailable, describe_fault
from udespe_engine.self_test import EXAMPLE_RECOMMENDATION, Comparison
from udespe_gui.components.plots.canvas import Canvas
from udespe_gui.shell.app import show_window, start_qt
from udespe_gui.shell.help.manual import pages as manual_pages
from udespe_gui.shell.main_window import MainWindow

_PATIENCE = 600  # seconds


def check_window(progress: Progress) -> list[Comparison]:
    """Drive the real window through the example, and return what it showed beside what it should show."""
    app, faults, before = start_qt(), list[str](), sys.excepthook
    sys.excepthook = lambda _, error, __: faults.append(describe_fault(error))
    with tempfile.TemporaryDirectory(prefix="udespe-") as scratch:
        window = show_window(app, QSettings(f"{scratch}/settings.ini", QSettings.Format.IniFormat))
        try:
            found = list(_use(window, Path(scratch), lambda: bool(faults)))
        finally:
            window.shut_down()
            QTimer.singleShot(0, app.exit)
            app.exec()  # for what waits on its end
            window.hide()
            sys.excepthook = before
    return [*found, Comparison("Faults", " ".join(dict.fromkeys(faults)) or "none", "none")]


def _use(window: MainWindow, scratch: Path, failed: Callable[[], bool]) -> Iterator[Comparison]:
    window.start.example_button.click()
    _wait(lambda: failed() or (window.loaded and not window.state.busy))
    if failed():
        return
    yield Comparison("Headline", window.decision.headline.text().partition(" is ")[0], EXAMPLE_RECOMMENDATION)
    for position in range(window.tabs.count()):
        window.tabs.setCurrentIndex(position)
        _wait(lambda: not window.state.planning.busy)
        _draw_pages(window)
    for answer in window.meeting.answers.all:
        answer.cancel()
    window.tabs.setCurrentIndex(1)
    for model in window.model_fit.buttons.values():
        model.click()
        _draw_pages(window)

    for kind, start in (("png", b"\x89PNG"), ("svg", b"<?xml")):
        chart: Canvas = window.decision.chart
        chart.save(picture := scratch / f"chart.{kind}")
        yield Comparison(f"A plot saves as {kind.upper()}", _yes_or_no(picture.read_bytes().startswith(start)), "yes")
    yield Comparison("The icon is drawn", _yes_or_no(not window.windowIcon().pixmap(32).isNull()), "yes")
    manual = window.help_menu.show_manual()
    listed = manual_pages()
    yield Comparison("Pages of the manual", sum(manual.go_to(page) for page in listed), len(listed))
    manual.close()


def _draw_pages(window: QWidget) -> None:
    for pages in window.findChildren(QTabWidget):
        if not pages.isVisible():
            continue
        for page in range(pages.count()):
            if pages.tabText(page).startswith("Compare"):  # it would start many fits
                continue
            pages.setCurrentIndex(page)
            QApplication.processEvents()
            window.grab()


def _wait(done: Callable[[], bool]) -> None:
    deadline = time.monotonic() + _PATIENCE
    QApplication.processEvents()
    while not done():
        if time.monotonic() > deadline:
            raise Unavailable(f"the window was still busy after {_PATIENCE} seconds")
        time.sleep(0.02)
        QApplication.processEvents()


def _yes_or_no(answer: bool) -> str:
    return "yes" if answer else "no"
