"""The votes that turn draws of the gain into u. Arrays are (regimens, draws), from the lowest regimen.

The paper's rule gives each draw's vote to the lowest regimen near the best. The robust rule shares it between the two
lowest, and holds a winner back unless it is many times likelier to be one of those than to be unsafe. The
expected-gain rule reports the paper's vote on its own curves, but does not choose by it.
"""

from dataclasses import dataclass

import numpy as np

from udespe_engine.decision.gain_function import maximum_gain_regimen, relative_gap, shares
from udespe_engine.numerics import BoolArray, FloatArray
from udespe_engine.study import GainSettings

_BATCHES = 40


@dataclass(frozen=True)
class Vote:
    picks: BoolArray  # the regimens that each draw votes for
    open: BoolArray  # admissible, and not held back

    @property
    def u(self) -> FloatArray:
        return _split(self.picks)

    @property
    def right(self) -> FloatArray:
        """How often each is picked, among all draws."""
        return self.picks.mean(axis=1)


def _split(picks: BoolArray) -> FloatArray:
    each = picks.sum(axis=0)
    return (np.count_nonzero(picks, axis=1) - np.count_nonzero(picks & (each > 1), axis=1) / 2) / max(
        1, np.count_nonzero(each)
    )


def vote(gains: FloatArray, admissible: BoolArray, unsafe: FloatArray, weights: GainSettings) -> Vote:
    """`unsafe` is each regimen's chance of a DLT rate of δmax or more. An inadmissible regimen sets no best gain."""
    within, places = weights.near_best_percent / 100, np.arange(len(gains))[:, None]
    if weights.rule != "robust":
        return Vote(places == maximum_gain_regimen(relative_gap(_only(admissible, gains)), within), admissible)
    still = admissible
    while True:
        open_gains = _only(still, gains)
        best = np.nan_to_num(open_gains.max(axis=0), neginf=0)
        near = open_gains >= best - within * np.abs(best)
        found = Vote(near & (near.cumsum(axis=0, dtype=np.int8) <= 2), still)
        winner = found.u.argmax()
        safer = still & (unsafe < unsafe[winner])
        if not found.picks.any() or found.right[winner] >= weights.robust_odds * unsafe[winner] or not safer.any():
            return found
        still = safer


def _only(which: BoolArray, gains: FloatArray) -> FloatArray:
    return np.where(which[:, None], gains, -np.inf)


def highest_gain_shares(gains: FloatArray, admissible: BoolArray) -> FloatArray:
    """u(0): how often each admissible regimen has the highest gain, among the draws in which one is safe."""
    return shares(maximum_gain_regimen(relative_gap(_only(admissible, gains)), 0.0), len(gains))


@dataclass(frozen=True)
class Choice:
    median_gain: FloatArray
    gap: FloatArray  # RG of the median gains
    u: FloatArray
    u_error: float  # the largest Monte Carlo standard error of u
    none_safe: float  # the share of draws in which no regimen has a finite gain
    mgd: int | None
    od: int | None
    right: FloatArray
    held_back: BoolArray


def choose(gains: FloatArray, admissible: BoolArray, unsafe: FloatArray, weights: GainSettings) -> Choice:
    found, median = vote(gains, admissible, unsafe, weights), np.median(gains, axis=1)
    u, gap = found.u, relative_gap(np.where(found.open, median, -np.inf))
    mgd = int(maximum_gain_regimen(gap, weights.near_best_percent / 100))
    # Batch means take in the chains' autocorrelation as well as the sampling of patients.
    batches = [_split(batch) for batch in np.array_split(found.picks, _BATCHES, axis=1) if batch.any()]
    error = float(np.std(batches, axis=0, ddof=1).max() / np.sqrt(len(batches))) if len(batches) > 1 else 0.0
    return Choice(
        median_gain=median,
        gap=gap,
        u=u,
        u_error=error,
        none_safe=float(np.mean(~found.picks.any(axis=0))),
        mgd=mgd if mgd >= 0 else None,
        od=int(u.argmax()) if u.any() else None,
        right=found.right,
        held_back=admissible & ~found.open,
    )
