"""Tumour growth inhibition (stan/tumour_growth.stan), which the paper suggests (Andrillon et al., section 5)."""

from dataclasses import dataclass, replace
from functools import cache
from typing import ClassVar

import numpy as np
from scipy.special import ndtr

from udespe_engine.base import Progress
from udespe_engine.data import Scans
from udespe_engine.numerics import FloatArray
from udespe_engine.response.curves.curve import ResponseCurve
from udespe_engine.response.self_test_cases import REFERENCE, TWO_STUDIES, WEIGHED_PRIOR, SelfTestCase
from udespe_engine.runtime import Posterior, StanRunner
from udespe_engine.study import CurveSettings, log_normal_in_words, normal_in_words

# Added to every size before its log is taken. It is a fraction of baseline: about what a scan can still measure.
SIZE_FLOOR = 0.1
_MOST_GROWTH = np.log(2)  # treatment ends at progression, and without a limit the mean size would be infinite
_LOG_RATES = np.linspace(-14, 6, 401)
_OMEGAS = np.linspace(0, 5, 101)
_NORMAL = np.linspace(-5, 5, 201)
_NORMAL_WEIGHTS = np.exp(-(_NORMAL**2) / 2) / np.exp(-(_NORMAL**2) / 2).sum()


@dataclass(frozen=True)
class TumourGrowth(ResponseCurve):
    """A model of every scan, in which one part of a tumour regresses while another grows (Stein et al., 2011).

    Each patient has their own two rates, and the regression rate depends on exposure. The response that it predicts is
    the shrinkage on a landmark day.
    """

    landmark_days: float = 84.0  # the day on which the shrinkage is read
    # Normal priors, as the Stan file lists them. Rates are by the week: at 0.03, a third has gone in 12 weeks.
    prior_mean: tuple[float, ...] = tuple(np.log([0.03, 1, 0.01, 0.7, 0.7, 0.1]).tolist())
    prior_sd: tuple[float, ...] = (1.5, 1.0, 1.5, 0.5, 0.5, 0.7)

    name = None  # a study chooses it as "tgi", for efficacy alone, since it needs scans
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
        """The model's title and its landmark day."""
        return f"{self.title}, read on day {self.landmark_days:g}"

    @classmethod
    def stated_priors(cls, settings: CurveSettings) -> dict[str, str]:
        """Put the six priors in words. A study cannot set them."""
        wordings = {
            "Regression a week": log_normal_in_words,
            "Exposure's power": normal_in_words,
            "Growth a week": log_normal_in_words,
            "SD of log d": log_normal_in_words,
            "SD of log g": log_normal_in_words,
            "Residual SD": log_normal_in_words,
        }
        priors = zip(wordings.items(), cls.prior_mean, cls.prior_sd, strict=True)
        return {parameter: in_words(mean, sd) for (parameter, in_words), mean, sd in priors}

    def prior_draws(self, count: int, rng: np.random.Generator) -> dict[str, FloatArray]:
        """Draw all six parameters, the residual SD among them.

        The prior of the regression rate is stated at the patients' mean log exposure, so its draws are moved to Zref.
        """
        at_centre, slope, log_growth, *log_sds = rng.normal(self.prior_mean, self.prior_sd, (count, 6)).T
        log_regression = at_centre - slope * np.log(self.outcomes.exposure / self.reference).mean()
        return dict(zip((*self.meanings, "sigma"), (log_regression, slope, log_growth, *np.exp(log_sds)), strict=True))

    @classmethod
    def self_test_cases(cls) -> dict[str, SelfTestCase]:
        """Make a case of two studies, in which each patient has one scan."""
        scans = tuple(Scans(np.array([84.0]), np.array([1 - shrinkage])) for shrinkage in TWO_STUDIES.values)
        model = cls(
            "efficacy",
            replace(TWO_STUDIES, scans=scans),
            REFERENCE,
            CurveSettings(),
            prior_mean=(-3.5, 0, -4.6, -1, -1, -1.4),
            prior_sd=(0.6, 0.6, 0.6, 0.2, 0.2, 0.2),
            study_sd=0.3,
        )
        return {cls.program: SelfTestCase(WEIGHED_PRIOR, model)}

    def sample(self, seed: int, runner: StanRunner, progress: Progress) -> Posterior:
        """Sample stan/tumour_growth.stan, given every scan of every patient."""
        outcomes, scans = self.outcomes, self.outcomes.scans
        data = self._patients_data(self.reference) | {
            "log_exposure": np.log(outcomes.exposure / self.reference),
            "log_exposure_sd": np.zeros(len(scans)) if outcomes.spread is None else outcomes.spread,
            "M": sum(own.days.size for own in scans),
            "patient": np.repeat(np.arange(1, len(scans) + 1), [own.days.size for own in scans]),
            "weeks": np.concatenate([own.days for own in scans]) / 7,
            "measured": np.concatenate([own.sizes for own in scans]),
            "size_floor": SIZE_FLOOR,
            "prior_mean": np.array(self.prior_mean),
            "prior_sd": np.array(self.prior_sd),
        }
        keep = (*self.meanings, "sigma")
        return self._run_stan(self.program, data, keep, seed=seed, runner=runner, progress=progress)

    def linear(self, exposure: FloatArray) -> FloatArray:
        """Compute the log of the typical regression rate a week, as (groups, draws in a group, patients)."""
        level, slope = (self._grouped_draws(name, len(exposure)) for name in ("log_regression", "slope"))
        return level + slope * self._log_ratio(exposure)

    def mean(self, linear: FloatArray) -> FloatArray:
        """Convert that rate to the mean shrinkage on the landmark day, averaged over the patients' own rates."""
        log_weeks, shape = np.log(self.landmark_days / 7), (*linear.shape[:-1], 1)
        omega, growth, omega_growth = (
            self.posterior[name].reshape(shape) for name in ("omega_regression", "log_growth", "omega_growth")
        )
        remaining, grown = _mean_tables()
        mean_remaining = _interpolate(remaining, linear + log_weeks, omega)
        mean_grown = _interpolate(grown, growth + log_weeks, omega_growth)
        return 2 - mean_remaining - mean_grown

    def simulate_outcomes(self, linear: FloatArray, rng: np.random.Generator) -> FloatArray:
        """Simulate the shrinkage at each patient's scan nearest the landmark, as (draws, patients)."""
        weeks = np.array([scans.days[scans.nearest(self.landmark_days)] for scans in self.outcomes.scans]) / 7
        random_effects, noise = rng.standard_normal((2, *linear.shape)), rng.standard_normal(linear.shape)
        draws = self._draws_as_columns
        log_regression = linear + draws["omega_regression"] * random_effects[0]
        log_growth = draws["log_growth"] + draws["omega_growth"] * random_effects[1]
        log_size = log_size_at(log_regression, log_growth, weeks)
        return 1 - np.maximum(np.exp(np.minimum(log_size + draws["sigma"] * noise, 3)) - SIZE_FLOOR, 0)

    def log_likelihood(self) -> FloatArray:
        """Compute the log likelihood of all of each patient's scans together, as (draws, patients).

        The patient's own two rates are summed out over a grid.
        """
        outcomes, draws = self.outcomes, self._draws_as_columns
        regression = self.linear(outcomes.exposure[None])[0] + self.study_shifts
        exposure_sd = 0 if outcomes.spread is None else outcomes.spread
        spread = np.broadcast_to(np.hypot(draws["omega_regression"], draws["slope"] * exposure_sd), regression.shape)
        # Below the first edge a rate is as good as 0, and above the last as good as infinite.
        edges = np.concatenate([np.linspace(-10, -6, 14)[:-1], np.linspace(-6, 0, 101), [0.5, 1, 2]])
        middles = np.concatenate([[-11], (edges[1:] + edges[:-1]) / 2, [3]])

        def cell_chances(centre: FloatArray, sd: FloatArray) -> FloatArray:
            return np.diff(ndtr((edges - centre) / sd), prepend=0, append=1)

        growth, variance = cell_chances(draws["log_growth"], draws["omega_growth"]), draws["sigma"] ** 2
        by_patient = []
        for patient, scans in enumerate(outcomes.scans):
            expected = log_size_at(middles[:, None, None], middles[:, None], scans.days / 7)
            squares = ((np.log(scans.sizes + SIZE_FLOOR) - expected) ** 2).sum(axis=-1)
            least = squares.min()
            # The cells of regression rate d and growth rate g that fit well enough to add anything to the sum.
            d, g = np.nonzero(squares < least + 30 * variance.max())
            prior = cell_chances(regression[:, [patient]], spread[:, [patient]])[:, d] * growth[:, g]
            total = (prior * np.exp((least - squares[d, g]) / (2 * variance))).sum(axis=1, keepdims=True)
            by_patient.append(
                np.log(total + 1e-300) - (least / variance + scans.days.size * np.log(2 * np.pi * variance)) / 2
            )
        return np.hstack(by_patient)

    @property
    def _draws_as_columns(self) -> dict[str, FloatArray]:
        return {name: self.posterior[name][:, None] for name in (*self.meanings, "sigma")}

    def _noise_prior_draws(self, count: int, rng: np.random.Generator) -> dict[str, FloatArray]:
        return {}  # the residual SD is among `prior_draws`, and the prior on the precision does not apply


