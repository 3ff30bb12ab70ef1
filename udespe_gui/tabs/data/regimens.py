"""The candidate regimens, and the patients on each."""

from PySide6.QtWidgets import QInputDialog, QWidget

from udespe_engine.data import propose_regimens
from udespe_engine.output import enrolment_table
from udespe_engine.study import MAX_CYCLE_DAYS
from udespe_gui.components.theme import regimen_colours
from udespe_gui.components.widgets.basics import button, card, column, label, set_text
from udespe_gui.components.widgets.table import TableView
from udespe_gui.panels.protocol_questions import ProtocolQuestions
from udespe_gui.panels.regimen_editor import RegimenEditor
from udespe_gui.panels.results_view import LazyView
from udespe_gui.state.window_state import State


class RegimensPage(QWidget):
    """The regimen editor, above the counts of patients and DLTs."""

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self.editor, self.enrolment = (
            RegimenEditor(state, button("Add from the data…", self.add_from_data)),
            TableView(),
        )
        self.questions = ProtocolQuestions(state)
        counts = card(label("Patients and DLTs by regimen", "heading"), (self.enrolment, 1))
        drawn = LazyView(state, counts, lambda: (state.reading,), self._draw_counts)
        self.setLayout(column(self.questions, (self.editor, 1), (drawn, 1), spacing=8))

    def add_from_data(self) -> None:
        """Ask for the cycle's length, and add the regimens that the data name and the study does not list."""
        state = self._state
        usual = state.study.regimens[-1].cycle_days if state.study.regimens else 28
        days, accepted = QInputDialog.getInt(
            self, "Add regimens", "How many days is a cycle?", usual, 1, MAX_CYCLE_DAYS
        )
        if not accepted:
            return
        found = propose_regimens(state.reading, state.study.regimens, days) if state.reading else []
        if not found:
            advice = "Nothing to add: every regimen is listed, or the tables do not show its dose. Use Add."
        elif not self.editor.extend(found):
            return
        elif state.reading and state.reading.pk:
            advice = "Doses and days come from the dose records. Check them against the protocol."
        else:
            advice = "Doses come from the names, and dosing is taken to be daily. Check both against the protocol."
        set_text(self.editor.message, advice, "warning")

    def _draw_counts(self) -> None:
        state = self._state
        if state.trial:
            self.enrolment.show_table(enrolment_table(state.study, state.trial), regimen_colours(state.study))
        else:
            self.enrolment.show_cells(("Shown once the problems are settled",), ())
