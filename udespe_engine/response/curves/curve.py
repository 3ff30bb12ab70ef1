"""The interface of a curve for PD or efficacy, and what all such curves share: their noise and target engagement.

A new curve takes three files: a Stan file that includes stan/shared/, a subclass of `ResponseCurve` in a module of this
folder, and its name in `CurveName`. stan/emax.stan and emax.py are a pair to copy.
"""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import ndtr

from udespe_engine.base import Progress
from udespe_engine.numerics import FloatArray
from udespe_engine.response.model import ResponseModel
from udespe_engine.response.self_test_cases import REFERENCE, TIGHT_PRIORS, TWO_STUDIES, WEIGHED_PRIOR, SelfTestCase
from udespe_engine.runtime import Posterior, StanRunner
from udespe_engine.study import CurveName, CurveSettings

STUDENT_T_DEGREES = 4  # the degrees of freedom of Student-t noise. A phase I trial is too small to estimate them
DISTRIBUTION_CODES = {"normal": 1, "student-t": 2, "binary": 3}  # as in stan/shared/data.stan
DISTRIBUTION_WORDS = {"normal": "normal noise", "student-t": "Student-t noise", "binary": "binary"}


@dataclass(frozen=True)
class ResponseCurve(ResponseModel):
    """A curve of PD or efficacy against exposure, plus noise (Andrillon et al., equations 4 and 7).

    The paper's noise is normal. Student-t noise and binary outcomes are our additions. A subclass sets `name`, `title`,
    `program`, `formula`, `meanings` and `prior_keys`, and defines `linear`, `stan_data`, `prior_draws` and
    `stated_priors`.
    """

    settings: CurveSettings

    name: ClassVar[CurveName | None]  # its `model` in a study file; None if it is not one of `CURVES`
    program: ClassVar[str]  # its file in stan/, without the ending
    # A faster Stan file for the `plain` case, and that file's name for the outcomes. It needs a direct sampler too.
    plain_program: ClassVar[tuple[str, str] | None] = None
    formula: ClassVar[str]  # the mean against the exposure Z, for a report
    # The keys of `CurveSettings` that hold its priors for a continuous outcome, which the window offers for editing.
    prior_keys: ClassVar[tuple[str, ...]] = ()
    thin: ClassVar[int] = 1  # Stan keeps one draw in this many

    @classmethod
    @abstractmethod
    def stated_priors(cls, settings: CurveSettings) -> dict[str, str]:
        """Put each parameter's prior in words for a report, leaving out that of the noise's precision."""

    @classmethod
    def self_test_cases(cls) -> dict[str, SelfTestCase]:
        """Make the self-test's case for each of the curve's Stan files, by the file's name.

        This one suits a curve with one Stan file and a few parameters, whose priors are among `TIGHT_PRIORS`.
        """
        model = cls("pd", TWO_STUDIES, REFERENCE, TIGHT_PRIORS, study_sd=0.1)
        return {cls.program: SelfTestCase(WEIGHED_PRIOR, model)}

    def stan_data(self) -> dict[str, object]:
        """Gather the data that the curve's Stan file declares beyond stan/shared/data.stan, such as its priors."""
        return {}

    def sample(self, seed: int, runner: StanRunner, progress: Progress) -> Posterior:
        """Sample the curve's Stan file, or its faster `plain_program` where that applies."""
        program, outcome_name = self.plain_program if self.plain_program and self.plain else (self.program, "y")
        data = self._patients_data(self.reference) | self._precision_data() | self.stan_data()
        data |= {
            outcome_name: self.outcomes.values,
            "distribution": DISTRIBUTION_CODES[self.settings.distribution],
            "degrees": STUDENT_T_DEGREES,
        }
        keep = [*self.meanings] if self.binary else [*self.meanings, "sigma"]
        return self._run_stan(program, data, keep, seed=seed, runner=runner, progress=progress, thin=self.thin)

    @property
    def binary(self) -> bool:
        """Whether each outcome is 0 or 1, rather than a fraction of baseline."""
        return self.settings.binary

    @property
    def plain(self) -> bool:
        """Whether this is the paper's case: normal noise, one study and known exposures."""
        return self.outcomes.plain and self.settings.distribution == "normal"

    @property
    def has_direct_sampler(self) -> bool:
        """Whether the `plain_program` applies, since each of those has a direct sampler."""
        return self.plain and self.plain_program is not None

    @property
    def description(self) -> str:
        """The curve's title and its kind of noise."""
        return f"{self.title}, {DISTRIBUTION_WORDS[self.settings.distribution]}"

    @property
    def flat_probability(self) -> float:
        """The posterior chance that the curve is flat. It is 0 unless the prior gives weight to a flat curve."""
        return 0.0

    @property
    def all_alike(self) -> bool:
        """Whether nobody responded, or everybody did. Any rise in the fitted curve then comes from its prior."""
        return self.binary and np.ptp(self.outcomes.values) == 0

    def expected(self, exposure: FloatArray) -> FloatArray:
        """Predict the mean outcome at each exposure in the target study. The shapes are those of `linear`.

        Where the patients are `all_alike`, every exposure gets the fitted rate of the trial as a whole.
        """
        if not self.all_alike:
            return super().expected(exposure)
        overall = super().expected(self.outcomes.exposure[None])[0].mean(axis=1)
        return np.repeat(overall.reshape(len(exposure), -1, 1), exposure.shape[1], axis=2)

    def engagement(self, exposure: FloatArray, threshold: float, reading: str) -> FloatArray:
        """Predict the target engagement q at each exposure, shaped as `expected` (Andrillon et al., equation 6).

        If `reading` is "expected", q is 1 where the mean reduction reaches the threshold and 0 elsewhere. If it is
        "observed", q is the chance that a measurement does, noise included. For a binary outcome it is the chance of a
        response.
        """
        if self.binary:
            return self.expected(exposure)
        margin = self.expected(exposure) - threshold
        if reading == "expected":
            return (margin >= 0).astype(float)
        z = margin / self._grouped_draws("sigma", len(exposure))
        if self.settings.distribution == "normal":
            return ndtr(z)
        bounded = z / np.sqrt(STUDENT_T_DEGREES + z * z)
        return 0.5 + bounded * (3 - bounded * bounded) / 4  # the t distribution, for 4 degrees of freedom

    def log_density(self, linear: FloatArray) -> FloatArray:
        """Compute the log density of each patient's outcome under the noise, as (draws, patients)."""
        values = self.outcomes.values
        if self.binary:
            return values * linear - np.logaddexp(0, linear)
        sigma = self.posterior["sigma"][:, None]
        squares = ((values - linear) / sigma) ** 2
        if self.settings.distribution == "normal":
            return -0.5 * (squares + math.log(2 * math.pi)) - np.log(sigma)
        constant = (
            math.lgamma((STUDENT_T_DEGREES + 1) / 2)
            - math.lgamma(STUDENT_T_DEGREES / 2)
            - math.log(STUDENT_T_DEGREES * math.pi) / 2
        )
        return constant - (STUDENT_T_DEGREES + 1) / 2 * np.log1p(squares / STUDENT_T_DEGREES) - np.log(sigma)

    def simulate_outcomes(self, linear: FloatArray, rng: np.random.Generator) -> FloatArray:
        """Add noise to `linear`, which is (draws, patients), or draw a 0 or 1 if the outcome is binary."""
        if self.binary:
            return 1.0 * (rng.random(linear.shape) < self.mean(linear))
        normal = self.settings.distribution == "normal"
        noise = rng.standard_normal(linear.shape) if normal else rng.standard_t(STUDENT_T_DEGREES, linear.shape)
        return linear + self.posterior["sigma"][:, None] * noise

    def _noise_prior_draws(self, count: int, rng: np.random.Generator) -> dict[str, FloatArray]:
        if self.binary:
            return {}
        precision = self.settings.precision_prior
        return {"sigma": rng.gamma(precision.shape, 1 / precision.rate, count) ** -0.5}

    def _precision_data(self) -> dict[str, object]:
        prior = self.settings.precision_prior
        return {"precision_shape": prior.shape, "precision_rate": prior.rate}
