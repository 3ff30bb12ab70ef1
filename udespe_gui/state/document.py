"""The open study with whatever has been read or fitted for it. Each result remembers the inputs that made it."""

from dataclasses import dataclass, field
from pathlib import Path

from udespe_engine.analysis import analyse
from udespe_engine.base import InputError, Problem, Progress
from udespe_engine.data import PkData, Reading, Trial, read_cohort_history, read_study_data, reading_key
from udespe_engine.decision import Analysis, settings_key
from udespe_engine.escalation import NextCohortAdvice, advise_next_cohort
from udespe_engine.meeting import MeetingQuestions, ProjectHistory
from udespe_engine.numerics import NoReuse, Stages, fingerprint
from udespe_engine.output import PlotData, prepare_plot_data
from udespe_engine.pk import PkDiagnostics, PkFit, PkModelRanking, diagnose_pk_fit, fit_population_pk, rank_pk_models
from udespe_engine.project import (
    Project,
    SavedAnalysis,
    earlier_cut_after_run,
    is_project,
    restore_analysis,
    to_saved_analysis,
    with_analysis_event,
)
from udespe_engine.study import Study
from udespe_gui.components.theme import regimen_colours

Inputs = tuple[str | None, str]  # fingerprints of the data and of the settings


@dataclass(frozen=True)
class Data:
    """What was read from the files."""

    reading: Reading
    asked: str  # the key of the settings that it was read with
    content: str | None  # the fingerprint of the trial
    pk_content: str | None

    def trial_inputs(self, study: Study) -> Inputs | None:
        return (self.content, settings_key(study, self.reading.trial)) if self.reading.trial else None

    def pk_inputs(self, study: Study) -> Inputs:
        return self.pk_content, fingerprint(study.pk, study.seed)

    def ranking_inputs(self, study: Study) -> Inputs:
        """Choosing one of the ranked models leaves the ranking current."""
        return self.pk_content, fingerprint(study.pk.blq, study.pk.covariates, study.seed)


@dataclass(frozen=True)
class PkResults:
    fit: PkFit
    diagnostics: PkDiagnostics
    inputs: Inputs


@dataclass(frozen=True)
class Search:
    ranking: PkModelRanking
    inputs: Inputs


@dataclass(frozen=True)
class Results:
    analysis: Analysis
    figures: PlotData
    inputs: Inputs | None

    @property
    def colours(self) -> dict[str, str]:
        return regimen_colours(self.analysis.study)


@dataclass(frozen=True)
class Escalation:
    advice: NextCohortAdvice | None
    errors: tuple[Problem, ...]  # why there is none


@dataclass(frozen=True)
class Document:
    study: Study
    saved: Study  # as last opened or saved
    path: Path | None = None
    data: Data | None = None
    results: Results | None = None
    pk: PkResults | None = None
    search: Search | None = None
    record: SavedAnalysis | None = None  # the results as a project keeps them; there before `results` while one opens
    earlier: SavedAnalysis | None = None
    questions: MeetingQuestions = field(default_factory=MeetingQuestions)
    history: ProjectHistory = ()
    filed: Project | None = None  # as last opened or saved, if the file is a project

    @classmethod
    def of(cls, project: Project, path: Path | None) -> "Document":
        kept = {"earlier": project.earlier, "questions": project.questions, "history": project.history}
        filed = project if path and is_project(path) else None
        return cls(project.study, project.study, path, record=project.results, filed=filed, **kept)  # type: ignore[arg-type]

    @property
    def modified(self) -> bool:
        """A study file holds only the settings, so nothing else counts for one."""
        filed, kept = self.filed, (self.record, self.earlier, self.questions)
        return self.study != self.saved or bool(filed and kept != (filed.results, filed.earlier, filed.questions))

    @property
    def latest(self) -> SavedAnalysis | None:
        """Under the gain that the results are shown with."""
        return self.record.weighed_as(self.results.analysis) if self.record and self.results else self.record

    def after_run(self, record: SavedAnalysis) -> dict[str, object]:
        """Give the earlier data cut and the history, as they are once a run has made this analysis."""
        on_disk = self.filed.results if self.filed else None
        earlier = earlier_cut_after_run(record, last=self.latest, earlier=self.earlier, on_disk=on_disk)
        return {"earlier": earlier, "history": with_analysis_event(self.history, record)}


def escalate(study: Study, data: Data | None) -> Escalation:
    try:
        return Escalation(advise_next_cohort(study, read_cohort_history(data.reading if data else None, study)), ())
    except InputError as error:
        return Escalation(None, error.problems)


# The work below runs on the background thread. Each returns the parts of the document that it makes.


def read(study: Study, progress: Progress) -> Data:
    progress.stage("Reading the data", 0.0, 0.0)
    return _as_data(read_study_data(study), study)


def _as_data(reading: Reading, study: Study) -> Data:
    content, pk_content = (fingerprint(part) if part else None for part in (reading.trial, reading.pk_data))
    return Data(reading, reading_key(study), content, pk_content)


def run_analysis(study: Study, data: Data, trial: Trial, stages: Stages, progress: Progress) -> dict[str, object]:
    analysis = analyse(study, trial, stages=stages, progress=progress)
    results = Results(analysis, prepare_plot_data(analysis, progress), data.trial_inputs(study))
    pk = _diagnosed(analysis.pk, study, data, stages, progress, 0.97)
    return {"results": results, "pk": pk, "record": to_saved_analysis(analysis, data.reading)}


def reopen(record: SavedAnalysis, progress: Progress) -> dict[str, object]:
    analysis, reading = restore_analysis(record, progress)
    study, data = record.study, _as_data(reading, record.study)
    results = Results(analysis, prepare_plot_data(analysis, progress), data.trial_inputs(study))
    return {"results": results, "pk": _diagnosed(analysis.pk, study, data, NoReuse(), progress, 0.97)}


def run_pk(study: Study, data: Data, records: PkData, stages: Stages, progress: Progress) -> dict[str, object]:
    progress.stage("Fitting the PK model", 0.0, 0.8)
    fit = stages.run(fit_population_pk, records, study.pk, study.seed, progress=progress)
    return {"pk": _diagnosed(fit, study, data, stages, progress, 0.8)}


def run_search(study: Study, data: Data, records: PkData, stages: Stages, progress: Progress) -> dict[str, object]:
    return {
        "search": Search(rank_pk_models(records, study.pk, study.seed, progress=progress), data.ranking_inputs(study))
    }


def _diagnosed(fit: PkFit, study: Study, data: Data, stages: Stages, progress: Progress, start: float) -> PkResults:
    progress.stage("Checking the PK model", start, 1.0)
    return PkResults(fit, stages.run(diagnose_pk_fit, fit, study.seed, progress=progress), data.pk_inputs(study))
