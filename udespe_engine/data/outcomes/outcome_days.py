"""The study day of each patient's DLT, biopsy and first scan. Day 1 is the first day of cycle 1."""

import datetime
import math
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from udespe_engine.base import HOURS, Answer, Problem
from udespe_engine.data.columns.cells import Cells, to_number
from udespe_engine.data.columns.roles import unit_of
from udespe_engine.data.columns.study_days import could_be_dates, read_dates, to_study_days
from udespe_engine.data.outcomes.adverse_events import AdverseEvents
from udespe_engine.data.outcomes.evaluability import about_patients
from udespe_engine.data.outcomes.patients_table import PatientRecords
from udespe_engine.data.outcomes.usual_words import is_unknown
from udespe_engine.numerics import BoolArray, FloatArray
from udespe_engine.study import Regimen, Study

_VISIT = re.compile(r"(?:c(?:ycle)?\s*(\d{1,2})[\s,_/-]*)?d(?:ay)?\s*(-?\d{1,4})", re.IGNORECASE)
_LATEST_DAY = 3650
_EARLIEST_DLT_DAY = -60  # in a lead-in


class DayOne(NamedTuple):
    """The date of each patient's first day of cycle 1, where it is known."""

    dates: Mapping[str, datetime.date]
    had_lead_in: frozenset[str]

    def days_after(self, name: str, counted_from: datetime.date | None) -> int:
        """Say by how many days a lead-in puts day 1 after the date from which another table has counted its days."""
        if counted_from is None or name not in self.had_lead_in or name not in self.dates:
            return 0
        return max((self.dates[name] - counted_from).days, 0)


class OutcomeDays(NamedTuple):
    """Each row's study days, which are NaN where they are not known."""

    dlt: FloatArray
    pd: FloatArray
    efficacy: FloatArray
    warnings: list[Problem]


def read_outcome_days(
    records: PatientRecords,
    regimens: Sequence[Regimen],
    study: Study,
    day_one: DayOne,
    events: AdverseEvents | None = None,
) -> OutcomeDays:
    """Read the days in the patients table, as numbers, visits or dates.

    A missing day of a DLT comes from the adverse events, and any other from the study. A day that cannot be used gets a
    warning. Raises `InputError`, with a question, if the dates could have day and month either way round.
    """
    cells, warnings = Cells(records.table, records.columns, (), study.data.decimal), list[Problem]()

    def read(role: str, used: BoolArray, earliest: int, otherwise: FloatArray | float | None) -> FloatArray:
        days = _read_days(cells, role, used, regimens, day_one.dates, study)
        stated = used & np.array([not is_unknown(cell) for cell in cells.text(role)])
        if (unusable := stated & ~((days >= earliest) & (days <= _LATEST_DAY))).any():
            warnings.append(_not_used(cells, role, unusable, day_one.dates))
        return np.where(stated & ~unusable, days, np.nan if otherwise is None else otherwise)

    had_dlt, no_dlt = records.dlt == 1, records.dlt == 0
    if no_dlt.sum() > 2 and not any(is_unknown(cell) for cell in np.array(cells.text("DLT_DAY"))[no_dlt]):
        message = "Patients with no DLT have a day here too, so it is not taken to be the day on which a DLT began."
        warnings.append(records.table.problem(message, column=records.columns["DLT_DAY"]))
        had_dlt = np.zeros_like(had_dlt)
    dlt = read("DLT_DAY", had_dlt, _EARLIEST_DLT_DAY, _onsets(records.ids, events, day_one))
    pd = read("PD_DAY", ~np.isnan(records.pd), 1, study.pd.day)
    efficacy = read("EFFICACY_DAY", ~np.isnan(records.efficacy), 2, study.efficacy.day)
    return OutcomeDays(np.where(records.dlt == 1, dlt, np.nan), pd, efficacy, warnings)


def unused_days(records: PatientRecords) -> OutcomeDays:
    """Give no days, with a warning at each column of them, for exposures that were worked out elsewhere."""
    message, nothing = (
        "The exposures were worked out elsewhere, so this column does not change them.",
        np.full(len(records.ids), np.nan),
    )
    columns = (records.columns[role] for role in ("DLT_DAY", "PD_DAY", "EFFICACY_DAY") if role in records.columns)
    return OutcomeDays(nothing, nothing, nothing, [records.table.problem(message, column=column) for column in columns])


def _read_days(
    cells: Cells,
    role: str,
    used: BoolArray,
    regimens: Sequence[Regimen],
    first_days: Mapping[str, datetime.date],
    study: Study,
) -> FloatArray:
    if role not in cells.columns:
        return np.full(used.size, np.nan)
    in_days = HOURS.get(unit_of(cells.header(role), HOURS) or "d", 24) / 24
    days = np.array(
        [_study_day(cell, in_days, regimen) for cell, regimen in zip(cells.text(role), regimens, strict=True)]
    )
    if first_days and (dated := used & could_be_dates(cells, role) & ~(days <= _LATEST_DAY)).any():
        dates = read_dates(cells.quiet(), role, study.data, dated)
        days = np.where(dated & ~dates.partial, to_study_days(dates, cells.text("ID"), first_days), days)
    return days


def _study_day(cell: str, in_days: float, regimen: Regimen) -> float:
    if visit := _VISIT.fullmatch(cell):
        return (int(visit[1] or 1) - 1) * regimen.cycle_days + int(visit[2])
    number = to_number(cell.replace(",", "."))
    if number is None or not math.isfinite(number):
        return math.nan
    return math.floor(number * in_days) + (in_days < 1)  # hours count from 0, and days from 1


def _onsets(ids: Sequence[str], events: AdverseEvents | None, day_one: DayOne) -> FloatArray:
    """Give the day of each patient's first adverse event that is marked as a DLT."""
    first: dict[str, float] = {}
    if events:
        days = events.values["DAY"]
        for row in np.flatnonzero((events.values["DLT"] == 1) & ~np.isnan(days)).tolist():
            name = events.ids[row]
            day = float(days[row]) - day_one.days_after(name, events.day_ones.get(row))
            first[name] = min(first.get(name, math.inf), day)
    return np.array([first.get(name, math.nan) for name in ids])


def _not_used(cells: Cells, role: str, rows: BoolArray, first_days: Mapping[str, datetime.date]) -> Problem:
    undated = rows & could_be_dates(cells, role) & np.array([name not in first_days for name in cells.text("ID")])
    message, remedy = (
        "This is not a day on treatment, so it is not used",
        "Write the study day, as 8 or C1D8, or a date.",
    )
    if (undated == rows).all():
        message, remedy = (
            "Cycle 1 has no date, so this date is not used",
            "Add the date of the first dose, or give the study day.",
        )
    ignore = Answer("Do not use this column", f"data.patients_columns.{role}", "")
    return about_patients(cells, rows, role, message, remedy).asking([ignore])
