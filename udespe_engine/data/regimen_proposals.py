"""Regimens suggested by the patients table and the dose records, for the user to review."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from udespe_engine.base import conversion_factor
from udespe_engine.data.columns.roles import fold_header
from udespe_engine.data.outcomes.assignments import Assignment
from udespe_engine.data.outcomes.patients_table import PatientRecords
from udespe_engine.data.reading import Reading
from udespe_engine.data.records import first_cycle
from udespe_engine.data.records.pk_data import Doses
from udespe_engine.data.regimen_matching import find_regimen, shared_unit
from udespe_engine.data.trial import matching_regimens
from udespe_engine.study import (
    SIZE_UNITS,
    Regimen,
    RegimenWords,
    Schedule,
    StatedSchedule,
    body_size_of,
    format_days,
    read_regimen_words,
    schedule_keys,
)

_LONGEST_NAME = 80
_MOST_PROPOSED = 100  # far more than a study may hold


def unknown_regimens(reading: Reading | None, known: tuple[Regimen, ...]) -> list[str]:
    """List the regimens in the patients table, in its own words, that match none of the `known` ones."""
    rows = _unmatched(reading.patients, known) if reading and reading.patients else []
    return list(dict.fromkeys(row.label for row in rows))


def _unmatched(records: PatientRecords, known: Sequence[Regimen]) -> list[Assignment]:
    """List the rows that no regimen fits. One that contradicts the regimen that it names needs no new regimen."""
    matches = ((row, find_regimen(row, known)) for row in dict.fromkeys(records.assignments))
    return [row for row, match in matches if not (match.regimens or match.contradicted)]


def propose_regimens(reading: Reading, known: tuple[Regimen, ...], cycle_days: int) -> list[Regimen]:
    """Propose a regimen for each in the patients table that matches none of the `known` ones.

    The dose and the schedule are those that the table states. What it leaves open comes from the dose records: the
    patients' usual first dose, and the days of the fullest record. With neither, dosing is daily, and a regimen with no
    dose is not proposed.
    """
    records = reading.patients
    rows = _unmatched(records, known)[:_MOST_PROPOSED] if records else []
    if not records or not rows:
        return []
    doses = {s.id: s.doses for s in reading.pk.data.subjects if s.doses.times.size} if reading.pk else {}
    recorded: dict[str, list[Doses]] = {_name(row): [] for row in rows}
    for patient, row in zip(records.ids, records.assignments, strict=True):
        if patient in doses and _name(row) in recorded:
            recorded[_name(row)].append(doses[patient])
    schedules = _recorded_schedules(recorded, cycle_days)
    unit = (reading.pk and reading.pk.data.units.dose) or shared_unit(rows[0], known) or _commonest_unit(rows)

    proposed: list[Regimen] = []
    for row in sorted(rows, key=lambda row: len(row.dose.rest)):  # the plainest wording gives the name
        name = _name(row)
        words = read_regimen_words(row.dosing or row.cell)
        if name not in schedules and _hides_a_schedule(words):
            continue
        schedule = _schedule(words.schedule or row.schedule_beside.schedule, schedules.get(name), cycle_days)
        per = body_size_of(row.dose.unit)
        own_unit = f"{unit.partition('/')[0]}/{SIZE_UNITS[per]}" if per and unit else unit
        stated = _stated_dose(row, own_unit, records) if schedule else None
        # An amount says nothing of a dose by body size, and a step-up dose nothing of the full one.
        in_full = stated and any(np.isclose(record.amounts, stated).any() for record in recorded[name])
        first_doses = Counter(float(record.amounts[0]) for record in recorded[name] if not (per or in_full))
        in_known_unit = row.dose.unit and reading.pk and reading.pk.data.units.dose
        dose = stated if not first_doses or (stated and in_known_unit) else first_doses.most_common(1)[0][0]
        if not (schedule and dose and dose <= 1e12) or matching_regimens(row, proposed):
            continue
        if row.dose.for_the_day and dose == stated:
            dose /= schedule.per_day
        has_unit_of_all = any(other.flat_but_named_per for other in known)  # as its AMT has
        regimen = Regimen(name=name, dose=dose, per=None if has_unit_of_all else per, **schedule.model_dump())
        # A second wording of one dose and schedule is left for the user to say whether it is the same regimen.
        if not any(r.name.casefold() == name.casefold() or r.rank == regimen.rank for r in (*known, *proposed)):
            proposed.append(regimen)
    return sorted(proposed, key=lambda regimen: (regimen.doses_per_cycle, regimen.rank))


def _name(row: Assignment) -> str:
    return (row.dosing or row.cell)[:_LONGEST_NAME]


def _hides_a_schedule(words: RegimenWords) -> bool:
    """Say whether the words that were not understood could be about the schedule, as "biweekly" is."""
    about_timing = any(re.search(r"\d|off|week|day|month|intermit", word) for word in words.rest)
    return about_timing or bool(words.rest and not words.schedule)


def _commonest_unit(rows: Sequence[Assignment]) -> str | None:
    units = Counter(row.dose.unit for row in rows if row.dose.unit)
    return "mg" if "mg" in units else next((unit for unit, _ in units.most_common(1)), None)


def _stated_dose(row: Assignment, unit: str | None, records: PatientRecords) -> float | None:
    """Return the dose that a row states, in this unit; None if it states none, or it could be read in two ways.

    A bare number is a dose only under a header that says so, and unless the numbers run 1, 2, 3.
    """
    words = row.dose
    if len(words.amounts) != 1 or words.amounts[0] <= 0:
        return None
    if words.unit:
        factor = conversion_factor(words.unit, unit or words.unit)
        return float(f"{words.amounts[0] * factor:.12g}") if factor else None
    if words.schedule or not row.own.amounts:
        return words.amounts[0]
    typed = set(records.regimens)
    in_sequence = typed == {str(level + 1) for level in range(len(typed))}
    of_doses = "dose" in fold_header(records.table.header[records.columns["REGIMEN"]]) and not row.number
    return words.amounts[0] if of_doses and not in_sequence else None


def _schedule(stated: StatedSchedule, recorded: Schedule | None, cycle_days: int) -> Schedule | None:
    """Choose between the schedule in words and the recorded one. None if the words leave the days open, as BIW does."""
    if recorded and not stated.period:
        sampling_days_only = stated.daily and recorded.dosing_days[:3] != (1, 2, 3)
        if stated.fits(recorded.dosing_days, recorded.cycle_days, recorded.per_day) and not sampling_days_only:
            return recorded
    cycle_days = stated.cycle_days or cycle_days
    if stated.period > 2 and cycle_days % stated.period:
        cycle_days = stated.period * max(round(cycle_days / stated.period), 1)
    return Schedule(**keys) if (keys := schedule_keys(stated, cycle_days)) else None


def _recorded_schedules(recorded: dict[str, list[Doses]], cycle_days: int) -> dict[str, Schedule]:
    """Find the schedule of each regimen's fullest dose record, by name."""
    fullest = {
        name: max((_schedule_of(record, cycle_days) for record in records), key=lambda s: s.doses_per_cycle)
        for name, records in recorded.items()
        if records
    }
    # Where every patient on a regimen stopped early, its days are the start of another regimen's.
    schedules = sorted(fullest.values(), key=lambda s: -s.doses_per_cycle)
    usual = [s for s, count in Counter(schedules).items() if count > 1 or s == schedules[0]]
    for name, schedule in fullest.items():
        if schedule not in usual:
            days = schedule.dosing_days
            alike = (s for s in reversed(usual) if s.dosing_days[: len(days)] == days and s.per_day == schedule.per_day)
            fullest[name] = next(alike, schedule)
    return fullest


def _schedule_of(doses: Doses, cycle_days: int) -> Schedule:
    """Work out the schedule that one patient's doses follow in cycle 1."""
    gaps = np.diff(doses.times)
    per_day = int(np.clip(np.round(24 / np.median(gaps)), 1, 6)) if gaps.size else 1
    every_day = Schedule(days=f"1-{cycle_days}", cycle_days=cycle_days, per_day=per_day)
    days = first_cycle.cycle_days(first_cycle.split_course(doses, every_day).first_cycle.times, every_day)
    return Schedule(days=format_days(days.tolist()), cycle_days=cycle_days, per_day=per_day)
