"""What every command shares: progress and warnings to standard error, JSON to standard output."""

import json
from pathlib import Path
from typing import Any

import click

from udespe_engine.base import Progress

FILE = click.Path(path_type=Path, readable=False)  # the readers give the better message
JSON = click.option("--json", "as_json", is_flag=True, help="Print one JSON document, and nothing else.")
REPORT = click.option(
    "--report", type=FILE, help="Write a .docx, .pdf or .html report, with its tables in Excel; or a folder of all."
)


def say_written(files: list[Path]) -> None:
    for file in files:
        click.echo(f"Wrote {file}", err=True)


def stage_printer() -> Progress:
    printed = set()

    def print_once(stage: str, _: float) -> None:
        if stage not in printed:
            printed.add(stage)
            click.echo(f"{stage}...", err=True)

    return Progress(print_once)


def finish(document: dict[str, Any], as_json: bool) -> bool:
    """Prints the warnings, and the JSON if it is wanted. True if a table for people should follow."""
    for warning in document["warnings"]:
        click.echo(f"Warning: {warning}", err=True)
    if as_json:
        click.echo(json.dumps(document, allow_nan=False))
    return not as_json
