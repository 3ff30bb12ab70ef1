"""The table of adverse events: one row an event. No model is fitted to it; the DLTs are checked against it."""

import datetime
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from udespe_engine.base import Problem, listing, quoted
from udespe_engine.data.columns.cells import Cells, is_missing, yes_or_no
from udespe_engine.data.columns.roles import map_columns
from udespe_engine.data.columns.start_dates import first_dose_dates
from udespe_engine.data.columns.study_days import read_study_days
from udespe_engine.data.formats.table import Table, too_large
from udespe_engine.data.outcomes.evaluability import read_events
from udespe_engine.data.outcomes.patients_table import PatientRecords
from udespe_engine.numerics import FloatArray
from udespe_engine.study import DataSettings, Study, TableKind

MAX_EVENTS = 100_000
_SEVERE = 3
_GRADE = re.compile(r"(?:g|gr|grade)?[\s.]*([0-5])(?:\.0)?(?:\s*[-:(].*[a-z)])?")
_GRADE_WORDS = {"mild": 1, "moderate": 2, "severe": 3, "life threatening": 4, "fatal": 5, "death": 5}
_UNRELATED = re.compile(r"not\b.*|un(related|likely).*|none|remote.*|doubtful")
_RELATED = re.compile(r"related|(possibl|probabl|definite|certain|likely|suspected|reasonable possib).*")


@dataclass(frozen=True)
class AdverseEvents:
    """The table of adverse events as it was read. Every list and array goes by row, and NaN means unknown."""

    table: Table
    columns: dict[str, int]  # by role
    ids: list[str]
    terms: list[str]
    values: dict[str, FloatArray]  # GRADE; DAY, the study day of onset; and RELATED, SERIOUS and DLT, as 0 or 1
    warnings: tuple[Problem, ...]
    day_ones: dict[int, datetime.date] = field(default_factory=dict)  # by row, where an onset's date gave its day


def read_adverse_events(
    table: Table, settings: DataSettings, related: Mapping[TableKind, Table] | None = None
) -> AdverseEvents:
    """Read the table of adverse events, timing their onsets from the first doses in the `related` tables.

    A grade or a causality that is not understood is unknown, with a warning. Raises `InputError` if an ID, an onset or
    a DLT cannot be read.
    """
    if len(table.rows) > MAX_EVENTS:
        raise too_large(table.path, f"{MAX_EVENTS:,} adverse events")
    columns = map_columns(table, "adverse_events", settings.columns("adverse_events"))
    cells = Cells(table, columns, ("DAY",), settings.decimal)
    ids, days = cells.ids(), cells.numbers("DAY")
    day_ones = {}
    if "ONSET" in columns and (first_doses := first_dose_dates(related or {}, settings)):
        undated = np.isnan(days)
        days = np.where(undated, read_study_days(cells, "ONSET", first_doses, settings, undated), days)
        day_ones = {row: first_doses[ids[row]] for row in np.flatnonzero(undated).tolist() if ids[row] in first_doses}
    values = {"DAY": days, "DLT": read_events(cells, "DLT")}
    cells.problems.raise_any()

    for role, read, what in (
        ("GRADE", _grade, "grade"),
        ("RELATED", _relatedness, "causality"),
        ("SERIOUS", _yes_no, "seriousness"),
    ):
        text = cells.text(role)
        meanings = {cell: read(cell.casefold()) for cell in set(text)}
        values[role] = np.array([meanings[cell] for cell in text], dtype=float)
        unread = np.isnan(values[role]) & np.array([not is_missing(cell) for cell in text], dtype=bool)
        cells.warn(unread, role, f"A {what} that is not understood counts as unknown")
    return AdverseEvents(table, columns, ids, cells.text("TERM"), values, tuple(cells.warnings), day_ones)


def unreported_dlts(events: AdverseEvents, patients: PatientRecords) -> list[Problem]:
    """Make an error for each patient with an event that is marked as a DLT, whom the patients table gives none."""
    dlts = dict(zip(patients.ids, patients.dlt.tolist(), strict=True))
    problems: dict[str, Problem] = {}
    for row in np.flatnonzero(events.values["DLT"] == 1).tolist():
        name = events.ids[row]
        if dlts.get(name) == 1 or name in problems or patients.from_counts:
            continue
        finding = "gives this patient no DLT" if name in dlts else "does not list this patient"
        message = (
            f"Patient {quoted(name)} has a DLT here ({quoted(events.terms[row])}), but the patients table {finding}."
        )
        remedy = (
            "Record the DLT in the patients table. If it was ruled not to be one, leave this row out, with the reason."
        )
        problems[name] = events.table.problem(message, remedy, row, events.columns["DLT"])
    return list(problems.values())


def event_warnings(events: AdverseEvents, patients: PatientRecords, study: Study) -> list[Problem]:
    """Warn of events whose patient is unknown, of DLTs that no event accounts for, and of possible missed DLTs."""
    if patients.from_counts:
        return []
    dlts = dict(zip(patients.ids, patients.dlt.tolist(), strict=True))
    warnings = []

    def warn(rows: list[int], role: str, message: str, remedy: str) -> None:
        if rows:
            names = listing(dict.fromkeys(events.ids[row] for row in rows), most=30)
            warnings.append(events.table.problem(f"{message}: {names}.", remedy, rows[0], events.columns.get(role)))

    strangers = [row for row, name in enumerate(events.ids) if name not in dlts]
    warn(strangers, "ID", "Not in the patients table, so their events are not used", "Check the spelling of the IDs.")

    values = events.values
    window = study.safety.window_days or max((regimen.cycle_days for regimen in study.regimens), default=0)
    in_window = (values["DAY"] >= 1) & (values["DAY"] <= window)
    unruled = (values["GRADE"] >= _SEVERE) & (values["RELATED"] != 0) & np.isnan(values["DLT"])
    for timed, when in ((in_window, f"by day {window:g}"), (np.isnan(values["DAY"]), "on an unknown day")):
        warn(
            [row for row in np.flatnonzero(unruled & timed).tolist() if dlts.get(events.ids[row]) == 0],
            "GRADE",
            f"No DLT, despite an event of grade {_SEVERE} or more {when} that is not marked as unrelated",
            "Check it against the protocol's definition of a DLT.",
        )

    if "DLT" in events.columns:
        explained = {events.ids[row] for row in np.flatnonzero(values["DLT"] == 1).tolist()}
        if names := [name for name, dlt in dlts.items() if dlt == 1 and name not in explained]:
            message = f"No event here is marked as the DLT of {listing(names, most=30)}, which counts all the same."
            warnings.append(events.table.problem(message, column=events.columns["DLT"]))
    return warnings


def _grade(cell: str) -> float:
    if match := _GRADE.fullmatch(cell):
        return float(match[1])
    return _GRADE_WORDS.get(cell.replace("-", " "), math.nan)


def _relatedness(cell: str) -> float:
    """Read a causality as 1 if the drug is at least a possible cause, and as 0 if it is not, or is unlikely."""
    if re.match(r"not\s+(assess|evaluab|known|reported|done)", cell):
        return math.nan
    if _UNRELATED.fullmatch(cell):
        return 0.0
    return 1.0 if _RELATED.fullmatch(cell) else _yes_no(cell)


def _yes_no(cell: str) -> float:
    answer = {"0": 0.0, "1": 1.0}.get(cell, yes_or_no(cell))
    return math.nan if answer < 0 else answer
