"""Concentrations from dosing histories, for many patients and parameter sets at once.

Equal doses at equal intervals form a train, which sums in closed form. The curve is worked out at the
*anchors* (the last dose before each time asked for) and decays from there, so a sample costs one
exponential a term, however long the history.
"""

from collections.abc import Sequence

import numpy as np

from udespe_engine.core.arrays import FloatArray, IntArray
from udespe_engine.core.errors import InputError, Problem
from udespe_engine.data.subjects import Doses
from udespe_engine.pk.structures import Exponentials

MAX_PAIRS = 10_000_000
_SAME_HOURS = 1e-9


def trains(doses: Doses) -> tuple[IntArray, IntArray, FloatArray]:
    """Each train's first dose, its last, and its interval."""
    gaps, amounts = np.diff(doses.times).tolist(), doses.amounts.tolist()
    found, first = [], 0
    while first < len(amounts):
        last = first
        while last < len(gaps) and amounts[last + 1] == amounts[first] and abs(gaps[last] - gaps[first]) < _SAME_HOURS:
            last += 1
        found.append((first, last, gaps[first] if last > first else 1.0))
        first = last + 1
    firsts, lasts, intervals = zip(*found, strict=True)
    return np.array(firsts), np.array(lasts), np.array(intervals)


class Superposition:
    """Built once for each patient's doses and times; every patient has at least one of each.

    A time that is also a dose's falls just after that dose, or with `before_doses` just before it, as a trough does.
    """

    def __init__(self, histories: Sequence[Doses], times: Sequence[FloatArray], before_doses: bool = False) -> None:
        pairs, points = [], []
        anchors = size = 0
        for patient, (doses, asked) in enumerate(zip(histories, times, strict=True)):
            latest = np.searchsorted(doses.times, asked, side="left" if before_doses else "right") - 1
            anchor_doses, anchor_of = np.unique(np.maximum(latest, 0), return_inverse=True)
            first, last, interval = trains(doses)
            size += int(np.searchsorted(first, anchor_doses, side="right").sum())
            if size > MAX_PAIRS:
                message = f"The records need more than the limit of {MAX_PAIRS:,} dose-sample pairs."
                raise InputError(Problem(message, "Give doses far from any sample at their planned times."))
            anchor, train = np.nonzero(first <= anchor_doses[:, None])
            end = np.minimum(last[train], anchor_doses[anchor])
            age = doses.times[anchor_doses[anchor]] - doses.times[end]
            count = end - first[train] + 1
            pairs.append(
                (np.full(end.size, patient), anchors + anchor, age, count, interval[train], doses.amounts[end])
            )
            elapsed = np.where(latest < 0, 0.0, asked - doses.times[latest])
            points.append((np.full(asked.size, patient), anchors + anchor_of, elapsed, latest >= 0))
            anchors += anchor_doses.size

        self._pair_patient, anchor, age, count, interval, self._amount = map(np.concatenate, zip(*pairs, strict=True))
        self._minus_age, self._minus_interval, self._minus_span = -age, -interval, -count * interval
        self._anchor_starts = None if anchors == anchor.size else np.searchsorted(anchor, np.arange(anchors))
        self.patient, self._anchor, self.time_after_dose, dosed = map(np.concatenate, zip(*points, strict=True))
        self._dosed = dosed.astype(float)
        self.size = size + self.patient.size  # the memory that one evaluation needs goes with this

    def terms(self, curve: Exponentials) -> FloatArray:
        """Each exponential's share of the concentration: (terms, ..., times), from (terms, ..., patients)."""
        rates = curve.rates.take(self._pair_patient, axis=-1)
        at_anchor = np.expm1(rates * self._minus_span)
        at_anchor /= np.expm1(rates * self._minus_interval)
        at_anchor *= curve.coefficients.take(self._pair_patient, axis=-1)
        at_anchor *= self._amount
        if self._anchor_starts is not None:
            at_anchor = np.add.reduceat(at_anchor * np.exp(rates * self._minus_age), self._anchor_starts, axis=-1)
        decay = np.negative(curve.rates).take(self.patient, axis=-1)
        decay *= self.time_after_dose
        np.exp(decay, out=decay)
        decay *= at_anchor.take(self._anchor, axis=-1)
        decay *= self._dosed
        return decay

    def concentrations(self, curve: Exponentials) -> FloatArray:
        return np.maximum(self.terms(curve).sum(axis=0), 0.0)
