"""The power model, which gives each regimen's exposures when the patients' own were worked out elsewhere.

    log Z = α[schedule] + β · log dose + shift[study] + σ · ε,    ε ~ Normal(0, 1)

The α have flat priors. The prior of β is centred on 1, which is dose proportionality, so that one dose level is enough.
Given σ the coefficients are normal, and σ has a grid, so nothing is sampled by a chain.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from udespe_engine.data import Patient
from udespe_engine.numerics import FloatArray, Interval, random_stream
from udespe_engine.pk.exposure.drawing import stratified_normal, stratified_uniform
from udespe_engine.study import Regimen, Schedule

EXPONENT_SD = 0.3  # of the prior of β about 1: doubling the dose gives 1.3 to 3 times the exposure
SPREAD_PRIOR = 0.4  # the prior's σ, which is a CV of about 40%
SPREAD_PRIOR_PATIENTS = 2  # how many patients that prior is worth
_STUDY_SD = 0.5  # of the prior of another study's shift
_SPREADS = np.geomspace(0.01, 3, 600)
_SUMMARY_DRAWS = 4000


@dataclass(frozen=True)
class PowerDraws:
    """Draws of the parameters of one metric's power model. Each array has an entry for each draw."""

    at_highest: dict[Schedule, FloatArray]  # the log of the median exposure on the schedule's highest dose
    highest: dict[Schedule, float]  # that dose: the highest at which a patient's exposure is known
    exponent: FloatArray  # β
    spread: FloatArray  # σ
    shifts: dict[str, FloatArray]  # by the label of another study

    def log_median(self, schedule: Schedule, dose: float, study: str = "") -> FloatArray:
        """Give the log of the median exposure on a dose, in the target study unless another is named.

        Above the highest dose the data cannot show a plateau, so there exposure rises at least in proportion.
        """
        step = np.log(dose / self.highest[schedule])
        exponent = np.maximum(self.exponent, 1) if step > 0 else self.exponent
        return self.at_highest[schedule] + exponent * step + self.shifts.get(study, 0.0)


@dataclass(frozen=True)
class PowerFit:
    """One metric's power model: the patients whose exposure is known, and the posterior that they give."""

    ids: tuple[str, ...]
    regimens: tuple[Regimen, ...]
    studies: tuple[str, ...]  # empty for the target study
    exposures: FloatArray

    @classmethod
    def of(cls, patients: Sequence[Patient], exposures: dict[str, float]) -> "PowerFit":
        """Gather the patients who have one of the `exposures`, in order of ID."""
        known = sorted((patient for patient in patients if patient.id in exposures), key=lambda patient: patient.id)
        return cls(
            ids=tuple(patient.id for patient in known),
            regimens=tuple(patient.regimen for patient in known),
            studies=tuple(patient.other_study for patient in known),
            exposures=np.array([exposures[patient.id] for patient in known]),
        )

    @cached_property
    def highest(self) -> dict[Schedule, float]:
        """The highest dose on each schedule that the model can predict."""
        return {
            regimen.schedule: regimen.typical_amount
            for regimen in sorted(self.regimens, key=lambda regimen: regimen.rank)
        }

    @cached_property
    def other_studies(self) -> list[str]:
        """The labels of the studies other than the target."""
        return sorted(set(self.studies) - {""})

    @cached_property
    def design(self) -> FloatArray:
        """A row for each patient: the log of the dose over its schedule's highest, the schedule, and the study."""
        rows = [
            [
                np.log(regimen.typical_amount / self.highest[regimen.schedule]),
                *(regimen.schedule == schedule for schedule in self.highest),
                *(study == label for label in self.other_studies),
            ]
            for regimen, study in zip(self.regimens, self.studies, strict=True)
        ]
        return np.array(rows, dtype=float)

    @cached_property
    def _posterior(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """For each σ of the grid: the chance of it or less, and the coefficients' mean and Cholesky factor given it."""
        x, variance = self.design, _SPREADS**2
        y = np.log(self.exposures) - x[:, 0]  # so that the first coefficient is β − 1, and every prior mean is 0
        prior = np.diag([EXPONENT_SD**-2, *[0.0] * len(self.highest), *[_STUDY_SD**-2] * len(self.other_studies)])
        precision = x.T @ x / variance[:, None, None] + prior
        covariance = np.linalg.inv(precision)
        mean = covariance @ (x.T @ y) / variance[:, None]
        squares = y @ y - mean @ (x.T @ y) + SPREAD_PRIOR_PATIENTS * SPREAD_PRIOR**2
        log_density = (
            -(len(y) + SPREAD_PRIOR_PATIENTS) * np.log(_SPREADS)
            - squares / (2 * variance)
            - np.linalg.slogdet(precision)[1] / 2
        )
        cumulative = np.exp(log_density - log_density.max()).cumsum()
        return cumulative / cumulative[-1], mean, np.linalg.cholesky(covariance)

    def draw(self, count: int, rng: np.random.Generator) -> PowerDraws:
        """Draw the parameters from their posterior."""
        cumulative, mean, factor = self._posterior
        at = np.searchsorted(cumulative, stratified_uniform((count, 1), rng)[:, 0])
        normal = stratified_normal((count, mean.shape[1]), rng)
        excess, *others = (mean[at] + np.einsum("dij,dj->di", factor[at], normal)).T
        return PowerDraws(
            at_highest=dict(zip(self.highest, others, strict=False)),
            highest=self.highest,
            exponent=1 + excess,
            spread=_SPREADS[at],
            shifts=dict(zip(self.other_studies, others[len(self.highest) :], strict=True)),
        )

    @cached_property
    def draws(self) -> PowerDraws:
        """The draws that the estimates are read from. They do not depend on the study's seed."""
        return self.draw(_SUMMARY_DRAWS, random_stream(0, "power model"))

    @property
    def exponent(self) -> Interval:
        """The power of the dose, β, which is 1 if exposure is in proportion to dose."""
        return Interval.of(self.draws.exponent)

    @property
    def spread(self) -> Interval:
        """The SD of the log exposure between patients on one regimen, σ."""
        return Interval.of(self.draws.spread)

    def typical(self, regimen: Regimen, study: str = "") -> float:
        """Give the median exposure on a regimen."""
        return float(np.exp(self.draws.log_median(regimen.schedule, regimen.typical_amount, study).mean()))
