"""The Meeting tab: the questions that a dose-selection meeting asks, and its record.

Its pages try another regimen, change a patient's outcome, test robustness, elicit the weights, compare data cuts and
list the history. The presentation and the report start here.
"""

from PySide6.QtWidgets import QTabWidget, QWidget

from udespe_engine.output import analysis_report
from udespe_gui.components.widgets.basics import add_pages, button, column, finish_typing, panel, row
from udespe_gui.panels.results_view import ResultsView
from udespe_gui.reports.presentation import Presentation
from udespe_gui.reports.report_dialog import ask_for_report
from udespe_gui.state.answers import MeetingAnswers
from udespe_gui.state.window_state import State
from udespe_gui.tabs.meeting.data_cuts import DataCutsPage
from udespe_gui.tabs.meeting.exploring import ExploringPage
from udespe_gui.tabs.meeting.history import HistoryPage
from udespe_gui.tabs.meeting.robustness import RobustnessPage
from udespe_gui.tabs.meeting.weights import WeightsPage
from udespe_gui.tabs.meeting.what_if import WhatIfPage


class MeetingTab(QWidget):
    """The Meeting tab, which also owns the presentation's window."""

    def __init__(self, state: State, answers: MeetingAnswers) -> None:
        super().__init__()
        self._state, self.answers = state, answers
        self.exploring, self.what_if = ExploringPage(state, answers), WhatIfPage(state, answers)
        self.robustness, self.cuts = RobustnessPage(state, answers), DataCutsPage(state, answers)
        self.weights, self.history = WeightsPage(state), HistoryPage(state, answers)
        self.presentation = Presentation(self, state, answers)
        self.views = QTabWidget()
        pages = {
            "Another regimen": ResultsView(state, self.exploring, "What about another dose, or another schedule?"),
            "What if": ResultsView(state, self.what_if, "What if a patient's outcome had been different?"),
            "Robustness": ResultsView(state, self.robustness, "Does the recommendation hold?"),
            "Elicit the weights": self.weights,
            "Since the last cut": ResultsView(state, self.cuts, "What has changed since the last data cut?"),
            "History": self.history,
        }
        add_pages(self.views, pages)
        self._buttons = button("Present", self.present), button("Write a report…", self.write_report)
        self.views.setCornerWidget(panel(row(*self._buttons, spacing=6)))
        layout = column(self.views)
        layout.setContentsMargins(10, 6, 10, 10)
        self.setLayout(layout)
        state.changed.connect(self._refresh)
        self._refresh()

    @property
    def busy(self) -> bool:
        """Whether any answer is being computed, or an earlier cut is being opened."""
        return self.cuts.opening.busy or any(answer.busy for answer in self.answers.all)

    def present(self) -> None:
        """Start the full-screen presentation."""
        finish_typing()
        self.presentation.begin()

    def write_report(self) -> None:
        """Ask for a file and write the report, if the results are current."""
        finish_typing()
        if report_inputs := self.answers.report_inputs():
            path = self._state.path
            proposed = str(path.with_name(f"{path.stem} report")) if path else "report"
            inputs = path, *self._state.study.data.files.values()
            ask_for_report(self, proposed, lambda progress: analysis_report(report_inputs.completed(progress)), inputs)

    def verify(self) -> None:
        """Open History, and run the analysis again to compare it with the stored results."""
        self.views.setCurrentIndex(self.views.count() - 1)
        self.answers.verification.request(again=True)

    def shut_down(self) -> None:
        """Close the presentation, and end every answer's thread."""
        self.presentation.close()
        self.cuts.opening.shut_down()
        for answer in self.answers.all:
            answer.shut_down()

    def _refresh(self) -> None:
        for each in self._buttons:
            each.setEnabled(self._state.current_results is not None)
