"""The Emax curve, and its sigmoid form."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from udespe_engine.numerics import FloatArray
from udespe_engine.response.curves.curve import ResponseCurve
from udespe_engine.study import CurveSettings, EmaxPrior, log_normal_in_words, normal_in_words


@dataclass(frozen=True)
class Emax(ResponseCurve):
    title = "Emax"
    program = "emax"
    formula = "E0 + Emax·Z/(EC50 + Z)"
    meanings: ClassVar = {"e0": "Value with no drug", "emax": "Largest effect", "ec50": "Exposure for half of it"}
    log_hill_prior: ClassVar = 0.0, 0.0  # mean and SD

    def linear(self, exposure: FloatArray) -> FloatArray:
        e0, emax, ec50 = (self._dealt(name, len(exposure)) for name in Emax.meanings)
        odds = ec50 / exposure[:, None]
        if "hill" in self.meanings:
            odds = np.exp((self._dealt("hill", len(exposure)) * np.log(odds)).clip(max=700))
        return e0 + emax / (1 + odds)

    @classmethod
    def stated_priors(cls, settings: CurveSettings) -> dict[str, str]:
        prior = _prior(settings)
        stated = {"E0": normal_in_words(0, prior.e0_sd), "Emax": normal_in_words(0, prior.emax_sd)}
        stated["EC50"] = f"Log-normal: about the patients' median, SD of the log {prior.log_ec50_sd:g}"
        return stated | (
            {"Hill coefficient": log_normal_in_words(*cls.log_hill_prior)} if "hill" in cls.meanings else {}
        )

    def own_data(self) -> dict[str, object]:
        x, y, nodes = np.log(self.outcomes.exposure), self.outcomes.values, len(self.outcomes.nodes[0])
        if self.binary:
            share = (y.sum() + 1) / (y.size + 2)
            precision = share * (1 - share)
        else:
            precision = 1 / (np.var(y - np.polyval(np.polyfit(x, y, 1), x)) + 1e-4)
        return {
            **_prior(self.settings).model_dump(),
            "log_ec50_mean": float(np.median(x) - np.log(self.reference)),
            **dict(zip(("log_hill_mean", "log_hill_sd"), self.log_hill_prior, strict=True)),
            "reference": self.reference,
            "working_y": np.tile(y - y.mean(), nodes) / (precision if self.binary else 1),
            "working_precision": float(precision / nodes),
        }


@dataclass(frozen=True)
class SigmoidEmax(Emax):
    title = "Sigmoid Emax"
    formula = "E0 + Emax/(1 + (EC50/Z)^h)"
    meanings: ClassVar = {**Emax.meanings, "hill": "Hill coefficient"}
    log_hill_prior: ClassVar = 0.4, 0.6  # 95% from 0.5 to 5


def _prior(settings: CurveSettings) -> EmaxPrior:
    on_logits = {"e0_sd": settings.logit_prior.intercept_sd, "emax_sd": settings.logit_prior.rise_sd}
    return settings.emax_prior.model_copy(update=on_logits if settings.binary else {})
