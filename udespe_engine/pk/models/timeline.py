"""A patient's records as the superposition needs them: trains of doses, in spans between resets.

Equal doses at equal intervals form a train, which sums in closed form. A steady state is a train with no first
dose. A reset, or a dose with SS 1, starts a span that knows nothing of the doses before it.
"""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from udespe_engine.data import BEFORE_EVENTS, SAME_HOURS, Doses, SteadyState, Subject

_ENDLESS = 1e9  # doses in a steady state
_ENDLESS_HOURS = 1e7  # of an infusion at steady state
_TROUGH_WINDOW = 0.1  # of the interval: how early a pre-dose sample may be taken


class Train(NamedTuple):
    last: float  # the time of its last dose
    interval: float
    doses: float
    amount: float
    duration: float
    direct: float  # 1 for an intravenous dose among oral ones


class Span(NamedTuple):
    trains: list[Train]  # by their first doses
    end: int  # its samples run up to this one


def trains(doses: Doses, start: int = 0, end: int | None = None) -> list[Train]:
    times = doses.times[start:end].tolist()
    kinds = list(zip(*(a[start:end].tolist() for a in (doses.amounts, doses.durations, doses.direct)), strict=True))
    found, first = [], 0
    while first < len(times):
        last, interval = first, times[first + 1] - times[first] if first + 1 < len(times) else 0.0
        while (
            last + 1 < len(times)
            and kinds[last + 1] == kinds[first]
            and abs(times[last + 1] - times[last] - interval) < 1e-9 < interval
        ):
            last += 1
        found.append(Train(times[last], interval if last > first else 1.0, last - first + 1, *kinds[first]))
        first = last + 1
    return found


def spans(subject: Subject) -> list[Span]:
    """In order of time. Each sample is in one."""
    doses, states = subject.doses, subject.steady_states
    if not subject.resets and not states:
        return [Span(trains(doses), subject.sample_times.size)]
    dose_times = doses.times.tolist()
    turns = sorted([*((time, None) for time in subject.resets), *((s.time, s) for s in states)], key=lambda t: t[0])
    wipes = [time for time, state in turns if not (state and state.adds)]

    def doses_from(time: float) -> list[Train]:
        following = next((wipe for wipe in wipes if wipe > time), np.inf)
        return trains(doses, *(bisect_left(dose_times, edge - SAME_HOURS) for edge in (time, following)))

    found: list[Span] = []
    current, taken = doses_from(-np.inf), 0
    for time, state in turns:
        if state or bisect_left(dose_times, time - SAME_HOURS):  # a reset before any dose has nothing to empty
            taken = max(taken, _samples_before(subject, time, state))
        found.append(Span(current, taken))
        current = current if state and state.adds else doses_from(time)
        if state:
            current = [_history(state), *current]
    return [*found, Span(current, subject.sample_times.size)]


def _history(state: SteadyState) -> Train:
    if state.interval:
        return Train(state.time - state.interval, state.interval, _ENDLESS, state.amount, state.duration, state.direct)
    return Train(state.time - _ENDLESS_HOURS, 1.0, 1, state.amount * _ENDLESS_HOURS, _ENDLESS_HOURS, state.direct)


def _samples_before(subject: Subject, time: float, state: SteadyState | None) -> int:
    """How many samples do not feel this reset or steady state.

    A trough just before a steady-state dose belongs to that steady state, unless the records list the doses that
    led up to it. NONMEM would predict it from the listed doses alone, which gives 0 or nearly.
    """
    times = subject.sample_times
    earlier = subject.doses.times[subject.doses.times < time - SAME_HOURS]
    if state and not (earlier.size and earlier[-1] > time - 1.5 * state.interval):
        lead = state.interval * (_TROUGH_WINDOW if earlier.size else 1)
        return int(np.searchsorted(times, time - lead - SAME_HOURS))
    tied = np.abs(times - time) <= SAME_HOURS
    return int(((times < time - SAME_HOURS) | (tied & (subject.sample_order == BEFORE_EVENTS))).sum())
