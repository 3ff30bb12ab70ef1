"""An unexpected error: the window stays open, and a dialog gives a report that holds no patient data."""

import datetime
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtGui import QFontDatabase, QGuiApplication
from PySide6.QtWidgets import QDialog, QPlainTextEdit, QWidget

from udespe_engine.base import call_chain, fault_name, software_versions
from udespe_gui.components.widgets.basics import button, column, label, row

_MOST_CALLS, _MOST_CAUSES, _MOST_REPORTS = 40, 5, 5
_QUIET_SECONDS = 10


def fault_trace(error: BaseException) -> str:
    """Describe an error by its types and places in the code alone, as its text could quote a patient's data."""
    lines: list[str] = []
    cause: BaseException | None = error
    for _ in range(_MOST_CAUSES):
        if cause is None:
            break
        lines.append(f"Which came from {fault_name(cause)}" if lines else fault_name(cause))
        lines += [f"  {c.module}, line {c.line}, in {c.function}" for c in call_chain(cause)[-_MOST_CALLS:]]
        cause = cause.__cause__ or cause.__context__
    return "\n".join(lines)


class FaultDialog(QDialog):
    """The dialog that shows a fault's report, and offers to save the user's work."""

    def __init__(self, parent: QWidget, save: Callable[[], object]) -> None:
        super().__init__(parent)
        self.setWindowTitle("Something went wrong")
        self.report = QPlainTextEdit(readOnly=True)
        self.report.setAccessibleName("Fault report")
        self.report.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        advice = label(
            "Your study is still open, and your files are unchanged, but the last step may not have been finished. "
            "Save your work and start U-DESPE again before you rely on a result. If it comes back, run Help > "
            "Self-test, and pass on this report. It holds no patient data, and nothing has been sent anywhere."
        )
        buttons = row(
            button("Copy report", lambda: QGuiApplication.clipboard().setText(self.report.toPlainText())),
            None,
            button("Save my work…", save, "primary"),
            button("Close", self.accept),
        )
        heading = label("U-DESPE met a fault of its own", "title")
        self.setLayout(column(heading, advice, (self.report, 1), buttons, margin=14))
        self.resize(self.fontMetrics().averageCharWidth() * 120, self.fontMetrics().lineSpacing() * 32)


class Faults(QObject):
    """The handler of uncaught exceptions, which shows them in one dialog.

    A fault that repeats, as one in painting does, is listed once, and cannot lock the user out of Save.
    """

    _met = Signal(str)

    def __init__(self, window: QWidget, save: Callable[[], object]) -> None:
        super().__init__(window)
        self._window, self._save = window, save
        self._shown: list[str] = []
        self._closed_at = 0.0
        self.dialog: FaultDialog | None = None
        self._met.connect(self._show, Qt.ConnectionType.QueuedConnection)

    def catch_all(self) -> None:
        """Take over Python's hooks for uncaught exceptions, on every thread."""
        sys.excepthook = lambda _, error, __: self.report(error)
        threading.excepthook = lambda failed: self.report(failed.exc_value) if failed.exc_value else None

    def report(self, error: BaseException) -> None:
        """Show an error in the dialog. This may be called from any thread."""
        with suppress(RuntimeError):  # the window has gone
            self._met.emit(fault_trace(error))

    def _show(self, trace: str) -> None:
        if not (self.dialog and self.dialog.isVisible()):
            if trace in self._shown and time.monotonic() - self._closed_at < _QUIET_SECONDS:
                return
            self._shown = []
        if trace in self._shown or len(self._shown) == _MOST_REPORTS:
            return
        self._shown.append(trace)
        facts = {"Date": f"{datetime.datetime.now():%Y-%m-%d %H:%M}", **software_versions()}
        if not self.dialog:
            self.dialog = FaultDialog(self._window, self._save)
            self.dialog.finished.connect(self._note_closing)
        self.dialog.report.setPlainText("\n\n".join(["\n".join(map(": ".join, facts.items())), *self._shown]))
        self.dialog.show()

    def _note_closing(self) -> None:
        self._closed_at = time.monotonic()
