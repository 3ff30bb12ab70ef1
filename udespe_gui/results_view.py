"""The frame around anything that shows results: what to do when there are none, and a guard when they are stale."""

from collections.abc import Callable
from operator import is_

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QGridLayout, QStackedWidget, QWidget

from udespe_gui.state import Results, State
from udespe_gui.widgets.basics import button, card, column, empty_state, label, panel, row


class Redrawn(QWidget):
    """Draws only while it can be seen, and only when one of the objects that `watch` returns has been replaced."""

    def __init__(
        self, state: State, content: QWidget, watch: Callable[[], tuple[object, ...]], draw: Callable[[], None]
    ) -> None:
        super().__init__()
        self._watch, self._draw = watch, draw
        self._drawn: tuple[object, ...] | None = None
        self.setLayout(column(content))
        state.changed.connect(self._refresh)
        state.restyled.connect(self.redraw)

    def redraw(self) -> None:
        self._drawn = None
        self._refresh()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._refresh()

    def _refresh(self) -> None:
        if not self.isVisible():
            return
        watched, drawn = self._watch(), self._drawn
        self._drawn = watched
        if drawn is None or not all(map(is_, watched, drawn)):
            self._draw()


def results_page(
    state: State, content: QWidget, draw: Callable[[Results], None], follows_gain: bool = False
) -> Redrawn:
    """A page drawn from the results. Most do not change with the gain, and are spared a redraw."""

    def watch() -> tuple[object, ...]:
        return (state.results and (state.results.analysis if follows_gain else state.results.figures),)

    return Redrawn(state, content, watch, lambda: draw(state.results) if state.results else None)


class ResultsView(QStackedWidget):
    """Stale results are dimmed under a banner, and can be neither copied nor saved."""

    def __init__(self, state: State, content: QWidget, question: str) -> None:
        super().__init__()
        self._state, self._content = state, content
        self._advice = label(role="muted")
        self._buttons = (button("Run analysis", state.run, "primary"), button("Run again", state.run, "primary"))
        warning = label("Out of date: the data or the settings have changed since these results.", "alert")
        self.banner = card(row((warning, 1), self._buttons[1]), role="banner", margin=8)
        self._veil, layers = QWidget(), QGridLayout()
        self._veil.setObjectName("veil")
        layers.setContentsMargins(0, 0, 0, 0)
        for layer in (content, self._veil):
            layers.addWidget(layer, 0, 0)
        self.addWidget(empty_state(question, self._advice, self._buttons[0]))
        self.addWidget(panel(column(self.banner, (layers, 1))))
        state.changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        state = self._state
        self.setCurrentIndex(int(state.results is not None))
        self.banner.setVisible(state.stale)
        self._content.setEnabled(not state.stale)
        self._veil.setVisible(state.stale)
        for each in self._buttons:
            each.setEnabled(state.has_files and not state.running)
        if state.running:
            self._advice.setText("The analysis is running.")
        elif not state.has_files:
            self._advice.setText("Load a trial on the Data tab, or open an example.")
        elif state.errors:
            self._advice.setText("The Data tab lists problems to settle first.")
        else:
            self._advice.setText("Run the analysis to find out. It takes a few seconds.")
