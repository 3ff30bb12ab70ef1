"""`udespe verify`: whether a project's saved results can be reproduced. The exit status is 1 if they differ."""

from pathlib import Path

import click

from udespe_engine.base import InputError, Problem
from udespe_engine.cli.console import print_json, print_warnings, stage_printer
from udespe_engine.cli.options import FILE, JSON
from udespe_engine.project import open_project, verify_analysis


@click.command()
@click.argument("project", type=FILE)
@JSON
@click.pass_context
def verify(context: click.Context, project: Path, as_json: bool) -> None:
    """Run a project's analysis again, and compare it with the saved results."""
    if not (saved := open_project(project).results):
        raise InputError(
            Problem("This file holds no results.", "Name a .udespe project that was saved after a run.", project)
        )

    verification = verify_analysis(saved, stage_printer())
    differences = [vars(difference) for difference in verification.differences]
    document = {
        "outcome": verification.outcome,
        "reason": verification.summary,
        "differences": differences,
        "corrections": list(verification.corrections),
        "warnings": [],
    }
    print_warnings(document)
    if as_json:
        print_json(document)
    else:
        click.echo(verification.summary)
    context.exit(1 if verification.outcome == "differs" else 0)
