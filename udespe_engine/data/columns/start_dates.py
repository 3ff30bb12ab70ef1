"""The date of each patient's day 1: from the dose records, a column of start dates, or the one named for cycle 1."""

import datetime
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from udespe_engine.base import Answer, InputError, Problem, listing, quoted, suggestion
from udespe_engine.data.columns.cells import Cells, is_missing, possible_numbers, yes_or_no
from udespe_engine.data.columns.roles import candidate_columns
from udespe_engine.data.columns.study_days import could_be_dates, holds_dates, read_dates
from udespe_engine.data.formats.table import Table
from udespe_engine.numerics import BoolArray
from udespe_engine.study import DataSettings, TableKind

_LONGEST_LEAD_IN = 28  # days; two dates of a first dose that are further apart cannot both be right


@dataclass(frozen=True)
class StartDates:
    """What the tables say of the date on which each patient started, by ID."""

    recorded: dict[str, datetime.date] = field(default_factory=dict)  # of the first dose record
    stated: dict[str, datetime.date] = field(default_factory=dict)  # in a START column
    header: str = ""  # of that column
    cycle_one: dict[str, datetime.date] = field(default_factory=dict)  # in the column that `cycle_start` names

    @cached_property
    def late_starters(self) -> set[str]:
        """The patients whose stated start is after their first dose record, by no more than a lead-in takes."""
        both = self.stated.keys() & self.recorded.keys()
        return {name for name in both if 0 < (self.stated[name] - self.recorded[name]).days <= _LONGEST_LEAD_IN}


def read_start_dates(related: Mapping[TableKind, Table], settings: DataSettings) -> StartDates:
    """Read the dates of the first doses and of cycle 1. Raises `InputError` if the study names a missing column."""
    stated: dict[str, datetime.date] = {}
    columns = _start_columns(related, settings)
    for cells in reversed(columns):
        stated |= {name: date for name, (date, _) in _dates_by_patient(cells, settings).items()}
    header = columns[0].header("START") if columns else ""
    return StartDates(_from_dose_records(related, settings), stated, header, _cycle_one_dates(related, settings))


def first_dose_dates(
    related: Mapping[TableKind, Table], settings: DataSettings, warnings: list[Problem] | None = None
) -> dict[str, datetime.date]:
    """Find the date of each patient's day 1, by ID. A patient who has none is left out.

    A column that the study names for the start of cycle 1 comes first. Then come the dose records, the START column of
    the patients table, and that of the demographics. Where a START date differs from the dose records, a warning is
    added to `warnings`. Raises `InputError`, with a question, if they differ by more than four weeks.
    """
    dates = read_start_dates(related, settings)
    recorded, compared = dates.recorded, set(dates.cycle_one)
    for cells in () if settings.first_dose_from else _start_columns(related, settings):
        own = {name: each for name, each in _dates_by_patient(cells, settings).items() if name not in compared}
        compared |= own.keys()
        gaps = {row: abs((date - recorded[name]).days) for name, (date, row) in own.items() if name in recorded}
        if any(gaps.values()):
            warning = _disagreement(cells, gaps, recorded)
            if warnings is not None:
                warnings.append(warning)
    first = recorded | dates.stated if settings.first_dose_from == "patients" else dates.stated | recorded
    return first | dates.cycle_one


def _start_columns(related: Mapping[TableKind, Table], settings: DataSettings) -> list[Cells]:
    kinds: tuple[TableKind, ...] = ("patients", "demographics")
    tables = (_cells(related.get(kind), kind, settings) for kind in kinds)
    return [cells for cells in tables if cells and "START" in cells.columns]


def _dates_by_patient(cells: Cells, settings: DataSettings) -> dict[str, tuple[datetime.date, int]]:
    """Read the whole dates in the START column, each with its row."""
    ids, dates = cells.text("ID"), read_dates(cells.quiet(), "START", settings, could_be_dates(cells, "START"))
    rows = np.flatnonzero(dates.earliest == dates.latest).tolist()
    return {ids[row]: (datetime.date.fromordinal(int(dates.earliest[row])), row) for row in rows}


