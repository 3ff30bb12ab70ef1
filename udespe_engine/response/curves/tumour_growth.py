"""Tumour growth inhibition (stan/tumour_growth.stan). Its response is the shrinkage on a landmark day."""

from dataclasses import dataclass
from functools import cache
from typing import ClassVar

import numpy as np
from scipy.special import ndtr

from udespe_engine.base import Progress
from udespe_engine.numerics import FloatArray
from udespe_engine.response.curves.curve import ResponseCurve
from udespe_engine.runtime import Posterior, StanRunner
from udespe_engine.study import CurveSettings, log_normal_in_words, normal_in_words

SIZE_FLOOR = 0.1  # of baseline: about what a scan can still measure
_MOST_GROWTH = np.log(2)  # treatment ends at progression, and without a limit the mean size would be infinite
_LOG_RATES = np.linspace(-14, 6, 401)
_OMEGAS = np.linspace(0, 5, 101)
_NORMAL = np.linspace(-5, 5, 201)
_NORMAL_WEIGHTS = np.exp(-(_NORMAL**2) / 2) / np.exp(-(_NORMAL**2) / 2).sum()


@dataclass(frozen=True)
class TumourGrowth(ResponseCurve):
    landmark_days: float = 84.0
    # Normal priors, as the Stan file lists them. Rates are by the week: at 0.03, a third has gone in 12 weeks.
    prior_mean: tuple[float, ...] = tuple(np.log([0.03, 1, 0.01, 0.7, 0.7, 0.1]).tolist())
    prior_sd: tuple[float, ...] = (1.5, 1.0, 1.5, 0.5, 0.5, 0.7)

    title = "Tumour growth inhibition"
    program = "tumour_growth"
    meanings: ClassVar = {
        "log_regression": "Log regression rate a week at Zref",
        "slope": "Its slope on log exposure",
        "log_growth": "Log growth rate a week",
        "omega_regression": "SD of log regression",
        "omega_growth": "SD of log growth",
    }

    @property
    def description(self) -> str:
        return f"{self.title}, read on day {self.landmark_days:g}"

    @classmethod
    def stated_priors(cls, settings: CurveSettings) -> dict[str, str]:
        names = "Regression a week", "Exposure's power", "Growth a week", "SD of log d", "SD of log g", "Residual SD"
        priors = zip(names, cls.prior_mean, cls.prior_sd, strict=True)
        return {name: (log_normal_in_words if mean else normal_in_words)(mean, sd) for name, mean, sd in priors}

    def sample(self, seed: int, runner: StanRunner, progress: Progress) -> Posterior:
        outcomes, scans = self.outcomes, self.outcomes.scans
        data = self._patients_data(self.reference) | {
            "log_exposure": np.log(outcomes.exposure / self.reference),
            "log_exposure_sd": np.zeros(len(scans)) if outcomes.spread is None else outcomes.spread,
            "M": sum(each.days.size for each in scans),
            "patient": np.repeat(np.arange(1, len(scans) + 1), [each.days.size for each in scans]),
            "weeks": np.concatenate([each.days for each in scans]) / 7,
            "measured": np.concatenate([each.sizes for each in scans]),
            "size_floor": SIZE_FLOOR,
            "prior_mean": np.array(self.prior_mean),
            "prior_sd": np.array(self.prior_sd),
        }
        return self._run_stan(self.program, data, (*self.meanings, "sigma"), seed, runner, progress)

    def linear(self, exposure: FloatArray) -> FloatArray:
        """The typical log regression rate."""
        level, slope = (self._dealt(name, len(exposure)) for name in ("log_regression", "slope"))
        return level + slope * self._log_ratio(exposure)

    def mean(self, linear: FloatArray) -> FloatArray:
        """Averaged over the patients' own rates."""
        log_weeks, shape = np.log(self.landmark_days / 7), (*linear.shape[:-1], 1)
        omega, growth, omega_growth = (
            self.posterior[name].reshape(shape) for name in ("omega_regression", "log_growth", "omega_growth")
        )
        remaining, grown = _averages()
        return 2 - _read(remaining, linear + log_weeks, omega) - _read(grown, growth + log_weeks, omega_growth)

    def drawn(self, linear: FloatArray, rng: np.random.Generator) -> FloatArray:
        """The shrinkage at each patient's scan nearest the landmark."""
        weeks = np.array([scans.days[scans.nearest(self.landmark_days)] for scans in self.outcomes.scans]) / 7
        own, noise = rng.standard_normal((2, *linear.shape)), rng.standard_normal(linear.shape)
        at = {name: self.posterior[name][:, None] for name in (*self.meanings, "sigma")}
        log_size = log_size_at(
            linear + at["omega_regression"] * own[0], at["log_growth"] + at["omega_growth"] * own[1], weeks
        )
        return 1 - np.maximum(np.exp(np.minimum(log_size + at["sigma"] * noise, 3)) - SIZE_FLOOR, 0)

    def log_likelihood(self) -> FloatArray:
        """Of all a patient's scans together, with the two rates summed over a grid."""
        outcomes, at = self.outcomes, {name: self.posterior[name][:, None] for name in (*self.meanings, "sigma")}
        regression = self.linear(outcomes.exposure[None])[0] + self.study_shifts
        spread = np.hypot(at["omega_regression"], at["slope"] * (0 if outcomes.spread is None else outcomes.spread))
        spread = np.broadcast_to(spread, regression.shape)
        # Below the first edge a rate is as good as 0, and above the last as good as infinite.
        edges = np.concatenate([np.linspace(-10, -6, 14)[:-1], np.linspace(-6, 0, 101), [0.5, 1, 2]])
        middles = np.concatenate([[-11], (edges[1:] + edges[:-1]) / 2, [3]])

        def cells(centre: FloatArray, sd: FloatArray) -> FloatArray:
            return np.diff(ndtr((edges - centre) / sd), prepend=0, append=1)

        growth, variance, found = cells(at["log_growth"], at["omega_growth"]), at["sigma"] ** 2, []
        for patient, scans in enumerate(outcomes.scans):
            expected = log_size_at(middles[:, None, None], middles[:, None], scans.days / 7)
            squares = ((np.log(scans.sizes + SIZE_FLOOR) - expected) ** 2).sum(axis=-1)
            least = squares.min()
            d, g = np.nonzero(squares < least + 30 * variance.max())
            prior = cells(regression[:, [patient]], spread[:, [patient]])[:, d] * growth[:, g]
            total = (prior * np.exp((least - squares[d, g]) / (2 * variance))).sum(axis=1, keepdims=True)
            found.append(
                np.log(total + 1e-300) - (least / variance + scans.days.size * np.log(2 * np.pi * variance)) / 2
            )
        return np.hstack(found)


