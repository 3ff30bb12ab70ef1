"""The chance of a toxicity against exposure (stan/safety.stan)."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from scipy.special import expit

from udespe_engine.base import Progress
from udespe_engine.numerics import Band, FloatArray, random_stream
from udespe_engine.response.model import ResponseModel
from udespe_engine.runtime import Posterior, StanRunner, summarise_draws
from udespe_engine.study import LogisticPrior


@dataclass(frozen=True)
class ToxicityModel(ResponseModel):
    prior: LogisticPrior
    prior_exposure: float  # where the prior's log-odds apply

    title = "Logistic"
    meanings: ClassVar = {"phi1": "Log-odds at Zref", "phi2": "Log of the slope"}

    def linear(self, exposure: FloatArray) -> FloatArray:
        phi1, phi2 = (self._dealt(name, len(exposure)) for name in self.meanings)
        return phi1 + np.exp(phi2) * self._log_ratio(exposure)

    def sample(self, seed: int, runner: StanRunner, progress: Progress) -> Posterior:
        """Sampled where the prior is stated and reported at `reference`, so that Zref changes no prediction."""
        data = self._patients_data(self.prior_exposure) | {
            "dlt": self.outcomes.values.astype(int),
            "followed": self._followed,
            "prior_mean": np.array(self.prior.mean),
            "prior_covariance": self.prior.covariance,
        }
        posterior = self._run_stan("safety", data, list(self.meanings), seed, runner, progress)
        phi1, phi2 = (posterior.parameters[name].draws for name in self.meanings)
        moved = summarise_draws({"phi1": phi1 + np.exp(phi2) * np.log(self.reference / self.prior_exposure)})
        return replace(posterior, parameters=posterior.parameters | moved)

    @property
    def quick(self) -> bool:
        return self.outcomes.spread is None and not self.outcomes.other_studies

    def log_density(self, linear: FloatArray) -> FloatArray:
        unseen = np.logaddexp(0, linear + np.log(1 - self._followed + 1e-300))
        return self.outcomes.values * linear + unseen - np.logaddexp(0, linear)

    def drawn(self, linear: FloatArray, rng: np.random.Generator) -> FloatArray:
        return 1.0 * (rng.random(linear.shape) < self._followed * expit(linear))

    def prior_curve(self, exposure: FloatArray) -> Band:
        draws = random_stream(0, "prior curve").multivariate_normal(self.prior.mean, self.prior.covariance, 4000)
        return Band.of(exposure, expit(draws[:, :1] + np.exp(draws[:, 1:]) * np.log(exposure / self.prior_exposure)))

    @property
    def _followed(self) -> FloatArray:
        return np.ones(len(self.outcomes.ids)) if self.outcomes.followed is None else self.outcomes.followed
