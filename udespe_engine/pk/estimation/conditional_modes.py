"""Each patient's random effects given the samples: their modes, and the curvature there."""

import math
from dataclasses import dataclass, fields

import numpy as np

from udespe_engine.numerics import FloatArray, IntArray
from udespe_engine.pk.estimation.samples import Samples
from udespe_engine.pk.models.population import PopulationParameters

DEGREES = 5  # of the Student-t proposal, whose tails must outlast the posterior's
_STEP_LENGTHS = np.array([1.0, 0.3, 0.05])[:, None, None, None]


@dataclass(frozen=True)
class Laplace:
    """Arrays lead with (patients,), or with (climbs, patients)."""

    mode: FloatArray
    precision: FloatArray
    root: FloatArray  # Cholesky factor of the covariance
    height: FloatArray  # the log posterior at the mode, without the prior's constant

    @property
    def log_volume(self) -> FloatArray:
        return np.log(np.diagonal(self.root, axis1=-2, axis2=-1)).sum(axis=-1)

    def pick(self, climbs: IntArray) -> "Laplace":
        """One climb for each patient. `climbs` may have further axes in front."""
        return Laplace(*(getattr(self, part.name)[climbs, np.arange(climbs.shape[-1])] for part in fields(self)))

    def highest(self) -> "Laplace":
        return self.pick(self.height.argmax(axis=0))

    def log_density(self, eta: FloatArray) -> FloatArray:
        """Of the Student-t with this centre and shape."""
        size, offset = self.mode.shape[-1], eta - self.mode
        squares = np.einsum("...a,...a->...", np.einsum("...ab,...b->...a", self.precision, offset), offset)
        constant = math.lgamma((DEGREES + size) / 2) - math.lgamma(DEGREES / 2) - size / 2 * math.log(DEGREES * math.pi)
        return constant - self.log_volume - (DEGREES + size) / 2 * np.log1p(np.abs(squares) / DEGREES)

    def minus_2ll(self, population: PopulationParameters) -> float:
        """By Laplace's approximation."""
        constant = population.log_prior_constant + self.mode.shape[-1] / 2 * math.log(2 * math.pi)
        return -2 * float((self.height + self.log_volume + constant).sum())

    def undetermined(self, population: PopulationParameters) -> float:
        """The share of Ω that the samples leave open, in the direction where it is largest."""
        covariance = (self.root @ self.root.transpose(0, 2, 1)).mean(axis=0)
        return float(np.linalg.eigvals(population.precision @ covariance).real.max(initial=0))


def conditional_modes(
    samples: Samples, population: PopulationParameters, starts: FloatArray, steps: int = 30, tolerance: float = 1e-6
) -> Laplace:
    """Each patient climbs once, from the best of its `starts` (starts, patients, effects)."""
    return climb(samples, population, starts[:, None], steps, tolerance).highest()


def climb(
    samples: Samples, population: PopulationParameters, starts: FloatArray, steps: int, tolerance: float
) -> Laplace:
    """Fisher scoring, everywhere at once. `starts` is (alternatives, climbs, patients, effects)."""
    model, error, owner = samples.model, population.error, samples.patient
    expected = model.expected(population.coefficients, samples.design)
    eta, height, predicted = starts[0], np.full(starts.shape[1:3], -np.inf), np.zeros((starts.shape[1], owner.size))
    candidates = starts
    for step in range(steps + 1):
        tried = samples.predict(model.phi(expected, candidates))
        heights = error.log_likelihood(samples.measured, tried) + population.log_prior(candidates)
        before = height
        for position, candidate in enumerate(candidates):
            better = heights[position] > height
            eta, height = np.where(better[..., None], candidate, eta), np.maximum(height, heights[position])
            np.copyto(predicted, tried[position], where=better[:, owner])

        scores = samples.scores(error, model.phi(expected, eta), predicted, model.random)
        precision = scores.information + population.precision
        precision *= 1 + 1e-9 * np.eye(eta.shape[-1])  # stays invertible when one sample dwarfs the prior
        gradient = scores.gradient - eta @ population.precision
        move = np.linalg.solve(precision, gradient[..., None])[..., 0]
        if step == steps or ((move * gradient).sum(axis=-1) * (height > before)).max(initial=0) < tolerance:
            break
        move /= np.maximum(1, np.abs(move).max(axis=-1, keepdims=True, initial=0))
        candidates = eta + _STEP_LENGTHS * move
    return Laplace(eta, precision, np.linalg.cholesky(np.linalg.inv(precision)), height)