def log_size_at(log_regression: FloatArray, log_growth: FloatArray, weeks: FloatArray) -> FloatArray:
    """Of the size over baseline, with the floor added."""
    grown = np.exp(log_growth) * weeks
    return grown + np.log1p((np.exp(-np.exp(log_regression) * weeks) - 1 + SIZE_FLOOR) * np.exp(-grown))


@cache
def _averages() -> tuple[FloatArray, FloatArray]:
    """The means of exp(−x) and of exp(x), limited, for a log-normal x: by its log median, and the SD of its log."""
    tables = np.empty((2, _LOG_RATES.size, _OMEGAS.size))
    for column, omega in enumerate(_OMEGAS):
        x = np.exp(_LOG_RATES[:, None] + omega * _NORMAL)
        tables[..., column] = np.exp([-np.minimum(x, 50), np.minimum(x, _MOST_GROWTH)]) @ _NORMAL_WEIGHTS
    return tables[0], tables[1]


def _read(table: FloatArray, log_rate: FloatArray, omega: FloatArray) -> FloatArray:
    """By bilinear interpolation."""
    (row, down), (column, across) = (
        np.divmod(((values - axis[0]) / (axis[1] - axis[0])).clip(0, axis.size - 1.000001), 1)
        for values, axis in ((log_rate, _LOG_RATES), (omega, _OMEGAS))
    )
    flat, at = table.ravel(), (row * _OMEGAS.size + column).astype(np.intp)
    upper, lower = (flat[first] * (1 - across) + flat[first + 1] * across for first in (at, at + _OMEGAS.size))
    return upper + down * (lower - upper)
