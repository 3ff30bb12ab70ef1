"""The open study and its results. Tabs talk only through this."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from PySide6.QtCore import QFileSystemWatcher, QObject, QTimer, Signal

from udespe_engine.analysis import Analysis, analyse, settings_key
from udespe_engine.core.bundled import RESOURCES
from udespe_engine.core.errors import Problem
from udespe_engine.core.progress import Progress
from udespe_engine.core.stages import Stages, fingerprint
from udespe_engine.core.study import Study
from udespe_engine.core.study_edit import with_settings
from udespe_engine.core.study_file import load_study, write_study
from udespe_engine.data.columns import Kind
from udespe_engine.data.files import assign_files
from udespe_engine.data.reading import Reading, read_study_data, reading_key
from udespe_engine.data.trial import Trial
from udespe_engine.decision.dose_toxicity import with_reference_written
from udespe_engine.report.figures import Figures, prepare_figures
from udespe_gui.jobs import Jobs
from udespe_gui.theme import regimen_colour


@dataclass(frozen=True)
class Data:
    """What was read from the files."""

    reading: Reading
    asked: str  # the key of the settings that it was read with
    content: str | None  # the fingerprint of the trial


@dataclass(frozen=True)
class Results:
    analysis: Analysis
    figures: Figures
    inputs: tuple[str | None, str]  # the trial's fingerprint, and the key of the settings

    @property
    def colours(self) -> dict[str, str]:
        return regimen_colours(self.analysis.study)


@dataclass(frozen=True)
class Document:
    study: Study
    saved: Study  # as last opened or saved
    path: Path | None = None
    data: Data | None = None
    results: Results | None = None


def regimen_colours(study: Study) -> dict[str, str]:
    return {regimen.name: regimen_colour(position) for position, regimen in enumerate(study.regimens)}


def _read(study: Study, progress: Progress) -> Data:
    progress.stage("Reading the data", 0.0, 0.0)
    reading = read_study_data(study)
    return Data(reading, reading_key(study), fingerprint(reading.trial) if reading.trial else None)


class State(QObject):
    changed = Signal()
    progressed = Signal(str, float)
    run_ended = Signal(bool)  # whether it gave results; a cancelled run does not end
    refused = Signal(str)
    restyled = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._document = Document(Study(), Study())
        self._last_good: Document | None = None
        self._stages = Stages()  # used on the background thread only
        self._jobs = Jobs()
        self._jobs.progressed.connect(self.progressed)
        self.running = False
        self.stale = False
        self.failure: tuple[Problem, ...] = ()
        # Excel saves by deleting and renaming, so a change is read only once it has settled.
        self._settled = QTimer(self, singleShot=True, interval=400)
        self._settled.timeout.connect(self._reload_when_idle)
        self._watcher = QFileSystemWatcher(self)
        self._watcher.fileChanged.connect(lambda: self._settled.start())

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
    def results(self) -> Results | None:
        """The latest results, which may be `stale`."""
        return self._document.results

    @property
    def current_results(self) -> Results | None:
        return None if self.stale else self.results

    @property
    def modified(self) -> bool:
        return self.study != self._document.saved

    @property
    def busy(self) -> bool:
        return self._jobs.busy

    @property
    def has_files(self) -> bool:
        return bool(self.study.data.pk or self.study.data.patients)

    @property
    def errors(self) -> tuple[Problem, ...]:
        return (*(self.reading.errors if self.reading else ()), *self.failure)

    @property
    def can_go_back(self) -> bool:
        return bool(self.errors) and self._last_good is not None and self._last_good.study != self.study

    def new(self) -> None:
        self._last_good = None
        self._adopt(Document(Study(), Study()))

    def open(self, path: Path, example: bool = False) -> None:
        """A file that is no study raises, and changes nothing. An example has no path, so it is never overwritten."""
        study = load_study(path)
        self._adopt(Document(study, study, None if example else path.resolve()))

    def go_back(self) -> None:
        """To the last state in which the data could be read, with its results."""
        if good := self._last_good:
            self._adopt(replace(good, saved=self._document.saved) if self.path and good.path == self.path else good)

    def save(self, path: Path) -> None:
        study = with_reference_written(self.study, self.trial.patients if self.trial else ())
        write_study(study, path)
        self._update(study=study, saved=study, path=path.resolve())

    def edit(self, changes: Mapping[str, object]) -> None:
        """Sets dotted keys of the study. Raises, and changes nothing, if a value is not allowed."""
        before, study = self.study, with_settings(self.study, changes)
        if study == before:
            return
        if reading_key(study) != reading_key(before):
            self._adopt(replace(self._document, study=study))
        else:
            self.failure = ()
            self._update(study=study)

    def import_files(self, paths: Sequence[Path], kind: Kind | None = None) -> None:
        """A file that is no table is refused, and changes nothing."""
        # A real trial must never inherit an example's patients, regimens, units or reference dose.
        on_example = any(
            path and path.is_relative_to(RESOURCES) for path in (self.study.data.pk, self.study.data.patients)
        )
        settings = Study().data if on_example else self.study.data

        def work(progress: Progress) -> dict[str, object]:
            progress.stage("Reading the data", 0.0, 0.0)
            return assign_files(paths, settings, kind)

        def done(keys: dict[str, object]) -> None:
            document = Document(Study(), Study()) if on_example else self._document
            self._adopt(replace(document, study=with_settings(document.study, keys)))

        def refuse(problems: tuple[Problem, ...]) -> None:
            self.reload()
            self.refused.emit("\n".join(map(str, problems)))

        self.running = False
        self._jobs.start(work, done, refuse)
        self._update()

    def reload(self) -> None:
        self._adopt(self._document)

    def run(self) -> None:
        """Reads the files afresh, then analyses them."""
        self.running, self.failure = True, ()
        self._start_reading(then=self._analyse)
        self._update()

    def cancel(self) -> None:
        self.reload()  # the run may have been stopped before it had read the files

    def shut_down(self) -> None:
        self._settled.stop()
        self._watcher.blockSignals(True)
        self._jobs.shut_down()

    def _adopt(self, document: Document) -> None:
        self._jobs.cancel()
        self._document, self.running, self.failure = document, False, ()
        if self.has_files:
            self._start_reading()
            self._update()
        else:
            self._update(data=None)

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
            for path in {study.data.pk, study.data.patients}:
                if path and path.exists():
                    self._watcher.addPath(str(path))
            self._update(data=data)
            if then:
                then(data)

        self._jobs.start(lambda progress: _read(study, progress), done, self._fail)

    def _analyse(self, data: Data) -> None:
        study, trial = self.study, data.reading.trial
        if trial is None:
            self._fail(())
            return

        def work(progress: Progress) -> Results:
            analysis = analyse(study, trial, stages=self._stages, progress=progress)
            return Results(analysis, prepare_figures(analysis, progress), (data.content, settings_key(study, trial)))

        def done(results: Results) -> None:
            self.running = False
            self._update(results=results)
            self.run_ended.emit(True)

        self._jobs.start(work, done, self._fail)

    def _fail(self, problems: tuple[Problem, ...]) -> None:
        was_running, self.running, self.failure = self.running, False, problems
        self._update()
        if was_running:
            self.run_ended.emit(False)

    def _update(self, **parts: object) -> None:
        """The one place where the document changes, so that results are always judged against it."""
        document = replace(self._document, **parts)  # type: ignore[arg-type]
        study, data, results = document.study, document.data, document.results
        trial = data.reading.trial if data and data.asked == reading_key(study) else None
        inputs = (data.content, settings_key(study, trial)) if data and trial else None
        self.stale = results is not None and results.inputs != inputs
        if results and not self.stale and results.analysis.study.gain != study.gain:
            document = replace(document, results=replace(results, analysis=results.analysis.with_gain(study.gain)))
        self._document = document
        if trial:
            self._last_good = document
        self.changed.emit()
