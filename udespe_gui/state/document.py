"""The open study, with whatever has been read or fitted for it. Each result carries the inputs that made it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from udespe_engine.base import InputError, Problem
from udespe_engine.data import Reading, read_cohort_history
from udespe_engine.decision import Analysis, settings_key
from udespe_engine.escalation import NextCohortAdvice, advise_next_cohort
from udespe_engine.meeting import MeetingQuestions, ProjectHistory
from udespe_engine.numerics import fingerprint
from udespe_engine.output import PlotData
from udespe_engine.pk import PkDiagnostics, PkFit, PkModelRanking
from udespe_engine.project import (
    Project,
    SavedAnalysis,
    earlier_cut_after_run,
    is_project,
    with_analysis_event,
)
from udespe_engine.study import Study
from udespe_gui.components.theme import regimen_colours

# What a result was computed from: a hash of the data (None if there are none), and a hash of the settings.
Inputs = tuple[str | None, str]
# New values for some of the fields of a `Document`, by their names.
DocumentChanges = dict[str, Any]


@dataclass(frozen=True)
class LoadedData:
    """What was read from the study's files, with hashes that tell whether a result came from these data."""

    reading: Reading
    reading_key: str  # a hash of the settings that the files were read with
    trial_hash: str | None  # None if the files do not make a whole trial
    pk_hash: str | None  # None if there are no usable PK records

    def trial_inputs(self, study: Study) -> Inputs | None:
        """Return the inputs that a whole analysis of these data would have, or None if they make no trial."""
        return (self.trial_hash, settings_key(study, self.reading.trial)) if self.reading.trial else None

    def pk_inputs(self, study: Study) -> Inputs:
        """Return the inputs that a PK fit to these data would have."""
        return self.pk_hash, fingerprint(study.pk, study.seed)

    def ranking_inputs(self, study: Study) -> Inputs:
        """Return the inputs that a search for a PK model would have.

        The model's structure is left out, so choosing one of the ranked models leaves the ranking current.
        """
        return self.pk_hash, fingerprint(study.pk.blq, study.pk.covariates, study.seed)


@dataclass(frozen=True)
class PkResults:
    """A population PK fit with its diagnostics, from a whole run or from fitting the PK model alone."""

    fit: PkFit
    diagnostics: PkDiagnostics
    inputs: Inputs


@dataclass(frozen=True)
class PkSearch:
    """The PK models that Find a model has ranked."""

    ranking: PkModelRanking
    inputs: Inputs


@dataclass(frozen=True)
class AnalysisResults:
    """A whole analysis, with the numbers that its plots need."""

    analysis: Analysis
    plot_data: PlotData
    inputs: Inputs | None

    @property
    def colours(self) -> dict[str, str]:
        """Each regimen's colour, by its name."""
        return regimen_colours(self.analysis.study)


@dataclass(frozen=True)
class EscalationResult:
    """The advice for the next cohort, or the reasons why there is none."""

    advice: NextCohortAdvice | None
    errors: tuple[Problem, ...]  # why there is no advice; empty while the files are still being read


@dataclass(frozen=True)
class Document:
    """Everything that belongs to the open study. It is immutable: `State` replaces it at each change.

    `results`, `pk` and `search` are the latest that were computed, and may be stale.
    """

    study: Study
    study_on_disk: Study  # as last opened or saved
    path: Path | None = None  # None for a new study or an example
    data: LoadedData | None = None
    results: AnalysisResults | None = None
    pk: PkResults | None = None
    search: PkSearch | None = None
    # The results in the form that a project stores. When a project opens, `results` is rebuilt from this.
    saved_analysis: SavedAnalysis | None = None
    earlier: SavedAnalysis | None = None  # the earlier data cut that the meeting compares with
    questions: MeetingQuestions = field(default_factory=MeetingQuestions)
    history: ProjectHistory = ()
    project_on_disk: Project | None = None  # as last opened or saved, if the file is a project

    @classmethod
    def of(cls, project: Project, path: Path | None) -> "Document":
        """Make the document for a file that has just been opened. Its data are not read yet."""
        return cls(
            study=project.study,
            study_on_disk=project.study,
            path=path,
            saved_analysis=project.results,
            earlier=project.earlier,
            questions=project.questions,
            history=project.history,
            project_on_disk=project if path and is_project(path) else None,
        )

    @property
    def modified(self) -> bool:
        """Whether there is anything to save. A study file holds only the settings, so nothing else counts for one."""
        if self.study != self.study_on_disk:
            return True
        project, now = self.project_on_disk, (self.saved_analysis, self.earlier, self.questions)
        return project is not None and now != (project.results, project.earlier, project.questions)

    @property
    def analysis_to_save(self) -> SavedAnalysis | None:
        """The saved analysis, under the gain that the results are now shown with, which may be newer than the run."""
        if self.saved_analysis and self.results:
            return self.saved_analysis.with_gain_of(self.results.analysis)
        return self.saved_analysis

    def after_run(self, saved_analysis: SavedAnalysis) -> DocumentChanges:
        """Return the earlier data cut and the history, as they are once a run has made this analysis."""
        on_disk = self.project_on_disk.results if self.project_on_disk else None
        earlier = earlier_cut_after_run(
            saved_analysis, last=self.analysis_to_save, earlier=self.earlier, on_disk=on_disk
        )
        return {"earlier": earlier, "history": with_analysis_event(self.history, saved_analysis)}


def advise_escalation(study: Study, data: LoadedData | None) -> EscalationResult:
    """Work out the next cohort's regimen. Problems with the data or the settings are returned, not raised."""
    try:
        return EscalationResult(
            advise_next_cohort(study, read_cohort_history(data.reading if data else None, study)), ()
        )
    except InputError as error:
        return EscalationResult(None, error.problems)
