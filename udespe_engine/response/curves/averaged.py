"""The curve behind expected gain and the robust rule: an average over shapes that are flat, or rise and then level off.

    mean = intercept + rise · shape(Z),   rise ~ half-normal

Stan cannot sample the choice of a shape, so this has a sampler of its own. A binary outcome has a probit link.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtr

from udespe_engine.base import Progress
from udespe_engine.numerics import FOR_A_STUDY, FloatArray, random_stream
from udespe_engine.response.curves.curve import DISTRIBUTION_CODES, STUDENT_T_DEGREES, ResponseCurve
from udespe_engine.response.samplers.averaged_gibbs import sample_chain, share_of_rise
from udespe_engine.response.self_test_cases import SelfTestCase
from udespe_engine.runtime import CHAINS, Posterior, StanRunner, summarise_draws
from udespe_engine.study import CurveSettings, normal_in_words

SAMPLER_NAME = "U-DESPE's Gibbs sampler"
FLAT_CHANCE = 0.2  # the prior chance that the curve is flat
RISE_SD = 0.7  # the scale of the half-normal prior on the rise, as a fraction of baseline
SHAPE_CHANCES = {0: 1 / 2, 1: 1 / 6, 2: 1 / 6, 4: 1 / 6}  # by Hill coefficient; 0 is a straight ramp
_PLATEAUS = 30  # exposures at which a shape may level off
_PROBIT = 1.7  # a log-odds over its probit


class AveragedPriors(NamedTuple):
    """The priors of the averaged curve, in the order in which its sampler reads them."""

    intercept_mean: float
    intercept_sd: float
    rise_sd: float
    study_sd: float


@dataclass(frozen=True)
class AveragedCurve(ResponseCurve):
    """An average over flat curves, ramps and Hill curves, each weighed by how well it fits. It is our addition."""

    draws: int = FOR_A_STUDY.draws  # kept from all the chains together

    name = None  # the decision rule chooses it, whichever curve the study names
    title = "Averaged plateau curves"
    meanings: ClassVar = {
        "intercept": "Value with no drug",
        "rise": "Rise to the plateau",
        "plateau": "Exposure at the plateau",
        "hill": "Hill coefficient, or 0 for a ramp",
    }

    @property
    def shapes(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Three arrays that give each rising shape's plateau, Hill coefficient and prior chance.

        The plateau is the exposure at which the shape levels off. The chances add up to 1 − `FLAT_CHANCE`.
        """
        highest = self.outcomes.exposure.max()
        plateaus = np.geomspace(max(self.outcomes.exposure.min(), highest / 1000), 3 * highest, _PLATEAUS)
        hills, chances = np.repeat(np.array(list(SHAPE_CHANCES.items())).T, _PLATEAUS, axis=1)
        return np.tile(plateaus, len(SHAPE_CHANCES)), hills.copy(), chances * (1 - FLAT_CHANCE) / _PLATEAUS

    @property
    def priors(self) -> AveragedPriors:
        """The priors on the scale of `linear`. For a binary outcome, they are converted from log-odds to probits."""
        return _priors_of(self.settings, self.study_sd)

    @classmethod
    def stated_priors(cls, settings: CurveSettings) -> dict[str, str]:
        """Put the priors of the intercept and the rise in words. For a binary outcome they are on the probit."""
        priors, scale = _priors_of(settings, study_sd=0.0), ", on the probit" if settings.binary else ""
        return {
            "Intercept": normal_in_words(priors.intercept_mean, round(priors.intercept_sd, 3)) + scale,
            "Rise": f"None with chance {FLAT_CHANCE:g}; else half-normal: SD {round(priors.rise_sd, 3):g}{scale}",
        }

    def prior_draws(self, count: int, rng: np.random.Generator) -> dict[str, FloatArray]:
        """Draw a shape, its rise and the intercept. A flat curve is any shape with no rise."""
        plateaus, hills, chances = self.shapes
        priors = self.priors
        shape = rng.choice(chances.size, count, p=chances / chances.sum())
        rise = np.abs(rng.normal(0, priors.rise_sd, count)) * (rng.random(count) > FLAT_CHANCE)
        intercept = rng.normal(priors.intercept_mean, priors.intercept_sd, count)
        return {"intercept": intercept, "rise": rise, "plateau": plateaus[shape], "hill": hills[shape]}

    @classmethod
    def self_test_cases(cls) -> dict[str, SelfTestCase]:
        """Make none, since there is no Stan file. The self-test's example covers this curve."""
        return {}

    def sample(self, seed: int, runner: StanRunner, progress: Progress) -> Posterior:
        """Sample with our own Gibbs sampler, whatever the runner."""
        outcomes, precision = self.outcomes, self.settings.precision_prior
        plateaus, hills, chances = self.shapes
        nodes, log_weights = outcomes.nodes
        table = np.ascontiguousarray(share_of_rise(nodes.reshape(1, -1), plateaus[None], hills[None])[0].T)
        other_studies = len(outcomes.other_studies)
        kept = np.empty((CHAINS, self.draws // CHAINS, 4 + other_studies))
        for chain in range(CHAINS):
            progress.step(chain / CHAINS)
            sample_chain(
                table.reshape(*nodes.shape, -1),
                np.log(chances / FLAT_CHANCE),
                log_weights,
                outcomes.values.copy(),
                (outcomes.in_study @ np.arange(1, other_studies + 1)).astype(np.intp),
                DISTRIBUTION_CODES[self.settings.distribution],
                np.array([*self.priors, precision.shape, precision.rate, STUDENT_T_DEGREES]),
                1 if self.plain else 3,
                random_stream(seed, "averaged", self.endpoint, chain),
                kept[chain],
            )
        shape = kept[..., 2].astype(np.intp)
        draws = {"intercept": kept[..., 0], "rise": kept[..., 1], "plateau": plateaus[shape], "hill": hills[shape]}
        if not self.binary:
            draws["sigma"] = kept[..., 3]
        draws |= {f"study{number + 1}": kept[..., 4 + number] for number in range(other_studies)}
        return Posterior(summarise_draws(draws), divergences=0, attempts=1, runner=SAMPLER_NAME)

    def linear(self, exposure: FloatArray) -> FloatArray:
        """Compute the mean, or the probit of a binary outcome, as (groups, draws in a group, patients)."""
        intercept, rise, plateau, hill = (self._grouped_draws(name, len(exposure)) for name in self.meanings)
        contiguous = (np.array(array, dtype=float, order="C") for array in (exposure, plateau[..., 0], hill[..., 0]))
        curves = share_of_rise(*contiguous)
        curves *= rise
        curves += intercept
        return curves

    @property
    def has_direct_sampler(self) -> bool:
        """Always true, since this curve never needs Stan."""
        return True

    def mean(self, linear: FloatArray) -> FloatArray:
        """Convert the linear predictor to the mean outcome, by the probit link if the outcome is binary."""
        return ndtr(linear) if self.binary else linear

    def log_density(self, linear: FloatArray) -> FloatArray:
        """Compute the log density of each patient's outcome, by the probit link if the outcome is binary."""
        return log_ndtr((2 * self.outcomes.values - 1) * linear) if self.binary else super().log_density(linear)

    @cached_property
    def chains(self) -> Posterior:
        """The draws of the curve at three exposures, on which convergence is judged.

        The parameters would not serve, since they mean something else under each shape.
        """
        values = self.linear(np.quantile(self.outcomes.exposure, [[0.1, 0.5, 0.9]]))[0].T
        curve = {f"curve{number}": draws.reshape(CHAINS, -1) for number, draws in enumerate(values, start=1)}
        return Posterior(summarise_draws(curve), divergences=0, attempts=1, runner=SAMPLER_NAME)

    @property
    def _study_shift_sd(self) -> float:
        return self.priors.study_sd


def _priors_of(settings: CurveSettings, study_sd: float) -> AveragedPriors:
    logit, intercept = settings.logit_prior, settings.intercept_prior
    if settings.binary:
        return AveragedPriors(0.0, logit.intercept_sd / _PROBIT, logit.rise_sd / _PROBIT, study_sd / _PROBIT)
    return AveragedPriors(intercept.mean, intercept.sd, RISE_SD, study_sd)
