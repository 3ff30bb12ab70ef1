"""A proposal that covers all of a patient's modes, and the likelihood by importance sampling from it.

With a lag time a patient can have a mode between each pair of early samples, far apart and narrow; where ka is
near an elimination rate, one on either side. A sampler that knows of one mode never finds the others.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from udespe_engine.base import Progress
from udespe_engine.numerics import FloatArray
from udespe_engine.pk.estimation.conditional_modes import DEGREES, Laplace, climb_to_modes
from udespe_engine.pk.estimation.samples import Samples
from udespe_engine.pk.models.population import PopulationParameters

_RANDOM_STARTS = 2
_LAG_STARTS = 4
_FROM_PRIOR = 0.1  # the share of draws that come from the prior, which bounds the importance weights
_ROUND = 500  # draws for each patient, between two checks of the error
_MOST_ROUNDS = 24
_MOST_PREDICTIONS = 2e8
_WANTED_ERROR = 0.15  # the Monte Carlo SE of −2LL at which sampling stops; more is allowed beyond 50 patients


@dataclass(frozen=True)
class Mixture:
    """A proposal for each patient's random effects: the prior, mixed with a Student-t at each mode."""

    population: PopulationParameters
    modes: Laplace  # (climbs, patients)

    @classmethod
    def around_modes(
        cls, samples: Samples, population: PopulationParameters, guesses: FloatArray, rng: np.random.Generator
    ) -> "Mixture":
        """Search for each patient's modes, and build the proposal around them.

        The climbs start from `guesses` (starts, patients, effects), which are already thought good, from random draws,
        and, if the lag varies, from lags between the early samples.
        """
        scattered = 1.5 * population.draw_eta((_RANDOM_STARTS, guesses.shape[1]), rng)
        starts = np.concatenate([guesses, scattered, _lag_starts(samples, population, guesses[0])])
        modes = climb_to_modes(samples, population, starts[None], steps=12, tolerance=0.05)
        return cls(population, _distinct_modes(modes))

    @cached_property
    def _shares(self) -> FloatArray:
        """The weight of each mode, (climbs, patients): by the root of its mass, since Laplace's estimate is rough."""
        mass = (self.modes.height + self.modes.log_volume) / 2
        shares = np.exp((mass - mass.max(axis=0)).clip(-30))
        return shares / shares.sum(axis=0)

    def draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        """Draw random effects from the proposal: (count, patients, effects)."""
        shape = count, self._shares.shape[1]
        chosen = (rng.random((count, 1, shape[1])) > self._shares.cumsum(axis=0)[:-1]).sum(axis=1)
        modes = self.modes.pick(chosen)
        student = rng.standard_normal(modes.mode.shape) * np.sqrt(DEGREES / rng.chisquare(DEGREES, (*shape, 1)))
        near = modes.mode + np.einsum("...ab,...b->...a", modes.root, student)
        return np.where(rng.random((*shape, 1)) < _FROM_PRIOR, self.population.draw_eta(shape, rng), near)

    def log_prior_ratio(self, eta: FloatArray) -> FloatArray:
        """Compute the log of the prior's density over this proposal's.

        `eta` is (draws, patients, effects), and the result is (draws, patients).
        """
        prior = self.population.log_prior(eta) + self.population.log_prior_constant
        ratios = np.exp((self.modes.log_density(eta[:, None]) - prior[:, None]).clip(max=700))
        return -np.log(_FROM_PRIOR + (1 - _FROM_PRIOR) * (self._shares * ratios).sum(axis=1))


def _distinct_modes(modes: Laplace) -> Laplace:
    """Drop the climbs that ended at another's mode, or at one of no weight, as most do.

    The arrays must stay rectangular, so every patient keeps as many climbs as the one with the most modes needs.
    """
    modes = modes.pick((-modes.height).argsort(axis=0))
    redundant = modes.height < modes.height[0] - 20
    for position in range(len(modes.mode) - 1):
        offsets = modes.mode[position + 1 :] - modes.mode[position]
        redundant[position + 1 :] |= np.einsum("kpa,pab,kpb->kp", offsets, modes.precision[position], offsets) < 0.25
    return modes.pick(redundant.argsort(axis=0, kind="stable")[: (~redundant).sum(axis=0).max()])


def _lag_starts(samples: Samples, population: PopulationParameters, guesses: FloatArray) -> FloatArray:
    """Make starts whose lag falls in each gap between the patient's earliest times after a dose."""
    model = samples.model
    if "lag" not in model.random_names:
        return np.empty((0, *guesses.shape))
    at, starts = model.random_names.index("lag"), np.repeat(guesses[None], _LAG_STARTS, axis=0)
    typical = model.expected(population.coefficients, samples.design)[:, model.random[at]]
    limit = 5 * population.iiv_sd[at]
    for patient, since in enumerate(np.split(samples.time_after_dose, samples.measured.starts[1:-1])):
        edges = np.concatenate([[0.0], np.unique(since[since > 0])[:_LAG_STARTS]])
        lags = 0.3 * edges[:-1] + 0.7 * edges[1:]
        starts[: lags.size, patient, at] = (np.log(lags) - typical[patient]).clip(-limit, limit)
    return starts


def importance_sample(
    samples: Samples, mixture: Mixture, rng: np.random.Generator, progress: Progress
) -> tuple[float, FloatArray]:
    """Estimate the −2 log-likelihood, with its 2π constant, by importance sampling from `mixture`.

    Also returns the most probable random effects that were met on the way, (patients, effects).
    """
    population, top = mixture.population, mixture.modes.highest()
    if not top.mode.size:
        return -2 * float(top.height.sum()), top.mode
    patients, best, highest = np.arange(len(top.mode)), top.mode, top.height
    # For each patient, the logs of the sum of the weights and of the sum of their squares.
    log_sums, log_squares, count = np.full(patients.size, -np.inf), np.full(patients.size, -np.inf), 0
    rounds = int(np.clip(_MOST_PREDICTIONS / (_ROUND * samples.observed.size), 1, _MOST_ROUNDS))
    for _ in range(rounds):
        for batch in samples.batches(_ROUND):
            progress.step(0.8 + 0.2 * count / (count + 2 * _ROUND))
            eta = mixture.draw(batch.stop - batch.start, rng)
            likelihood = samples.log_likelihood(population, eta)
            log_weights = likelihood + mixture.log_prior_ratio(eta)
            heights = likelihood + population.log_prior(eta)
            largest = log_weights.max(axis=0)
            relative = np.exp(log_weights - largest)
            log_sums = np.logaddexp(log_sums, largest + np.log(relative.sum(axis=0)))
            log_squares = np.logaddexp(log_squares, 2 * largest + np.log((relative**2).sum(axis=0)))
            best = np.where((heights.max(axis=0) > highest)[:, None], eta[heights.argmax(axis=0), patients], best)
            highest, count = np.maximum(highest, heights.max(axis=0)), count + len(eta)
        variance = (np.exp((log_squares - 2 * log_sums).clip(max=0)) - 1 / count).sum()
        if 2 * math.sqrt(max(variance, 0)) < _WANTED_ERROR * max(1, math.sqrt(patients.size / 50)):
            break
    return -2 * float((log_sums - math.log(count)).sum()), best
