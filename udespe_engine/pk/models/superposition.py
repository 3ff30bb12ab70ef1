"""Concentrations from dosing histories, for many patients and parameter sets at once.

PK is linear, so a concentration is the sum of what each earlier dose has left. A train of doses (see `timeline`) that
has ended is folded into a state that only decays, so the cost grows with the doses plus the samples, never with their
product.
"""

import math
from collections.abc import Sequence

import numpy as np

from udespe_engine.data import AFTER_DOSE, SAME_HOURS, Doses, Subject
from udespe_engine.numerics import FloatArray, IntArray
from udespe_engine.pk.models.structures import BY_ROUTE, DIRECT, LAG, RATES
from udespe_engine.pk.models.timeline import dosing_spans
from udespe_engine.runtime import compiled, inlined

_LAST, _INTERVAL, _DOSES, _AMOUNT, _DURATION, _DIRECT = range(6)  # as in Train
_LONGEST_HOURS = 1e6  # a "dose" that began longer ago than this is an infusion at steady state


class Superposition:
    """The doses and sampling times of some patients, arranged once so that they can be predicted many times.

    The samples run patient after patient, and `patient` holds the position of each sample's patient.
    """

    def __init__(self, subjects: Sequence[Subject]) -> None:
        trains: list[tuple[float, ...]] = []
        # A row a span: its patient, the start and end of its trains, and the start and end of its samples.
        spans, offset = [], 0
        for patient, subject in enumerate(subjects):
            start = 0
            for span in dosing_spans(subject):
                if span.end > start:
                    first_train = len(trains)
                    trains += span.trains
                    spans.append((patient, first_train, len(trains), offset + start, offset + span.end))
                start = span.end
            offset += start
        self._spans = np.array(spans, dtype=np.intp).reshape(-1, 5)
        self._trains = np.array(trains, dtype=float).reshape(-1, 6)
        self._times = np.concatenate([subject.sample_times for subject in subjects], dtype=float)
        after = np.concatenate([subject.sample_order for subject in subjects]) == AFTER_DOSE
        # Added to its time, this puts a sample on the right side of a dose that is recorded at the same time.
        self._ties = np.where(after, SAME_HOURS, -SAME_HOURS)
        self.patient = np.repeat(np.arange(len(subjects)), [subject.sample_times.size for subject in subjects])
        self._patients = len(subjects)

    def concentrations(self, curves: FloatArray) -> FloatArray:
        """Predict the concentration at every sample: (..., samples), from curves (..., patients, 4, terms)."""
        flat = np.ascontiguousarray(curves).reshape(-1, self._patients, *curves.shape[-2:])
        levels = np.zeros((len(flat), self._times.size))
        _superpose(flat, self._spans, self._trains, self._times, self._ties, levels)
        return levels.reshape(*curves.shape[:-3], self._times.size)

    def time_after_dose(self) -> FloatArray:
        """Find the hours from the start of the latest dose to each sample; NaN where the patient has had none."""
        since = np.full(self._times.size, np.inf)
        for _, first, end, start, stop in self._spans.tolist():
            last, interval, doses = self._trains[first:end, :3].T
            for low in range(start, stop, 256):  # in blocks, to bound the memory
                rows = slice(low, min(low + 256, stop))
                # Of each train, how many doses are still to come at each sample.
                ahead = np.ceil((last - (self._times + self._ties)[rows, None]) / interval).clip(0)
                hours = np.where(ahead < doses, self._times[rows, None] - last + ahead * interval, np.inf)
                since[rows] = hours.min(axis=1, initial=np.inf)
        return np.where(np.isinf(since), np.nan, np.where(since < _LONGEST_HOURS, since.clip(0), 0.0))


def concentration_curves(curves: FloatArray, doses: Doses, times: FloatArray) -> FloatArray:
    """Predict concentrations (..., times) for every curve in `curves` (..., 4, terms), all on the same doses.

    `times` are hours on the clock of `doses`, and must rise. At the very time of a dose, it counts as given.
    """
    return Superposition([Subject("", doses).sampled_at(times)]).concentrations(curves[..., None, :, :])


@inlined
def _doses_begun(now: float, last: float, interval: float, doses: float) -> float:
    """Count the doses of a train that fall at or before `now`."""
    return doses if now >= last else max(doses - np.ceil((last - now) / interval), 0.0)


@compiled
def _superpose(
    curves: FloatArray, spans: IntArray, trains: FloatArray, times: FloatArray, ties: FloatArray, levels: FloatArray
) -> None:
    """Write the concentrations into `levels` (draws, samples).

    `state` holds, for each exponential, what is left of the trains before `ended`. A later train is summed as a
    geometric series over its completed doses, plus any infusions that are still running.
    """
    terms = curves.shape[3]
    state, built_up, per_interval = np.zeros(terms), np.zeros(terms), np.zeros(terms)
    for draw in range(len(curves)):
        for span in range(len(spans)):
            patient, first = spans[span, 0], spans[span, 1]
            ended, cached_train, cached_count = first, -1, 0.0
            for term in range(terms):
                state[term] = 0.0
            for sample in range(spans[span, 3], spans[span, 4]):
                level = 0.0
                if ended > first:
                    for term in range(terms):
                        rate = curves[draw, patient, RATES, term]
                        state[term] *= math.exp(-rate * (times[sample] - times[sample - 1]))
                        level += state[term]
                for train in range(ended, spans[span, 2]):
                    last, interval, doses = trains[train, _LAST], trains[train, _INTERVAL], trains[train, _DOSES]
                    if last - (doses - 1) * interval > times[sample] + SAME_HOURS:
                        break
                    route = DIRECT if trains[train, _DIRECT] else BY_ROUTE
                    lag = curves[draw, patient, LAG, 0] if route == BY_ROUTE else 0.0
                    # A lagged dose that arrives at the very time of a sample counts, as it does in NONMEM.
                    now, duration = times[sample] - lag, trains[train, _DURATION]
                    begun = _doses_begun(now + (SAME_HOURS if lag else ties[sample]), last, interval, doses)
                    completed = min(_doses_begun(now - duration, last, interval, doses), begun) if duration else begun
                    since = max(now - duration - (last - (doses - completed) * interval), 0.0)
                    ends = completed == doses and train == ended
                    for term in range(terms):
                        rate = curves[draw, patient, RATES, term]
                        share = 0.0
                        if completed:
                            # What the completed doses had built up when the latest was in; samples often share it.
                            if train != cached_train or completed != cached_count:
                                if train != cached_train and doses > 1:
                                    per_interval[term] = math.expm1(-rate * interval)
                                built = (
                                    math.expm1(-rate * interval * completed) / per_interval[term]
                                    if completed > 1
                                    else 1.0
                                )
                                built_up[term] = built * (
                                    -math.expm1(-rate * duration) / (rate * duration) if duration else 1.0
                                )
                            share = built_up[term] * math.exp(-rate * since)
                        for running in range(int(begun - completed)):
                            elapsed = max(now - (last - (doses - begun + running) * interval), 0.0)
                            share -= math.expm1(-rate * elapsed) / (rate * duration)
                        share *= trains[train, _AMOUNT] * curves[draw, patient, route, term]
                        level += share
                        if ends:
                            state[term] += share
                    if completed:
                        cached_train, cached_count = train, completed
                    ended += ends
                levels[draw, sample] = max(level, 0.0)
