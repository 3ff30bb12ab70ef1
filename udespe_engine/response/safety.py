"""DLT probability against exposure (stan/safety.stan)."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from udespe_engine.core.arrays import Band, FloatArray
from udespe_engine.core.progress import Progress
from udespe_engine.core.seeds import stream
from udespe_engine.core.study import LogisticPrior
from udespe_engine.response.model import Outcomes, ResponseFit
from udespe_engine.stan_runtime.posterior import sample_posterior, summarise
from udespe_engine.stan_runtime.runner import Runner


@dataclass(frozen=True)
class SafetyFit(ResponseFit):
    prior: LogisticPrior
    prior_exposure: float  # where the prior's log-odds apply

    def expected(self, exposure: FloatArray) -> FloatArray:
        phi1, phi2 = (self._dealt(name, len(exposure)) for name in ("phi1", "phi2"))
        return expit(phi1 + np.exp(phi2) * self._log_ratio(exposure))

    def prior_curve(self, exposure: FloatArray) -> Band:
        draws = stream(0, "prior curve").multivariate_normal(self.prior.mean, self.prior.covariance, 4000)
        return Band.of(exposure, expit(draws[:, :1] + np.exp(draws[:, 1:]) * np.log(exposure / self.prior_exposure)))


def fit_safety(
    outcomes: Outcomes,
    reference: float,
    prior: LogisticPrior,
    prior_exposure: float,
    seed: int,
    *,
    runner: Runner,
    progress: Progress,
) -> SafetyFit:
    """Sampled where the prior is stated and reported at `reference`, so that Zref changes no prediction."""
    data = {
        "N": len(outcomes.ids),
        "log_exposure": np.log(outcomes.exposure / prior_exposure),
        "dlt": outcomes.values.astype(int),
        "prior_mean": np.array(prior.mean),
        "prior_covariance": prior.covariance,
    }
    posterior = sample_posterior("safety", data, ("phi1", "phi2"), seed, runner, progress)
    phi1, phi2 = (posterior.parameters[name] for name in ("phi1", "phi2"))
    moved = summarise({"phi1": phi1.draws + np.exp(phi2.draws) * np.log(reference / prior_exposure)})
    posterior = replace(posterior, parameters={**moved, "phi2": phi2})
    return SafetyFit(outcomes, reference, posterior, prior, prior_exposure)
