"""Follows unit-dose curves through a list of doses, in closed form, and reads them at chosen times."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from udespe_engine.data import Doses
from udespe_engine.numerics import FloatArray
from udespe_engine.pk.models.structures import BY_ROUTE, DIRECT, LAG, RATES
from udespe_engine.runtime import compiled

# The columns of an event: a dose, the start or end of an infusion, or a mark at which the curve is read. _INFLOW is the
# change in the rate of infusion, and _MARK is the number of the mark, or −1. _STEP is the column of the patients'
# factors that applies. _EVERY is the hours at which the dose has been repeated for ever, or 0.
_TIME, _ROUTE, _BOLUS, _INFLOW, _MARK, _STEP, _EVERY = range(7)
_LEVEL, _AREA, _PEAK = range(3)


class Reading(NamedTuple):
    """What is read at one mark, before any dose at that very time. Each array has an entry for each curve."""

    level: FloatArray  # the concentration
    area: FloatArray  # under the curve so far
    peak: FloatArray  # the highest concentration since the first of the marks


def read_curves(
    curves: FloatArray,
    doses: Doses,
    marks: Sequence[float],
    factors: FloatArray | None = None,
    every: Sequence[float] = (),
) -> list[Reading]:
    """Read `curves` (..., 4, terms) on these doses, at each of the `marks`.

    `factors` (..., steps) multiply each patient's doses: a step for each of the first doses, and the last for the rest.
    `every` gives, for the first doses, the hours at which each stands for an endless run of earlier ones. Such a dose
    must be wholly in by the first mark.
    """
    flat = np.ascontiguousarray(curves).reshape(-1, *curves.shape[-2:])
    steps = np.ones((1, 1)) if factors is None else np.ascontiguousarray(factors).reshape(-1, factors.shape[-1])
    events = [(time, 0.0, 0.0, 0.0, mark, 0, 0.0) for mark, time in enumerate(marks)]
    columns = (column.tolist() for column in (doses.times, doses.amounts, doses.durations, doses.direct))
    last_step = steps.shape[1] - 1
    for at, (time, amount, duration, direct) in enumerate(zip(*columns, strict=True)):
        route, kind = DIRECT if direct else BY_ROUTE, (-1, min(at, last_step), every[at] if at < len(every) else 0.0)
        if duration:
            rate = amount / duration
            events += [(time, route, 0.0, rate, *kind), (time + duration, route, 0.0, -rate, *kind)]
        else:
            events.append((time, route, amount, 0.0, *kind))
    readings = np.zeros((len(flat), len(marks), 3))
    _walk(flat, np.array(sorted(events, key=lambda event: event[_TIME]), dtype=float), steps, readings)
    by_mark = readings.transpose(1, 2, 0).reshape(len(marks), 3, *curves.shape[:-2])
    return [Reading(*each) for each in by_mark]


@compiled
def _peak_within(rates: FloatArray, excess: FloatArray, gap: float, guess: float) -> tuple[float, float]:
    """Find when Σ excess · exp(−rate · t) peaks, and its height, given that it rises at 0 and falls at `gap`.

    This is Newton's method on the slope, with bisection wherever it would leave the bracket.
    """
    low, high, height = 0.0, gap, 0.0
    time = guess if 0 < guess < gap else gap / 20
    for _ in range(100):
        height = slope = bend = 0.0
        for term in range(len(rates)):
            part = excess[term] * math.exp(-rates[term] * time)
            height, slope, bend = height + part, slope - rates[term] * part, bend + rates[term] ** 2 * part
        if slope > 0:
            low = time
        else:
            high = time
        step = -slope / bend if bend < 0 else math.inf
        if abs(step) < 1e-4 * time:
            return time + step, height + slope * step / 2
        time = time + step if low < time + step < high else (low + high) / 2
    return time, height


@compiled
def _walk(curves: FloatArray, events: FloatArray, factors: FloatArray, readings: FloatArray) -> None:
    """Follow each exponential from one event to the next, and write `readings` (patients, marks, 3) at the marks."""
    terms, count = curves.shape[2], len(events)
    rates, state, inflow, excess = np.zeros(terms), np.zeros(terms), np.zeros(terms), np.zeros(terms)
    decayed, left = np.zeros(terms), np.zeros(terms)  # over the latest gap; most gaps are alike
    times, order = np.zeros(count), np.zeros(count, dtype=np.intp)
    for patient in range(len(curves)):
        for event in range(count):  # an insertion sort, since the lag moves only some events
            time, at = events[event, _TIME] + curves[patient, LAG, 0] * (events[event, _ROUTE] == BY_ROUTE), event
            while at and times[at - 1] > time:
                times[at], order[at], at = times[at - 1], order[at - 1], at - 1
            times[at], order[at] = time, event
        for term in range(terms):
            rates[term], state[term], inflow[term] = curves[patient, RATES, term], 0.0, 0.0
        area = highest = peak_time = 0.0
        running, cached_gap = 0, -1.0
        for at in range(count):
            gap, event = times[at] - times[max(at - 1, 0)], order[at]
            plateau = start_slope = end_slope = level = 0.0
            for term in range(terms):
                rate, steady = rates[term], inflow[term] / rates[term]
                if gap != cached_gap:
                    decayed[term] = -math.expm1(-rate * gap)
                    left[term] = 1 - decayed[term] if decayed[term] < 0.5 else math.exp(-rate * gap)
                excess[term] = state[term] - steady
                area += steady * gap + excess[term] * decayed[term] / rate
                remaining = excess[term] * left[term]
                state[term] = steady + remaining
                plateau, level = plateau + steady, level + state[term]
                start_slope, end_slope = start_slope - rate * excess[term], end_slope - rate * remaining
            cached_gap = gap
            if start_slope > 0 >= end_slope:
                peak_time, height = _peak_within(rates, excess, gap, peak_time)
                highest = max(highest, plateau + height)
            highest, mark = max(highest, level), int(events[event, _MARK])
            if mark == 0:
                highest = level
            if mark >= 0:
                readings[patient, mark, _LEVEL], readings[patient, mark, _AREA] = level, area
                readings[patient, mark, _PEAK] = highest
                continue
            running += (events[event, _INFLOW] > 0) - (events[event, _INFLOW] < 0)
            factor = factors[patient % len(factors), int(events[event, _STEP])]
            for term in range(terms):
                coefficient = factor * curves[patient, int(events[event, _ROUTE]), term]
                if events[event, _EVERY]:
                    coefficient /= -math.expm1(-rates[term] * events[event, _EVERY])
                state[term] += events[event, _BOLUS] * coefficient
                inflow[term] = inflow[term] + events[event, _INFLOW] * coefficient if running else 0.0
                level += events[event, _BOLUS] * coefficient
            highest = max(highest, level)
