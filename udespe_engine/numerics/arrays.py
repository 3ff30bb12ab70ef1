"""Array types, and the summary of a sample that results are given in."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.floating[Any]]
IntArray = NDArray[np.intp]  # counts, or positions in another array
BoolArray = NDArray[np.bool_]  # often a mask, with one entry for each row

MEDIAN_AND_95 = (0.5, 0.025, 0.975)


@dataclass(frozen=True)
class Interval:
    """The mean, median and central 95% range of a sample."""

    mean: float
    median: float
    low: float
    high: float

    @classmethod
    def of(cls, sample: FloatArray) -> "Interval":
        """Summarise all the values of a sample."""
        return cls(float(sample.mean()), *map(float, np.quantile(sample, MEDIAN_AND_95)))


@dataclass(frozen=True)
class Band:
    """A median curve over `x`, with a range around it."""

    x: FloatArray
    median: FloatArray
    low: FloatArray
    high: FloatArray

    @classmethod
    def of(cls, x: FloatArray, curves: FloatArray) -> "Band":
        """Summarise `curves`, of shape (curves, len(x)), by their median and central 95% at each x."""
        return cls(x, *np.quantile(curves, MEDIAN_AND_95, axis=0))
