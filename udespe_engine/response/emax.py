"""The Emax curve, and its sigmoid form."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from udespe_engine.core.arrays import FloatArray
from udespe_engine.response.curve import Curve


@dataclass(frozen=True)
class Emax(Curve):
    title = "Emax"
    program = "emax"
    meanings: ClassVar = {"e0": "Value with no drug", "emax": "Largest effect", "ec50": "Exposure for half of it"}
    log_hill_prior: ClassVar = 0.0, 0.0  # mean and SD

    def linear(self, exposure: FloatArray) -> FloatArray:
        e0, emax, ec50 = (self._dealt(name, len(exposure)) for name in Emax.meanings)
        odds = ec50 / exposure[:, None]
        if "hill" in self.meanings:
            odds = np.exp((self._dealt("hill", len(exposure)) * np.log(odds)).clip(max=700))
        return e0 + emax / (1 + odds)

    def own_data(self) -> dict[str, object]:
        prior, logit = self.settings.emax_prior, self.settings.logit_prior
        x, y, nodes = np.log(self.outcomes.exposure), self.outcomes.values, len(self.outcomes.nodes[0])
        if self.binary:
            share = (y.sum() + 1) / (y.size + 2)
            precision = share * (1 - share)
        else:
            precision = 1 / (np.var(y - np.polyval(np.polyfit(x, y, 1), x)) + 1e-4)
        return {
            "e0_sd": logit.intercept_sd if self.binary else prior.e0_sd,
            "emax_sd": logit.rise_sd if self.binary else prior.emax_sd,
            "log_ec50_mean": float(np.median(x) - np.log(self.reference)),
            "log_ec50_sd": prior.log_ec50_sd,
            **dict(zip(("log_hill_mean", "log_hill_sd"), self.log_hill_prior, strict=True)),
            "reference": self.reference,
            "working_y": np.tile(y - y.mean(), nodes) / (precision if self.binary else 1),
            "working_precision": float(precision / nodes),
        }


@dataclass(frozen=True)
class SigmoidEmax(Emax):
    title = "Sigmoid Emax"
    meanings: ClassVar = {**Emax.meanings, "hill": "Hill coefficient"}
    log_hill_prior: ClassVar = 0.4, 0.6  # 95% from 0.5 to 5