def _cycle_one_dates(related: Mapping[TableKind, Table], settings: DataSettings) -> dict[str, datetime.date]:
    if not (header := settings.cycle_start_column):
        return {}
    kinds: tuple[TableKind, ...] = ("patients", "demographics", "doses", "pk")
    for cells in filter(None, (_cells(related.get(kind), kind, settings) for kind in kinds)):
        for column, name in enumerate(cells.table.header):
            if name.casefold() == header.casefold():
                named = Cells(cells.table, {"ID": cells.columns["ID"], "START": column}, (), settings.decimal)
                read_dates(named, "START", settings, np.array([not is_missing(c) for c in named.text("START")]))
                named.problems.raise_any()
                return {patient: date for patient, (date, _) in _dates_by_patient(named, settings).items()}
    near = suggestion(header, [name for table in related.values() for name in table.header])
    problem = Problem(
        f"Cycle 1 is to start on the dates under {quoted(header)}, but no table has that column.{near}",
        in_keys='Set data.cycle_start to a header, "first-dose", "time-zero" or "after-lead-in".',
    )
    raise InputError(problem.asking([Answer("Ask again when it starts", "data.cycle_start", None)]))


def _disagreement(cells: Cells, gaps: dict[int, int], recorded: Mapping[str, datetime.date]) -> Problem:
    """Make the warning that START differs from the dose records by `gaps` days, by row; or ask, if a gap is long."""
    ids, column, worst = cells.text("ID"), cells.columns["START"], max(gaps, key=lambda row: gaps[row])
    if gaps[worst] > _LONGEST_LEAD_IN:
        message = (
            f"Patient {quoted(ids[worst])} starts treatment on {quoted(cells.text('START')[worst])} here, but the "
            f"first dose record is dated {recorded[ids[worst]].isoformat()}. From which do the study days count?"
        )
        answers = (
            Answer("The dose records", "data.first_dose_from", "doses"),
            Answer("This column", "data.first_dose_from", "patients"),
        )
        raise InputError(cells.table.problem(message, "If one is mistyped, correct it.", worst, column).asking(answers))
    names = listing((ids[row] for row, gap in gaps.items() if gap), most=30)
    message = f"This date is not that of the first dose record, from which the study days count: {names}."
    return cells.table.problem(message, "Check both dates.", worst, column)


def _from_dose_records(related: Mapping[TableKind, Table], settings: DataSettings) -> dict[str, datetime.date]:
    """Find each patient's earliest dose that was taken. A patient with a dose whose date is unclear is left out."""
    kind: TableKind = "doses" if "doses" in related else "pk"
    cells = _cells(related.get(kind), kind, settings)
    if cells is None or "AMT" not in cells.columns:
        return {}
    role = "TIME" if holds_dates(cells.text("TIME")) else "DATE"
    taken = _doses_taken(cells)
    dates = read_dates(cells.quiet(), role, settings, taken & could_be_dates(cells, role))
    ids, rows = cells.text("ID"), np.flatnonzero(taken)
    first_rows: dict[str, int] = {}
    for row in rows[np.argsort(np.nan_to_num(dates.earliest[rows]), kind="stable")].tolist():
        first_rows.setdefault(ids[row], row)
    return {
        name: datetime.date.fromordinal(int(dates.earliest[row]))
        for name, row in first_rows.items()
        if dates.earliest[row] == dates.latest[row]
    }


def _doses_taken(cells: Cells) -> BoolArray:
    """Mark the rows that record a dose above 0. An amount beside a concentration may only label it, and is not one."""

    def is_taken(amount: str, event: str, given: str, concentration: str) -> bool:
        codes = possible_numbers(event).values()
        is_dose = not {0, 2, 3} & set(codes) if codes else is_missing(concentration) or concentration == "0"
        return is_dose and bool(re.match(r"[0.,]*[1-9]", amount)) and given != "0" and yes_or_no(given) != 0

    columns = (cells.text(role) for role in ("AMT", "EVID", "GIVEN", "DV"))
    no_drug = [
        mood.casefold() in ("scheduled", "planned") or drug.casefold() in ("placebo", "pbo")
        for mood, drug in zip(cells.text("MOOD"), cells.text("DRUG"), strict=True)
    ]
    return np.array([is_taken(*row) for row in zip(*columns, strict=True)], dtype=bool) & ~np.array(no_drug, dtype=bool)


def _cells(table: Table | None, kind: TableKind, settings: DataSettings) -> Cells | None:
    """Find another table's columns without judging them, which is its own reader's job; None if it has no IDs."""
    if table is None:
        return None
    candidates = candidate_columns(table.header, kind, settings.columns(kind))
    columns = {role: found[0] for role, found in candidates.items() if len(found) == 1}
    return Cells(table, columns, (), settings.decimal) if "ID" in columns else None
