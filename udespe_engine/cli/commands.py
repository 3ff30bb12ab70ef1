"""The commands and their flags."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from udespe_engine.cli.options import FILE, JSON, SEED, model_options, model_settings, reading_options, reading_settings
from udespe_engine.cli.output import finish, stage_printer
from udespe_engine.cli.trial_commands import escalate, simulate
from udespe_engine.core.errors import InputError, Problem
from udespe_engine.core.version import NOTICE, __version__
from udespe_engine.report.check_document import check_document
from udespe_engine.report.documents import analysis_document
from udespe_engine.report.pk_documents import pk_document
from udespe_engine.workflows import analyse_file, check_file, fit_pk_file

OpenWindow = Callable[[Path | None], int]


class _Commands(click.Group):
    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        """A first argument that is no command, but looks like a file, is for the window."""
        if args[0] not in self.commands and (Path(args[0]).suffix or Path(args[0]).is_file()):
            args = ["window", *args]
        return super().resolve_command(ctx, args)


@click.group(cls=_Commands, invoke_without_command=True, epilog=NOTICE, subcommand_metavar="[FILE | COMMAND [ARGS]...]")
@click.version_option(__version__, prog_name="U-DESPE")
@click.pass_context
def udespe(context: click.Context) -> None:
    """Chooses a dosing regimen from a phase I trial. With no command, opens the window, on FILE if one is named."""
    if context.invoked_subcommand is None:
        context.invoke(window)


@udespe.command(hidden=True)
@click.argument("file", type=FILE, required=False)
@click.pass_context
def window(context: click.Context, file: Path | None) -> None:
    open_window: OpenWindow = context.obj
    context.exit(open_window(file))


@udespe.command()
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


@udespe.command("fit-pk")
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


@udespe.command()
@click.argument("data", type=FILE)
@reading_options
@JSON
def check(data: Path, as_json: bool, **options: Any) -> None:
    """Read one data file and print what was understood."""
    document = check_document(check_file(data, reading_settings(options), options["mapping"], options["exclude"]))
    if finish(document, as_json):
        from udespe_engine.cli.printing import print_check

        print_check(document)


udespe.add_command(escalate)
udespe.add_command(simulate)
