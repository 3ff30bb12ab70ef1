"""Lays out paragraphs and tables in the terminal."""

import sys

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from udespe_engine.output import TextTable


def print_text(*parts: str | TextTable) -> None:
    """Print paragraphs and tables to standard output, 160 characters wide unless that is a terminal.

    Everything goes through `Text`, so that a user's [brackets] are never read as markup.
    """
    console = Console(highlight=False, width=None if sys.stdout.isatty() else 160)
    for part in parts:
        if isinstance(part, str):
            console.print(Text(part), soft_wrap=True)
            continue
        table = Table(box=box.SIMPLE_HEAD)
        for name in part.header:
            table.add_column(Text(name), overflow="fold")
        for row in part.rows:
            table.add_row(*map(Text, row))
        console.print(table)
