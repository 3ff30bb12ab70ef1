"""Each patient's random effects given the samples: the mode, a proposal about it, and the likelihood."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, logsumexp

from udespe_engine.core.arrays import FloatArray
from udespe_engine.core.progress import Progress
from udespe_engine.pk.population import Population, Samples

_DEGREES = 5  # of the Student-t proposal, whose tails must outlast the posterior's
_STEP_LENGTHS = np.array([1.0, 0.3, 0.05])[:, None, None]


@dataclass(frozen=True)
class Laplace:
    """The conditional modes, with the curvature there."""

    mode: FloatArray  # (patients, random effects)
    precision: FloatArray
    root: FloatArray  # Cholesky factor of the covariance

    def spread(self, normal: FloatArray) -> FloatArray:
        return (self.root @ normal[..., None])[..., 0]

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> FloatArray:
        """`shape` is (draws, patients)."""
        normal = rng.standard_normal((*shape, self.mode.shape[1]))
        return self.mode + self.spread(normal * np.sqrt(_DEGREES / rng.chisquare(_DEGREES, (*shape, 1))))

    def log_density(self, eta: FloatArray) -> FloatArray:
        size, offset = self.mode.shape[1], eta - self.mode
        squares = ((self.precision @ offset[..., None])[..., 0] * offset).sum(axis=-1)
        constant = gammaln((_DEGREES + size) / 2) - gammaln(_DEGREES / 2) - size / 2 * np.log(_DEGREES * np.pi)
        volume = np.log(np.diagonal(self.root, axis1=1, axis2=2)).sum(axis=1)
        return constant - volume - (_DEGREES + size) / 2 * np.log1p(squares / _DEGREES)


def log_posterior(samples: Samples, population: Population, eta: FloatArray) -> FloatArray:
    return samples.log_likelihood(population, eta) + population.log_prior(eta)


def conditional_modes(samples: Samples, population: Population, starts: FloatArray, steps: int = 30) -> Laplace:
    """Fisher scoring for all patients at once, each from the best of its `starts` (starts, patients, effects)."""
    model, patients = samples.model, np.arange(starts.shape[1])
    prior_precision = np.linalg.inv(population.omega)
    candidates = starts
    for step in range(steps + 1):
        eta = candidates[log_posterior(samples, population, candidates).argmax(axis=0), patients]
        predicted, slopes = samples.linearise(model.phi(population.typical, eta))
        score, weight = population.error.score(samples.observed, predicted)
        slopes = slopes[model.random]
        precision = samples.cross_products(slopes, weight) + prior_precision
        precision *= 1 + 1e-9 * np.eye(eta.shape[1])  # stays invertible when one sample dwarfs the prior
        gradient = samples.by_patient(slopes * score).T - eta @ prior_precision
        move = np.linalg.solve(precision, gradient[..., None])[..., 0]
        if step == steps or (move * gradient).sum(axis=1).max(initial=0) < 1e-6:
            break
        move /= np.maximum(1, np.abs(move).max(axis=1, keepdims=True, initial=0))
        candidates = np.concatenate([eta[None], eta + _STEP_LENGTHS * move])
    return Laplace(eta, precision, np.linalg.cholesky(np.linalg.inv(precision)))


def importance_sample(
    samples: Samples, population: Population, laplace: Laplace, rng: np.random.Generator, progress: Progress
) -> tuple[float, FloatArray]:
    """−2 log-likelihood with its 2π constant, and the best random effects met on the way.

    A fifth of the draws come from the prior, which finds second modes and bounds the weights.
    """
    count, from_prior = 2000, 400
    patients, share = np.arange(len(laplace.mode)), from_prior / count
    total, best, highest = np.full(patients.size, -np.inf), laplace.mode, np.full(patients.size, -np.inf)
    for draw, wanted in ((population.draw, from_prior), (laplace.draw, count - from_prior)):
        for batch in samples.batches(wanted):
            progress.step(1.0)
            eta = draw((batch.stop - batch.start, patients.size), rng)
            log_prior = population.log_prior(eta)
            joint = samples.log_likelihood(population, eta) + log_prior
            proposal = np.logaddexp(np.log(share) + log_prior, np.log1p(-share) + laplace.log_density(eta))
            total = np.logaddexp(total, logsumexp(joint - proposal, axis=0))
            best = np.where((joint.max(axis=0) > highest)[:, None], eta[joint.argmax(axis=0), patients], best)
            highest = np.maximum(highest, joint.max(axis=0))
    return -2 * float((total - np.log(count)).sum()), best
