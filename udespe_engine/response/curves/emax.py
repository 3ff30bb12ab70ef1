"""The Emax curve and its sigmoid form (stan/emax.stan). Both are our additions to the paper's curves."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from udespe_engine.numerics import FloatArray
from udespe_engine.response.curves.curve import ResponseCurve
from udespe_engine.response.self_test_cases import SelfTestCase
from udespe_engine.study import CurveName, CurveSettings, EmaxPrior, log_normal_in_words, normal_in_words


@dataclass(frozen=True)
class Emax(ResponseCurve):
    """A curve that starts at E0 and levels off at E0 + Emax, with half of that effect at the exposure EC50."""

    name: ClassVar[CurveName] = "emax"
    title = "Emax"
    program = "emax"
    formula = "E0 + Emax·Z/(EC50 + Z)"
    meanings: ClassVar = {"e0": "Value with no drug", "emax": "Largest effect", "ec50": "Exposure for half of it"}
    prior_keys = ("emax_prior",)
    log_hill_prior: ClassVar = 0.0, 0.0  # the mean and SD of the log Hill coefficient; these fix the coefficient at 1

    def linear(self, exposure: FloatArray) -> FloatArray:
        """Compute E0 + Emax / (1 + (EC50 / Z)^hill), as (groups, draws in a group, patients)."""
        e0, emax, ec50 = (self._grouped_draws(name, len(exposure)) for name in Emax.meanings)
        odds = ec50 / exposure[:, None]
        if "hill" in self.meanings:
            odds = np.exp((self._grouped_draws("hill", len(exposure)) * np.log(odds)).clip(max=700))
        return e0 + emax / (1 + odds)

    @classmethod
    def stated_priors(cls, settings: CurveSettings) -> dict[str, str]:
        """Put the priors of E0, Emax and EC50 in words, and that of the Hill coefficient if it is estimated."""
        prior = _prior(settings)
        stated = {
            "E0": normal_in_words(0, prior.e0_sd),
            "Emax": normal_in_words(0, prior.emax_sd),
            "EC50": f"Log-normal: about the patients' median, SD of the log {prior.log_ec50_sd:g}",
        }
        if "hill" in cls.meanings:
            stated["Hill coefficient"] = log_normal_in_words(*cls.log_hill_prior)
        return stated

    def stan_data(self) -> dict[str, object]:
        """Gather the priors, and a rough fit that only guides the sampler (see stan/emax.stan)."""
        log_exposure, values = np.log(self.outcomes.exposure), self.outcomes.values
        node_count = len(self.outcomes.nodes[0])
        if self.binary:
            rate = (values.sum() + 1) / (values.size + 2)
            precision = rate * (1 - rate)
        else:
            residuals = values - np.polyval(np.polyfit(log_exposure, values, 1), log_exposure)
            precision = 1 / (np.var(residuals) + 1e-4)
        log_hill_mean, log_hill_sd = self.log_hill_prior
        return {
            **_prior(self.settings).model_dump(),
            "log_ec50_mean": self._log_ec50_mean,
            "log_hill_mean": log_hill_mean,
            "log_hill_sd": log_hill_sd,
            "reference": self.reference,
            "working_y": np.tile(values - values.mean(), node_count) / (precision if self.binary else 1),
            "working_precision": float(precision / node_count),
        }

    def prior_draws(self, count: int, rng: np.random.Generator) -> dict[str, FloatArray]:
        """Draw E0 and Emax from their normal priors, and EC50 and the Hill coefficient from their log-normal ones."""
        prior = _prior(self.settings)
        ec50 = self.reference * rng.lognormal(self._log_ec50_mean, prior.log_ec50_sd, count)
        hill = rng.lognormal(*self.log_hill_prior, count)
        e0 = rng.normal(0, prior.e0_sd, count)
        emax = rng.normal(0, prior.emax_sd, count)
        draws = {"e0": e0, "emax": emax, "ec50": ec50, "hill": hill}
        return {parameter: draws[parameter] for parameter in self.meanings}

    @classmethod
    def self_test_cases(cls) -> dict[str, SelfTestCase]:
        """Make a case for the sigmoid form alone. Both forms run emax.stan, and that one uses every term of it."""
        return super().self_test_cases() if "hill" in cls.meanings else {}

    @property
    def _log_ec50_mean(self) -> float:
        """The prior mean of log(EC50 / Zref), which puts EC50 at the patients' median exposure."""
        return float(np.median(np.log(self.outcomes.exposure)) - np.log(self.reference))


@dataclass(frozen=True)
class SigmoidEmax(Emax):
    """The Emax curve with its Hill coefficient estimated, so that it can rise more or less steeply."""

    name = "sigmoid-emax"
    title = "Sigmoid Emax"
    formula = "E0 + Emax/(1 + (EC50/Z)^h)"
    meanings: ClassVar = {**Emax.meanings, "hill": "Hill coefficient"}
    log_hill_prior: ClassVar = 0.4, 0.6  # 95% from 0.5 to 5


def _prior(settings: CurveSettings) -> EmaxPrior:
    """Choose the curve's priors. For a binary outcome, E0 and Emax take the SDs on the log-odds."""
    if not settings.binary:
        return settings.emax_prior
    logit = settings.logit_prior
    return settings.emax_prior.model_copy(update={"e0_sd": logit.intercept_sd, "emax_sd": logit.rise_sd})
