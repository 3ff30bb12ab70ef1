"""Did it understand my trial?"""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QStackedWidget, QTabWidget, QWidget

from udespe_engine.core.bundled import EXAMPLES
from udespe_engine.core.errors import Problem
from udespe_engine.core.wording import counted
from udespe_engine.data.columns import ROLES
from udespe_gui.plots.canvas import Canvas
from udespe_gui.plots.pk import draw_profiles
from udespe_gui.results_view import Redrawn
from udespe_gui.state import State, regimen_colours
from udespe_gui.tabs.data.file_panel import FilePanel
from udespe_gui.tabs.data.problems import ProblemList
from udespe_gui.tabs.data.regimens import RegimensPage
from udespe_gui.widgets.basics import button, card, column, empty_state, label, panel, row, set_text


class DataTab(QWidget):
    example_wanted = Signal(str)
    files_wanted = Signal()
    study_wanted = Signal()

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self.files = {kind: FilePanel(state, kind) for kind in ROLES}
        self.regimens, self.problems = RegimensPage(state), ProblemList(state)
        self.problems.located.connect(self._show_cell)
        self.problems.regimens_wanted.connect(self._propose_regimens)
        self.summary = label(wrap=False)
        self._profiles = Canvas("Concentration profiles")

        self.views = QTabWidget()
        self.views.addTab(panel(row(*((each, 1) for each in self.files.values()))), "Files and columns")
        self.views.addTab(self.regimens, "Regimens and patients")
        profiles = Redrawn(state, card(self._profiles), lambda: (state.reading,), self._draw_profiles)
        self.views.addTab(profiles, "Concentrations")
        self.views.setCornerWidget(self.summary)

        first, second = EXAMPLES
        self.example_button = button("Open example", lambda: self.example_wanted.emit(first), "primary")
        advice = label(
            "Drop the trial's two tables here, as CSV or xlsx files or as two sheets of one workbook.\n\n"
            "PK records: ID, TIME, AMT, DV, and optionally EVID, MDV, ADDL, II.\n"
            "Patients: ID, REGIMEN, DLT, PD, EFFICACY.\n\n"
            "The examples are simulated trials, and run at once.",
            "lead",
        )
        start = empty_state(
            "Choose a dosing regimen from your trial",
            advice,
            button("Choose data files…", self.files_wanted.emit),
            button("Open a study…", self.study_wanted.emit),
            self.example_button,
            button("Example with two schedules", lambda: self.example_wanted.emit(second)),
        )
        self._stack = QStackedWidget()
        self._stack.addWidget(card(start))
        self._stack.addWidget(panel(column((self.views, 1), self.problems, spacing=8)))
        self.setLayout(column(self._stack, margin=10))
        state.changed.connect(self._refresh)

    def _refresh(self) -> None:
        state = self._state
        self._stack.setCurrentIndex(int(state.has_files or bool(state.study.regimens)))
        trial = state.trial
        if trial and not state.errors:
            dlts = sum(bool(patient.dlt) for patient in trial.patients)
            counts = (
                counted(len(trial.patients), "patient"),
                counted(trial.pk.observations, "sample"),
                counted(dlts, "DLT"),
            )
            set_text(self.summary, f"✓ Ready to run: {', '.join(counts)}", "good")
        else:
            set_text(self.summary, f"✕ {counted(len(state.errors), 'problem')} to settle" * bool(state.errors), "error")

    def _draw_profiles(self) -> None:
        reading = self._state.reading
        if not (reading and reading.pk):
            self._profiles.reset()
            return
        regimen_of = {patient.id: patient.regimen.name for patient in reading.trial.patients} if reading.trial else {}
        colours = {name: c for name, c in regimen_colours(self._state.study).items() if name in regimen_of.values()}
        draw_profiles(self._profiles, reading.pk.data, regimen_of, colours)

    def _show_cell(self, problem: Problem) -> None:
        self.views.setCurrentIndex(0)
        for each in self.files.values():
            each.jump_to(problem)

    def _propose_regimens(self) -> None:
        self.views.setCurrentWidget(self.regimens)
        self.regimens.add_from_data()
