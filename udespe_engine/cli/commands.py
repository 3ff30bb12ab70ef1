"""The commands that analyse data, and their flags."""

from pathlib import Path
from typing import Any

import click

from udespe_engine.cli.options import SEED, model_options, model_settings, reading_options, reading_settings
from udespe_engine.cli.output import FILE, JSON, finish, stage_printer
from udespe_engine.core.errors import InputError, Problem
from udespe_engine.report.check_document import check_document
from udespe_engine.report.documents import analysis_document
from udespe_engine.report.pk_documents import pk_document
from udespe_engine.workflows import analyse_file, check_file, fit_pk_file


@click.command()
@click.argument("study", type=FILE)
@SEED
@click.option("--runner", type=click.Choice(["auto", "stanli", "cmdstanpy"]), help="How Stan is run. Default: auto.")
@click.option("--report", type=FILE, hidden=True)
@JSON
def analyze(study: Path, seed: int | None, runner: str | None, report: Path | None, as_json: bool) -> None:
    """From a study's data to a recommended regimen."""
    if report:
        raise InputError(Problem("This version writes no report.", "Use --json, or copy tables from the window."))
    analysis = analyse_file(study, seed, runner, stage_printer())
    if finish(analysis_document(analysis), as_json):
        from udespe_engine.cli.printing import print_analysis

        print_analysis(analysis)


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
    if finish(pk_document(outcome.fit, outcome.diagnostics, outcome.ranking), as_json):
        from udespe_engine.cli.printing import print_pk

        print_pk(outcome)


@click.command()
@click.argument("data", type=FILE)
@reading_options
@JSON
def check(data: Path, as_json: bool, **options: Any) -> None:
    """Read one data file and print what was understood."""
    document = check_document(check_file(data, reading_settings(options), options["mapping"], options["exclude"]))
    if finish(document, as_json):
        from udespe_engine.cli.printing import print_check

        print_check(document)
