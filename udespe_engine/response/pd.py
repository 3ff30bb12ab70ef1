"""Reduction of the PD marker against exposure (stan/pd.stan)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from udespe_engine.core.arrays import FloatArray
from udespe_engine.core.progress import Progress
from udespe_engine.core.study import GammaPrior, LinePrior
from udespe_engine.response.model import Outcomes, ResponseFit
from udespe_engine.stan_runtime.posterior import sample_posterior
from udespe_engine.stan_runtime.runner import Runner


@dataclass(frozen=True)
class PdFit(ResponseFit):
    def expected(self, exposure: FloatArray) -> FloatArray:
        beta1, beta2 = (self._dealt(name, len(exposure)) for name in ("beta1", "beta2"))
        return beta1 + beta2 * self._log_ratio(exposure)

    def engagement(self, exposure: FloatArray, threshold: float, reading: str) -> FloatArray:
        """q, shaped as `expected`: whether the mean reaches the threshold, or the chance that a measurement does."""
        margin = self.expected(exposure) - threshold
        return (
            (margin >= 0).astype(float) if reading == "expected" else ndtr(margin / self._dealt("sigma", len(exposure)))
        )


def fit_pd(
    outcomes: Outcomes,
    reference: float,
    prior: LinePrior,
    precision_prior: GammaPrior,
    seed: int,
    *,
    runner: Runner,
    progress: Progress,
) -> PdFit:
    data = {
        "N": len(outcomes.ids),
        "log_exposure": np.log(outcomes.exposure / reference),
        "reduction": outcomes.values,
        "prior_mean": np.array(prior.mean),
        "prior_covariance": prior.covariance,
        "precision_shape": precision_prior.shape,
        "precision_rate": precision_prior.rate,
    }
    return PdFit(outcomes, reference, sample_posterior("pd", data, ("beta1", "beta2", "sigma"), seed, runner, progress))