def log_size_at(log_regression: FloatArray, log_growth: FloatArray, weeks: FloatArray) -> FloatArray:
    """Compute log(size / baseline + `SIZE_FLOOR`) after so many weeks, from the logs of the two rates a week."""
    grown = np.exp(log_growth) * weeks
    return grown + np.log1p((np.exp(-np.exp(log_regression) * weeks) - 1 + SIZE_FLOOR) * np.exp(-grown))


@cache
def _mean_tables() -> tuple[FloatArray, FloatArray]:
    """Tabulate the means of exp(−x), and of exp(x) up to its limit, for a log-normal x.

    The rows are the log medians in `_LOG_RATES`, and the columns are the SDs of the log in `_OMEGAS`.
    """
    tables = np.empty((2, _LOG_RATES.size, _OMEGAS.size))
    for column, omega in enumerate(_OMEGAS):
        x = np.exp(_LOG_RATES[:, None] + omega * _NORMAL)
        tables[..., column] = np.exp([-np.minimum(x, 50), np.minimum(x, _MOST_GROWTH)]) @ _NORMAL_WEIGHTS
    return tables[0], tables[1]


def _interpolate(table: FloatArray, log_rate: FloatArray, omega: FloatArray) -> FloatArray:
    """Read one of `_mean_tables` by bilinear interpolation."""
    (row, down), (column, across) = (
        np.divmod(((values - axis[0]) / (axis[1] - axis[0])).clip(0, axis.size - 1.000001), 1)
        for values, axis in ((log_rate, _LOG_RATES), (omega, _OMEGAS))
    )
    flat, at = table.ravel(), (row * _OMEGAS.size + column).astype(np.intp)
    upper, lower = (flat[first] * (1 - across) + flat[first + 1] * across for first in (at, at + _OMEGAS.size))
    return upper + down * (lower - upper)
