"""A monotone I-spline: the paper's model of tumour shrinkage."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy.interpolate import BSpline

from udespe_engine.numerics import FloatArray
from udespe_engine.response.curves.curve import ResponseCurve
from udespe_engine.study import CurveSettings, GammaPrior, NormalPrior, normal_in_words

FLAT_RISE = 0.01  # a curve that gains less than this over all observed exposures is flat
_DEGREE = 3


@dataclass(frozen=True)
class ISpline:
    """Cubic I-splines: each rises from 0 to 1 over the observed range, and is flat outside it."""

    knots: FloatArray  # both ends, and the interior knots

    @classmethod
    def over(cls, exposure: FloatArray) -> "ISpline":
        count = exposure.size
        interior = 1 + (count >= 20) + (count > 60) + (count > 120)
        return cls(np.unique(np.quantile(exposure, np.linspace(0, 1, interior + 2))))

    @property
    def size(self) -> int:
        return self.knots.size + _DEGREE - 2

    def basis(self, exposure: FloatArray) -> FloatArray:
        """(..., size). The l-th I-spline is the sum of the B-splines after the l-th."""
        sums = np.tril(np.ones((self.size + 1, self.size)), k=-1)
        spline = BSpline(np.pad(self.knots, _DEGREE, mode="edge"), sums, _DEGREE)
        return spline(exposure.clip(self.knots[0], self.knots[-1]))


@dataclass(frozen=True)
class Spline(ResponseCurve):
    title = "Monotone spline"
    program = "spline"
    plain_program = "efficacy", "shrinkage"
    formula = "a rising cubic I-spline, flat outside the observed range"
    meanings: ClassVar = {"gamma0": "Value at the lowest exposure", "gamma": "Rise along a spline"}
    thin = 3  # a coefficient crosses between spike and slab only now and then

    @cached_property
    def spline(self) -> ISpline:
        """Over exposure itself: its knots scale with Z, so dividing by Zref would change nothing."""
        return ISpline.over(self.outcomes.exposure)

    @property
    def coefficients(self) -> FloatArray:
        return self._vector("gamma", self.spline.size)

    @property
    def flat_probability(self) -> float:
        return float(np.mean(self.coefficients.sum(axis=1) < FLAT_RISE))

    def linear(self, exposure: FloatArray) -> FloatArray:
        coefficients = self.coefficients.reshape(len(exposure), -1, self.spline.size)
        return self._dealt("gamma0", len(exposure)) + coefficients @ self.spline.basis(exposure).swapaxes(1, 2)

    @classmethod
    def stated_priors(cls, settings: CurveSettings) -> dict[str, str]:
        logit, intercept = settings.logit_prior, settings.intercept_prior
        if settings.binary:
            return {
                "Intercept": normal_in_words(0, logit.intercept_sd),
                "Rise": f"Gamma: mean {logit.rise_sd:g} in all",
            }
        rise = settings.coefficient_prior.in_words
        return {"Intercept": normal_in_words(intercept.mean, intercept.sd), "Each spline's rise": rise}

    def own_data(self) -> dict[str, object]:
        settings, logit, size = self.settings, self.settings.logit_prior, self.spline.size
        intercept, coefficient = settings.intercept_prior, settings.coefficient_prior
        if self.binary:  # the whole rise then has `rise_sd` as its mean
            intercept = NormalPrior(sd=logit.intercept_sd)
            coefficient = GammaPrior(shape=0.5, rate=size / (2 * logit.rise_sd))
        return {
            "L": size,
            "basis": self.spline.basis(self.outcomes.nodes[0].ravel()),
            "intercept_mean": intercept.mean,
            "intercept_sd": intercept.sd,
            "coefficient_shape": coefficient.shape,
            "coefficient_rate": coefficient.rate,
            "unit": 0.5 if self.binary else 0.03,
        }
