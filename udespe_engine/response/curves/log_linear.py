"""A straight line in log exposure: the paper's model of PD."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from udespe_engine.numerics import FloatArray
from udespe_engine.response.curves.curve import ResponseCurve
from udespe_engine.study import CurveSettings, LinePrior


@dataclass(frozen=True)
class LogLinear(ResponseCurve):
    title = "Log-linear"
    program = "log_linear"
    plain_program = "pd", "reduction"
    formula = "β1 + β2·log(Z/Zref)"
    meanings: ClassVar = {"beta1": "Value at Zref", "beta2": "Slope on log exposure"}

    def linear(self, exposure: FloatArray) -> FloatArray:
        beta1, beta2 = (self._dealt(name, len(exposure)) for name in self.meanings)
        return beta1 + beta2 * self._log_ratio(exposure)

    @classmethod
    def stated_priors(cls, settings: CurveSettings) -> dict[str, str]:
        return {"β1 and β2": _prior(settings).in_words}

    def own_data(self) -> dict[str, object]:
        prior = _prior(self.settings)
        return {"prior_mean": np.array(prior.mean), "prior_covariance": prior.covariance}


def _prior(settings: CurveSettings) -> LinePrior:
    logit = settings.logit_prior
    return LinePrior(sd=(logit.intercept_sd, logit.rise_sd)) if settings.binary else settings.prior
