"""Shows a background answer, or else how far it has got."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QProgressBar, QStackedWidget, QWidget

from udespe_gui.components.widgets.basics import button, card, column, label, row, set_text
from udespe_gui.panels.results_view import LazyView
from udespe_gui.state.answers import BackgroundAnswer
from udespe_gui.state.window_state import State


class AnswerView(QStackedWidget):
    """A wrapper that requests an answer when it is shown, and has a progress bar until `draw` can be called.

    `idle` is the text for when there is nothing to ask.
    """

    def __init__(
        self,
        state: State,
        answer: BackgroundAnswer[Any],
        content: QWidget,
        draw: Callable[[Any], None],
        *,
        idle: str = "",
    ) -> None:
        super().__init__()
        self._answer, self._draw, self._idle = answer, draw, idle
        self.status, self.bar = label(role="lead"), QProgressBar(maximum=1000, textVisible=False)
        self.status.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.cancel, self.again = (
            button("Cancel", answer.cancel),
            button("Try again", lambda: answer.request(again=True)),
        )
        self.bar.setFixedWidth(360)
        self.addWidget(card(column(None, self.status, row(None, self.bar, self.cancel, self.again, None), None)))
        self.addWidget(page := LazyView(state, content, lambda: (answer.value,), self._draw_value))
        answer.progressed.connect(self._show_progress)
        answer.changed.connect(page.redraw)
        for changed in (state.changed, answer.changed):
            changed.connect(self._refresh)

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        self._refresh()

    def _draw_value(self) -> None:
        if self._answer.value is not None:
            self._draw(self._answer.value)

    def _refresh(self) -> None:
        answer = self._answer
        if self.isVisible():
            answer.request()
        self.setCurrentIndex(int(answer.value is not None))
        for widget in (self.bar, self.cancel):
            widget.setVisible(answer.busy)
        self.again.setVisible(bool(answer.failure))
        if not answer.busy:
            set_text(self.status, answer.failure or self._idle)
            self.bar.setValue(0)

    def _show_progress(self, stage: str, share: float) -> None:
        set_text(self.status, f"{stage}…")
        self.bar.setValue(round(1000 * share))
