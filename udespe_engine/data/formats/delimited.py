"""Text files with one row a line: comma, semicolon, tab, bar or space separated."""

import csv
import io
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from udespe_engine.base import SAVE_AS_UTF8, InputError, Problem
from udespe_engine.data.formats.sources import Source
from udespe_engine.data.formats.table import MAX_ROWS, Recogniser, Row, Table, find_header, has_content, too_large

_SEPARATORS = ("\t", ";", ",", "|", " ")
_SAMPLE_CHARACTERS = 50_000


def open_delimited(text: str, path: Path, recognise: Recogniser, warnings: tuple[Problem, ...]) -> Source:
    """Open a text file with the separator that its `sep=` line declares, or else the one that fits it best."""
    if text.count("\n") > MAX_ROWS + 100:
        raise too_large(path, f"{MAX_ROWS:,} rows")
    if declared := re.match(r'"?sep=(.)"?[,;\t]*\n', text, flags=re.IGNORECASE):
        separator, text = declared[1], text[declared.end() - 1 :]
    else:
        fits = {each: _fit(text[:_SAMPLE_CHARACTERS], each, path, recognise) for each in _SEPARATORS}
        # Spaces cut a header such as "Start date and time" into several known ones, but then the rows do not line up.
        if any(recognised > 1 and even > fits[" "][1] for recognised, even in fits.values()):
            del fits[" "]
        separator = max(fits, key=fits.__getitem__)
    return Source({None: partial(_rows, text, separator, path)}, warnings, separator)


def _rows(text: str, separator: str, path: Path) -> Iterator[Row]:
    if separator == " ":
        text = text.replace("\t", " ")
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=separator != "\t")
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and any(_swallowed_rows(cell, separator, text) for cell in cells):
                raise csv.Error("a quotation mark is not closed")
            stripped = [cell.strip() for cell in cells]
            if has_content(stripped):
                yield line, stripped[:-1] if separator == " " and not stripped[-1] else stripped
            line = reader.line_num + 1
    except (csv.Error, ValueError) as error:
        problem = Problem(f"The row cannot be read: {error}.", f"Correct it. {SAVE_AS_UTF8}", path, row=line)
        raise InputError(problem) from None


def _swallowed_rows(cell: str, separator: str, text: str) -> bool:
    """Say whether an unclosed quotation mark has drawn further rows of the table into this cell.

    A note may run over several lines, but those do not hold a row's worth of separators.
    """
    last_row = text[-2000:].rstrip("\n").rpartition("\n")[2]
    return any(line.count(separator) >= max(2, last_row.count(separator) - 1) for line in cell.split("\n")[1:])


def _fit(sample: str, separator: str, path: Path, recognise: Recogniser) -> tuple[int, int]:
    """Score how well a separator explains the file: by headers recognised, then by rows of the header's width."""
    rows: list[Row] = []
    try:
        for row in _rows(sample, separator, path):
            rows.append(row)
    except InputError:
        pass  # judged on the rows so far; the full read reports the fault
    if not rows:
        return 0, 0
    position, recognised = find_header(rows, recognise)
    width = len(rows[position][1])
    even = sum(len(cells) == width for _, cells in rows[position:]) if width > 1 else 0
    # Spaces also split titles and "10 mg", so they win only where the rows line up.
    return (recognised if separator != " " or even > 1 or recognised > 2 else 0), even


def require_full_rows(table: Table) -> None:
    """Raise `InputError` at the first short row of a space-separated table, where any cell could be the missing one."""
    for row, cells in enumerate(table.rows):
        if not cells[-1]:
            message = "The row has fewer cells than the header, and spaces do not show which is missing."
            raise InputError(table.problem(message, 'Write "." for every empty cell.', row))
