"""The gain function and the rules that choose from it. Regimens are on the first axis, from the lowest."""

from dataclasses import dataclass

import numpy as np

from udespe_engine.core.arrays import FloatArray, IntArray
from udespe_engine.core.study import GainSettings

_BATCHES = 40


def gain_terms(p: FloatArray, q: FloatArray, s: FloatArray, weights: GainSettings) -> tuple[FloatArray, ...]:
    """What efficacy, engagement and toxicity each contribute."""
    return (weights.efficacy * s, weights.engagement * q, weights.toxicity * np.maximum(p - weights.delta_min, 0))


def gain(p: FloatArray, q: FloatArray, s: FloatArray, weights: GainSettings) -> FloatArray:
    efficacy, engagement, toxicity = gain_terms(p, q, s, weights)
    return np.where(p >= weights.delta_max, -np.inf, efficacy + engagement + toxicity)


def relative_gap(gains: FloatArray) -> FloatArray:
    """RG = (Gmax − G) / |G|. Where G is 0 it is 0 if Gmax is too, else infinite; where G is −∞, infinite."""
    best = gains.max(axis=0)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        gap = np.where(gains == best, 0.0, (best - gains) / np.abs(gains))
    return np.where(np.isneginf(gains), np.inf, gap)


def maximum_gain_regimen(gaps: FloatArray, within: float) -> IntArray:
    """MGD-x% for each draw: the lowest regimen whose RG is at most `within`; -1 if none is safe."""
    near_best = gaps <= within * (1 + 1e-9)  # 1.01 is within 1% of 1, whatever binary fractions say
    return np.where(near_best.any(axis=0), near_best.argmax(axis=0), -1)


def shares(winners: IntArray, regimens: int) -> FloatArray:
    """u: how often each regimen is the MGD, among the draws that have one."""
    wins = np.bincount(winners + 1, minlength=regimens + 1)[1:]
    return wins / max(1, int(wins.sum()))


@dataclass(frozen=True)
class Choice:
    median_gain: FloatArray
    gap: FloatArray  # RG of the median gains
    u: FloatArray
    u0: FloatArray
    u_error: float  # the largest Monte Carlo standard error of u
    none_safe: float  # the share of draws in which no regimen has a finite gain
    mgd: int | None
    od: int | None


def choose(gains: FloatArray, admissible: np.ndarray, within: float) -> Choice:
    """`gains` is (regimens, draws). An inadmissible regimen never wins, nor sets the best gain."""
    count = len(gains)
    gaps = relative_gap(np.where(admissible[:, None], gains, -np.inf))
    winners = maximum_gain_regimen(gaps, within)
    u = shares(winners, count)
    median = np.median(gains, axis=1)
    gap = relative_gap(np.where(admissible, median, -np.inf))
    mgd = int(maximum_gain_regimen(gap, within))
    # Batch means take in the chains' autocorrelation as well as the sampling of patients.
    batches = [shares(b, count) for b in np.array_split(winners, _BATCHES) if (b >= 0).any()]
    error = float(np.std(batches, axis=0, ddof=1).max() / np.sqrt(len(batches))) if len(batches) > 1 else 0.0
    return Choice(
        median_gain=median,
        gap=gap,
        u=u,
        u0=shares(maximum_gain_regimen(gaps, 0.0), count),
        u_error=error,
        none_safe=float(np.mean(winners < 0)),
        mgd=mgd if mgd >= 0 else None,
        od=int(u.argmax()) if u.any() else None,
    )
