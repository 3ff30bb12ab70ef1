"""The open study and its results. Tabs talk to each other only through `State`.

The package's docstring follows an edit and a run through it, step by step.
"""

import gc
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from pyqtgraph.util.garbage_collector import GarbageCollector
from PySide6.QtCore import QFileSystemWatcher, QObject, QTimer, Signal

from udespe_engine.base import Problem, Progress, is_example_data
from udespe_engine.data import DltOutcome, Reading, Trial, assign_files, given_regimens, reading_key, unknown_regimens
from udespe_engine.escalation import with_reference_written
from udespe_engine.meeting import MeetingQuestions, ProjectHistory, with_setting_changes
from udespe_engine.numerics import Stages
from udespe_engine.pk import PkModelRanking
from udespe_engine.project import SavedAnalysis, open_project
from udespe_engine.study import Study, TableKind, new_study, with_settings
from udespe_gui.state.document import (
    AnalysisResults,
    Document,
    DocumentChanges,
    EscalationResult,
    LoadedData,
    PkResults,
    advise_escalation,
)
from udespe_gui.state.jobs import Jobs
from udespe_gui.state.planning import PlanState
from udespe_gui.state.saving import save_document
from udespe_gui.state.undo import UndoStack
from udespe_gui.state.work import load_data, restore_results, run_analysis, run_pk_fit, run_pk_search

_UNREAD = EscalationResult(None, ())
# One of the `run_` functions of work.py. Its third argument is the trial, or the PK records alone.
_Work = Callable[[Study, LoadedData, Any, Stages, Progress], DocumentChanges]


def _new_document() -> Document:
    return Document(new_study(), new_study())


