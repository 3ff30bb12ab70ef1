"""The commands and their flags."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from udespe_engine.core.errors import InputError, Problem
from udespe_engine.core.progress import Progress
from udespe_engine.core.version import NOTICE, __version__
from udespe_engine.report.documents import Document, analysis_document, check_document, pk_document
from udespe_engine.workflows import analyse_file, check_file, fit_pk_file

OpenWindow = Callable[[Path | None], int]
_FILE = click.Path(path_type=Path, readable=False)  # the readers give the better message
_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON document, and nothing else.")
_seed = click.option("--seed", type=click.IntRange(min=0), help="The same input and seed give the same numbers.")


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
@click.argument("file", type=_FILE, required=False)
@click.pass_context
def window(context: click.Context, file: Path | None) -> None:
    open_window: OpenWindow = context.obj
    context.exit(open_window(file))


def _pairs(context: click.Context, option: click.Parameter, values: tuple[str, ...]) -> dict[str, str]:
    pairs = [value.partition("=") for value in values]
    if not all(name and sign for name, sign, _ in pairs) or len({name for name, _, _ in pairs}) < len(pairs):
        raise click.BadParameter(f"write it as {option.metavar}, once for each name")
    return {name.strip(): value.strip() for name, _, value in pairs}


def _reading_options(command: Callable[..., None]) -> Callable[..., None]:
    options = (
        click.option("--column", multiple=True, metavar="ROLE=HEADER", callback=_pairs, help="Name a role's column."),
        click.option(
            "--where", multiple=True, metavar="HEADER=VALUE", callback=_pairs, help="Keep only those samples."
        ),
        click.option("--sheet", help="The workbook's sheet, if more than one could be meant."),
        click.option("--decimal", type=click.Choice(["point", "comma"]), help="The decimal mark, if it is unclear."),
    )
    for option in reversed(options):
        command = option(command)
    return command


def _reading_settings(options: dict[str, Any]) -> dict[str, object]:
    keys = {"column": "pk_columns", "where": "where", "sheet": "pk_sheet", "decimal": "decimal"}
    return {f"data.{key}": options[option] for option, key in keys.items()}


@udespe.command()
@click.argument("study", type=_FILE)
@_seed
@click.option("--runner", type=click.Choice(["auto", "stanli", "cmdstanpy"]), help="How Stan is run. Default: auto.")
@click.option("--report", type=_FILE, hidden=True)
@_json
def analyze(study: Path, seed: int | None, runner: str | None, report: Path | None, as_json: bool) -> None:
    """From a study's data to a recommended regimen."""
    if report:
        raise InputError(Problem("This version writes no report.", "Use --json, or copy tables from the window."))
    analysis = analyse_file(study, seed, runner, _stage_printer())
    if _finish(analysis_document(analysis), as_json):
        from udespe_engine.cli.printing import print_analysis

        print_analysis(analysis)


@udespe.command("fit-pk")
@click.argument("data", type=_FILE)
@click.option("--compartments", type=int, help="1.")
@click.option("--absorption", help="first-order.")
@click.option("--iiv", metavar="ka,CL", help="Parameters with a random effect, or none. Default: ka,CL.")
@click.option("--error", help="constant, proportional (default) or combined.")
@_reading_options
@_seed
@_json
def fit_pk(data: Path, iiv: str | None, seed: int | None, as_json: bool, **options: Any) -> None:
    """Population PK alone, on one data file. Needs no starting values."""
    settings = {f"pk.{key}": options[key] for key in ("compartments", "absorption", "error")}
    if iiv is not None:
        settings["pk.iiv"] = [name.strip() for name in iiv.split(",") if name.strip() not in ("", "none")]
    fit = fit_pk_file(data, {**settings, **_reading_settings(options), "seed": seed}, _stage_printer())
    if _finish(pk_document(fit), as_json):
        from udespe_engine.cli.printing import print_pk

        print_pk(fit)


@udespe.command()
@click.argument("data", type=_FILE)
@_reading_options
@_json
def check(data: Path, as_json: bool, **options: Any) -> None:
    """Read one data file and print what was understood."""
    document = check_document(check_file(data, _reading_settings(options)))
    if _finish(document, as_json):
        from udespe_engine.cli.printing import print_check

        print_check(document)


def _stage_printer() -> Progress:
    printed = set()

    def print_once(stage: str, _: float) -> None:
        if stage not in printed:
            printed.add(stage)
            click.echo(f"{stage}...", err=True)

    return Progress(print_once)


def _finish(document: Document, as_json: bool) -> bool:
    """Prints the warnings, and the JSON if it is wanted. True if a table for people should follow."""
    for warning in document["warnings"]:
        click.echo(f"Warning: {warning}", err=True)
    if as_json:
        click.echo(json.dumps(document, allow_nan=False))
    return not as_json
