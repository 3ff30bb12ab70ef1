"""The gain function, and the paper's choice from it. Regimens are on the first axis, from the lowest."""

from functools import reduce

import numpy as np

from udespe_engine.numerics import FloatArray, IntArray
from udespe_engine.study import GainSettings


def gain_terms(
    p: FloatArray, q: FloatArray, s: FloatArray, weights: GainSettings, r: FloatArray | None = None
) -> tuple[FloatArray, ...]:
    """Split the gain into what efficacy, engagement and toxicity each contribute, and then any second toxicity.

    `p` is the DLT rate, `q` the engagement, `s` the shrinkage and `r` the second toxicity's rate, all as fractions.
    """
    terms = weights.efficacy * s, weights.engagement * q, weights.toxicity * np.maximum(p - weights.delta_min, 0)
    return terms if r is None else (*terms, weights.second_safety * np.maximum(r - weights.second_safety_min, 0))


def gain(p: FloatArray, q: FloatArray, s: FloatArray, weights: GainSettings, r: FloatArray | None = None) -> FloatArray:
    """Weigh the endpoints into one gain (Andrillon et al., equation 11). It is −∞ where `p` is δmax or more.

    The arguments are those of `gain_terms`. They broadcast, and the result has their shape.
    """
    return np.where(p >= weights.delta_max, -np.inf, reduce(np.add, gain_terms(p, q, s, weights, r)))


def relative_gap(gains: FloatArray) -> FloatArray:
    """Give each gain's gap to the best, RG = (Gmax − G) / |G| (Andrillon et al., equation 12).

    Where G is 0, the gap is 0 if Gmax is too, and otherwise infinite. Where G is −∞, it is infinite.
    """
    best = gains.max(axis=0)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        gap = np.where(gains == best, 0.0, (best - gains) / np.abs(gains))
    return np.where(np.isneginf(gains), np.inf, gap)


def maximum_gain_regimen(gaps: FloatArray, within: float) -> IntArray:
    """Find MGD-x% in each draw: the lowest regimen whose RG is at most `within` (Andrillon et al., equation 13).

    `gaps` is (regimens, draws) and `within` a fraction. The result is each winner's position, or −1 if none is safe.
    """
    near_best = gaps <= within * (1 + 1e-9)  # 1.01 is within 1% of 1, whatever binary fractions say
    return np.where(near_best.any(axis=0), near_best.argmax(axis=0), -1)


def shares(winners: IntArray, regimens: int) -> FloatArray:
    """Give u: how often each regimen is the MGD, among the draws that have one (Andrillon et al., equation 15)."""
    wins = np.bincount(winners + 1, minlength=regimens + 1)[1:]
    return wins / max(1, int(wins.sum()))
