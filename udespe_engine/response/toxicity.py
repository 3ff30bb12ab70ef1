"""The chance of a toxicity against exposure (stan/safety.stan)."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from scipy.special import expit

from udespe_engine.base import Progress
from udespe_engine.numerics import Band, FloatArray, random_stream
from udespe_engine.response.model import ResponseModel
from udespe_engine.response.self_test_cases import REFERENCE, SelfTestCase, small_trial
from udespe_engine.runtime import Posterior, StanRunner, summarise_draws
from udespe_engine.study import LogisticPrior


@dataclass(frozen=True)
class ToxicityModel(ResponseModel):
    """A logistic model of a DLT, or of a second toxicity, on log exposure (Andrillon et al., equation 3).

    A patient who has been followed for a share w of the window has had w times the chance of showing the toxicity.
    """

    prior: LogisticPrior
    prior_exposure: float  # the exposure at which the prior's log-odds apply

    title = "Logistic"
    meanings: ClassVar = {"phi1": "Log-odds at Zref", "phi2": "Log of the slope"}

    def linear(self, exposure: FloatArray) -> FloatArray:
        """Compute the log-odds, φ1 + exp(φ2)·log(Z / Zref), as (groups, draws in a group, patients)."""
        phi1, phi2 = (self._grouped_draws(name, len(exposure)) for name in self.meanings)
        return phi1 + np.exp(phi2) * self._log_ratio(exposure)

    def sample(self, seed: int, runner: StanRunner, progress: Progress) -> Posterior:
        """Sample at `prior_exposure`, then move φ1 to Zref, so that the choice of Zref changes no prediction."""
        data = self._patients_data(self.prior_exposure) | {
            "dlt": self.outcomes.values.astype(int),
            "followed": self._followed,
            "prior_mean": np.array(self.prior.mean),
            "prior_covariance": self.prior.covariance,
        }
        posterior = self._run_stan("safety", data, list(self.meanings), seed=seed, runner=runner, progress=progress)
        phi1, phi2 = (posterior.parameters[name].draws for name in self.meanings)
        moved = summarise_draws({"phi1": phi1 + np.exp(phi2) * np.log(self.reference / self.prior_exposure)})
        return replace(posterior, parameters=posterior.parameters | moved)

    def prior_draws(self, count: int, rng: np.random.Generator) -> dict[str, FloatArray]:
        """Draw φ1 and φ2 from their bivariate normal prior, and move φ1 from `prior_exposure` to Zref."""
        log_odds, log_slope = rng.multivariate_normal(self.prior.mean, self.prior.covariance, count).T
        phi1 = log_odds + np.exp(log_slope) * np.log(self.reference / self.prior_exposure)
        return {"phi1": phi1, "phi2": log_slope}

    @classmethod
    def self_test_cases(cls) -> dict[str, SelfTestCase]:
        """Make the self-test's case for safety.stan."""
        dlts = small_trial(0, 0, 0, 0, 1, 0, 0, 0, 1, 0, 1, 1)
        prior = LogisticPrior(mean=(-1.5, 0.2), sd=(1, 0.5), correlation=0.3)
        return {"safety": SelfTestCase("Quadrature", cls("safety", dlts, REFERENCE, prior, REFERENCE))}

    @property
    def has_direct_sampler(self) -> bool:
        """Whether quadrature can stand in for Stan, which needs one study and known exposures."""
        return self.outcomes.spread is None and not self.outcomes.other_studies

    def log_density(self, linear: FloatArray) -> FloatArray:
        """Compute the log chance of each patient's outcome so far, as (draws, patients)."""
        unseen = np.logaddexp(0, linear + np.log(1 - self._followed + 1e-300))
        return self.outcomes.values * linear + unseen - np.logaddexp(0, linear)

    def simulate_outcomes(self, linear: FloatArray, rng: np.random.Generator) -> FloatArray:
        """Simulate whether each patient shows the toxicity within their follow-up, as (draws, patients)."""
        return 1.0 * (rng.random(linear.shape) < self._followed * expit(linear))

    def prior_curve(self, exposure: FloatArray) -> Band:
        """Summarise the chance of toxicity along a 1-D array of exposures, by its prior median and 95% range."""
        draws = random_stream(0, "prior curve").multivariate_normal(self.prior.mean, self.prior.covariance, 4000)
        log_odds, slope = draws[:, :1], np.exp(draws[:, 1:])
        return Band.of(exposure, expit(log_odds + slope * np.log(exposure / self.prior_exposure)))

    @property
    def _followed(self) -> FloatArray:
        return np.ones(len(self.outcomes.ids)) if self.outcomes.followed is None else self.outcomes.followed
