"""Gives each row its study day: from a column of days, or else from its date, or else from its visit's label."""

import datetime
import math
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from udespe_engine.base import HOURS, Answer, InputError, listing
from udespe_engine.data.columns.cells import Cells, is_missing, to_number
from udespe_engine.data.columns.roles import fold_header, unit_of
from udespe_engine.data.columns.start_dates import first_dose_dates
from udespe_engine.data.columns.study_days import Dates, holds_dates, read_dates, to_study_days
from udespe_engine.data.formats.table import Table
from udespe_engine.data.outcomes.scans.row_kinds import has_no_value, marked_yes
from udespe_engine.data.outcomes.scans.visit_labels import Visit, parse_visit
from udespe_engine.numerics import BoolArray, FloatArray
from udespe_engine.study import DataSettings, TableKind

LAST_BASELINE_DAY = 1  # the day of the first dose is day 0 in some tables, and day 1 in others
_HOURS_IN = {"hours": 1, "days": 24, "weeks": 168}
_USUAL_CYCLES = (14, 21, 28, 35, 42)  # days
_USUAL_FIRST_SCAN = 42  # days after the first dose
_LONGEST_SLIP = 21  # days between a scan's planned day and its date

Content = Literal["sizes", "changes", "responses"]


@dataclass(frozen=True)
class Timeline:
    """When each row's scan was made."""

    days: FloatArray  # study days; NaN for a row that is not used, or has no time
    typed: FloatArray  # the DAY column, in its own unit
    labelled_baseline: BoolArray  # by the visit's label
    # For each patient whose scans have dates but whose first dose has none, the date that stands in for it.
    estimated: dict[str, datetime.date] = field(default_factory=dict)
    day_ones: dict[str, datetime.date] = field(default_factory=dict)  # of the patients who are timed by their dates


