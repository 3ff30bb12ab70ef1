"""The window: menus, the tabs, and the Run button."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import QSettings, Qt
from PySide6.QtGui import QAction, QCloseEvent, QDragEnterEvent, QDropEvent, QKeySequence
from PySide6.QtWidgets import (
    QFileDialog,
    QFrame,
    QMainWindow,
    QMenu,
    QMessageBox,
    QProgressBar,
    QSizePolicy,
    QStackedWidget,
    QTabBar,
)

from udespe_engine.core.bundled import EXAMPLES
from udespe_engine.core.errors import InputError, Problem
from udespe_engine.core.plan import holds_plan
from udespe_engine.core.version import NOTICE, __version__
from udespe_gui.state import State
from udespe_gui.tabs.data import DataTab
from udespe_gui.tabs.data.file_panel import DATA_FILES
from udespe_gui.tabs.decision import DecisionTab
from udespe_gui.tabs.exposure import ExposureTab
from udespe_gui.tabs.model_fit import ModelFitTab
from udespe_gui.tabs.next_cohort import NextCohortTab
from udespe_gui.tabs.simulate import SimulateTab
from udespe_gui.widgets.basics import button, column, finish_typing, label, panel, row, show_message
from udespe_gui.widgets.dialog import may_discard

_STUDY_FILES = "U-DESPE study (*.toml)"
_RECENT = 8
_DECISION, _SIMULATE = 3, 5
_Key = QKeySequence.StandardKey


class MainWindow(QMainWindow):
    def __init__(self, preferences: QSettings) -> None:
        super().__init__()
        self._preferences = preferences
        self.state = state = State()
        self.data, self.model_fit = DataTab(state), ModelFitTab(state)
        self.exposure, self.decision = ExposureTab(state), DecisionTab(state)
        self.tabs, pages = QTabBar(expanding=False), QStackedWidget()
        self.tabs.setObjectName("main")
        self.tabs.setUsesScrollButtons(False)
        self.next_cohort, self.simulate = NextCohortTab(state), SimulateTab(state)
        named = {
            **{"Data": self.data, "Model fit": self.model_fit, "Exposure": self.exposure, "Decision": self.decision},
            **{"Next cohort": self.next_cohort, "Simulate": self.simulate},
        }
        for name, tab in named.items():
            self.tabs.addTab(name)
            pages.addWidget(tab)
        self.tabs.currentChanged.connect(pages.setCurrentIndex)

        self._status = label(role="muted", wrap=False)
        self._status.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self._status.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.progress = QProgressBar(maximum=1000, textVisible=False)
        self.progress.setFixedWidth(160)
        self.run_button, self.cancel_button = (
            button("Run analysis", self.run, "primary"),
            button("Cancel", state.cancel),
        )
        bar = row(self.tabs, (self._status, 1), self.progress, self.cancel_button, self.run_button)
        header = QFrame()
        bar.setContentsMargins(10, 0, 10, 0)
        header.setObjectName("header")
        header.setLayout(bar)
        self.setCentralWidget(panel(column(header, (pages, 1), spacing=0)))
        self.statusBar().addPermanentWidget(label(NOTICE, wrap=False))
        self.statusBar().setContentsMargins(0, 0, 10, 0)
        self.setAcceptDrops(True)
        self._build_menus()

        self.data.example_wanted.connect(self.open_example)
        self.data.files_wanted.connect(self._ask_for_data)
        self.data.study_wanted.connect(self._ask_for_study)
        state.changed.connect(self._refresh)
        state.progressed.connect(self._show_progress)
        state.run_ended.connect(self._show_outcome)
        self.next_cohort.data_wanted.connect(lambda: self.tabs.setCurrentIndex(0))
        state.located.connect(self._show_cell)
        state.refused.connect(lambda reason: show_message(self, "The file was not loaded", reason))
        self._refresh()

    def _build_menus(self) -> None:
        def add(
            menu: QMenu, text: str, action: Callable[[], object], keys: QKeySequence.StandardKey | str = ""
        ) -> QAction:
            item = menu.addAction(text)
            item.setShortcut(QKeySequence(keys))
            item.triggered.connect(lambda: action())
            return item

        file = self.menuBar().addMenu("&File")
        add(file, "&New study", self._new, _Key.New)
        add(file, "&Open study…", self._ask_for_study, _Key.Open)
        self.recent_menu = file.addMenu("Open &recent")
        self.recent_menu.aboutToShow.connect(self._list_recent)
        examples = file.addMenu("Open &example")
        for name in EXAMPLES:
            add(examples, name, partial(self.open_example, name))
        file.addSeparator()
        add(file, "Choose &data files…", self._ask_for_data, "Ctrl+I")
        add(file, "&Paste a table…", self.data.paste, "Ctrl+Shift+V")
        add(file, "Re&load data files", self.state.reload, "F5")
        file.addSeparator()
        add(file, "&Save", self.save, _Key.Save)
        add(file, "Save &as…", self.save_as, "Ctrl+Shift+S")
        file.addSeparator()
        add(file, "&Quit", self.close, _Key.Quit).setMenuRole(QAction.MenuRole.QuitRole)

        analysis = self.menuBar().addMenu("&Analysis")
        self._run_action = add(analysis, "&Run", self.run, "Ctrl+R")
        self._fit_action = add(analysis, "Fit the &PK model alone", self._fit_pk, "Ctrl+K")
        self._cancel_action = add(analysis, "&Cancel", self.state.cancel, _Key.Cancel)
        view = self.menuBar().addMenu("&View")
        for position in range(self.tabs.count()):
            add(view, self.tabs.tabText(position), partial(self.tabs.setCurrentIndex, position), f"Ctrl+{position + 1}")
        add(
            view,
            "&Full screen",
            lambda: self.setWindowState(self.windowState() ^ Qt.WindowState.WindowFullScreen),
            _Key.FullScreen,
        )
        about = f"U-DESPE {__version__}\n\n{NOTICE}\n\nThe method is that of Andrillon et al., arXiv 2511.17376."
        add(self.menuBar().addMenu("&Help"), "&About U-DESPE", lambda: QMessageBox.about(self, "U-DESPE", about))

    def run(self) -> None:
        finish_typing()
        self.state.run()

    def _show_cell(self, problem: Problem) -> None:
        self.tabs.setCurrentIndex(0)  # first, because the table is drawn only once it can be seen
        self.data.show_cell(problem)

    def _fit_pk(self) -> None:
        finish_typing()
        self.tabs.setCurrentIndex(1)
        self.model_fit.buttons["pk"].click()
        self.state.fit_pk()

    def _new(self) -> None:
        if self._may_discard():
            self.state.new()

    def open_example(self, name: str) -> None:
        if self._open(EXAMPLES[name], example=True):
            self.state.run()

    def open_files(self, paths: Sequence[Path]) -> None:
        """A study file or a plan is opened; anything else is taken for data."""
        if study := next((path for path in paths if path.suffix.lower() == ".toml"), None):
            if holds_plan(study):
                self.tabs.setCurrentIndex(_SIMULATE)
                self.simulate.open_plan(study)
            elif self._open(study):
                self._remember(study)
        elif paths:
            self.tabs.setCurrentIndex(0)
            self.state.import_files(paths)

    def save(self) -> bool:
        return self._save_to(self.state.path) if self.state.path else self.save_as()

    def save_as(self) -> bool:
        name, _ = QFileDialog.getSaveFileName(
            self, "Save the study", str(self.state.path or "study.toml"), _STUDY_FILES
        )
        return bool(name) and self._save_to(Path(name if name.lower().endswith(".toml") else f"{name}.toml"))

    def _save_to(self, path: Path) -> bool:
        finish_typing()
        try:
            self.state.save(path)
        except InputError as error:
            show_message(self, "The study was not saved", str(error))
            return False
        self._remember(path)
        self.statusBar().showMessage(f"Saved {path.name}", 5000)
        return True

    def _open(self, path: Path, example: bool = False) -> bool:
        if not self._may_discard():
            return False
        try:
            self.state.open(path, example)
        except InputError as error:
            show_message(self, "The study was not opened", str(error))
            return False
        self.tabs.setCurrentIndex(0)
        return True

    def _may_discard(self) -> bool:
        return may_discard(self, "this study", lambda: self.state.modified, self.save)

    def _ask_for_study(self) -> None:
        if name := QFileDialog.getOpenFileName(self, "Open a study", "", _STUDY_FILES)[0]:
            self.open_files([Path(name)])

    def _ask_for_data(self) -> None:
        names, _ = QFileDialog.getOpenFileNames(self, "Choose the trial's tables", "", DATA_FILES)
        self.open_files([Path(name) for name in names])

    def _recent(self) -> list[str]:
        return str(self._preferences.value("recent", "")).splitlines()

    def _remember(self, path: Path) -> None:
        names = list(dict.fromkeys([str(path.resolve()), *self._recent()]))
        self._preferences.setValue("recent", "\n".join(names[:_RECENT]))

    def _list_recent(self) -> None:
        self.recent_menu.clear()
        for name in self._recent():
            self.recent_menu.addAction(name.replace("&", "&&"), partial(self.open_files, [Path(name)]))
        if self.recent_menu.isEmpty():
            self.recent_menu.addAction("None yet").setEnabled(False)

    def _refresh(self) -> None:
        state = self.state
        name = state.path.name if state.path else state.study.title or "New study"
        self.setWindowTitle(f"{name}[*] – U-DESPE")
        self.setWindowModified(state.modified)
        for run in (self.run_button, self._run_action, self._fit_action):
            run.setEnabled(state.has_files and not state.running)
        self._cancel_action.setEnabled(state.running)
        for widget in (self.progress, self.cancel_button):
            widget.setVisible(state.running)
        if not state.busy:
            self._status.setText(state.study.title)
            self.progress.setValue(0)

    def _show_progress(self, stage: str, share: float) -> None:
        self._status.setText(f"{stage}…")
        self.progress.setValue(round(1000 * share))

    def _show_outcome(self, succeeded: bool) -> None:
        """The answer, or else the problems. Someone who is tuning a model is left there."""
        if not succeeded or self.tabs.currentIndex() == 0:
            self.tabs.setCurrentIndex(_DECISION if succeeded else 0)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        self.open_files([Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()])

    def closeEvent(self, event: QCloseEvent) -> None:
        if not (self._may_discard() and self.simulate.may_discard()):
            event.ignore()
            return
        self.hide()  # at once, though a fit under way must end before the program can
        self.state.shut_down()
        event.accept()
