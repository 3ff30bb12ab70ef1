"""The dose-only Bayesian logistic regression model, by quadrature.

logit p(d) = a + exp(b) · log(d / reference), with (a, b) bivariate normal. Given b the posterior of a is
log-concave (or nearly, with patients who count in part), so each value of b gets its own grid in a, fitted to where
the mass lies. Interval probabilities come from the cumulative distribution along those grids, so they have no
staircase.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from udespe_engine.numerics import BoolArray, FloatArray, Interval
from udespe_engine.study import LogisticPrior

_GRID = 241, 121  # slopes, intercepts
_CACHED_ELEMENTS = 16_000  # larger temporary arrays cost more to allocate than to fill
_NEGLIGIBLE = 18.0  # log density below the peak


@dataclass(frozen=True)
class Blrm:
    """The posterior of the BLRM on a grid. Doses are in the unit of `reference`, and rates are fractions."""

    reference: float
    slope: FloatArray  # exp(b), one a row
    intercept: FloatArray  # (rows, columns): evenly spaced within a row
    cumulative: FloatArray  # the joint mass in the row up to each intercept

    def _shift(self, dose: float) -> FloatArray:
        return self.slope * np.log(dose / self.reference)

    def _below_logit(self, dose: float, limit: float) -> float:
        lowest, spacing = self.intercept[:, 0], self.intercept[:, 1] - self.intercept[:, 0]
        slopes, intercepts = self.intercept.shape
        position = ((limit - self._shift(dose) - lowest) / spacing).clip(0, intercepts - 1)
        cell, rows = np.minimum(position.astype(np.intp), intercepts - 2), np.arange(slopes)
        left, right = self.cumulative[rows, cell], self.cumulative[rows, cell + 1]
        return min(1.0, float((left + (position - cell) * (right - left)).sum()))

    def below(self, dose: float, rate: float) -> float:
        """Give the chance that the DLT rate at this dose is under `rate`."""
        return self._below_logit(dose, logit(rate))

    def rate(self, dose: float) -> Interval:
        """Give the mean, the median and the 95% range of the DLT rate at this dose."""
        middles = (self.intercept[:, 1:] + self.intercept[:, :-1]) / 2
        mean = (np.diff(self.cumulative) * expit(middles + self._shift(dose)[:, None])).sum()

        def quantile(share: float) -> float:
            def too_low(limit: FloatArray) -> BoolArray:
                return np.array(self._below_logit(dose, float(limit)) < share)

            return float(expit(_bisect(too_low, np.array(-30.0), np.array(30.0), steps=20)))

        return Interval(float(mean), quantile(0.5), quantile(0.025), quantile(0.975))

    def draw(self, count: int, rng: np.random.Generator) -> tuple[FloatArray, FloatArray]:
        """Draw the intercept and the slope from the posterior, independently. Each array is (count,)."""
        mass = np.diff(self.cumulative)
        row, cell = np.unravel_index(rng.choice(mass.size, count, p=mass.ravel() / mass.sum()), mass.shape)
        return rng.uniform(self.intercept[row, cell], self.intercept[row, cell + 1]), self.slope[row]

    def draw_rates(self, dose: float, count: int, rng: np.random.Generator) -> FloatArray:
        """Draw the DLT rate at this dose. Generators in the same state give the same curves at every dose."""
        intercept, slope = self.draw(count, rng)
        return expit(intercept + slope * np.log(dose / self.reference))


def fit_blrm(
    doses: FloatArray,
    patients: FloatArray,
    dlts: FloatArray,
    reference: float,
    prior: LogisticPrior,
    *,
    size: tuple[int, int] = _GRID,
    partial: Sequence[tuple[float, float]] = (),
) -> Blrm:
    """Work out the BLRM's posterior by quadrature. With no doses, the result is the prior.

    `doses`, `patients` and `dlts` have one element a dose, and `size` is the grid's number of slopes and intercepts.
    `partial` has the dose and the weight w of each patient who counts in part, who is among `patients` too. Such a
    patient's likelihood, 1 − w·p, is that of no DLT times 1 + (1 − w)·odds.
    """
    (mean_a, mean_b), (sd_a, sd_b), correlation = prior.mean, prior.sd, prior.correlation
    variance = sd_a**2 * (1 - correlation**2)  # of a, given b
    log_ratio, events, treated = np.log(doses / reference), dlts.sum(), patients.sum()
    log_ratio = np.append(log_ratio, [math.log(dose / reference) for dose, _ in partial])
    unseen = np.append(np.zeros(doses.size), [math.log(1 - weight) for _, weight in partial])
    patients, dlts = np.append(patients, [-1] * len(partial)), np.append(dlts, [0] * len(partial))

    def rows(b: FloatArray, columns: int) -> tuple[FloatArray, FloatArray]:
        """The grid in a for each b, and the log of the mass in its cells."""
        centre = (mean_a + correlation * sd_a / sd_b * (b - mean_b))[:, None]
        # Doses lead, so that numpy's loops are long.
        shift = (np.multiply.outer(log_ratio, np.exp(b)) + unseen[:, None])[..., None]
        by_dlts = np.tensordot(dlts, shift, 1)

        def log_density(a: FloatArray) -> FloatArray:
            total = a * events + by_dlts - (a - centre) ** 2 / (2 * variance)
            at_once = max(1, _CACHED_ELEMENTS // a.size)
            for some in (slice(first, first + at_once) for first in range(0, len(shift), at_once)):
                total -= np.einsum("d,d...->...", patients[some], _softplus(a + shift[some]))
            return total

        def rising(a: FloatArray) -> BoolArray:
            return events - np.einsum("d,d...->...", patients, expit(a + shift)) > (a - centre) / variance

        reach = variance * treated + 1
        steps = math.ceil(math.log2(8 * reach * math.sqrt(treated / 4 + 1 / variance)))  # to an eighth of an SD
        mode = _bisect(rising, centre - reach, centre + reach, steps)
        floor = log_density(mode) - _NEGLIGIBLE
        widest = mode + np.sqrt(2 * _NEGLIGIBLE * variance) * np.array([-1, 1])
        ends = _bisect(lambda a: log_density(a) > floor, mode + 0 * widest, widest, steps=12)
        grid = np.linspace(ends[:, 0], ends[:, 1], columns, axis=1)
        log_prior_b = -0.5 * ((b - mean_b) / sd_b) ** 2
        middles = (grid[:, 1:] + grid[:, :-1]) / 2
        return grid, log_density(middles) + (log_prior_b + np.log(ends[:, 1] - ends[:, 0]))[:, None]

    # The data can pull b far from a tight prior, so the search is wide; exp(b) past e^12 is a step already.
    b = np.linspace(mean_b - 12 * sd_b, min(mean_b + 12 * sd_b, 12), 97)
    peaks = rows(b, 15)[1].max(axis=1)
    with_mass = np.flatnonzero(peaks > peaks.max() - _NEGLIGIBLE)
    b = np.linspace(b[max(with_mass[0] - 1, 0)], b[min(with_mass[-1] + 1, b.size - 1)], size[0])
    grid, log_mass = rows(b, size[1])
    mass = np.exp(log_mass - log_mass.max())
    return Blrm(reference, np.exp(b), grid, np.pad(mass.cumsum(axis=1), ((0, 0), (1, 0))) / mass.sum())


def _softplus(x: FloatArray) -> FloatArray:
    """log(1 + eˣ), several times faster than `np.logaddexp`."""
    clipped = np.minimum(x, 40)
    np.exp(np.maximum(clipped, -40, out=clipped), out=clipped)
    clipped += 1
    return np.maximum(x, np.log(clipped, out=clipped), out=clipped)


def _bisect(short: Callable[[FloatArray], BoolArray], near: FloatArray, far: FloatArray, steps: int) -> FloatArray:
    """Where `short` stops being true, on the way from `near` to `far`."""
    for _ in range(steps):
        middle = (near + far) / 2
        go_on = short(middle)
        near, far = np.where(go_on, middle, near), np.where(go_on, far, middle)
    return (near + far) / 2
