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
from udespe_engine.pk.estimation.conditional_modes import DEGREES, Laplace, climb
from udespe_engine.pk.estimation.samples import Samples
from udespe_engine.pk.models.population import PopulationParameters

_RANDOM_STARTS = 2
_LAG_STARTS = 4
_FROM_PRIOR = 0.1  # bounds the weights
_ROUND = 500  # draws a patient
_MOST_ROUNDS = 24
_MOST_PREDICTIONS = 2e8
_WANTED_ERROR = 0.15  # in −2LL


@dataclass(frozen=True)
class Mixture:
    """The prior, with a Student-t at the top of each climb."""

    population: PopulationParameters
    tops: Laplace  # (climbs, patients)

    @classmethod
    def explore(
        cls, samples: Samples, population: PopulationParameters, known: FloatArray, rng: np.random.Generator
    ) -> "Mixture":
        """`known` (starts, patients, effects) are places that are already thought good."""
        scattered = 1.5 * population.draw((_RANDOM_STARTS, known.shape[1]), rng)
        starts = np.concatenate([known, scattered, _between_samples(samples, population, known[0])])
        return cls(population, _distinct(climb(samples, population, starts[None], steps=12, tolerance=0.05)))

    @cached_property
    def _shares(self) -> FloatArray:
        """By each top's mass, flattened, since Laplace's approximation of it is rough."""
        mass = (self.tops.height + self.tops.log_volume) / 2
        shares = np.exp((mass - mass.max(axis=0)).clip(-30))
        return shares / shares.sum(axis=0)

    def draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        shape = count, self._shares.shape[1]
        tops = self.tops.pick((rng.random((count, 1, shape[1])) > self._shares.cumsum(axis=0)[:-1]).sum(axis=1))
        normal = rng.standard_normal(tops.mode.shape) * np.sqrt(DEGREES / rng.chisquare(DEGREES, (*shape, 1)))
        near = tops.mode + np.einsum("...ab,...b->...a", tops.root, normal)
        return np.where(rng.random((*shape, 1)) < _FROM_PRIOR, self.population.draw(shape, rng), near)

    def log_prior_ratio(self, eta: FloatArray) -> FloatArray:
        """The prior's density over this proposal's. `eta` is (draws, patients, effects)."""
        prior = self.population.log_prior(eta) + self.population.log_prior_constant
        ratios = np.exp((self.tops.log_density(eta[:, None]) - prior[:, None]).clip(max=700))
        return -np.log(_FROM_PRIOR + (1 - _FROM_PRIOR) * (self._shares * ratios).sum(axis=1))


def _distinct(tops: Laplace) -> Laplace:
    """Most climbs end at one top, or at one of no weight. Keeps as many as the patient with the most needs."""
    tops = tops.pick((-tops.height).argsort(axis=0))
    spare = tops.height < tops.height[0] - 20
    for position in range(len(tops.mode) - 1):
        offsets = tops.mode[position + 1 :] - tops.mode[position]
        spare[position + 1 :] |= np.einsum("kpa,pab,kpb->kp", offsets, tops.precision[position], offsets) < 0.25
    return tops.pick(spare.argsort(axis=0, kind="stable")[: (~spare).sum(axis=0).max()])


def _between_samples(samples: Samples, population: PopulationParameters, known: FloatArray) -> FloatArray:
    """Starts whose lag falls in each gap between the patient's earliest times after a dose."""
    model = samples.model
    if "lag" not in model.random_names:
        return np.empty((0, *known.shape))
    at, starts = model.random_names.index("lag"), np.repeat(known[None], _LAG_STARTS, axis=0)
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
    """−2 log-likelihood with its 2π constant, and the best random effects met on the way."""
    population, top = mixture.population, mixture.tops.highest()
    if not top.mode.size:
        return -2 * float(top.height.sum()), top.mode
    patients, best, highest = np.arange(len(top.mode)), top.mode, top.height
    sums, squares, count = np.full(patients.size, -np.inf), np.full(patients.size, -np.inf), 0
    rounds = int(np.clip(_MOST_PREDICTIONS / (_ROUND * samples.observed.size), 1, _MOST_ROUNDS))
    for _ in range(rounds):
        for batch in samples.batches(_ROUND):
            progress.step(0.8 + 0.2 * count / (count + 2 * _ROUND))
            eta = mixture.draw(batch.stop - batch.start, rng)
            likelihood = samples.log_likelihood(population, eta)
            weights, heights = likelihood + mixture.log_prior_ratio(eta), likelihood + population.log_prior(eta)
            largest = weights.max(axis=0)
            relative = np.exp(weights - largest)
            sums = np.logaddexp(sums, largest + np.log(relative.sum(axis=0)))
            squares = np.logaddexp(squares, 2 * largest + np.log((relative**2).sum(axis=0)))
            best = np.where((heights.max(axis=0) > highest)[:, None], eta[heights.argmax(axis=0), patients], best)
            highest, count = np.maximum(highest, heights.max(axis=0)), count + len(eta)
        variance = (np.exp((squares - 2 * sums).clip(max=0)) - 1 / count).sum()
        if 2 * math.sqrt(max(variance, 0)) < _WANTED_ERROR * max(1, math.sqrt(patients.size / 50)):
            break
    return -2 * float((sums - math.log(count)).sum()), best
