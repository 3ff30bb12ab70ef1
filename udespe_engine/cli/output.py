"""Progress and warnings to standard error, JSON to standard output."""

import json

import click

from udespe_engine.core.progress import Progress
from udespe_engine.report.json_values import Document


def stage_printer() -> Progress:
    printed = set()

    def print_once(stage: str, _: float) -> None:
        if stage not in printed:
            printed.add(stage)
            click.echo(f"{stage}...", err=True)

    return Progress(print_once)


def finish(document: Document, as_json: bool) -> bool:
    """Prints the warnings, and the JSON if it is wanted. True if a table for people should follow."""
    for warning in document["warnings"]:
        click.echo(f"Warning: {warning}", err=True)
    if as_json:
        click.echo(json.dumps(document, allow_nan=False))
    return not as_json
