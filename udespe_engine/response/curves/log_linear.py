"""A straight line in log exposure: the paper's model of PD."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from udespe_engine.numerics import FloatArray
from udespe_engine.response.curves.curve import ResponseCurve
from udespe_engine.response.self_test_cases import (
    REFERENCE,
    TIGHT_PRIORS,
    TIGHT_PRIORS_FOR_TWELVE,
    TWO_STUDIES,
    WEIGHED_PRIOR,
    SelfTestCase,
    small_trial,
)
from udespe_engine.study import CurveSettings, LinePrior


@dataclass(frozen=True)
class LogLinear(ResponseCurve):
    """A straight line in log exposure (Andrillon et al., equation 5). It is the default for PD."""

    name = "log-linear"
    title = "Log-linear"
    program = "log_linear"
    plain_program = "pd", "reduction"
    formula = "β1 + β2·log(Z/Zref)"
    meanings: ClassVar = {"beta1": "Value at Zref", "beta2": "Slope on log exposure"}
    prior_keys = ("prior",)

    def linear(self, exposure: FloatArray) -> FloatArray:
        """Compute β1 + β2·log(Z / Zref), as (groups, draws in a group, patients)."""
        beta1, beta2 = (self._grouped_draws(name, len(exposure)) for name in self.meanings)
        return beta1 + beta2 * self._log_ratio(exposure)

    @classmethod
    def stated_priors(cls, settings: CurveSettings) -> dict[str, str]:
        """Put the joint prior of β1 and β2 in words."""
        return {"β1 and β2": _prior(settings).in_words}

    def stan_data(self) -> dict[str, object]:
        """Gather the mean and covariance of the prior on β1 and β2."""
        prior = _prior(self.settings)
        return {"prior_mean": np.array(prior.mean), "prior_covariance": prior.covariance}

    def prior_draws(self, count: int, rng: np.random.Generator) -> dict[str, FloatArray]:
        """Draw β1 and β2 from their bivariate normal prior."""
        prior = _prior(self.settings)
        beta1, beta2 = rng.multivariate_normal(prior.mean, prior.covariance, count).T
        return {"beta1": beta1, "beta2": beta2}

    @classmethod
    def self_test_cases(cls) -> dict[str, SelfTestCase]:
        """Make the paper's case for pd.stan, and one with heavy tails and uncertain exposures for log_linear.stan."""
        reductions = small_trial(0.22, 0.18, 0.41, 0.33, 0.52, 0.47, 0.66, 0.55, 0.71, 0.62, 0.8, 0.74)
        uncertain = replace(TWO_STUDIES, spread=np.full(6, 0.1))
        heavy_tails = TIGHT_PRIORS.model_copy(update={"distribution": "student-t"})
        return {
            "pd": SelfTestCase(
                "Exact draws, from the precision's marginal and the normal line",
                cls("pd", reductions, REFERENCE, TIGHT_PRIORS_FOR_TWELVE),
            ),
            "log_linear": SelfTestCase(WEIGHED_PRIOR, cls("pd", uncertain, REFERENCE, heavy_tails, study_sd=0.1)),
        }


def _prior(settings: CurveSettings) -> LinePrior:
    """Choose the line's prior. A binary outcome has its own, on the log-odds."""
    logit = settings.logit_prior
    return LinePrior(sd=(logit.intercept_sd, logit.rise_sd)) if settings.binary else settings.prior
