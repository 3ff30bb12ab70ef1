"""Times and days that count within a visit or a cycle. They would put later samples on day 1, so they are refused."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from udespe_engine.base import Answer, InputError
from udespe_engine.data.columns.cells import Cells, is_missing
from udespe_engine.data.columns.roles import fold_header
from udespe_engine.numerics import BoolArray, FloatArray, IntArray

_VISITS = ("visit", "visitname", "visitnum", "avisit", "cycle")


def refuse_hours_within_visits(cells: Cells, patient: IntArray, used: BoolArray, hours: FloatArray) -> None:
    """Raise `InputError`, with a question, if TIME seems to start again at each visit or cycle.

    An unscheduled visit may overlap another, so this takes most of the patients who have two.
    """
    for column in _columns(cells, _VISITS):
        ranges = _ranges(cells, column, patient, used, hours)
        overlaps = [any(b[0] <= a[1] and b[0] - a[0] < 12 for a, b in pairwise(spans)) for spans in ranges]
        if overlaps and np.mean(overlaps) > 0.5:
            problem = cells.table.problem(
                f"TIME seems to start again at each {cells.table.header[column]}.",
                'Give hours since the first dose, or a DATE or DAY. If it is right, set data.time_from to "start".',
                column=cells.columns["TIME"],
            )
            raise InputError(
                replace(problem, answers=(Answer("It counts from the first dose", "data.time_from", "start"),))
            )


def refuse_days_within_cycles(cells: Cells, role: str, patient: IntArray, used: BoolArray, days: FloatArray) -> None:
    """Raise `InputError` if any patient's days in one cycle overlap those in another."""
    for column in _columns(cells, ("cycle",)):
        if any(b[0] <= a[1] for spans in _ranges(cells, column, patient, used, days) for a, b in pairwise(spans)):
            message, remedy = "The days start again in each cycle.", "Give dates, or days since the first dose."
            raise InputError(cells.table.problem(message, remedy, column=cells.columns[role]))


def _columns(cells: Cells, names: tuple[str, ...]) -> list[int]:
    return [column for column, header in enumerate(cells.table.header) if fold_header(header) in names]


def _ranges(
    cells: Cells, column: int, patient: IntArray, used: BoolArray, values: FloatArray
) -> list[list[tuple[float, float]]]:
    """List, for each patient with several labels in the column, each label's range of `values`, from the lowest."""
    ranges: dict[int, dict[str, tuple[float, float]]] = {}
    rows = np.flatnonzero(used & ~np.isnan(values))
    for row, owner, value in zip(rows.tolist(), patient[rows].tolist(), values[rows].tolist(), strict=True):
        if not is_missing(label := cells.table.rows[row][column]):
            low, high = ranges.setdefault(owner, {}).get(label, (value, value))
            ranges[owner][label] = min(low, value), max(high, value)
    return [sorted(by_label.values()) for by_label in ranges.values() if len(by_label) > 1]
