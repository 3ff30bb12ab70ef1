"""Presentation mode: full screen, one message a page, and no patient's ID."""

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QKeyEvent, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from udespe_engine.output import Slide, build_slides
from udespe_gui.reports.presentation.painting import paint_slide
from udespe_gui.state.answers import MeetingAnswers
from udespe_gui.state.window_state import State

_Key = Qt.Key
_STEPS = {
    **dict.fromkeys((_Key.Key_Right, _Key.Key_Down, _Key.Key_PageDown, _Key.Key_Space, _Key.Key_Return), 1),
    **dict.fromkeys((_Key.Key_Left, _Key.Key_Up, _Key.Key_PageUp, _Key.Key_Backspace), -1),
    _Key.Key_Home: -1000,
    _Key.Key_End: 1000,
}


class Presentation(QWidget):
    """The full-screen window of slides. It follows the results, and closes if they go stale."""

    def __init__(self, parent: QWidget, state: State, answers: MeetingAnswers) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        self.setWindowTitle("U-DESPE presentation")
        self._answers = answers
        self.slides: list[Slide] = []
        self.page = 0
        for changed in (state.changed, *(answer.changed for answer in answers.all)):
            changed.connect(lambda: self._refresh() if self.isVisible() else None)

    def begin(self) -> None:
        """Show the first slide, on the window's screen. A slide whose answer is still on its way is added later."""
        self.slides, self.page = [], 0
        for answer in (self._answers.what_if, self._answers.cuts, self._answers.robustness):
            answer.request()
        self._refresh()
        if self.slides and (window := self.parentWidget()):
            self.setGeometry(window.screen().geometry())
            self.showFullScreen()
            self.activateWindow()

    def _refresh(self) -> None:
        shown, inputs = self.slides[self.page] if self.slides else None, self._answers.report_inputs()
        self.slides = build_slides(inputs) if inputs else []
        if not self.slides:  # the results have gone out of date
            self.page = 0
            self.close()
        else:
            self.page = self.slides.index(shown) if shown in self.slides else min(self.page, len(self.slides) - 1)
            self.update()

    def _turn(self, step: int) -> None:
        self.page = min(max(self.page + step, 0), len(self.slides) - 1)
        self.setAccessibleDescription(self.slides[self.page].message)
        self.update()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (_Key.Key_Escape, _Key.Key_F9):
            self.close()
        else:
            self._turn(_STEPS.get(_Key(event.key()), 0))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._turn(1 if event.button() == Qt.MouseButton.LeftButton else -1)

    def paintEvent(self, event: QPaintEvent) -> None:
        if self.slides:
            with QPainter(self) as painter:
                paint_slide(
                    painter, QRectF(self.rect()), self.slides[self.page], f"{self.page + 1} / {len(self.slides)}"
                )
