"""The doses behind each of a patient's outcomes. An outcome can follow only the doses that came before it.

A dose's *level* is its amount over the one that the regimen plans for that administration: 0.5 after a halving, and 1
for a step-up dose that is given as planned.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from udespe_engine.data.outcomes.patient import Patient
from udespe_engine.data.records import first_cycle
from udespe_engine.data.records.pk_data import Doses
from udespe_engine.numerics import FloatArray, IntArray

NOTABLE_CHANGE = 1.2  # the ratio of two levels that is a change of dose, and not one of weight or of rounding
USUAL_FIRST_SCAN_DAYS = 42


class Levels(NamedTuple):
    """A patient's administrations from cycle 1 on. Each array has an entry for each."""

    days: IntArray
    levels: FloatArray
    in_first_cycle: int  # how many of them are


class DosesBeforeScan(NamedTuple):
    """The dosing up to a scan. The later cycles are counted in planned administrations."""

    first_cycle: Doses
    later_given: float  # the sum of the levels
    later_due: float  # up to the last one given


def dose_levels(patient: Patient) -> Levels:
    """Find the day and the level of each of a patient's administrations."""
    first, later = (first_cycle.administrations(part, patient.regimen) for part in (patient.doses, patient.later))
    hours, amounts = np.concatenate([first, later], axis=1)
    levels = amounts / patient.regimen.amounts(amounts.size, patient.size)
    return Levels(first_cycle.cycle_days(hours, patient.regimen), levels, first[0].size)


def was_interrupted(patient: Patient) -> bool:
    """Say whether a patient missed a dose, or had it changed, and then went on within cycle 1."""
    _, levels, count = dose_levels(patient)
    if not count:
        return False
    missed = first_cycle.unrecorded_times(patient.doses.times, patient.regimen, whole_cycle=False)
    return bool(missed.size or levels[:count].max() > NOTABLE_CHANGE * levels[:count].min())


def mean_level(patient: Patient, through_day: float | None = None) -> float:
    """Give the mean level of the doses taken in cycle 1, or in the cycle's length of time that ends with a day."""
    days, levels, in_first_cycle = dose_levels(patient)
    if through_day is None:
        return float(levels[:in_first_cycle].mean()) if in_first_cycle else level_at_dlt(patient)
    taken = days <= through_day
    return float(levels[taken & (days > days[taken][-1] - patient.regimen.cycle_days)].mean())


def level_at_dlt(patient: Patient) -> float:
    """Give the level of the dose being taken when the DLT began; without its day, before the first hold or reduction.

    A dose that was cut on the very day of the DLT is taken to have been cut because of it.
    """
    days, levels, in_first_cycle = dose_levels(patient)
    day = patient.dlt_day
    if not days.size or (day is not None and day < days[0]):
        if not patient.lead_in.times.size:
            return float(levels[0])
        return float(patient.lead_in.amounts[-1] / patient.regimen.amounts(1, patient.size)[0])
    if day is not None:
        return float(levels[max(int((days < day).sum()) - 1, 0) : int((days <= day).sum())].max())
    count = max(in_first_cycle, 1)
    if (levels[:count] != levels[0]).any():
        missed = first_cycle.unrecorded_times(patient.doses.times, patient.regimen, whole_cycle=False)
        before_hold = (days < first_cycle.cycle_days(missed[:1], patient.regimen).min(initial=days[-1] + 1)).sum()
        count = max(min(int(before_hold), _before_first_reduction(levels[:count])), 1)
    return float(levels[count - 1])


def _before_first_reduction(levels: FloatArray) -> int:
    return int(np.flatnonzero(levels[1:] < 0.95 * levels[:-1]).min(initial=levels.size - 1)) + 1


def day_of_dlt_dosing(patient: Patient) -> float | None:
    """Give the last day whose doses came before the DLT; None if that is all of cycle 1, as far as is known."""
    days, levels, count = dose_levels(patient)
    if not count:
        return None
    if patient.dlt_day is not None:
        return max(patient.dlt_day, float(days[0]))
    before = _before_first_reduction(levels[:count])
    return float(days[before - 1]) if before < count else None


def doses_through(patient: Patient, day: float) -> Doses:
    """List every dose up to the end of a day, with those of any lead-in."""
    doses = Doses.joined(patient.lead_in, patient.doses, patient.later)
    return doses.take(first_cycle.cycle_days(doses.times, patient.regimen) <= day)


def whole_cycle(patient: Patient, level: float) -> Doses:
    """Plan all of cycle 1 at this level, by the route and over the time of the patient's last dose in it."""
    regimen, like = patient.regimen, next(d for d in (patient.doses, patient.later, patient.lead_in) if d.times.size)
    amounts = level * regimen.amounts(regimen.doses_per_cycle, patient.size)
    return first_cycle.planned_doses(regimen, amounts, like.durations[-1], bool(like.direct[-1]))


def assumed_scan_day(patient: Patient) -> float:
    """Give the day of the first scan where none is stated: the first day of a cycle after six weeks or more."""
    cycle = patient.regimen.cycle_days
    return cycle * -(-USUAL_FIRST_SCAN_DAYS // cycle) + 1


def doses_before_scan(patient: Patient, day: float | None = None) -> DosesBeforeScan:
    """Sum up the dosing before a scan, which is by default the patient's first.

    How long a patient stayed must not show in it, since those who progress leave first. So nothing is due after the
    last dose, and cycle 1 is completed at the last level unless a DLT ended it.
    """
    regimen, day = patient.regimen, day or patient.scan_day or assumed_scan_day(patient)
    days, levels, in_first_cycle = dose_levels(patient)
    count = max(int((days < day).sum()), 1)
    if count > in_first_cycle:
        planned = first_cycle.cycle_days(regimen.dose_times_before(24 * days[count - 1] + regimen.cycle_hours), regimen)
        due = np.interp(
            days[count - 1],
            planned[regimen.per_day - 1 :: regimen.per_day],
            np.arange(regimen.per_day, planned.size + 1, regimen.per_day),
        )
        due -= regimen.doses_per_cycle + max(regimen.per_day - int((days == days[count - 1]).sum()), 0)
        return DosesBeforeScan(
            patient.doses, float(levels[in_first_cycle:count].sum()), max(float(due), count - in_first_cycle)
        )
    doses = patient.doses
    if not in_first_cycle or (patient.dlt and count == days.size):
        return DosesBeforeScan(doses, 0.0, 0.0)
    if count < in_first_cycle:
        doses = doses.take(first_cycle.cycle_days(doses.times, regimen) < max(day, days[0] + 1))
    missing = first_cycle.unrecorded_times(doses.times, regimen, whole_cycle=True)
    if (missing := missing[(missing > doses.times[-1]) & (missing < regimen.cycle_hours)]).size:
        amounts = levels[count - 1] * regimen.amounts(count + missing.size, patient.size)[count:]
        doses = Doses.joined(doses, replace(doses.take(np.full(missing.size, -1)), times=missing, amounts=amounts))
    return DosesBeforeScan(doses, 0.0, 0.0)


def day_of_rise_after(patient: Patient, day: float) -> float | None:
    """Give the first day, from this one on, with a dose notably above every earlier one; None if there is none."""
    days, levels, _ = dose_levels(patient)
    raised = days[(days >= day) & (levels > NOTABLE_CHANGE * levels[days < day].max(initial=1.0))]
    return float(raised[0]) if raised.size else None
