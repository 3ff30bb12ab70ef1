"""Analyses a study file or a project."""

from dataclasses import replace
from pathlib import Path

from udespe_engine.analysis import analyse
from udespe_engine.base import InputError, Problem, Progress
from udespe_engine.data import read_study_data
from udespe_engine.decision import Analysis, settings_key
from udespe_engine.meeting import ModelComparison, compare_response_models, with_setting_changes
from udespe_engine.project import (
    Project,
    earlier_cut_after_run,
    open_project,
    restore_analysis,
    to_saved_analysis,
    with_analysis_event,
)
from udespe_engine.runtime import choose_runner
from udespe_engine.study import with_settings

_REFITTED = "The project's saved results do not fit its data, as this version reads it, so the models were refitted."


def analyse_file(path: Path, seed: int | None, runner: str | None, progress: Progress) -> "Analysis":
    return analyse_project(open_project(path), seed, runner, progress)[0]


def analyse_project(
    project: Project, seed: int | None, runner: str | None, progress: Progress
) -> tuple["Analysis", Project]:
    """Saved results serve while they are current, unless a seed or a runner is named. Also gives the project after."""
    study = with_settings(project.study, {} if seed is None else {"seed": seed})
    reading = read_study_data(study)
    trial = reading.require_trial()

    saved, unusable = project.results, None
    if saved and seed is None and runner is None and saved.study.data == study.data:
        try:
            analysis = restore_analysis(saved, progress)[0]
        except InputError:
            unusable = Problem(f"{_REFITTED} The saved result was: {saved.document.get('reason')}")
        else:
            if settings_key(saved.study, analysis.trial) == settings_key(study, trial):
                analysis = analysis.updated_for(study)
                return replace(analysis, study=study), replace(project, results=saved.weighed_as(analysis))
    analysis = analyse(study, trial, runner=choose_runner(runner), progress=progress)
    record = to_saved_analysis(analysis, reading)
    history = with_analysis_event(with_setting_changes(project.history, project.study, study), record)
    earlier = earlier_cut_after_run(record, last=saved, earlier=project.earlier, on_disk=saved)
    if unusable:  # not in the record, which holds the new fits
        analysis = replace(analysis, trial=replace(analysis.trial, warnings=(unusable, *analysis.trial.warnings)))
    return analysis, replace(project, study=study, results=record, earlier=earlier, history=history)


def compare_models(analysis: "Analysis", progress: Progress) -> tuple["ModelComparison", ...]:

    return compare_response_models(analysis, analysis.responses.fitted, progress)
