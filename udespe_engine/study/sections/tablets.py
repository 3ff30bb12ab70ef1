"""Rounds amounts to what can be made of whole tablets."""

import math
from functools import lru_cache

import numpy as np

from udespe_engine.numerics import FloatArray

_MOST_COMBINED = 40  # of each larger tablet; with the smallest, that reaches every sum of any real set of sizes


def in_whole_tablets(amounts: FloatArray, sizes: tuple[float, ...], cap: float | None = None) -> FloatArray:
    """Round each amount to the nearest sum of whole tablets that is not over the cap. A tie goes down.

    No amount becomes less than the smallest tablet.
    """
    smallest, limit = min(sizes), (cap or math.inf) * (1 + 1e-9)
    wanted = amounts.clip(smallest, cap or math.inf)
    best = np.full(wanted.shape, smallest)
    for base in _sums_of_larger_tablets(sizes):
        fewer = np.floor((wanted - base) / smallest + 1e-9).clip(0)
        for total in (base + fewer * smallest, base + (fewer + 1) * smallest):
            gain = np.abs(best - wanted) - np.abs(total - wanted)
            better = (gain > 1e-9 * smallest) | ((gain > -1e-9 * smallest) & (total < best))
            best = np.where(better & (total <= limit), total, best)
    return best


@lru_cache(maxsize=64)
def _sums_of_larger_tablets(sizes: tuple[float, ...]) -> tuple[float, ...]:
    """List the least sum of the larger tablets that leaves each remainder when divided by the smallest."""
    smallest, least = min(sizes), {0.0: 0.0}
    for size in sizes:
        sums = sorted(base + count * size for base in least.values() for count in range(_MOST_COMBINED))
        least = {round(round(total / smallest, 3) % 1, 3): total for total in reversed(sums)}
    return tuple(sorted(least.values()))
