"""The commands that analyse data, and their flags."""

from pathlib import Path
from typing import Any

import click

from udespe_engine.base import InputError, Problem
from udespe_engine.cli.options import SEED, model_options, model_settings, reading_options, reading_settings
from udespe_engine.cli.output import FILE, JSON, REPORT, finish, say_written, stage_printer
from udespe_engine.cli.printing import print_analysis, print_check, print_pk
from udespe_engine.output import (
    ReportInputs,
    analysis_json,
    analysis_report,
    check_json,
    comparison_json,
    pk_json,
    report_files,
    write_report,
)
from udespe_engine.project import open_project, require_project_name, verify_analysis, write_project
from udespe_engine.workflows import analyse_project, check_file, compare_models, fit_pk_file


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
    contests = compare_models(analysis, progress) if compare else ()
    if files:
        assert project.results
        minutes = ReportInputs(
            analysis,
            project.results.provenance,
            project.questions,
            history=project.history,
            earlier=project.earlier.as_earlier_cut() if project.earlier else None,
            contests=contests,
        )
        write_report(analysis_report(minutes.completed(progress)), files, context.obj.press())
        say_written(files)
    if finish(analysis_json(analysis) | ({"comparison": comparison_json(contests)} if compare else {}), as_json):
        print_analysis(analysis, contests)


@click.command()
@click.argument("project", type=FILE)
@JSON
@click.pass_context
def verify(context: click.Context, project: Path, as_json: bool) -> None:
    """Run a project's analysis again, and compare it with the saved results."""
    if not (record := open_project(project).results):
        raise InputError(
            Problem("This file holds no results.", "Name a .udespe project that was saved after a run.", project)
        )

    found = verify_analysis(record, stage_printer())
    unlike = [vars(difference) for difference in found.differences]
    document = {"outcome": found.outcome, "reason": found.summary, "differences": unlike}
    if finish(document | {"corrections": list(found.corrections), "warnings": []}, as_json):
        click.echo(found.summary)
    context.exit(int(found.outcome == "differs"))


@click.command("fit-pk")
@click.argument("data", type=FILE)
@model_options
@reading_options
@click.option("--find-model", is_flag=True, help="Also fit the plausible models, and rank them by BIC.")
@click.option("--diagnostics", is_flag=True, help="Also give residuals, NPDE, the VPC, covariate trends and traces.")
@SEED
@JSON
def fit_pk(data: Path, seed: int | None, as_json: bool, **options: Any) -> None:
    """Population PK alone, on one data file. Needs no starting values."""
    settings = {**model_settings(options), **reading_settings(options), "seed": seed}
    extras = {key: options[key] for key in ("mapping", "exclude", "diagnostics", "find_model")}
    outcome = fit_pk_file(data, settings, stage_printer(), **extras)
    if finish(pk_json(outcome.fit, outcome.diagnostics, outcome.ranking), as_json):
        print_pk(outcome)


@click.command()
@click.argument("data", type=FILE)
@reading_options
@JSON
def check(data: Path, as_json: bool, **options: Any) -> None:
    """Read one data file and print what was understood."""
    document = check_json(check_file(data, reading_settings(options), options["mapping"], options["exclude"]))
    if finish(document, as_json):
        print_check(document)
