"""The open study and its results. Tabs talk only through this."""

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
    Data,
    Document,
    Escalation,
    PkResults,
    Results,
    escalate,
    read,
    reopen,
    run_analysis,
    run_pk,
    run_search,
)
from udespe_gui.state.jobs import Jobs
from udespe_gui.state.planning import Planning
from udespe_gui.state.saving import save_document
from udespe_gui.state.undo import UndoStack

_UNREAD = Escalation(None, ())
Work = Callable[[Study, Data, Any, Stages, Progress], dict[str, object]]


def _new_document() -> Document:
    return Document(new_study(), new_study())


class State(QObject):
    changed = Signal()
    progressed = Signal(str, float)
    run_ended = Signal(bool)  # whether it gave results; a cancelled run does not end
    refused = Signal(str)
    restyled = Signal()
    located = Signal(object)  # a Problem, whose cell is to be shown

    def __init__(self) -> None:
        super().__init__()
        self._document = _new_document()
        self.undo_stack = UndoStack(self._document.study)
        self._last_good: Document | None = None
        self._stages = Stages()  # used on the background thread only
        self._jobs = Jobs()
        self._jobs.progressed.connect(self.progressed)
        # Python collects garbage on whichever thread is running, and Qt crashes if that frees an old plot
        # off the window's thread. This collects from a timer instead.
        self._collector = GarbageCollector()
        self.planning = Planning()
        self.restyled.connect(self.planning.restyled)
        self._escalation: tuple[Data | None, Study, Escalation] | None = None
        self.running = False
        self.stale = self.pk_stale = False
        self.ranking: PkModelRanking | None = None  # only while it is current
        self.failure: tuple[Problem, ...] = ()
        # Excel saves by deleting and renaming, so a change is read only once it has settled.
        self._settled = QTimer(self, singleShot=True, interval=400)
        self._settled.timeout.connect(self._reload_when_idle)
        self._watcher = QFileSystemWatcher(self)
        self._watcher.fileChanged.connect(lambda: self._settled.start())

    @property
    def document(self) -> Document:
        return self._document

    @property
    def study(self) -> Study:
        return self._document.study

    @property
    def path(self) -> Path | None:
        return self._document.path

    @property
    def reading(self) -> Reading | None:
        return self._document.data.reading if self._document.data else None

    @property
    def trial(self) -> Trial | None:
        return self.reading.trial if self.reading else None

    @property
    def treated(self) -> Sequence[DltOutcome]:
        """What the patients were given, as far as that can be read."""
        return given_regimens(self.reading, self.study)

    @property
    def escalation(self) -> Escalation:
        """Always current: it is quick, so it is worked out when it is asked for."""
        study, data = self.study, self._document.data
        if self.has_files and not (data and data.asked == reading_key(study)):
            return _UNREAD
        if not (self._escalation and self._escalation[0] is data and self._escalation[1] is study):
            self._escalation = data, study, escalate(study, data)
        return self._escalation[2]

    @property
    def results(self) -> Results | None:
        """The latest results, which may be `stale`."""
        return self._document.results

    @property
    def pk(self) -> PkResults | None:
        """The latest PK fit, which may be `pk_stale`."""
        return self._document.pk

    @property
    def current_results(self) -> Results | None:
        return None if self.stale else self.results

    @property
    def modified(self) -> bool:
        return self._document.modified

    @property
    def busy(self) -> bool:
        return self._jobs.busy

    @property
    def has_files(self) -> bool:
        return bool(self.study.data.files)

    @property
    def errors(self) -> tuple[Problem, ...]:
        return (*(self.reading.errors if self.reading else ()), *self.failure)

    @property
    def can_go_back(self) -> bool:
        return bool(self.errors) and self._last_good is not None and self._last_good.study != self.study

    def new(self) -> None:
        self._last_good = None
        self._start_afresh(_new_document())

    def open(self, path: Path, example: bool = False) -> None:
        """A file that is no study raises, and changes nothing. An example has no path, so it is never overwritten."""
        self._start_afresh(Document.of(open_project(path), None if example else path.resolve()))

    def resume(self, study: Study, questions: MeetingQuestions, history: ProjectHistory) -> None:
        """Takes up work that was never saved, over whatever file it began from."""
        self._start_afresh(replace(self._document, study=study, questions=questions, history=history))

    def go_back(self) -> None:
        """To the last state in which the data could be read, with its results."""
        good, now = self._last_good, self._document
        if good and self.path and good.path == self.path:
            self._adopt(replace(good, saved=now.saved, filed=now.filed, history=now.history))
        elif good:
            self._start_afresh(good)

    def save(self, path: Path) -> None:
        self._update(study=with_reference_written(self.study, self.treated))
        self._show_study(**save_document(self._document, path, self.escalation.advice, self.stale))

    def edit(self, changes: Mapping[str, object]) -> None:
        """Sets dotted keys of the study. Raises, and changes nothing, if a value is not allowed."""
        if (study := with_settings(self.study, changes)) != self.study:
            if self._would_move_the_reference(study):
                study = with_settings(with_reference_written(self.study, self.treated), changes)
            self._show_study(study)

    def _would_move_the_reference(self, study: Study) -> bool:
        """Once patients have been treated, listing or removing untried regimens must not move an assumed reference."""
        given = {regimen for regimen, _ in self.treated}
        unstated = self.study.escalation.reference_dose is None and study.escalation.reference_dose is None
        relisted = study.regimens != self.study.regimens and given <= set(study.regimens)
        return unstated and relisted and bool(given) and not unknown_regimens(self.reading, self.study.regimens)

    def undo(self, steps: int = 1) -> None:
        """A negative number redoes."""
        if study := self.undo_stack.move(-steps):
            self._show_study(study)

    def ask(self, **parts: object) -> None:
        """Sets some of the meeting's questions."""
        self._update(questions=MeetingQuestions.model_validate({**dict(self._document.questions), **parts}))

    def compare_with(self, earlier: SavedAnalysis | None) -> None:
        self._update(earlier=earlier)

    def import_files(self, paths: Sequence[Path], kind: TableKind | None = None) -> None:
        """A file that is no table is refused, and changes nothing."""
        # A real trial must never inherit an example's patients, regimens, units or reference dose.
        on_example = any(map(is_example_data, self.study.data.files.values()))
        settings = Study().data if on_example else self.study.data

        def work(progress: Progress) -> dict[str, object]:
            progress.stage("Reading the data", 0.0, 0.0)
            return assign_files(paths, settings, kind)

        def done(keys: dict[str, object]) -> None:
            if on_example:
                self._start_afresh(_new_document())
            self._adopt(replace(self._document, study=with_settings(self.study, keys)))

        def refuse(problems: tuple[Problem, ...]) -> None:
            self.reload()
            self.refused.emit("\n".join(map(str, problems)))

        self.running = False
        self._jobs.start(work, done, refuse)
        self._update()

    def reload(self) -> None:
        self._adopt(self._document)

    def run(self) -> None:
        self._begin(run_analysis, whole=True)

    def fit_pk(self) -> None:
        """The PK model alone, which needs neither the patients table nor the regimens."""
        self._begin(run_pk, whole=False)

    def find_models(self) -> None:
        self._begin(run_search, whole=False)

    def cancel(self) -> None:
        self.reload()  # the run may have been stopped before it had read the files

    def shut_down(self) -> None:
        self._settled.stop()
        self._watcher.blockSignals(True)
        self.planning.shut_down()
        self._jobs.shut_down()
        self._collector.timer.stop()
        gc.enable()

    def _start_afresh(self, document: Document) -> None:
        self.undo_stack = UndoStack(document.study)
        self._adopt(document)

    def _show_study(self, study: Study, **parts: Any) -> None:
        if reading_key(study) != reading_key(self.study):
            self._adopt(replace(self._document, study=study, **parts))
        else:
            self.failure = ()
            self._update(study=study, **parts)

    def _adopt(self, document: Document) -> None:
        self._jobs.cancel()
        self._document, self.running, self.failure = document, False, ()
        if self.has_files:
            self._start_reading(then=lambda _: self._reopen_results())
            self._update()
        else:
            self._update(data=None)

    def _reopen_results(self) -> None:
        if (record := self._document.record) and not self.results:
            self.running = True
            self._jobs.start(lambda progress: reopen(record, progress), self._finish, self._fail)
            self._update()

    def _finish(self, parts: dict[str, object]) -> None:
        self.running = False
        if isinstance(record := parts.get("record"), SavedAnalysis):
            parts |= self._document.after_run(record)
        self._update(**parts)
        if "results" in parts:
            self.run_ended.emit(True)

    def _reload_when_idle(self) -> None:
        if self.running:
            self._settled.start()
        else:
            self.reload()

    def _start_reading(self, then: Callable[[Data], None] | None = None) -> None:
        study = self.study

        def done(data: Data) -> None:
            if watched := self._watcher.files():
                self._watcher.removePaths(watched)
            for path in set(study.data.files.values()):
                if path.exists():
                    self._watcher.addPath(str(path))
            self._update(data=data)
            if then:
                then(data)

        self._jobs.start(lambda progress: read(study, progress), done, self._fail)

    def _begin(self, work: Work, whole: bool) -> None:
        """Reads the files afresh, then works on the `whole` trial, or on its PK records alone."""

        def proceed(data: Data) -> None:
            study, subject = self.study, data.reading.trial if whole else data.reading.pk_data
            if subject is None:
                self._fail((), announce=True)
                return
            self._jobs.start(
                lambda progress: work(study, data, subject, self._stages, progress),
                self._finish,
                lambda problems: self._fail(problems, announce=whole),
            )

        self.running, self.failure = True, ()
        self._start_reading(then=proceed)
        self._update()

    def _fail(self, problems: tuple[Problem, ...], announce: bool = True) -> None:
        was_running, self.running, self.failure = self.running, False, problems
        self._update()
        if was_running and announce:
            self.run_ended.emit(False)

    def _update(self, **parts: object) -> None:
        """The one place where the document changes, so that results are always judged against it."""
        document = replace(self._document, **parts)  # type: ignore[arg-type]
        study, data, results = document.study, document.data, document.results
        if (before := self.undo_stack.arrive_at(study)) is not None:
            document = replace(document, history=with_setting_changes(document.history, before, study))
        data = data if data and data.asked == reading_key(study) else None
        trial, pk, search = data.reading.trial if data else None, document.pk, document.search
        self.stale = results is not None and results.inputs != (data and data.trial_inputs(study))
        self.pk_stale = pk is not None and pk.inputs != (data and data.pk_inputs(study))
        self.ranking = search.ranking if search and data and search.inputs == data.ranking_inputs(study) else None
        if results and not self.stale and (analysis := results.analysis.updated_for(study)) is not results.analysis:
            document = replace(document, results=replace(results, analysis=analysis))
        self._document = document
        if trial:
            self._last_good = document
        self.changed.emit()
