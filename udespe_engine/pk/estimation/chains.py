"""SAEM's simulation step: Metropolis-Hastings on each patient's random effects.

Proposals come from the Laplace approximation, from a random walk shaped like it, and now and then from the prior
or from a mixture over all the modes that a search can find, which is what crosses between them.
"""

import math

import numpy as np

from udespe_engine.numerics import FloatArray, IntArray
from udespe_engine.pk.estimation.conditional_modes import DEGREES, conditional_modes
from udespe_engine.pk.estimation.importance_sampling import Mixture
from udespe_engine.pk.estimation.samples import Samples
from udespe_engine.pk.models.population import PopulationParameters
from udespe_engine.runtime import compiled

_FROM_LAPLACE, _FROM_PRIOR, _BY_WALK = range(3)
_JUMPS = 4
_WELL_MIXED = 0.6  # the acceptance rate above which the Laplace proposals need little help


class Chains:
    """`eta` is (chains, patients, effects); `predicted` and `likelihood` belong to it and to `population`."""

    def __init__(self, samples: Samples, start: PopulationParameters, rng: np.random.Generator) -> None:
        self._samples, self._rng, self._acceptance, self._steps = samples, rng, 0.0, 0
        zeros = np.zeros((1, len(samples.subjects), samples.model.random.size))
        self.laplace = conditional_modes(samples, start, zeros, steps=10, tolerance=0.1)
        self.move_to(start, self.laplace.mode[None].copy())
        self._mode = self._expected[:, samples.model.random] + self.laplace.mode

    def move_to(self, population: PopulationParameters, eta: FloatArray) -> None:
        samples = self._samples
        self.population, self.eta = population, eta
        self._expected = samples.model.expected(population.coefficients, samples.design)
        self.predicted = samples.predict(self.phi)
        self.likelihood = population.error.log_likelihood(samples.measured, self.predicted)

    @property
    def phi(self) -> FloatArray:
        return self._samples.model.phi(self._expected, self.eta)

    def multiply(self, chains: int) -> None:
        self.move_to(self.population, self.eta[np.arange(chains) % len(self.eta)])

    def refresh(self) -> None:
        """A new Laplace approximation. Between two, a mode stays where the samples put it."""
        expected = self._expected[:, self._samples.model.random]
        starts = np.stack([self._mode - expected, self.eta[0]])
        self.laplace = conditional_modes(self._samples, self.population, starts, steps=1, tolerance=0.1)
        self._mode = expected + self.laplace.mode

    def stranded(self) -> bool:
        """Whether some patient's residuals are far too large, as they are at a false mode."""
        return bool(self._samples.misfitted(self.population.error, self.predicted).any())

    def jump(self) -> None:
        """Searches afresh for each patient's modes, and offers the chains a few moves between them."""
        expected = self._expected[:, self._samples.model.random]
        known = np.stack([self._mode - expected, self.eta[-1]])
        mixture = Mixture.explore(self._samples, self.population, known, self._rng)
        for _ in range(_JUMPS):
            proposed = mixture.draw(len(self.eta), self._rng)
            self._consider(proposed, mixture.log_prior_ratio(proposed) - mixture.log_prior_ratio(self.eta))
        self.laplace = mixture.tops.highest()
        self._mode = expected + self.laplace.mode

    def advance(self) -> None:
        self._steps += 1
        hard = self._acceptance < _WELL_MIXED
        if self._steps % (2 if hard else 10) == 0:
            self._propose(_FROM_PRIOR)
        self._acceptance += 0.3 * (self._propose(_FROM_LAPLACE) - self._acceptance)
        if hard or self._steps % 5 == 0:
            self._propose(_BY_WALK)

    def _propose(self, kind: int) -> float:
        """The share that was accepted."""
        samples, population, laplace, rng = self._samples, self.population, self.laplace, self._rng
        shape, size = self.eta.shape[:2], self.eta.shape[2]
        mode = self._mode - self._expected[:, samples.model.random]
        if kind == _FROM_PRIOR:
            proposed, odds = population.draw(shape, rng), np.zeros(shape)
        else:
            proposed, odds = rng.standard_normal(self.eta.shape), np.empty(shape)
            lengths = np.sqrt(DEGREES / rng.chisquare(DEGREES, shape))
            lengths *= 1 if kind == _FROM_LAPLACE else 1.2 / math.sqrt(size)
            shapes = laplace.root, laplace.precision, population.precision
            _shape_proposals(kind == _BY_WALK, self.eta, mode, *shapes, lengths, proposed, odds)
        return self._consider(proposed, odds)

    def _consider(self, proposed: FloatArray, odds: FloatArray) -> float:
        """`odds` is the log acceptance ratio without the likelihood."""
        samples = self._samples
        predicted = samples.predict(samples.model.phi(self._expected, proposed))
        likelihood = self.population.error.log_likelihood(samples.measured, predicted)
        odds = odds + self._rng.standard_exponential(odds.shape)
        old, new = (self.eta, self.predicted, self.likelihood), (proposed, predicted, likelihood)
        return _accept(samples.measured.starts, odds, *old, *new) / odds.size


@compiled
def _shape_proposals(
    walk: bool,
    eta: FloatArray,
    mode: FloatArray,
    root: FloatArray,
    precision: FloatArray,
    prior_precision: FloatArray,
    lengths: FloatArray,
    proposed: FloatArray,
    odds: FloatArray,
) -> None:
    """Turns the standard normals in `proposed` into proposals, and writes their log odds before the likelihood."""
    size = eta.shape[2]
    for chain in range(eta.shape[0]):
        for patient in range(eta.shape[1]):
            new_squares = old_squares = prior = 0.0
            for a in range(size - 1, -1, -1):
                new_squares += (proposed[chain, patient, a] * lengths[chain, patient]) ** 2
                offset = 0.0
                for b in range(a + 1):
                    offset += root[patient, a, b] * proposed[chain, patient, b]
                centre = eta[chain, patient, a] if walk else mode[patient, a]
                proposed[chain, patient, a] = centre + offset * lengths[chain, patient]
            for a in range(size):
                for b in range(size):
                    old_a, old_b = eta[chain, patient, a], eta[chain, patient, b]
                    old_squares += precision[patient, a, b] * (old_a - mode[patient, a]) * (old_b - mode[patient, b])
                    prior += prior_precision[a, b] * (
                        old_a * old_b - proposed[chain, patient, a] * proposed[chain, patient, b]
                    )
            odds[chain, patient] = prior / 2
            if not walk:
                odds[chain, patient] += (
                    (DEGREES + size) / 2 * math.log((DEGREES + new_squares) / (DEGREES + max(old_squares, 0.0)))
                )


@compiled
def _accept(
    starts: IntArray,
    odds: FloatArray,
    eta: FloatArray,
    predicted: FloatArray,
    likelihood: FloatArray,
    new_eta: FloatArray,
    new_predicted: FloatArray,
    new_likelihood: FloatArray,
) -> int:
    accepted = 0
    for chain in range(eta.shape[0]):
        for patient in range(eta.shape[1]):
            if new_likelihood[chain, patient] - likelihood[chain, patient] + odds[chain, patient] > 0:
                accepted += 1
                likelihood[chain, patient] = new_likelihood[chain, patient]
                for effect in range(eta.shape[2]):
                    eta[chain, patient, effect] = new_eta[chain, patient, effect]
                for sample in range(starts[patient], starts[patient + 1]):
                    predicted[chain, sample] = new_predicted[chain, sample]
    return accepted
