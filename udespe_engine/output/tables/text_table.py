"""A table whose cells are already written for people, and its export."""

import csv
import io
import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from udespe_engine.base import percent, write_atomically
from udespe_engine.numerics import Interval

NONE = "–"  # the cell for a value that is missing, or is not shown
_FIGURES = re.compile(r"[-+]?[0-9.,]+(e[-+]?[0-9]+)?%?")


@dataclass(frozen=True)
class TextTable:
    """A table of text, which the window, the terminal and the reports all show. Each row is as long as the header."""

    header: tuple[str, ...]
    rows: list[tuple[str, ...]]


def with_range(interval: Interval | None, write: Callable[[float], str] = percent, centre: str = "mean") -> str:
    """Write an interval as "12% (5% to 21%)", or a dash for None.

    `write` formats each number, and `centre` says whether the "mean" or the "median" comes first.
    """
    if interval is None:
        return NONE
    return f"{write(getattr(interval, centre))} ({write(interval.low)} to {write(interval.high)})"


def gain_text(gain: float) -> str:
    """Write a gain to two decimals. One that is not finite, as for a regimen that is too toxic, is −∞."""
    return f"{gain:.2f}" if math.isfinite(gain) else "−∞"


def as_spreadsheet_text(cell: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula. A signed number is left as it is."""
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) and not _FIGURES.fullmatch(cell) else cell


def write_csv(table: TextTable, path: Path) -> None:
    """Write a table as UTF-8 CSV, with a byte-order mark, without which Excel misreads µ and accents."""
    text = io.StringIO()
    csv.writer(text).writerows(map(as_spreadsheet_text, cells) for cells in (table.header, *table.rows))
    write_atomically(path, text.getvalue().encode("utf-8-sig"))