class TimelineReader:
    """The reader of one table's times. It notes a wrong cell in `cells`, and raises `InputError` with a question."""

    def __init__(self, cells: Cells, settings: DataSettings, related: Mapping[TableKind, Table]) -> None:
        self._cells, self._settings, self._related = cells, settings, related
        self._ids = cells.text("ID")
        self._date_role = "DAY" if holds_dates(cells.text("DAY")) else "DATE"
        self._typed = self._numbers("DAY") if self._date_role != "DAY" else np.full(len(self._ids), np.nan)
        self._visits = self._read_visits()
        self._baseline = np.array([bool(visit and visit.is_baseline) for visit in self._visits])
        self._on_treatment = np.array([bool(visit and visit.is_on_treatment) for visit in self._visits])

    def read(
        self, used: BoolArray, needed: BoolArray, content: Content, estimated: Mapping[str, datetime.date] | None = None
    ) -> Timeline:
        """Time the `used` rows, and note an error at each `needed` row that has no time.

        `estimated` holds the stand-ins for first doses that another table of the same scans has settled.
        """
        cells, days = self._cells, np.full(used.size, np.nan)
        if (used & ~np.isnan(self._typed)).any():
            days = np.where(used, self._typed * self._hours_in_unit() / 24, np.nan)
        cells.refuse(np.abs(days) > 36_500, "DAY", "{cell} is not a study day.", "Count from the first dose.")
        stand_ins: dict[str, datetime.date] = {}
        day_ones: dict[str, datetime.date] = {}
        if self._date_role in cells.columns and (needed & np.isnan(days)).any():
            stand_ins, day_ones = self._fill_from_dates(days, used, needed, content, estimated or {})
        elif self._date_role in cells.columns:
            with suppress(InputError):  # the dates are not needed, so their order is not worth a question
                self._compare_with_dates(days, read_dates(cells.quiet(), self._date_role, self._settings, used))
        self._fill_from_labels(days, used, needed)
        self._refuse_untimed(needed & np.isnan(days))
        role = next(role for role in ("DAY", "DATE", "VISIT", "CYCLE") if role in cells.columns)
        message = "The visit is one on treatment, but {cell} is not after the first dose."
        early = needed & self._on_treatment & (days <= LAST_BASELINE_DAY)
        cells.refuse(early, role, message, "Check it, the visit, and the date of the first dose.")
        cells.problems.raise_any()
        return Timeline(days, self._typed, self._baseline, stand_ins, day_ones)

    def _numbers(self, role: str) -> FloatArray:
        text = self._cells.text(role)
        numbers = {cell: to_number(cell, self._cells.mark(role)) for cell in set(text)}
        return np.array([numbers[cell] for cell in text], dtype=float)

    def _read_visits(self) -> list[Visit | None]:
        """Read each row's label. Days that start again in each cycle become part of it, and are no study days."""
        cells, cycles = self._cells, self._numbers("CYCLE")
        in_cycles = [
            cell if math.isnan(number) else f"C{number:g}"
            for cell, number in zip(cells.text("CYCLE"), cycles.tolist(), strict=True)
        ]
        if (self._typed[cycles > 1] <= 7 * (cycles[cycles > 1] - 1)).any() and fold_header(
            cells.header("DAY")
        ) == "day":
            for row in np.flatnonzero((cycles >= 1) & (self._typed >= 1)).tolist():
                in_cycles[row] += f"D{self._typed[row]:g}"
                self._typed[row] = np.nan
        labels = list(zip(cells.text("VISIT"), cells.text("DAY"), in_cycles, strict=True))
        visits = {label: parse_visit(label) for label in {label for row in labels for label in row}}
        return [visits[visit] or visits[day] or visits[cycle] for visit, day, cycle in labels]

    def _hours_in_unit(self) -> float:
        header = self._cells.header("DAY")
        name, unit = fold_header(header), unit_of(header, HOURS)
        implied = None
        if "week" in name:
            implied = 168
        elif "day" in name or name in ("ady", "trdy", "rsdy"):
            implied = 24
        stated = _HOURS_IN.get(self._settings.tumour_time or "")
        if hours := HOURS.get(unit or "") or (None if unit else implied) or stated:
            return hours
        message, remedy = "What is the unit of the scans' times?", "They count from the first dose."
        problem = self._cells.table.problem(message, remedy, column=self._cells.columns["DAY"])
        raise InputError(problem.asking([Answer(name.capitalize(), "data.tumour_time", name) for name in _HOURS_IN]))

    def _fill_from_dates(
        self,
        days: FloatArray,
        used: BoolArray,
        needed: BoolArray,
        content: Content,
        estimated: Mapping[str, datetime.date],
    ) -> tuple[dict[str, datetime.date], dict[str, datetime.date]]:
        """Fill in `days` from the dates. Return the stand-ins for first doses with no date, and the real dates used."""
        cells, role = self._cells, self._date_role
        dates = read_dates(cells.quiet(), role, self._settings, used)
        lacking, dated = used & np.isnan(days), ~np.isnan(dates.earliest)
        filled = np.array([not has_no_value(cell) and not parse_visit(cell) for cell in cells.text(role)])
        cells.refuse(needed & lacking & filled & ~dated, role, "{cell} is not a date.", "Write it as 2026-03-14.")
        cells.problems.raise_any()
        lacking &= dated
        first_doses = self._first_doses(days, dates)
        undated = lacking & np.array([name not in first_doses for name in self._ids])
        stand_ins = self._stand_ins(dates, undated, needed, content, estimated, is_alone=(undated == lacking).all())
        starts = {**first_doses, **stand_ins}
        counted = to_study_days(dates, self._ids, starts)
        # A month that holds the first dose leaves open whether the scan came before it, unless its label tells.
        open_ended = lacking & dates.partial & (counted == 1) & ~self._baseline & ~marked_yes(cells, "ABLFL")
        message = "{cell} has no day, so the scan could be before the first dose or after it."
        cells.refuse(needed & open_ended & ~self._on_treatment, role, message, "Give the whole date.")
        counted[open_ended] = to_study_days(Dates(dates.latest, dates.latest), self._ids, starts)[open_ended]
        cells.warn(lacking & dates.partial, role, "A date with no day counts as the first of its month, where it can")
        days[lacking] = counted[lacking]
        by_date = {self._ids[row] for row in np.flatnonzero(lacking & (counted > LAST_BASELINE_DAY)).tolist()}
        return stand_ins, {name: date for name, date in first_doses.items() if name in by_date}

    def _first_doses(self, days: FloatArray, dates: Dates) -> dict[str, datetime.date]:
        """Date the first doses: by the other tables, or a column of this one, or a row with both a day and a date."""
        cells, found = self._cells, {}
        both = np.flatnonzero((dates.earliest == dates.latest) & (np.abs(days) < 3_650))
        for row in both[np.argsort(-np.abs(days[both]), kind="stable")].tolist():
            found[self._ids[row]] = _date(dates.earliest[row] - days[row] + (days[row] > 0))
        starts = read_dates(cells.quiet(), "START", self._settings)
        for row in np.flatnonzero(starts.earliest == starts.latest).tolist():
            found[self._ids[row]] = _date(starts.earliest[row])
        return found | first_dose_dates(self._related, self._settings, cells.warnings)

    def _stand_ins(
        self,
        dates: Dates,
        rows: BoolArray,
        needed: BoolArray,
        content: Content,
        known: Mapping[str, datetime.date],
        is_alone: bool,
    ) -> dict[str, datetime.date]:
        """Estimate a first dose for the patients of these rows, so that their scans fall on the right side of it."""
        cells, answer = self._cells, self._settings.baseline_scan
        baseline = self._baseline | marked_yes(cells, "ABLFL")
        is_told = content == "responses" or answer == "first" or (answer and content == "changes")
        if rows.any() and is_alone and not (baseline.any() or is_told):
            raise self._is_first_scan_baseline(content)
        by_patient = defaultdict(list)
        marked = np.flatnonzero(rows)
        for row in marked[np.argsort(dates.earliest[marked], kind="stable")].tolist():
            by_patient[self._ids[row]].append(row)
        stand_ins = {}
        for name, own in by_patient.items():
            before = [dates.earliest[row] for row in own if baseline[row]]
            if not before and answer == "first" and content != "responses":
                before = [dates.earliest[row] for row in own if needed[row] and not self._on_treatment[row]][:1]
            floor = max(before, default=-math.inf)
            later = [row for row in own if dates.earliest[row] > floor]
            planned = [
                dates.latest[row] - visit.day for row in later if (visit := self._visits[row]) and not visit.cycles
            ]
            guess = planned[0] if planned else max(before, default=dates.earliest[own[0]] - _USUAL_FIRST_SCAN)
            ceiling = dates.earliest[later[0]] - 1 if later else math.inf
            stand_ins[name] = known.get(name) or _date(min(max(guess, floor), ceiling))
        if new := [name for name in stand_ins if name not in known]:
            message = (
                f"The first dose has no date, so the study days are estimated from the visits: {listing(sorted(new))}."
            )
            remedy = "Each scan after the baseline counts as on treatment. Add the date to the patients table."
            cells.warnings.append(cells.table.problem(message, remedy, column=cells.columns[self._date_role]))
        return stand_ins

    def _is_first_scan_baseline(self, content: Content) -> InputError:
        message = "The scans have dates, but the first doses have none. Is each patient's first scan the baseline?"
        remedy = "Otherwise add the date of the first dose to the patients table, or a column that names each visit."
        answers = [Answer("Yes, it is the baseline", "data.baseline_scan", "first")]
        if content == "changes":
            answers.append(Answer("No, all are on treatment", "data.baseline_scan", "not-listed"))
        problem = self._cells.table.problem(message, remedy, column=self._cells.columns[self._date_role])
        return InputError(problem.asking(answers))

    def _compare_with_dates(self, days: FloatArray, dates: Dates) -> None:
        starts = np.where(dates.partial | self._baseline, np.nan, dates.earliest - days)
        first: dict[str, float] = {}
        apart = np.zeros(days.size, dtype=bool)
        for row in np.flatnonzero(~np.isnan(starts)).tolist():
            apart[row] = abs(first.setdefault(self._ids[row], starts[row]) - starts[row]) > _LONGEST_SLIP
        message = "The dates are over three weeks out of step with the study days, which are used"
        self._cells.warn(apart, self._date_role, message, "Check both.")

    def _fill_from_labels(self, days: FloatArray, used: BoolArray, needed: BoolArray) -> None:
        cells, length = self._cells, self._settings.tumour_cycle_days
        role = next((role for role in ("VISIT", "CYCLE", "DAY") if role in cells.columns), "DATE")
        planned, ends = np.zeros(days.size, dtype=bool), np.zeros(days.size, dtype=bool)
        for row in np.flatnonzero(used & np.isnan(days)).tolist():
            if (visit := self._visits[row]) is None or (visit.cycles and not length and not needed[row]):
                continue
            if visit.cycles and not length:
                message, remedy = "The scans are timed by cycle. How long is a cycle?", "Or give each scan its date."
                answers = [Answer(f"{count} days", "data.tumour_cycle_days", count) for count in _USUAL_CYCLES]
                raise InputError(cells.table.problem(message, remedy, row, cells.columns[role]).asking(answers))
            days[row] = visit.cycles * (length or 0) + visit.day
            planned[row], ends[row] = not visit.is_baseline, visit.lacks_day
        cells.warn(planned & ~ends, role, "A scan with no day or date counts as made on its visit's planned day")
        cells.warn(ends, role, "A scan that names only its cycle counts as made on the cycle's last day")

    def _refuse_untimed(self, rows: BoolArray) -> None:
        cells, remedy = self._cells, "Give the scan its date or its study day, or a visit such as Week 8."
        for role in ("DAY", "VISIT", "CYCLE"):
            said = rows & np.array([not is_missing(cell) for cell in cells.text(role)])
            cells.refuse(said, role, "{cell} does not say how long after the first dose the scan was.", remedy)
            rows = rows & ~said
        role = next(role for role in ("DAY", "DATE", "VISIT", "CYCLE") if role in cells.columns)
        cells.refuse(rows, role, "The time is missing.", remedy)


def _date(ordinal: float) -> datetime.date:
    return datetime.date.fromordinal(round(ordinal))
