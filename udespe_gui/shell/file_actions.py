"""New, Open and Save."""

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QFileDialog, QWidget

from udespe_engine.base import InputError
from udespe_engine.project import PROJECT_SUFFIX, is_project
from udespe_engine.study import holds_plan
from udespe_gui.components.widgets.basics import finish_typing, show_message
from udespe_gui.components.widgets.dialog import STUDY_FILES, may_discard
from udespe_gui.shell.recent_menu import RecentMenu
from udespe_gui.state.window_state import State
from udespe_gui.tabs.data.file_panel import DATA_FILES

_KINDS = {
    PROJECT_SUFFIX: f"Project, with its data and results (*{PROJECT_SUFFIX})",
    ".toml": "Study file, with settings alone (*.toml)",
}


class FileActions(QObject):
    data_shown = Signal()
    plan_chosen = Signal(Path)
    said = Signal(str)

    def __init__(self, window: QWidget, state: State, recent: RecentMenu) -> None:
        super().__init__(window)
        self._window, self._state, self._recent = window, state, recent

    def may_discard(self) -> bool:
        return may_discard(self._window, "this study", lambda: self._state.modified, self.save)

    def new(self) -> None:
        if self.may_discard():
            self._state.new()

    def ask_for_study(self) -> None:
        if name := QFileDialog.getOpenFileName(self._window, "Open a project or a study", "", STUDY_FILES)[0]:
            self.open_any([Path(name)])

    def ask_for_data(self) -> None:
        names, _ = QFileDialog.getOpenFileNames(self._window, "Choose the trial's tables", "", DATA_FILES)
        self.open_any([Path(name) for name in names])

    def open_any(self, paths: Sequence[Path]) -> None:
        """A project, a study file or a plan is opened; anything else is taken for data."""
        if study := next((path for path in paths if path.suffix.lower() in _KINDS), None):
            if not is_project(study) and holds_plan(study):
                self.plan_chosen.emit(study)
            elif self.open(study):
                self._recent.remember(study)
        elif paths:
            self.data_shown.emit()
            self._state.import_files(paths)

    def open(self, path: Path, example: bool = False) -> bool:
        if not self.may_discard():
            return False
        try:
            self._state.open(path, example)
        except InputError as error:
            show_message(self._window, "The study was not opened", str(error))
            return False
        self.data_shown.emit()
        return True

    def save(self) -> bool:
        return self._save_to(self._state.path) if self._state.path else self.save_as()

    def save_as(self) -> bool:
        proposed = (self._state.path or Path("study")).with_suffix(PROJECT_SUFFIX)
        name, kind = QFileDialog.getSaveFileName(
            self._window, "Save the study", str(proposed), ";;".join(_KINDS.values())
        )
        ending = "" if Path(name).suffix.lower() in _KINDS else ".toml" if kind == _KINDS[".toml"] else PROJECT_SUFFIX
        return bool(name) and self._save_to(Path(name + ending))

    def _save_to(self, path: Path) -> bool:
        finish_typing()
        try:
            self._state.save(path)
        except InputError as error:
            show_message(self._window, "The study was not saved", str(error))
            return False
        self._recent.remember(path)
        self.said.emit(f"Saved {path.name}" + ": settings alone. A project keeps results too." * (not is_project(path)))
        return True
