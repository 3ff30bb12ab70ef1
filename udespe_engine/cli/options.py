"""The flags that many commands share. The window and the self-test load this module, so it needs only click."""

from pathlib import Path

import click

# A path that click does not check: the code that reads the file gives the better message.
FILE = click.Path(path_type=Path, readable=False)
JSON = click.option("--json", "as_json", is_flag=True, help="Print one JSON document, and nothing else.")
REPORT = click.option(
    "--report", type=FILE, help="Write a .docx, .pdf or .html report, with its tables in Excel; or a folder of all."
)
SEED = click.option("--seed", type=click.IntRange(min=0), help="The same input and seed give the same numbers.")
