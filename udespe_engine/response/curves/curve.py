"""What the curves for PD and efficacy share: their noise. A new curve is a subclass, and a file in stan/."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import ndtr

from udespe_engine.base import Progress
from udespe_engine.numerics import FloatArray
from udespe_engine.response.model import ResponseModel
from udespe_engine.runtime import Posterior, StanRunner
from udespe_engine.study import CurveSettings

DEGREES = 4  # of the Student-t. A phase I trial is too small to estimate them
DISTRIBUTION_CODES = {"normal": 1, "student-t": 2, "binary": 3}
DISTRIBUTION_WORDS = {"normal": "normal noise", "student-t": "Student-t noise", "binary": "binary"}


@dataclass(frozen=True)
class ResponseCurve(ResponseModel):
    settings: CurveSettings

    program: ClassVar[str]  # in stan/
    plain_program: ClassVar[tuple[str, str] | None] = None  # a faster one for the paper's case, and its name for y
    formula: ClassVar[str]  # for a report
    thin: ClassVar[int] = 1

    @classmethod
    def stated_priors(cls, settings: CurveSettings) -> dict[str, str]:
        """For a report, by parameter. The noise's is left out."""
        return {}

    def own_data(self) -> dict[str, object]:
        """What the program needs beside stan/shared/data.stan."""
        return {}

    def sample(self, seed: int, runner: StanRunner, progress: Progress) -> Posterior:
        program, y = self.plain_program if self.plain_program and self.plain else (self.program, "y")
        data = self._patients_data(self.reference) | self._precision_data() | self.own_data()
        data |= {y: self.outcomes.values, "distribution": DISTRIBUTION_CODES[self.settings.distribution]}
        keep = [*self.meanings, *["sigma"] * (not self.binary)]
        return self._run_stan(program, {**data, "degrees": DEGREES}, keep, seed, runner, progress, self.thin)

    @property
    def binary(self) -> bool:
        return self.settings.binary

    @property
    def plain(self) -> bool:
        return self.outcomes.plain and self.settings.distribution == "normal"

    @property
    def quick(self) -> bool:
        return self.plain and self.plain_program is not None

    @property
    def description(self) -> str:
        return f"{self.title}, {DISTRIBUTION_WORDS[self.settings.distribution]}"

    @property
    def flat_probability(self) -> float:
        """Above 0 only if the prior is sceptical of any gradient."""
        return 0.0

    @property
    def all_alike(self) -> bool:
        """Whether nobody responded, or everybody did. Any rise in the fitted curve then comes from its prior."""
        return self.binary and np.ptp(self.outcomes.values) == 0

    def expected(self, exposure: FloatArray) -> FloatArray:
        """Where the patients are `all_alike`, every exposure gets the fitted rate of the trial as a whole."""
        if not self.all_alike:
            return super().expected(exposure)
        overall = super().expected(self.outcomes.exposure[None])[0].mean(axis=1)
        return np.repeat(overall.reshape(len(exposure), -1, 1), exposure.shape[1], axis=2)

    def engagement(self, exposure: FloatArray, threshold: float, reading: str) -> FloatArray:
        """q, shaped as `expected`: whether the mean reaches the threshold, or the chance that a measurement does."""
        if self.binary:
            return self.expected(exposure)
        margin = self.expected(exposure) - threshold
        if reading == "expected":
            return (margin >= 0).astype(float)
        z = margin / self._dealt("sigma", len(exposure))
        if self.settings.distribution == "normal":
            return ndtr(z)
        bounded = z / np.sqrt(DEGREES + z * z)
        return 0.5 + bounded * (3 - bounded * bounded) / 4  # the t distribution, for 4 degrees of freedom

    def log_density(self, linear: FloatArray) -> FloatArray:
        values = self.outcomes.values
        if self.binary:
            return values * linear - np.logaddexp(0, linear)
        sigma = self.posterior["sigma"][:, None]
        squares = ((values - linear) / sigma) ** 2
        if self.settings.distribution == "normal":
            return -0.5 * (squares + math.log(2 * math.pi)) - np.log(sigma)
        constant = math.lgamma((DEGREES + 1) / 2) - math.lgamma(DEGREES / 2) - math.log(DEGREES * math.pi) / 2
        return constant - (DEGREES + 1) / 2 * np.log1p(squares / DEGREES) - np.log(sigma)

    def drawn(self, linear: FloatArray, rng: np.random.Generator) -> FloatArray:
        if self.binary:
            return 1.0 * (rng.random(linear.shape) < self.mean(linear))
        normal = self.settings.distribution == "normal"
        noise = rng.standard_normal(linear.shape) if normal else rng.standard_t(DEGREES, linear.shape)
        return linear + self.posterior["sigma"][:, None] * noise

    def _precision_data(self) -> dict[str, object]:
        prior = self.settings.precision_prior
        return {"precision_shape": prior.shape, "precision_rate": prior.rate}