class State(QObject):
    """The open `Document`, whether its results are stale, and every way to change it.

    A tab reads the properties, calls a method such as `edit` or `run`, and redraws on `changed`. Every change ends in
    `_update`, which decides what is stale. Use it only from the window's thread.
    """

    changed = Signal()  # anything may have changed, so pages look again
    progressed = Signal(str, float)  # the stage's name, and the share of the work that is done
    run_ended = Signal(bool)  # whether it gave results; a cancelled run does not end
    refused = Signal(str)  # why a data file was not loaded
    restyled = Signal()  # the theme has changed between light and dark
    located = Signal(object)  # a Problem, whose cell is to be shown

    def __init__(self) -> None:
        super().__init__()
        self._document = _new_document()
        self.undo_stack = UndoStack(self._document.study)
        self._last_good: Document | None = None  # the last one whose files made a whole trial
        self._stages = Stages()  # used on the background thread only
        self._jobs = Jobs()
        self._jobs.progressed.connect(self.progressed)
        # Python collects garbage on whichever thread is running, and Qt crashes if that frees an old plot
        # off the window's thread. This collects from a timer instead.
        self._collector = GarbageCollector()
        self.planning = PlanState()
        self.restyled.connect(self.planning.restyled)
        self._escalation: tuple[LoadedData | None, Study, EscalationResult] | None = None  # a cache
        self.running = False  # a run or a fit is under way, as opposed to a mere reading of the files
        self.stale = False  # `results` came from other data or settings than the present ones
        self.pk_stale = False  # the same, for `pk`
        self.ranking: PkModelRanking | None = None  # only while it is current
        self.failure: tuple[Problem, ...] = ()  # why the last job failed
        # Excel saves by deleting and renaming, so a change is read only once it has settled.
        self._reload_timer = QTimer(self, singleShot=True, interval=400)
        self._reload_timer.timeout.connect(self._reload_when_idle)
        self._watcher = QFileSystemWatcher(self)
        self._watcher.fileChanged.connect(lambda: self._reload_timer.start())

    @property
    def document(self) -> Document:
        """The open study, with its data and its results."""
        return self._document

    @property
    def study(self) -> Study:
        """The settings, as last edited."""
        return self._document.study

    @property
    def path(self) -> Path | None:
        """The project or study file, or None for a new study or an example."""
        return self._document.path

    @property
    def reading(self) -> Reading | None:
        """What was last read from the data files, with any problems, or None if nothing has been read."""
        return self._document.data.reading if self._document.data else None

    @property
    def trial(self) -> Trial | None:
        """The trial that the files describe, or None until they can be read as one."""
        return self.reading.trial if self.reading else None

    @property
    def treated(self) -> Sequence[DltOutcome]:
        """What the patients were given, as far as that can be read."""
        return given_regimens(self.reading, self.study)

    @property
    def escalation(self) -> EscalationResult:
        """The advice for the next cohort. It is never stale: it is quick, so it is worked out when it is asked for."""
        study, data = self.study, self._document.data
        if self.has_files and not (data and data.reading_key == reading_key(study)):
            return _UNREAD
        if not (self._escalation and self._escalation[0] is data and self._escalation[1] is study):
            self._escalation = data, study, advise_escalation(study, data)
        return self._escalation[2]

    @property
    def results(self) -> AnalysisResults | None:
        """The latest results, which may be `stale`."""
        return self._document.results

    @property
    def pk(self) -> PkResults | None:
        """The latest PK fit, which may be `pk_stale`."""
        return self._document.pk

    @property
    def current_results(self) -> AnalysisResults | None:
        """The results, or None if they are stale. Whatever is exported or built on results must use these."""
        return None if self.stale else self.results

    @property
    def modified(self) -> bool:
        """Whether the study has unsaved changes."""
        return self._document.modified

    @property
    def busy(self) -> bool:
        """Whether the background thread has a job, even if that is only to read the files."""
        return self._jobs.busy

    @property
    def has_files(self) -> bool:
        """Whether the study names any data file."""
        return bool(self.study.data.files)

    @property
    def errors(self) -> tuple[Problem, ...]:
        """The errors in the data, and then the reasons why the last job failed."""
        return (*(self.reading.errors if self.reading else ()), *self.failure)

    @property
    def can_go_back(self) -> bool:
        """Whether there are errors that `go_back` could undo."""
        return bool(self.errors) and self._last_good is not None and self._last_good.study != self.study

    def new(self) -> None:
        """Start an empty study."""
        self._last_good = None
        self._start_afresh(_new_document())

    def open(self, path: Path, example: bool = False) -> None:
        """Open a project or a study file, and start reading its data.

        A file that is neither raises `InputError`, and changes nothing. An example has no path, so it is never
        overwritten.
        """
        self._start_afresh(Document.of(open_project(path), None if example else path.resolve()))

    def resume(self, study: Study, questions: MeetingQuestions, history: ProjectHistory) -> None:
        """Take up autosaved work, on top of whatever file it began from."""
        self._start_afresh(replace(self._document, study=study, questions=questions, history=history))

    def go_back(self) -> None:
        """Return to the last document whose data could be read, with its results."""
        good, now = self._last_good, self._document
        if good and self.path and good.path == self.path:
            self._switch_to(
                replace(good, study_on_disk=now.study_on_disk, project_on_disk=now.project_on_disk, history=now.history)
            )
        elif good:
            self._start_afresh(good)

    def save(self, path: Path) -> None:
        """Save as a project or a study file, by the path's ending. Raises `InputError` if it cannot be written.

        An assumed reference dose is written into the study first, so that it stays the same from then on.
        """
        self._update(study=with_reference_written(self.study, self.treated))
        self._change_study(**save_document(self._document, path, self.escalation.advice, stale=self.stale))

    def edit(self, changes: Mapping[str, object]) -> None:
        """Change settings by their dotted keys, as in `{"gain.efficacy": 3}`.

        Raises `InputError`, and changes nothing, if a value is not allowed.
        """
        if (study := with_settings(self.study, changes)) != self.study:
            if self._would_move_the_reference(study):
                study = with_settings(with_reference_written(self.study, self.treated), changes)
            self._change_study(study)

    def _would_move_the_reference(self, study: Study) -> bool:
        """Once patients have been treated, listing or removing untried regimens must not move an assumed reference."""
        given = {regimen for regimen, _ in self.treated}
        unstated = self.study.escalation.reference_dose is None and study.escalation.reference_dose is None
        relisted = study.regimens != self.study.regimens and given <= set(study.regimens)
        return unstated and relisted and bool(given) and not unknown_regimens(self.reading, self.study.regimens)

    def undo(self, steps: int = 1) -> None:
        """Undo this many changes to the settings. A negative number redoes them."""
        if study := self.undo_stack.move(-steps):
            self._change_study(study)

    def set_questions(self, **parts: object) -> None:
        """Replace some fields of the meeting's questions, as in `set_questions(what_if=())`."""
        self._update(questions=MeetingQuestions.model_validate({**dict(self._document.questions), **parts}))

    def compare_with(self, earlier: SavedAnalysis | None) -> None:
        """Set the earlier data cut that the meeting compares with. None forgets it."""
        self._update(earlier=earlier)

    def import_files(self, paths: Sequence[Path], kind: TableKind | None = None) -> None:
        """Make these files the study's data. With no `kind`, the engine works out which table each one is.

        A file that is no table changes nothing, and `refused` says why.
        """
        # A real trial must never inherit an example's patients, regimens, units or reference dose.
        on_example = any(map(is_example_data, self.study.data.files.values()))
        settings = Study().data if on_example else self.study.data

        def work(progress: Progress) -> dict[str, object]:
            progress.stage("Reading the data", 0.0, 0.0)
            return assign_files(paths, settings, kind)

        def done(keys: dict[str, object]) -> None:
            if on_example:
                self._start_afresh(_new_document())
            self._switch_to(replace(self._document, study=with_settings(self.study, keys)))

        def refuse(problems: tuple[Problem, ...]) -> None:
            self.reload()
            self.refused.emit("\n".join(map(str, problems)))

        self.running = False
        self._jobs.start(work, done, refuse)
        self._update()

    def reload(self) -> None:
        """Read the data files again, which cancels any run."""
        self._switch_to(self._document)

    def run(self) -> None:
        """Start the whole analysis in the background. `run_ended` says how it went."""
        self._start_work(run_analysis, whole_trial=True)

    def fit_pk(self) -> None:
        """Start fitting the PK model alone, which needs neither the patients table nor the regimens."""
        self._start_work(run_pk_fit, whole_trial=False)

    def find_models(self) -> None:
        """Start ranking the plausible PK models. The result appears as `ranking`."""
        self._start_work(run_pk_search, whole_trial=False)

    def cancel(self) -> None:
        """Stop the run, and keep the earlier results."""
        self.reload()  # the run may have been stopped before it had read the files

    def shut_down(self) -> None:
        """Stop watching the files, and wait for the background threads to end."""
        self._reload_timer.stop()
        self._watcher.blockSignals(True)
        self.planning.shut_down()
        self._jobs.shut_down()
        self._collector.timer.stop()
        gc.enable()

    def _start_afresh(self, document: Document) -> None:
        """Switch to another study, with nothing to undo."""
        self.undo_stack = UndoStack(document.study)
        self._switch_to(document)

    def _change_study(self, study: Study, **parts: Any) -> None:
        """Take new settings. If they change how the files are read, read those again, which cancels any run."""
        if reading_key(study) != reading_key(self.study):
            self._switch_to(replace(self._document, study=study, **parts))
        else:
            self.failure = ()
            self._update(study=study, **parts)

    def _switch_to(self, document: Document) -> None:
        """Cancel any job, take this document, and read its files."""
        self._jobs.cancel()
        self._document, self.running, self.failure = document, False, ()
        if self.has_files:
            self._start_reading(then=lambda _: self._restore_saved_results())
            self._update()
        else:
            self._update(data=None)

    def _restore_saved_results(self) -> None:
        """Rebuild the results of a project that has just been opened."""
        if (saved_analysis := self._document.saved_analysis) and not self.results:
            self.running = True
            self._jobs.start(lambda progress: restore_results(saved_analysis, progress), self._finish, self._fail)
            self._update()

    def _finish(self, parts: DocumentChanges) -> None:
        """Put what a background job has computed into the document."""
        self.running = False
        if isinstance(saved_analysis := parts.get("saved_analysis"), SavedAnalysis):
            parts |= self._document.after_run(saved_analysis)
        self._update(**parts)
        if "results" in parts:
            self.run_ended.emit(True)

    def _reload_when_idle(self) -> None:
        if self.running:
            self._reload_timer.start()
        else:
            self.reload()

    def _start_reading(self, then: Callable[[LoadedData], None] | None = None) -> None:
        """Read the files in the background, watch them for changes, and `then` go on with what was read."""
        study = self.study

        def done(data: LoadedData) -> None:
            if watched := self._watcher.files():
                self._watcher.removePaths(watched)
            for path in set(study.data.files.values()):
                if path.exists():
                    self._watcher.addPath(str(path))
            self._update(data=data)
            if then:
                then(data)

        self._jobs.start(lambda progress: load_data(study, progress), done, self._fail)

    def _start_work(self, work: _Work, whole_trial: bool) -> None:
        """Read the files afresh, and then do the `work` on the whole trial or on its PK records alone."""

        def proceed(data: LoadedData) -> None:
            study = self.study
            subject = data.reading.trial if whole_trial else data.reading.pk_data
            if subject is None:
                self._fail((), announce=True)
                return
            self._jobs.start(
                lambda progress: work(study, data, subject, self._stages, progress),
                self._finish,
                lambda problems: self._fail(problems, announce=whole_trial),
            )

        self.running, self.failure = True, ()
        self._start_reading(then=proceed)
        self._update()

    def _fail(self, problems: tuple[Problem, ...], announce: bool = True) -> None:
        """End a job without results. To `announce` it emits `run_ended`, which takes the user to the Data tab."""
        was_running = self.running
        self.running, self.failure = False, problems
        self._update()
        if was_running and announce:
            self.run_ended.emit(False)

    def _update(self, **parts: Any) -> None:
        """Replace some fields of the document, decide what is stale, and emit `changed`.

        Every change ends here, so results are always judged against the present data and settings.
        """
        document = replace(self._document, **parts)
        study, data, results = document.study, document.data, document.results
        if (before := self.undo_stack.remember(study)) is not None:
            document = replace(document, history=with_setting_changes(document.history, before, study))

        # Data that were read under other settings count as none, until the files have been read again.
        if data and data.reading_key != reading_key(study):
            data = None
        pk, search = document.pk, document.search
        self.stale = results is not None and results.inputs != (data and data.trial_inputs(study))
        self.pk_stale = pk is not None and pk.inputs != (data and data.pk_inputs(study))
        self.ranking = search.ranking if search and data and search.inputs == data.ranking_inputs(study) else None

        # Settings that need no run, such as the gain's, are applied to current results here.
        if results and not self.stale and (analysis := results.analysis.updated_for(study)) is not results.analysis:
            document = replace(document, results=replace(results, analysis=analysis))

        self._document = document
        if data and data.reading.trial:
            self._last_good = document
        self.changed.emit()
