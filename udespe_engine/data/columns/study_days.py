"""Turns calendar dates into study days. Day 1 is the first day of cycle 1, and the day before it is day −1."""

import datetime
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from udespe_engine.data.columns.cells import Cells, is_missing, possible_numbers
from udespe_engine.data.columns.date_order import ask_date_order
from udespe_engine.data.columns.date_parsing import (
    DATE_ORDERS,
    EXCEL_DAY_0,
    SERIAL_DATES,
    DateOrder,
    parse_moment,
    possible_days,
)
from udespe_engine.numerics import BoolArray, FloatArray
from udespe_engine.study import DataSettings


class Dates(NamedTuple):
    """The first and last day that each row's date could be, as ordinals; NaN where a row has none.

    The two differ only for a partial date, such as 2026-03.
    """

    earliest: FloatArray
    latest: FloatArray

    @property
    def partial(self) -> BoolArray:
        """The rows whose date lacks its day."""
        return self.earliest < self.latest


def read_dates(cells: Cells, role: str, settings: DataSettings, used: BoolArray | None = None) -> Dates:
    """Read a role's column as dates, and note an error at each `used` row that holds something else.

    Raises `InputError`, with a question, if the day and the month could be either way round.
    """
    text = cells.text(role)
    used = np.ones(len(text), dtype=bool) if used is None else used
    order = _date_order(cells, role, settings, used)
    spans = {cell: _span(cell, order) for cell in set(text)}
    wrong = np.array([spans[cell] is None and not is_missing(cell) for cell in text], dtype=bool)
    cells.refuse(used & wrong, role, "{cell} is not a date.", "Write it as 2026-03-14.")
    days = np.array([spans[cell] or (np.nan, np.nan) for cell in text], dtype=float).reshape(-1, 2)
    return Dates(days[:, 0], days[:, 1])


def read_study_days(
    cells: Cells,
    role: str,
    first_doses: Mapping[str, datetime.date],
    settings: DataSettings,
    used: BoolArray | None = None,
) -> FloatArray:
    """Read a role's column of dates as study days; NaN where a row has no date, or its patient no first dose.

    A partial date counts as the first day that it could be, or as day 1 if the first dose falls within it. That is
    noted as a warning, and a cell that is no date as an error.
    """
    dates = read_dates(cells, role, settings, used)
    message = "A date with no day counts as the first day that it could be, or as day 1 if it could be that day"
    cells.warn(dates.partial if used is None else dates.partial & used, role, message)
    return to_study_days(dates, cells.text("ID"), first_doses)


def to_study_days(dates: Dates, ids: Sequence[str], first_doses: Mapping[str, datetime.date]) -> FloatArray:
    """Count each row's date from its patient's first dose, by the rule of `read_study_days`."""
    first = np.array([first_doses[name].toordinal() if name in first_doses else np.nan for name in ids], dtype=float)
    elapsed = np.where((dates.earliest <= first) & (first <= dates.latest), first, dates.earliest) - first
    return elapsed + (elapsed >= 0)


def holds_dates(cells: Sequence[str]) -> bool:
    """Say whether most of a column's filled cells are whole dates, written as such and not as plain numbers."""
    filled = {cell for cell in cells if not is_missing(cell)}
    dated = sum(
        (len(cell) == 8 or not possible_numbers(cell)) and any(_whole_date(cell, order) for order in DATE_ORDERS)
        for cell in filled
    )
    return 2 * dated > len(filled)


def could_be_dates(cells: Cells, role: str) -> BoolArray:
    """Mark the rows whose cell is a whole or a partial date, with day and month in either order."""
    text = cells.text(role)
    dated = {cell for cell in set(text) if any(_span(cell, order) for order in DATE_ORDERS)}
    return np.array([cell in dated for cell in text], dtype=bool)


def _whole_date(cell: str, order: DateOrder) -> int | None:
    moment = parse_moment(re.sub(r"(?<=\d)T\d\d$", "", cell), order)  # ISO 8601 allows an hour with no minutes
    return moment.day if moment else None


def _span(cell: str, order: DateOrder) -> tuple[int, int] | None:
    """Return the first and last day that a cell could mean, as ordinals; None if it is no date."""
    if len(cell) > 60:
        return None
    if (serial := re.fullmatch(r"([0-9]{5})(?:\.[0-9]*)?", cell)) and int(serial[1]) in range(*SERIAL_DATES):
        return int(serial[1]) + EXCEL_DAY_0, int(serial[1]) + EXCEL_DAY_0
    if days := possible_days(cell):
        return days[0], days[-1]
    return (day, day) if (day := _whole_date(cell, order)) else None


def _date_order(cells: Cells, role: str, settings: DataSettings, used: BoolArray) -> DateOrder:
    """Settle the order of day and month: by the header, or else the study, or else the dates that read one way."""
    text, unclear, proofs = cells.text(role), None, dict.fromkeys(DATE_ORDERS, 0)
    for cell in dict.fromkeys(text[row] for row in np.flatnonzero(used).tolist()):
        one, other = (_whole_date(cell, order) for order in DATE_ORDERS)
        if one and other and one != other:
            unclear = unclear or cell
        elif one != other:
            proofs[DATE_ORDERS[one is None]] += 1
    if unclear is None:
        return max(proofs, key=lambda order: proofs[order])
    header = cells.header(role).casefold()
    if re.search(r"dd.?mm", header):
        return "day-month"
    if re.search(r"mm.?dd.?yy", header):
        return "month-day"
    if settings.date_order or any(proofs.values()):
        return settings.date_order or max(proofs, key=lambda order: proofs[order])
    raise ask_date_order(cells, role, unclear)
