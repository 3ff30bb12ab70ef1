"""Cells as numbers, with one decimal mark for the whole table."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping

import numpy as np

from udespe_engine.core.arrays import FloatArray
from udespe_engine.core.errors import Answer, InputError, Problem, Problems
from udespe_engine.core.wording import quoted
from udespe_engine.data.table import Table

_MISSING = frozenset({"", ".", "na", "n/a", "#n/a", "nan", "null", "-", "–", "—"})
_YES_NO = {"yes": 1.0, "y": 1.0, "true": 1.0, "no": 0.0, "n": 0.0, "false": 0.0}
_MARK = {"point": ".", "comma": ","}
_LARGEST = 1e15


def _patterns(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{thousands} '’\xa0\u202f][0-9]{{3}})+)"
    return re.compile(rf"[+\-−]?(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][+-]?[0-9]+)?")


_NUMBER = {".": _patterns(".", ","), ",": _patterns(",", ".")}


def is_missing(cell: str) -> bool:
    return cell.casefold() in _MISSING


def to_number(cell: str, mark: str = ".") -> float | None:
    """None where the cell is not a number written with this decimal mark."""
    if len(cell) > 40 or not _NUMBER[mark].fullmatch(cell):
        return None
    value = float(re.sub(rf"[^0-9eE+\-{mark}]", "", cell.replace("−", "-")).replace(",", "."))
    return value if abs(value) < _LARGEST else None


class Cells:
    """Reads a table's columns by role, gathering every problem that it meets."""

    def __init__(self, table: Table, columns: Mapping[str, int], numeric: Iterable[str], decimal: str | None) -> None:
        self.table = table
        self.columns = columns
        self.problems = Problems()
        self.warnings = list(table.warnings)
        self.mark = _MARK[decimal] if decimal else self._decimal_mark([r for r in numeric if r in columns])

    def text(self, role: str) -> list[str]:
        """Empty strings where the table has no such column."""
        if role not in self.columns:
            return [""] * len(self.table.rows)
        column = self.columns[role]
        return [row[column] for row in self.table.rows]

    def header(self, role: str) -> str:
        return self.table.header[self.columns[role]]

    def ids(self) -> list[str]:
        ids = self.text("ID")
        self.refuse(np.array([cell in ("", ".") for cell in ids]), "ID", "The ID is missing.", "Give every row its ID.")
        return ids

    def numbers(self, role: str, special: Callable[[str], float | None] | None = None) -> FloatArray:
        """NaN where missing. `special` may give a value to a cell that is not a number."""
        cells = self.text(role)
        values: dict[str, float | None] = {}
        for cell in set(cells):
            value = math.nan if is_missing(cell) else to_number(cell, self.mark)
            values[cell] = special(cell) if value is None and special else value
        if None in values.values():
            remedy = f'Write a number with "{self.mark}" as its decimal mark, or leave the cell empty.'
            self.refuse(np.array([values[c] is None for c in cells]), role, "{cell} is not a number.", remedy)
        return np.array([values[cell] for cell in cells], dtype=float)

    def flags(self, role: str) -> FloatArray:
        """0, 1 or NaN; Yes and No are understood."""
        values = self.numbers(role, lambda cell: _YES_NO.get(cell.casefold(), -1.0))
        wrong = ~np.isnan(values) & (values != 0) & (values != 1)
        self.refuse(wrong, role, "{cell} is neither 0 nor 1.", "Write 1 for yes and 0 for no, or leave it empty.")
        return values

    def refuse(self, rows: np.ndarray, role: str, message: str, remedy: str) -> None:
        """An error at each marked row; `{cell}` in the message quotes the cell."""
        column = self.columns.get(role)
        for row in map(int, np.flatnonzero(rows)):
            cell = quoted("" if column is None else self.table.rows[row][column])
            self.problems.add(self.table.problem(message.replace("{cell}", cell), remedy, row, column))

    def warn(self, rows: np.ndarray, role: str, message: str, remedy: str = "") -> None:
        """One warning for all the marked rows."""
        if marked := np.flatnonzero(rows).tolist():
            self.warnings.append(self.table.about_rows(marked, message, remedy, self.columns.get(role)))

    def _decimal_mark(self, roles: list[str]) -> str:
        proves: dict[str, list[tuple[int, str, str]]] = {".": [], ",": [], "either": []}
        for row, role, cell in self._marked_cells(roles):
            readings = [mark for mark in ".," if to_number(cell.rstrip("% "), mark) is not None]
            if len(readings) == 1:
                proves[readings[0]].append((row, role, cell))
            elif readings and "," in cell:
                proves["either"].append((row, role, cell))
        if proves["."] or proves[","] or not proves["either"]:
            return max(".,", key=lambda mark: len(proves[mark]))
        row, role, cell = proves["either"][0]
        raise InputError(
            Problem(
                f"{quoted(cell)} could be {to_number(cell.rstrip('% '), '.'):g} or "
                f"{to_number(cell.rstrip('% '), ','):g}. Which is the decimal mark?",
                'Set data.decimal (or --decimal) to "point" or "comma".',
                self.table.path,
                self.table.sheet,
                self.table.lines[row],
                self.header(role),
                (Answer("Point (1.5)", "data.decimal", "point"), Answer("Comma (1,5)", "data.decimal", "comma")),
            )
        )

    def _marked_cells(self, roles: list[str]) -> Iterator[tuple[int, str, str]]:
        if not any("," in cell for role in roles for cell in self.text(role)):
            return
        for role in roles:
            yield from ((row, role, c) for row, c in enumerate(self.text(role)) if "," in c or "." in c)
