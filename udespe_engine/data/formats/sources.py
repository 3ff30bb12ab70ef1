"""What every file format is turned into: sheets of rows of text."""

import datetime
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from udespe_engine.base import Problem
from udespe_engine.data.formats.table import Row


@dataclass(frozen=True)
class Source:
    """An opened file: for each sheet, a function that yields its rows.

    Rows are read only when asked for, so that looking at a file's headers costs little.
    """

    sheets: dict[str | None, Callable[[], Iterator[Row]]]  # the only sheet of a plain file is None
    warnings: tuple[Problem, ...] = ()
    separator: str | None = None  # of a text file
    headed: bool = False  # the first row is known to be the header


def cell_text(value: object, shown_as: str = "") -> str:
    """Write a typed cell as Excel would show it in the number format `shown_as`, but at full precision."""
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, int | float) and not isinstance(value, bool):
        return _number_text(value, re.sub(r'"[^"]*"|\\.', "", shown_as) if shown_as else "")
    if isinstance(value, datetime.datetime):
        timed = value.time() != datetime.time() or "h" in shown_as.lower() or not shown_as
        return value.isoformat() if timed else value.date().isoformat()
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(abs(value.total_seconds())), 60)
        sign = "-" if value.total_seconds() < 0 else ""
        return f"{sign}{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return "" if value is None else str(value)


def _number_text(value: float, shown_as: str) -> str:
    if isinstance(value, float) and not math.isfinite(value):
        return "" if math.isnan(value) else repr(value)
    if "%" in shown_as:
        return f"{100 * value:.15g}%"
    if value == int(value):
        return str(int(value)).zfill(len(shown_as) if set(shown_as) == {"0"} else 0)
    # A trailing zero keeps 1.234 from being taken for a thousand where typed cells use a decimal comma.
    text = repr(value)
    return f"{text}0" if text[-4:-3] == "." and "e" not in text else text
