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
_JUMPS = 4  # proposals from the mixture, after each search for modes
_WELL_MIXED = 0.6  # the acceptance rate above which the Laplace proposals need little help


class Chains:
    """The Markov chains of every patient's random effects.

    `eta` is (chains, patients, effects). `predicted` (chains, samples) and the log `likelihood` (chains, patients)
    always belong to that `eta` and to `population`.
    """

    def __init__(self, samples: Samples, start: PopulationParameters, rng: np.random.Generator) -> None:
        self._samples, self._rng = samples, rng
        self._acceptance = 0.0  # a moving average, of the Laplace proposals
        self._steps = 0
        zeros = np.zeros((1, len(samples.subjects), samples.model.random.size))
        self.laplace = conditional_modes(samples, start, zeros, steps=10, tolerance=0.1)
        self.move_to(start, self.laplace.mode[None].copy())
        # Kept as log parameters, not as random effects, so that it stays put when the typical values move.
        self._mode = self._expected[:, samples.model.random] + self.laplace.mode

    def move_to(self, population: PopulationParameters, eta: FloatArray) -> None:
        """Set the population and the random effects, and work out their predictions and likelihood."""
        samples = self._samples
        self.population, self.eta = population, eta
        self._expected = samples.model.expected(population.coefficients, samples.design)
        self.predicted = samples.predict(self.phi)
        self.likelihood = population.error.log_likelihood(samples.measured, self.predicted)

    @property
    def phi(self) -> FloatArray:
        """The chains' log parameters: (chains, patients, parameters)."""
        return self._samples.model.phi(self._expected, self.eta)

    def resize(self, chains: int) -> None:
        """Run this many chains from now on, by copying or dropping some."""
        self.move_to(self.population, self.eta[np.arange(chains) % len(self.eta)])

    def refresh_laplace(self) -> None:
        """Update the Laplace approximation. Between two updates, a mode stays where the samples put it."""
        expected = self._expected[:, self._samples.model.random]
        starts = np.stack([self._mode - expected, self.eta[0]])
        self.laplace = conditional_modes(self._samples, self.population, starts, steps=1, tolerance=0.1)
        self._mode = expected + self.laplace.mode

    def at_false_mode(self) -> bool:
        """Say whether some patient's residuals are far too large, as they are at a false mode."""
        return bool(self._samples.misfitted_patients(self.population.error, self.predicted).any())

    def jump_between_modes(self) -> None:
        """Search afresh for each patient's modes, and offer the chains a few moves between them."""
        expected = self._expected[:, self._samples.model.random]
        starts = np.stack([self._mode - expected, self.eta[-1]])
        mixture = Mixture.around_modes(self._samples, self.population, starts, self._rng)
        for _ in range(_JUMPS):
            proposed = mixture.draw(len(self.eta), self._rng)
            self._accept_or_reject(proposed, mixture.log_prior_ratio(proposed) - mixture.log_prior_ratio(self.eta))
        self.laplace = mixture.modes.highest()
        self._mode = expected + self.laplace.mode

    def advance(self) -> None:
        """Take one simulation step: a Laplace proposal, and now and then one from the prior or a random walk."""
        self._steps += 1
        mixing_poorly = self._acceptance < _WELL_MIXED
        if self._steps % (2 if mixing_poorly else 10) == 0:
            self._propose(_FROM_PRIOR)
        self._acceptance += 0.3 * (self._propose(_FROM_LAPLACE) - self._acceptance)
        if mixing_poorly or self._steps % 5 == 0:
            self._propose(_BY_WALK)

    def _propose(self, kind: int) -> float:
        """Offer every chain a move of this kind, and return the share that was accepted."""
        samples, population, laplace, rng = self._samples, self.population, self.laplace, self._rng
        shape, size = self.eta.shape[:2], self.eta.shape[2]
        mode = self._mode - self._expected[:, samples.model.random]
        if kind == _FROM_PRIOR:
            proposed, log_odds = population.draw_eta(shape, rng), np.zeros(shape)
        else:
            proposed, log_odds = rng.standard_normal(self.eta.shape), np.empty(shape)
            lengths = np.sqrt(DEGREES / rng.chisquare(DEGREES, shape))
            lengths *= 1 if kind == _FROM_LAPLACE else 1.2 / math.sqrt(size)
            walk = kind == _BY_WALK
            _shape_proposals(
                walk, self.eta, mode, laplace.root, laplace.precision, population.precision, lengths, proposed, log_odds
            )
        return self._accept_or_reject(proposed, log_odds)

    def _accept_or_reject(self, proposed: FloatArray, log_odds: FloatArray) -> float:
        """Move the chains whose proposals are accepted, and return their share.

        `log_odds` (chains, patients) is the log acceptance ratio without the likelihood.
        """
        samples = self._samples
        predicted = samples.predict(samples.model.phi(self._expected, proposed))
        likelihood = self.population.error.log_likelihood(samples.measured, predicted)
        log_odds = log_odds + self._rng.standard_exponential(log_odds.shape)  # minus the log of a uniform draw
        accepted = _accept(
            samples.measured.starts,
            log_odds,
            self.eta,
            self.predicted,
            self.likelihood,
            proposed,
            predicted,
            likelihood,
        )
        return accepted / log_odds.size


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
    log_odds: FloatArray,
) -> None:
    """Turn the standard normals in `proposed` into proposals, and write their log odds before the likelihood."""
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
            log_odds[chain, patient] = prior / 2
            if not walk:
                log_odds[chain, patient] += (
                    (DEGREES + size) / 2 * math.log((DEGREES + new_squares) / (DEGREES + max(old_squares, 0.0)))
                )


@compiled
def _accept(
    starts: IntArray,
    log_odds: FloatArray,
    eta: FloatArray,
    predicted: FloatArray,
    likelihood: FloatArray,
    new_eta: FloatArray,
    new_predicted: FloatArray,
    new_likelihood: FloatArray,
) -> int:
    """Copy each accepted proposal over the current state, and count them."""
    accepted = 0
    for chain in range(eta.shape[0]):
        for patient in range(eta.shape[1]):
            if new_likelihood[chain, patient] - likelihood[chain, patient] + log_odds[chain, patient] > 0:
                accepted += 1
                likelihood[chain, patient] = new_likelihood[chain, patient]
                for effect in range(eta.shape[2]):
                    eta[chain, patient, effect] = new_eta[chain, patient, effect]
                for sample in range(starts[patient], starts[patient + 1]):
                    predicted[chain, sample] = new_predicted[chain, sample]
    return accepted
