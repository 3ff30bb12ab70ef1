"""The gain function, and the paper's choice from it. Regimens are on the first axis, from the lowest."""

from functools import reduce

import numpy as np

from udespe_engine.numerics import FloatArray, IntArray
from udespe_engine.study import GainSettings


def gain_terms(
    p: FloatArray, q: FloatArray, s: FloatArray, weights: GainSettings, r: FloatArray | None = None
) -> tuple[FloatArray, ...]:
    """What efficacy, engagement and toxicity each contribute; and a second toxicity, whose rate is `r`."""
    terms = weights.efficacy * s, weights.engagement * q, weights.toxicity * np.maximum(p - weights.delta_min, 0)
    return terms if r is None else (*terms, weights.second_safety * np.maximum(r - weights.second_safety_min, 0))


def gain(p: FloatArray, q: FloatArray, s: FloatArray, weights: GainSettings, r: FloatArray | None = None) -> FloatArray:
    return np.where(p >= weights.delta_max, -np.inf, reduce(np.add, gain_terms(p, q, s, weights, r)))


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
