"""The page that shows whether another curve, or another exposure metric, would predict an endpoint better."""

from PySide6.QtWidgets import QWidget

from udespe_engine.meeting import ComparedModel, ModelComparison
from udespe_engine.output import MODEL_SCORE_NOTE, model_comparison_table
from udespe_gui.components.plots.canvas import Canvas
from udespe_gui.components.plots.model_checks import draw_check
from udespe_gui.components.widgets.basics import button, column, label, panel, row, tip
from udespe_gui.components.widgets.table import TableView
from udespe_gui.panels.answer_view import AnswerView
from udespe_gui.state.answers import BackgroundAnswer
from udespe_gui.state.window_state import State


class ModelComparisonPage(QWidget):
    """The ranked candidates, and a predictive check of the selected one. `question` is "model" or "metric"."""

    def __init__(
        self, state: State, answer: BackgroundAnswer[tuple[ModelComparison, ...]], endpoint: str, question: str
    ) -> None:
        super().__init__()
        self._state, self._endpoint, self._question = state, endpoint, question
        self._candidates: tuple[ComparedModel, ...] = ()
        self.sentence, self.table, self._canvas = label(role="heading"), TableView(), Canvas("Predictive check")
        self.table.tighten()
        self.table.setToolTip(tip(MODEL_SCORE_NOTE))
        self.table.setSelectionBehavior(TableView.SelectionBehavior.SelectRows)
        self.table.setSelectionMode(TableView.SelectionMode.SingleSelection)
        self.table.selectionModel().currentRowChanged.connect(lambda index: self._select(index.row()))
        self.use = button("Use the selected one", self._use)
        content = column(row((self.sentence, 1), self.use), self.table, (self._canvas, 1), margin=4, spacing=4)
        self.setLayout(column(AnswerView(state, answer, panel(content), self._draw)))

    def _draw(self, comparisons: tuple[ModelComparison, ...]) -> None:
        comparison = next((each for each in comparisons if each.question == self._question), None)
        self._candidates = comparison.candidates if comparison else ()
        self.sentence.setText(
            comparison.sentence if comparison else f"No other {self._question} can be scored on these data."
        )
        for widget in (self.table, self._canvas, self.use):
            widget.setVisible(bool(comparison))
        if comparison:
            self.table.show_table(
                model_comparison_table(comparison), emphasised=[c.name for c in self._candidates if c.in_use]
            )
            self.table.fit_height()
            self.table.selectRow(0)

    def _select(self, position: int) -> None:
        if 0 <= position < len(self._candidates) and (results := self._state.results):
            chosen = self._candidates[position]
            self.use.setEnabled(not chosen.in_use)
            draw_check(self._canvas, chosen.check, results.analysis, self._endpoint, chosen.metric, brief=True)

    def _use(self) -> None:
        self._state.edit(self._candidates[self.table.currentIndex().row()].settings)
        self._state.run()
