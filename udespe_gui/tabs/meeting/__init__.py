"""The room's questions, and the record of the meeting."""

from PySide6.QtWidgets import QTabWidget, QWidget

from udespe_engine.output import analysis_report
from udespe_gui.components.widgets.basics import add_pages, button, column, finish_typing, panel, row
from udespe_gui.panels.results_view import ResultsView
from udespe_gui.reports.presentation import Presentation
from udespe_gui.reports.report_dialog import ask_for_report
from udespe_gui.state.answers import Answers
from udespe_gui.state.window_state import State
from udespe_gui.tabs.meeting.data_cuts import DataCutsPage
from udespe_gui.tabs.meeting.exploring import ExploringPage
from udespe_gui.tabs.meeting.history import HistoryPage
from udespe_gui.tabs.meeting.robustness import RobustnessPage
from udespe_gui.tabs.meeting.weights import WeightsPage
from udespe_gui.tabs.meeting.what_if import WhatIfPage


class MeetingTab(QWidget):
    def __init__(self, state: State, answers: Answers) -> None:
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
        return self.cuts.opening.busy or any(answer.busy for answer in self.answers.all)

    def present(self) -> None:
        finish_typing()
        self.presentation.begin()

    def write_report(self) -> None:
        finish_typing()
        if minutes := self.answers.minutes():
            path = self._state.path
            proposed = str(path.with_name(f"{path.stem} report")) if path else "report"
            inputs = path, *self._state.study.data.files.values()
            ask_for_report(self, proposed, lambda progress: analysis_report(minutes.completed(progress)), inputs)

    def verify(self) -> None:
        self.views.setCurrentIndex(self.views.count() - 1)
        self.answers.verification.want(again=True)

    def shut_down(self) -> None:
        self.presentation.close()
        self.cuts.opening.shut_down()
        for answer in self.answers.all:
            answer.shut_down()

    def _refresh(self) -> None:
        for each in self._buttons:
            each.setEnabled(self._state.current_results is not None)
