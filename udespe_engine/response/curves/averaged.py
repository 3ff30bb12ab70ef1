"""The curve behind expected gain and the robust rule: an average over shapes that are flat, or rise and then level off.

    mean = intercept + rise · shape(Z),   rise ~ half-normal

Stan cannot sample the choice of a shape, so this has a sampler of its own. A binary outcome has a probit link.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy.special import log_ndtr, ndtr

from udespe_engine.base import Progress
from udespe_engine.numerics import FOR_A_STUDY, FloatArray, random_stream
from udespe_engine.response.curves.curve import DEGREES, DISTRIBUTION_CODES, ResponseCurve
from udespe_engine.response.samplers.averaged_gibbs import gibbs, risen
from udespe_engine.runtime import CHAINS, Posterior, StanRunner, summarise_draws

SAMPLER_NAME = "U-DESPE's Gibbs sampler"
FLAT_CHANCE, RISE_SD = 0.2, 0.7
SHAPE_CHANCES = {0: 1 / 2, 1: 1 / 6, 2: 1 / 6, 4: 1 / 6}  # by Hill coefficient; 0 is a straight ramp
_PLATEAUS = 30
_PROBIT = 1.7  # a log-odds over its probit


@dataclass(frozen=True)
class AveragedCurve(ResponseCurve):
    draws: int = FOR_A_STUDY.draws

    title = "Averaged plateau curves"
    meanings: ClassVar = {
        "intercept": "Value with no drug",
        "rise": "Rise to the plateau",
        "plateau": "Exposure at the plateau",
        "hill": "Hill coefficient, or 0 for a ramp",
    }

    @property
    def shapes(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Each one's plateau, Hill coefficient and prior chance."""
        highest = self.outcomes.exposure.max()
        plateaus = np.geomspace(max(self.outcomes.exposure.min(), highest / 1000), 3 * highest, _PLATEAUS)
        hills, chances = np.repeat(np.array(list(SHAPE_CHANCES.items())).T, _PLATEAUS, axis=1)
        return np.tile(plateaus, len(SHAPE_CHANCES)), hills.copy(), chances * (1 - FLAT_CHANCE) / _PLATEAUS

    @property
    def priors(self) -> tuple[float, float, float, float]:
        """The intercept's mean and SD, and the SDs of the rise and of a study's effect."""
        logit, intercept = self.settings.logit_prior, self.settings.intercept_prior
        if self.binary:
            return 0.0, logit.intercept_sd / _PROBIT, logit.rise_sd / _PROBIT, self.study_sd / _PROBIT
        return intercept.mean, intercept.sd, RISE_SD, self.study_sd

    def sample(self, seed: int, runner: StanRunner, progress: Progress) -> Posterior:
        outcomes, (plateaus, hills, chances), (nodes, log_weights) = self.outcomes, self.shapes, self.outcomes.nodes
        table = np.ascontiguousarray(risen(nodes.reshape(1, -1), plateaus[None], hills[None])[0].T)
        others, precision = len(outcomes.other_studies), self.settings.precision_prior
        kept = np.empty((CHAINS, self.draws // CHAINS, 4 + others))
        for chain in range(CHAINS):
            progress.step(chain / CHAINS)
            gibbs(
                table.reshape(*nodes.shape, -1),
                np.log(chances / FLAT_CHANCE),
                log_weights,
                outcomes.values.copy(),
                (outcomes.in_study @ np.arange(1, others + 1)).astype(np.intp),
                DISTRIBUTION_CODES[self.settings.distribution],
                np.array([*self.priors, precision.shape, precision.rate, DEGREES]),
                1 if self.plain else 3,
                random_stream(seed, "averaged", self.endpoint, chain),
                kept[chain],
            )
        shape = kept[..., 2].astype(np.intp)
        draws = {"intercept": kept[..., 0], "rise": kept[..., 1], "plateau": plateaus[shape], "hill": hills[shape]}
        draws |= {} if self.binary else {"sigma": kept[..., 3]}
        draws |= {f"study{number + 1}": kept[..., 4 + number] for number in range(others)}
        return Posterior(summarise_draws(draws), 0, 1, SAMPLER_NAME)

    def linear(self, exposure: FloatArray) -> FloatArray:
        intercept, rise, plateau, hill = (self._dealt(name, len(exposure)) for name in self.meanings)
        curves = risen(*(np.array(each, dtype=float, order="C") for each in (exposure, plateau[..., 0], hill[..., 0])))
        curves *= rise
        curves += intercept
        return curves

    @property
    def quick(self) -> bool:
        return True

    def mean(self, linear: FloatArray) -> FloatArray:
        return ndtr(linear) if self.binary else linear

    def log_density(self, linear: FloatArray) -> FloatArray:
        return log_ndtr((2 * self.outcomes.values - 1) * linear) if self.binary else super().log_density(linear)

    @cached_property
    def chains(self) -> Posterior:
        """The curve itself: its parameters mean something else under each shape."""
        values = self.linear(np.quantile(self.outcomes.exposure, [[0.1, 0.5, 0.9]]))[0].T
        curve = summarise_draws({f"curve{at + 1}": each.reshape(CHAINS, -1) for at, each in enumerate(values)})
        return Posterior(curve, 0, 1, SAMPLER_NAME)
