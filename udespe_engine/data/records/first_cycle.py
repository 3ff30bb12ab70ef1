"""A patient's dose records beside the regimen that was assigned. Hours count from the start of cycle 1."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from udespe_engine.data.records.pk_data import SAME_HOURS, Doses, Subject
from udespe_engine.numerics import FloatArray, IntArray
from udespe_engine.study import Regimen, Schedule

_MOST_IMPLIED = 10_000
_VISIT_WINDOW_DAYS = 3  # by which protocols commonly let a visit move


class Course(NamedTuple):
    """A patient's doses in three parts, all timed from the start of cycle 1."""

    lead_in: Doses
    first_cycle: Doses
    later: Doses


def planned_doses(schedule: Schedule, amount: ArrayLike = 1.0, duration: float = 0.0, direct: bool = False) -> Doses:
    """List one cycle's doses as the schedule plans them, of one `amount` or one each, given over `duration` hours.

    `direct` makes them intravenous in a study whose other doses are absorbed.
    """
    return Doses.of(schedule.dose_times, amount, duration, direct)


def regimen_doses(regimen: Regimen, size: float | None, duration: float = 0.0, through_day: float = 0.0) -> Doses:
    """List the doses that a regimen plans for a patient of this size, to the end of cycle 1 or of any later day."""
    times = regimen.dose_times_before(24 * max(through_day, regimen.cycle_days))
    return Doses.of(times, regimen.amounts(times.size, size), duration)


def with_implied_doses(subject: Subject) -> Subject:
    """Add the doses that each steady-state record implies, back to the dose recorded before it."""
    doses = subject.doses
    for state in subject.steady_states:
        alike = (doses.amounts == state.amount) | (not state.adds)
        earlier = np.flatnonzero((doses.times < state.time - SAME_HOURS) & alike)
        if state.interval and earlier.size:
            count = min(int((state.time - doses.times[earlier[-1]]) / state.interval - 0.5), _MOST_IMPLIED)
            own = np.flatnonzero((doses.times == state.time) & (doses.amounts == state.amount))[:1]
            doses = doses.repeating(own.repeat(count), state.time - state.interval * np.arange(1, count * own.size + 1))
    return replace(subject, doses=doses)


def _slots(hours: FloatArray, schedule: Schedule) -> IntArray:
    """Number each time by the nearest dosing time, from 0, so that a dose taken early or late keeps its day."""
    return np.floor(hours / schedule.slot_hours + 0.5).astype(np.intp)


def cycle_days(hours: FloatArray, schedule: Schedule) -> IntArray:
    """Return the day, from 1, that each dose belongs to.

    A dose taken a little early or late keeps its day. The days run on past the end of cycle 1.
    """
    return _slots(hours, schedule) // schedule.per_day + 1


def window_days(schedule: Schedule) -> int:
    """Say by how many days a dose may move and still be the planned one: 0 for daily doses, 3 for weekly ones."""
    return max(min(int(schedule.dosing_interval / 24 - 1) // 2, _VISIT_WINDOW_DAYS), 0)


def administrations(doses: Doses, schedule: Schedule) -> tuple[FloatArray, FloatArray]:
    """Give the time and amount of each administration. Records close together, as of two strengths, make one."""
    begins = np.flatnonzero(np.diff(doses.times, prepend=-np.inf) >= schedule.slot_hours / 4)
    return doses.times[begins], np.add.reduceat(doses.amounts, begins) if begins.size else doses.amounts


def split_course(doses: Doses, schedule: Schedule, start: float | None = None) -> Course:
    """Split doses at the two ends of cycle 1, which starts at this time on their clock, or else at the first."""
    timed = replace(doses, times=doses.times - (doses.times[:1].sum() if start is None else start))
    days = cycle_days(timed.times, schedule)
    last_day = _last_day_of_first_cycle(days, schedule)
    return Course(timed.take(days < 1), timed.take((days >= 1) & (days <= last_day)), timed.take(days > last_day))


def _last_day_of_first_cycle(days: IntArray, schedule: Schedule) -> float:
    """Find where cycle 1 ends. After a rest, cycle 2 may begin up to three days early, if cycle 1 has had its end."""
    last_planned, next_planned = schedule.dosing_days[-1], schedule.cycle_days + schedule.dosing_days[0]
    early = max(next_planned - _VISIT_WINDOW_DAYS, (last_planned + next_planned) // 2 + 1)
    if window_days(schedule):
        has_ended = np.unique(days[(days >= 1) & (days < early)]).size >= len(schedule.dosing_days)
    else:
        has_ended = bool(((days >= last_planned) & (days < early)).any())
    return min(early - 1, schedule.cycle_days) if has_ended else schedule.cycle_days


def follows_schedule(hours: FloatArray, schedule: Schedule) -> bool:
    """Say whether cycle 1's doses are mostly on the planned days; or, if those are well apart, never much closer."""
    days = cycle_days(hours, schedule)
    if days.size > 1.5 * schedule.per_day * np.unique(days).size:
        return False
    if window := window_days(schedule):
        too_soon = np.diff(days) < schedule.dosing_interval / 24 - window
        planned_so = np.diff(schedule.dosing_days) < schedule.dosing_interval / 24 - window
        return bool(too_soon.sum() - planned_so.sum() <= days.size / 4)
    return bool(np.isin(days, schedule.dosing_days).mean() >= 0.75)


def planned_time(position: int, schedule: Schedule) -> float:
    """Give the planned time of the administration at this position, counted from 0 through all the cycles."""
    cycles, within = divmod(position, schedule.doses_per_cycle)
    day, slot = divmod(within, schedule.per_day)
    return cycles * schedule.cycle_hours + 24 * (schedule.dosing_days[day] - 1) + slot * schedule.slot_hours


def unrecorded_times(hours: FloatArray, schedule: Schedule, whole_cycle: bool) -> FloatArray:
    """List the times at which a dose was planned but none is recorded, given the times of those that are.

    They run up to the last recorded dose, and with `whole_cycle` at least to the end of cycle 1.
    """
    if window_days(schedule):
        return _unrecorded_visits(hours, schedule, whole_cycle)
    recorded = _slots(hours, schedule)
    end = max(recorded[-1] * schedule.slot_hours, schedule.dose_times[-1] if whole_cycle else 0.0)
    planned = schedule.dose_times_before(end + SAME_HOURS)
    return planned[~np.isin(_slots(planned, schedule), recorded)]


def _unrecorded_visits(hours: FloatArray, schedule: Schedule, whole_cycle: bool) -> FloatArray:
    """Do the same where doses are well apart. There a late dose is no missed one, and it moves those that follow."""
    missed, position, delay, leeway = [], 0, 0.0, 24 * window_days(schedule) + 12
    for hour in hours[np.diff(cycle_days(hours, schedule), prepend=0) > 0].tolist():
        while planned_time(position + 1, schedule) + delay <= hour + leeway:
            missed.append(planned_time(position, schedule) + delay)
            position += 1
        position, delay = position + 1, hour - planned_time(position, schedule)
    if whole_cycle:
        missed += (schedule.dose_times[position:] + delay).tolist()
    return np.array(missed)
