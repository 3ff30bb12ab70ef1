"""A patient's dose records beside the regimen that was assigned. Cycle 1 starts at the first dose."""

from dataclasses import replace

import numpy as np

from udespe_engine.data.records.pk_data import SAME_HOURS, Doses, Subject
from udespe_engine.numerics import FloatArray, IntArray
from udespe_engine.study import Schedule

_MOST_IMPLIED = 10_000


def planned_doses(schedule: Schedule, amount: float = 1.0, duration: float = 0.0, direct: bool = False) -> Doses:
    """List one cycle's doses as the schedule plans them, each of `amount` and given over `duration` hours.

    `direct` makes them intravenous in a study whose other doses are absorbed.
    """
    return Doses.of(schedule.dose_times, amount, duration, direct)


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
    return np.floor(hours / schedule.interval + 0.5).astype(np.intp)


def cycle_days(hours: FloatArray, schedule: Schedule) -> IntArray:
    """Return the day, from 1, that each dose belongs to, given its hours since the first dose.

    A dose taken a little early or late keeps its day. The days run on past the end of cycle 1.
    """
    return _slots(hours, schedule) // schedule.per_day + 1


def doses_in_first_cycle(doses: Doses, schedule: Schedule) -> Doses:
    """Return the doses of cycle 1, timed from the first."""
    hours = doses.times - doses.times[:1].sum()
    inside = cycle_days(hours, schedule) <= schedule.cycle_days
    return replace(doses, times=hours).take(inside)


def unrecorded_times(subject: Subject, schedule: Schedule, whole_cycle: bool) -> FloatArray:
    """List the times at which a dose was planned but none is recorded.

    They run up to the last recorded dose, and with `whole_cycle` at least to the end of cycle 1.
    """
    start = subject.doses.times[0]
    recorded = _slots(subject.doses.times - start, schedule)
    end = max(recorded[-1] * schedule.interval, schedule.dose_times[-1] if whole_cycle else 0.0)
    planned = np.add.outer(np.arange(0, end + 1, schedule.cycle_hours), schedule.dose_times).ravel()
    return start + planned[(planned <= end + 1e-6) & ~np.isin(_slots(planned, schedule), recorded)]


def dosed_only_when_sampled(subject: Subject) -> bool:
    """Say whether every recorded dose is within 25 hours of a sample."""
    if not subject.sample_times.size:
        return False
    before = np.searchsorted(subject.sample_times, subject.doses.times - 25)
    return bool((np.searchsorted(subject.sample_times, subject.doses.times + 25) > before).all())


def with_planned_doses(subject: Subject, schedule: Schedule, whole_cycle: bool) -> Doses:
    """Return the recorded doses with one added at each of the `unrecorded_times`, like the last one before it."""
    added = unrecorded_times(subject, schedule, whole_cycle)
    return subject.doses.repeating(np.searchsorted(subject.doses.times, added) - 1, added)
