"""Prints progress and warnings to standard error, and JSON to standard output."""

import json
from pathlib import Path
from typing import Any

import click

from udespe_engine.base import Progress


def announce_files(files: list[Path]) -> None:
    """Name the files that have been written, on standard error."""
    for file in files:
        click.echo(f"Wrote {file}", err=True)


def stage_printer() -> Progress:
    """Make a `Progress` that prints each stage's name once, on standard error."""
    printed = set()

    def print_once(stage: str, _: float) -> None:
        if stage not in printed:
            printed.add(stage)
            click.echo(f"{stage}...", err=True)

    return Progress(print_once)


def print_warnings(document: dict[str, Any]) -> None:
    """Print the warnings of a command's JSON document to standard error."""
    for warning in document["warnings"]:
        click.echo(f"Warning: {warning}", err=True)


def print_json(document: dict[str, Any]) -> None:
    """Print a command's JSON document to standard output, on one line."""
    click.echo(json.dumps(document, allow_nan=False))
