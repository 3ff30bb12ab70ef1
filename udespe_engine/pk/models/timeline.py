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
    """Equal doses at equal intervals."""

    last: float  # the time of its last dose
    interval: float  # hours between doses; a stand-in of 1 for a single dose
    doses: float  # how many
    amount: float  # of each dose
    duration: float  # hours of each infusion; 0 if it is not one
    direct: float  # 1 for an intravenous dose among oral ones


class Span(NamedTuple):
    """A stretch of time between resets or steady-state records, with the doses that its samples depend on."""

    trains: list[Train]  # in the order of their first doses
    end: int  # its samples run up to, and not including, this position among the patient's


def dose_trains(doses: Doses, start: int = 0, end: int | None = None) -> list[Train]:
    """Group the doses at positions `start` up to `end` into trains."""
    times = doses.times[start:end].tolist()
    columns = [column[start:end].tolist() for column in (doses.amounts, doses.durations, doses.direct)]
    kinds = list(zip(*columns, strict=True))
    trains, first = [], 0
    while first < len(times):
        last = first
        interval = times[first + 1] - times[first] if first + 1 < len(times) else 0.0
        while (
            last + 1 < len(times)
            and kinds[last + 1] == kinds[first]
            and abs(times[last + 1] - times[last] - interval) < 1e-9 < interval
        ):
            last += 1
        trains.append(Train(times[last], interval if last > first else 1.0, last - first + 1, *kinds[first]))
        first = last + 1
    return trains


def dosing_spans(subject: Subject) -> list[Span]:
    """Split a patient's records into spans, in order of time. Each sample is in exactly one."""
    doses, states = subject.doses, subject.steady_states
    if not subject.resets and not states:
        return [Span(dose_trains(doses), subject.sample_times.size)]
    dose_times = doses.times.tolist()
    # Each reset or steady state starts a span. A reset has no state.
    events: list[tuple[float, SteadyState | None]] = [(time, None) for time in subject.resets]
    events += [(state.time, state) for state in states]
    events.sort(key=lambda event: event[0])
    restarts = [time for time, state in events if not (state and state.adds)]

    def doses_from(time: float) -> list[Train]:
        following = next((restart for restart in restarts if restart > time), np.inf)
        start, end = (bisect_left(dose_times, edge - SAME_HOURS) for edge in (time, following))
        return dose_trains(doses, start, end)

    spans: list[Span] = []
    current, samples_so_far = doses_from(-np.inf), 0
    for time, state in events:
        if state or bisect_left(dose_times, time - SAME_HOURS):  # a reset before any dose has nothing to empty
            samples_so_far = max(samples_so_far, _samples_before(subject, time, state))
        spans.append(Span(current, samples_so_far))
        current = current if state and state.adds else doses_from(time)
        if state:
            current = [_steady_state_train(state), *current]
    return [*spans, Span(current, subject.sample_times.size)]


def _steady_state_train(state: SteadyState) -> Train:
    """Write the doses that a steady-state record implies before it as a train."""
    if state.interval:
        return Train(state.time - state.interval, state.interval, _ENDLESS, state.amount, state.duration, state.direct)
    return Train(state.time - _ENDLESS_HOURS, 1.0, 1, state.amount * _ENDLESS_HOURS, _ENDLESS_HOURS, state.direct)


def _samples_before(subject: Subject, time: float, state: SteadyState | None) -> int:
    """Count the samples that this reset or steady state does not affect.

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
