"""Tumour shrinkage against exposure, as a monotone I-spline (stan/efficacy.stan)."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import BSpline

from udespe_engine.core.arrays import FloatArray
from udespe_engine.core.progress import Progress
from udespe_engine.core.study import GammaPrior, NormalPrior
from udespe_engine.response.model import Outcomes, ResponseFit
from udespe_engine.stan_runtime.posterior import sample_posterior
from udespe_engine.stan_runtime.runner import Runner

FLAT_RISE = 0.01  # a curve that gains less shrinkage than this over all observed exposures is flat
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
class EfficacyFit(ResponseFit):
    spline: ISpline  # over exposure itself: its knots scale with Z, so dividing by Zref would change nothing

    @property
    def coefficients(self) -> FloatArray:
        return np.stack([self.posterior[f"gamma{index + 1}"] for index in range(self.spline.size)], axis=-1)

    @property
    def flat_probability(self) -> float:
        return float(np.mean(self.coefficients.sum(axis=1) < FLAT_RISE))

    def expected(self, exposure: FloatArray) -> FloatArray:
        coefficients = self.coefficients.reshape(len(exposure), -1, self.spline.size)
        return self._dealt("gamma0", len(exposure)) + coefficients @ self.spline.basis(exposure).swapaxes(1, 2)


def fit_efficacy(
    outcomes: Outcomes,
    reference: float,
    intercept_prior: NormalPrior,
    coefficient_prior: GammaPrior,
    precision_prior: GammaPrior,
    seed: int,
    *,
    runner: Runner,
    progress: Progress,
) -> EfficacyFit:
    spline = ISpline.over(outcomes.exposure)
    data = {
        "N": len(outcomes.ids),
        "L": spline.size,
        "basis": spline.basis(outcomes.exposure),
        "shrinkage": outcomes.values,
        "intercept_mean": intercept_prior.mean,
        "intercept_sd": intercept_prior.sd,
        "coefficient_shape": coefficient_prior.shape,
        "coefficient_rate": coefficient_prior.rate,
        "precision_shape": precision_prior.shape,
        "precision_rate": precision_prior.rate,
    }
    # A coefficient crosses between spike and slab only now and then, so these chains run longer.
    posterior = sample_posterior("efficacy", data, ("gamma0", "gamma", "sigma"), seed, runner, progress, thin=3)
    return EfficacyFit(outcomes, reference, posterior, spline)
