"""The page that shows whether the recommendation holds when one setting or assumption is varied at a time."""

from PySide6.QtWidgets import QWidget

from udespe_engine.meeting import Robustness
from udespe_engine.output import variant_table
from udespe_gui.components.plots.sweeps import SweepChart
from udespe_gui.components.theme import regimen_colours
from udespe_gui.components.widgets.basics import card, column, label, panel, row
from udespe_gui.components.widgets.table import TableView
from udespe_gui.panels.answer_view import AnswerView
from udespe_gui.state.answers import MeetingAnswers
from udespe_gui.state.window_state import State


class RobustnessPage(QWidget):
    """The chart of sweeps, the table of variants, and a sentence that sums them up."""

    def __init__(self, state: State, answers: MeetingAnswers) -> None:
        super().__init__()
        self._state = state
        self.chart, self.table, self.sentence = SweepChart(), TableView(), label(role="title")
        self.table.tighten()
        sweeps = card(label("The recommendation along each weight and threshold", "heading"), (self.chart, 1))
        note = label("One thing is varied at a time. The PK model is not refitted.", "muted")
        self._cases = panel(row((sweeps, 1), (card((self.table, 1), margin=6), 1), spacing=8))
        content = column((self._cases, 1), card(self.sentence, note), spacing=8)
        self.waiting = AnswerView(state, answers.robustness, panel(content), self._draw)
        self.setLayout(column(self.waiting))

    def _draw(self, robustness: Robustness) -> None:
        table = variant_table(robustness)
        self.chart.draw(robustness, regimen_colours(self._state.study))
        self.table.show_table(table, emphasised=[name for name, _, verdict in table.rows if verdict != "Holds"])
        self._cases.setEnabled(bool(robustness.sweeps))
        self.sentence.setText(robustness.sentence)
