"""A monotone I-spline: the paper's model of tumour shrinkage."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy.interpolate import BSpline

from udespe_engine.numerics import FloatArray
from udespe_engine.response.curves.curve import ResponseCurve
from udespe_engine.response.self_test_cases import (
    REFERENCE,
    TIGHT_PRIORS_FOR_TWELVE,
    WEIGHED_PRIOR,
    SelfTestCase,
    small_trial,
)
from udespe_engine.study import CurveSettings, GammaPrior, NormalPrior, normal_in_words

FLAT_RISE = 0.01  # a curve that gains less than this over all observed exposures is flat
_DEGREE = 3
_ANOTHER_KNOT_FROM = 20, 61, 121  # patients


@dataclass(frozen=True)
class ISpline:
    """Cubic I-splines: each rises from 0 to 1 over the observed range, and is flat outside it."""

    knots: FloatArray  # both ends, and the interior knots

    @classmethod
    def over(cls, exposure: FloatArray) -> "ISpline":
        """Place the knots at quantiles of the exposures: one interior knot, and up to four with more patients."""
        interior = 1 + sum(exposure.size >= patients for patients in _ANOTHER_KNOT_FROM)
        return cls(np.unique(np.quantile(exposure, np.linspace(0, 1, interior + 2))))

    @property
    def size(self) -> int:
        """The number of I-splines, which is the paper's L."""
        return self.knots.size + _DEGREE - 2

    def basis(self, exposure: FloatArray) -> FloatArray:
        """Evaluate every I-spline at each exposure, as (..., size). The l-th sums the B-splines after the l-th."""
        sums = np.tril(np.ones((self.size + 1, self.size)), k=-1)
        spline = BSpline(np.pad(self.knots, _DEGREE, mode="edge"), sums, _DEGREE)
        return spline(exposure.clip(self.knots[0], self.knots[-1]))


@dataclass(frozen=True)
class Spline(ResponseCurve):
    """A sum of I-splines that can only rise (Andrillon et al., equation 8). It is the default for efficacy."""

    name = "i-spline"
    title = "Monotone spline"
    program = "spline"
    plain_program = "efficacy", "shrinkage"
    formula = "a rising cubic I-spline, flat outside the observed range"
    meanings: ClassVar = {"gamma0": "Value at the lowest exposure", "gamma": "Rise along a spline"}
    prior_keys = ("intercept_prior", "coefficient_prior")
    thin = 3  # a coefficient crosses between spike and slab only now and then

    @cached_property
    def spline(self) -> ISpline:
        """The I-splines, over exposure itself. Their knots scale with Z, so dividing by Zref would change nothing."""
        return ISpline.over(self.outcomes.exposure)

    @property
    def coefficients(self) -> FloatArray:
        """The posterior draws of each I-spline's rise, as (draws, I-splines)."""
        return self._vector_draws("gamma", self.spline.size)

    @property
    def flat_probability(self) -> float:
        """The share of draws that rise by less than `FLAT_RISE` over all the observed exposures."""
        return float(np.mean(self.coefficients.sum(axis=1) < FLAT_RISE))

    def linear(self, exposure: FloatArray) -> FloatArray:
        """Compute γ0 plus the sum of each I-spline times its rise, as (groups, draws in a group, patients)."""
        coefficients = self.coefficients.reshape(len(exposure), -1, self.spline.size)
        return self._grouped_draws("gamma0", len(exposure)) + coefficients @ self.spline.basis(exposure).swapaxes(1, 2)

    @classmethod
    def stated_priors(cls, settings: CurveSettings) -> dict[str, str]:
        """Put the priors of the intercept and the rises in words."""
        logit, intercept = settings.logit_prior, settings.intercept_prior
        if settings.binary:
            return {
                "Intercept": normal_in_words(0, logit.intercept_sd),
                "Rise": f"Gamma: mean {logit.rise_sd:g} in all",
            }
        rise = settings.coefficient_prior.in_words
        return {"Intercept": normal_in_words(intercept.mean, intercept.sd), "Each spline's rise": rise}

    def stan_data(self) -> dict[str, object]:
        """Gather the I-splines at the patients' exposures, and the priors."""
        intercept, coefficient = self._priors
        return {
            "L": self.spline.size,
            "basis": self.spline.basis(self.outcomes.nodes[0].ravel()),
            "intercept_mean": intercept.mean,
            "intercept_sd": intercept.sd,
            "coefficient_shape": coefficient.shape,
            "coefficient_rate": coefficient.rate,
            "unit": 0.5 if self.binary else 0.03,
        }

    def prior_draws(self, count: int, rng: np.random.Generator) -> dict[str, FloatArray]:
        """Draw each I-spline's rise from its gamma prior, and the intercept γ0 from its normal one."""
        intercept, coefficient = self._priors
        rises = rng.gamma(coefficient.shape, 1 / coefficient.rate, (self.spline.size, count))
        gamma0 = rng.normal(intercept.mean, intercept.sd, count)
        return {f"gamma{number}": draws for number, draws in enumerate([gamma0, *rises])}

    @classmethod
    def self_test_cases(cls) -> dict[str, SelfTestCase]:
        """Make the paper's case for efficacy.stan, and one with a binary outcome for spline.stan."""
        shrinkages = small_trial(-0.21, -0.05, -0.14, 0.08, 0.02, 0.25, 0.16, 0.38, 0.27, 0.44, 0.31, 0.4)
        responses = small_trial(0, 0, 1, 0, 1, 1)
        return {
            "efficacy": SelfTestCase(
                "A Metropolis-within-Gibbs sampler", cls("efficacy", shrinkages, REFERENCE, TIGHT_PRIORS_FOR_TWELVE)
            ),
            "spline": SelfTestCase(
                WEIGHED_PRIOR, cls("efficacy", responses, REFERENCE, CurveSettings(distribution="binary"))
            ),
        }

    @property
    def _priors(self) -> tuple[NormalPrior, GammaPrior]:
        """The priors of the intercept and of each rise. For a binary outcome, the whole rise has the mean `rise_sd`."""
        if not self.binary:
            return self.settings.intercept_prior, self.settings.coefficient_prior
        logit = self.settings.logit_prior
        return NormalPrior(sd=logit.intercept_sd), GammaPrior(shape=0.5, rate=self.spline.size / (2 * logit.rise_sd))
