"""Regimens suggested by the dose records, for the user to review."""

import re
from collections import Counter

import numpy as np

from udespe_engine.data.columns.roles import fold_header
from udespe_engine.data.reading import Reading
from udespe_engine.data.records import first_cycle
from udespe_engine.data.records.pk_data import Doses
from udespe_engine.data.trial import matching_regimens
from udespe_engine.study import Regimen, Schedule, format_days


def unknown_regimens(reading: Reading | None, known: tuple[Regimen, ...]) -> list[str]:
    """List the names in the patients table that match none of the `known` regimens."""
    typed = reading.patients.regimens if reading and reading.patients else []
    return [name for name in dict.fromkeys(typed) if not matching_regimens(name, known)]


def propose_regimens(reading: Reading, known: tuple[Regimen, ...], cycle_days: int) -> list[Regimen]:
    """Propose a regimen for each name in the patients table that matches none of the `known` ones.

    It has its patients' usual first dose, on the schedule of its fullest record. Without PK records, only a name that
    states a dose gets one.
    """
    if not reading.patients:
        return []
    if not reading.pk:
        header = reading.patients.table.header[reading.patients.columns["REGIMEN"]]
        of_doses = reading.patients.from_counts and fold_header(header) == "dose"
        return _from_names(unknown_regimens(reading, known), cycle_days, bare_numbers=of_doses)
    doses = {s.id: s.doses for s in reading.pk.data.subjects if s.doses.times.size}
    assigned = list(zip(reading.patients.ids, reading.patients.regimens, strict=True))
    proposed = {}
    for name in unknown_regimens(reading, known):
        records = [doses[patient] for patient, typed in assigned if typed == name and patient in doses]
        number = re.search(r"\d+(\.\d+)?", name)
        amounts = Counter(float(r.amounts[0]) for r in records) or Counter([float(number[0]) if number else 1.0])
        schedules = [_schedule_of(record, cycle_days) for record in records]
        fullest = max(schedules, key=lambda s: s.doses_per_cycle, default=Schedule(days="1", cycle_days=cycle_days))
        proposed[name[:80]] = amounts.most_common(1)[0][0] or 1.0, fullest

    # Where every patient on a regimen stopped early, its days are the start of another regimen's.
    schedules = sorted((schedule for _, schedule in proposed.values()), key=lambda s: -s.doses_per_cycle)
    usual = [s for s, count in Counter(schedules).items() if count > 1 or s == schedules[0]]
    regimens = []
    for name, (dose, schedule) in proposed.items():
        if schedule not in usual:
            days = schedule.dosing_days
            schedule = next((s for s in reversed(usual) if s.dosing_days[: len(days)] == days), schedule)
        regimens.append(Regimen(name=name, dose=dose, **schedule.model_dump()))
    return sorted(regimens, key=lambda regimen: (regimen.doses_per_cycle, regimen.rank))


def _from_names(names: list[str], cycle_days: int, bare_numbers: bool) -> list[Regimen]:
    """Propose daily dosing for each name that is a dose and its unit. A bare 1, 2, 3 or DL1 may be a level: it gets
    none.

    With `bare_numbers` the header says that they are doses, so they count unless they run 1, 2, 3.
    """
    levels = set(names) == {str(level + 1) for level in range(len(names))}
    unit = r"(?: ?(?:[mµμnu]|mc)?g(?:/\w+)?)"
    if bare_numbers and not levels:
        unit += "?"
    matches = ((name, re.fullmatch(r"(\d{1,9}(?:\.\d{1,2})?)" + unit, name)) for name in names)
    doses = sorted((float(match[1]), name[:80]) for name, match in matches if match and float(match[1]))
    return [Regimen(name=name, dose=dose, days=f"1-{cycle_days}", cycle_days=cycle_days) for dose, name in doses]


def _schedule_of(doses: Doses, cycle_days: int) -> Schedule:
    """Work out the schedule that one patient's doses follow in cycle 1."""
    gaps = np.diff(doses.times)
    per_day = int(np.clip(np.round(24 / np.median(gaps)), 1, 6)) if gaps.size else 1
    every_day = Schedule(days=f"1-{cycle_days}", cycle_days=cycle_days, per_day=per_day)
    days = first_cycle.cycle_days(first_cycle.doses_in_first_cycle(doses, every_day).times, every_day)
    return Schedule(days=format_days(days.tolist()), cycle_days=cycle_days, per_day=per_day)
