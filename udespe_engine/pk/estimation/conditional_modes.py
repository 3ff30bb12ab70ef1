"""Each patient's random effects given the samples: their modes (the empirical Bayes estimates), and the curvature.

A climb is one local search for a mode. A patient can have several modes, so several climbs can run side by side.
"""

import math
from dataclasses import dataclass, fields

import numpy as np

from udespe_engine.numerics import FloatArray, IntArray
from udespe_engine.pk.estimation.samples import Samples
from udespe_engine.pk.models.population import PopulationParameters

DEGREES = 5  # of freedom of the Student-t proposal, whose tails must outlast the posterior's
_STEP_LENGTHS = np.array([1.0, 0.3, 0.05])[:, None, None, None]  # the shares of a scoring step that are tried


@dataclass(frozen=True)
class Laplace:
    """The normal approximation to each patient's random effects at a mode.

    Arrays lead with (patients,), or with (climbs, patients).
    """

    mode: FloatArray  # (..., effects)
    precision: FloatArray  # (..., effects, effects)
    root: FloatArray  # Cholesky factor of the covariance
    height: FloatArray  # the log posterior at the mode, without the prior's constant

    @property
    def log_volume(self) -> FloatArray:
        """Half the log determinant of the covariance."""
        return np.log(np.diagonal(self.root, axis1=-2, axis2=-1)).sum(axis=-1)

    def pick(self, climbs: IntArray) -> "Laplace":
        """Select one climb for each patient, by the positions in `climbs` (..., patients)."""
        return Laplace(*(getattr(self, part.name)[climbs, np.arange(climbs.shape[-1])] for part in fields(self)))

    def highest(self) -> "Laplace":
        """Select each patient's highest mode."""
        return self.pick(self.height.argmax(axis=0))

    def log_density(self, eta: FloatArray) -> FloatArray:
        """Compute the log density, at `eta`, of the Student-t with this centre and shape."""
        size, offset = self.mode.shape[-1], eta - self.mode
        squares = np.einsum("...a,...a->...", np.einsum("...ab,...b->...a", self.precision, offset), offset)
        constant = math.lgamma((DEGREES + size) / 2) - math.lgamma(DEGREES / 2) - size / 2 * math.log(DEGREES * math.pi)
        return constant - self.log_volume - (DEGREES + size) / 2 * np.log1p(np.abs(squares) / DEGREES)

    def minus_2ll(self, population: PopulationParameters) -> float:
        """Compute the model's −2 log-likelihood by Laplace's approximation, from one mode a patient."""
        constant = population.log_prior_constant + self.mode.shape[-1] / 2 * math.log(2 * math.pi)
        return -2 * float((self.height + self.log_volume + constant).sum())

    def undetermined_share(self, population: PopulationParameters) -> float:
        """Find the share of Ω that the samples leave open, in the direction where it is largest."""
        covariance = (self.root @ self.root.transpose(0, 2, 1)).mean(axis=0)
        return float(np.linalg.eigvals(population.precision @ covariance).real.max(initial=0))


def conditional_modes(
    samples: Samples, population: PopulationParameters, starts: FloatArray, steps: int = 30, tolerance: float = 1e-6
) -> Laplace:
    """Find one mode for each patient, by climbing from the best of its `starts` (starts, patients, effects)."""
    return climb_to_modes(samples, population, starts[:, None], steps, tolerance).highest()


def climb_to_modes(
    samples: Samples, population: PopulationParameters, starts: FloatArray, steps: int, tolerance: float
) -> Laplace:
    """Climb the log posterior of the random effects by Fisher scoring, for every climb and patient at once.

    `starts` is (alternatives, climbs, patients, effects), and each climb sets out from the best of its alternatives.
    The result leads with (climbs, patients).
    """
    model, error, patient_of_sample = samples.model, population.error, samples.patient
    expected = model.expected(population.coefficients, samples.design)
    eta, height = starts[0], np.full(starts.shape[1:3], -np.inf)
    predicted = np.zeros((starts.shape[1], patient_of_sample.size))
    candidates = starts
    for step in range(steps + 1):
        tried = samples.predict(model.phi(expected, candidates))
        heights = error.log_likelihood(samples.measured, tried) + population.log_prior(candidates)
        before = height
        for position, candidate in enumerate(candidates):
            better = heights[position] > height
            eta, height = np.where(better[..., None], candidate, eta), np.maximum(height, heights[position])
            np.copyto(predicted, tried[position], where=better[:, patient_of_sample])

        scores = samples.scores(error, model.phi(expected, eta), predicted, model.random)
        precision = scores.information + population.precision
        precision *= 1 + 1e-9 * np.eye(eta.shape[-1])  # stays invertible when one sample dwarfs the prior
        gradient = scores.gradient - eta @ population.precision
        move = np.linalg.solve(precision, gradient[..., None])[..., 0]
        promised_rise = (move * gradient).sum(axis=-1) * (height > before)  # none where the climb has stalled
        if step == steps or promised_rise.max(initial=0) < tolerance:
            break
        move /= np.maximum(1, np.abs(move).max(axis=-1, keepdims=True, initial=0))
        candidates = eta + _STEP_LENGTHS * move
    return Laplace(eta, precision, np.linalg.cholesky(np.linalg.inv(precision)), height)
