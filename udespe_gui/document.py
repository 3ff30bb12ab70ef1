"""The open study with whatever has been read or fitted for it. Each result remembers the inputs that made it."""

from dataclasses import dataclass
from pathlib import Path

from udespe_engine.analysis import Analysis, analyse, settings_key
from udespe_engine.core.errors import InputError, Problem
from udespe_engine.core.progress import Progress
from udespe_engine.core.stages import Stages, fingerprint
from udespe_engine.core.study import Study
from udespe_engine.data.cohorts import read_history
from udespe_engine.data.reading import Reading, read_study_data, reading_key
from udespe_engine.data.subjects import PkData
from udespe_engine.data.trial import Trial
from udespe_engine.decision.next_cohort import NextCohort, advise
from udespe_engine.pk.diagnostics import PkDiagnostics, diagnose
from udespe_engine.pk.fit import PkFit, fit_population
from udespe_engine.pk.search import Ranking, find_models
from udespe_engine.report.figures import Figures, prepare_figures
from udespe_gui.theme import regimen_colour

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
    ranking: Ranking
    inputs: Inputs


@dataclass(frozen=True)
class Results:
    analysis: Analysis
    figures: Figures
    inputs: Inputs | None

    @property
    def colours(self) -> dict[str, str]:
        return regimen_colours(self.analysis.study)


@dataclass(frozen=True)
class Escalation:
    advice: NextCohort | None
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


def regimen_colours(study: Study) -> dict[str, str]:
    return {regimen.name: regimen_colour(position) for position, regimen in enumerate(study.regimens)}


def escalate(study: Study, data: Data | None) -> Escalation:
    try:
        return Escalation(advise(study, read_history(data.reading if data else None, study)), ())
    except InputError as error:
        return Escalation(None, error.problems)


# The work below runs on the background thread. Each returns the parts of the document that it makes.


def read(study: Study, progress: Progress) -> Data:
    progress.stage("Reading the data", 0.0, 0.0)
    reading = read_study_data(study)
    content, pk_content = (fingerprint(part) if part else None for part in (reading.trial, reading.pk_data))
    return Data(reading, reading_key(study), content, pk_content)


def run_analysis(study: Study, data: Data, trial: Trial, stages: Stages, progress: Progress) -> dict[str, object]:
    analysis = analyse(study, trial, stages=stages, progress=progress)
    results = Results(analysis, prepare_figures(analysis, progress), data.trial_inputs(study))
    return {"results": results, "pk": _diagnosed(analysis.pk, study, data, stages, progress, 0.97)}


def run_pk(study: Study, data: Data, records: PkData, stages: Stages, progress: Progress) -> dict[str, object]:
    progress.stage("Fitting the PK model", 0.0, 0.8)
    fit = stages.run(fit_population, records, study.pk, study.seed, progress=progress)
    return {"pk": _diagnosed(fit, study, data, stages, progress, 0.8)}


def run_search(study: Study, data: Data, records: PkData, stages: Stages, progress: Progress) -> dict[str, object]:
    return {"search": Search(find_models(records, study.pk, study.seed, progress=progress), data.ranking_inputs(study))}


def _diagnosed(fit: PkFit, study: Study, data: Data, stages: Stages, progress: Progress, start: float) -> PkResults:
    progress.stage("Checking the PK model", start, 1.0)
    return PkResults(fit, stages.run(diagnose, fit, study.seed, progress=progress), data.pk_inputs(study))
