"""`udespe analyze`: from a study or a project to a recommended regimen."""

from collections.abc import Sequence
from pathlib import Path

import click

from udespe_engine.base import NOTICE
from udespe_engine.cli.console import announce_files, print_json, print_warnings, stage_printer
from udespe_engine.cli.options import FILE, JSON, REPORT, SEED
from udespe_engine.cli.text_layout import print_text
from udespe_engine.decision import NEAR_STEADY_STATE, Analysis
from udespe_engine.meeting import ModelComparison
from udespe_engine.output import (
    ReportInputs,
    agreement_table,
    analysis_json,
    analysis_report,
    blrm_table,
    comparison_json,
    decision_note,
    decision_table,
    model_comparison_table,
    power_model_table,
    report_files,
    rules_sentence,
    steady_state_table,
    write_report,
)
from udespe_engine.project import open_project, require_project_name, write_project
from udespe_engine.workflows import analyse_project, compare_models


@click.command()
@click.argument("study", type=FILE)
@SEED
@click.option("--runner", type=click.Choice(["auto", "stanli", "cmdstanpy"]), help="How Stan is run. Default: auto.")
@click.option("--compare", is_flag=True, help="Also compare curves and exposure metrics, by cross-validation.")
@REPORT
@click.option("--save-project", type=FILE, help="Keep the data, settings and results in this .udespe file.")
@JSON
@click.pass_context
def analyze(
    context: click.Context,
    study: Path,
    seed: int | None,
    runner: str | None,
    compare: bool,
    report: Path | None,
    save_project: Path | None,
    as_json: bool,
) -> None:
    """From a study or a project to a recommended regimen."""
    project, progress = open_project(study), stage_printer()
    files = report_files(report, inputs=(study, *project.study.data.files.values())) if report else []
    if save_project:
        require_project_name(save_project)
    analysis, project = analyse_project(project, seed, runner, progress)
    if save_project:
        write_project(project, save_project)
    comparisons = compare_models(analysis, progress) if compare else ()
    if files:
        assert project.results
        report_inputs = ReportInputs(
            analysis,
            project.results.provenance,
            project.questions,
            history=project.history,
            earlier=project.earlier.as_earlier_cut() if project.earlier else None,
            model_comparisons=comparisons,
        )
        write_report(analysis_report(report_inputs.completed(progress)), files, context.obj.make_renderer())
        announce_files(files)
    document = analysis_json(analysis)
    if compare:
        document["comparison"] = comparison_json(comparisons)
    print_warnings(document)
    if as_json:
        print_json(document)
    else:
        _print_analysis(analysis, comparisons)


def _print_analysis(analysis: Analysis, comparisons: Sequence[ModelComparison]) -> None:
    print_text(
        analysis.recommendation.reason,
        rules_sentence(analysis),
        decision_table(analysis),
        decision_note(analysis),
        "The dose-only BLRM, which with the guards decides what is admissible:",
        blrm_table(analysis),
    )
    if analysis.power_model:
        print_text(analysis.power_model.sentence, power_model_table(analysis.power_model))
    if any(each.reached.median < NEAR_STEADY_STATE for each in analysis.accumulation.values()):
        print_text("At steady state:", steady_state_table(analysis))
    if analysis.agreement:
        print_text(f"The other studies beside {analysis.study.pooling.target}:", agreement_table(analysis.agreement))
    for comparison in comparisons:
        print_text(
            f"{analysis.responses.names[comparison.endpoint]}. {comparison.sentence}",
            model_comparison_table(comparison),
        )
    print_text(analysis.provenance, NOTICE)
