"""Leave-one-out cross-validation from a single fit, by Pareto-smoothed importance sampling (Vehtari et al., 2024)."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, softmax

from udespe_engine.numerics import FloatArray

RELIABLE_SHAPE = 0.7  # the largest Pareto k at which the importance weights can be trusted


@dataclass(frozen=True)
class LeaveOneOut:
    """How well a model predicts each patient from the other patients."""

    pointwise: FloatArray  # each patient's log predictive density, given the others
    shapes: FloatArray  # Pareto's k: over 0.7, a patient moves the fit too much for this shortcut

    @classmethod
    def of(cls, log_likelihood: FloatArray) -> "LeaveOneOut":
        """Estimate the score from a fit's log likelihood, which is (draws, patients)."""
        weights, shapes = zip(*(pareto_smoothed(-column) for column in log_likelihood.T), strict=True)
        return cls(logsumexp(np.array(weights) + log_likelihood.T, axis=1), np.array(shapes))

    @property
    def total(self) -> float:
        """The expected log predictive density (elpd) of all the patients. Higher is better."""
        return float(self.pointwise.sum())

    @property
    def unreliable(self) -> int:
        """The number of patients whose Pareto k is too high for their score to be trusted."""
        return int((self.shapes > RELIABLE_SHAPE).sum())

    def behind(self, other: "LeaveOneOut") -> tuple[float, float]:
        """Return how much worse this predicts the same patients than `other` does, and the standard error of that."""
        gaps = other.pointwise - self.pointwise
        return float(gaps.sum()), float(np.sqrt(gaps.size * gaps.var(ddof=1)))


def pareto_smoothed(log_ratios: FloatArray) -> tuple[FloatArray, float]:
    """Smooth importance ratios, and return the normalised log weights and the Pareto shape k of their tail.

    The largest ratios are replaced by the quantiles of a generalised Pareto distribution fitted to them.
    """
    logs = log_ratios - log_ratios.max()
    count = math.ceil(min(log_ratios.size / 5, 3 * log_ratios.size**0.5))  # of the draws in the tail
    order = logs.argsort()
    tail, threshold = order[-count:], np.exp(logs[order[-count - 1]])
    excess, shape = np.exp(logs[tail]) - threshold, 0.0
    lower_quartile = excess[int(count / 4 - 0.5)]
    if lower_quartile > 1e-100 and excess[-1] > 1e-9:
        shape, scale = _fit_pareto(excess)
        quantiles = scale * np.expm1(-shape * np.log1p(-(np.arange(count) + 0.5) / count)) / shape
        logs[tail] = np.minimum(np.log(threshold + quantiles), 0)
    elif excess[-1] > 0.5:  # no tail can be fitted, because a few draws hold the weight
        shape = np.inf
    return logs - logsumexp(logs), shape


def _fit_pareto(excess: FloatArray) -> tuple[float, float]:
    """Estimate a generalised Pareto's shape and scale from sorted values (Zhang and Stephens, 2009).

    The shape is drawn a little towards 0.5.
    """
    count, points = excess.size, 30 + int(np.sqrt(excess.size))
    theta = 1 / excess[-1] + (1 - np.sqrt(points / (np.arange(points) + 0.5))) / (3 * excess[int(count / 4 - 0.5)])
    shapes = np.log1p(-np.outer(theta, excess)).mean(axis=1)
    best = softmax(count * (np.log(-theta / shapes) - shapes - 1)) @ theta
    shape = np.log1p(-best * excess).mean()
    return float((count * shape + 5) / (count + 10)), float(-shape / best)
