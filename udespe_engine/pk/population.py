"""The population model's parameters, and the samples that it is fitted to.

Throughout this package `phi` holds log PK parameters, shaped (..., patients, parameters).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from udespe_engine.core.arrays import FloatArray, IntArray
from udespe_engine.data.subjects import Subject
from udespe_engine.pk.residual_error import ResidualError
from udespe_engine.pk.structures import Exponentials, Structure
from udespe_engine.pk.superposition import Superposition

_LOG_LIMIT = 60.0
_STEP = 1e-5
_BATCH_ELEMENTS = 100_000


@dataclass(frozen=True)
class PkModel:
    structure: Structure
    random: IntArray  # positions of the parameters that vary between patients
    scale: float = 1.0  # from dose per volume to the unit of concentration

    @property
    def random_names(self) -> list[str]:
        return [self.structure.parameters[position] for position in self.random]

    def curve(self, phi: FloatArray) -> Exponentials:
        unit = self.structure.exponentials(np.exp(np.moveaxis(phi, -1, 0).clip(-_LOG_LIMIT, _LOG_LIMIT)))
        return Exponentials(unit.rates, unit.coefficients * self.scale)

    def phi(self, typical: FloatArray, eta: FloatArray) -> FloatArray:
        """Log parameters from log typical values and random effects. Covariate effects belong here."""
        phi = np.zeros((*eta.shape[:-1], typical.shape[-1]))
        phi[..., self.random] = eta
        return phi + typical


@dataclass(frozen=True)
class Population:
    typical: FloatArray  # log scale
    omega: FloatArray  # covariance of the random effects
    error: ResidualError

    @property
    def iiv_sd(self) -> FloatArray:
        return np.sqrt(np.diag(self.omega))

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> FloatArray:
        """Random effects, on a new last axis."""
        return rng.standard_normal((*shape, len(self.omega))) @ np.linalg.cholesky(self.omega).T

    def log_prior(self, eta: FloatArray) -> FloatArray:
        squares = ((eta @ np.linalg.inv(self.omega)) * eta).sum(axis=-1)
        return -0.5 * (squares + np.linalg.slogdet(2 * np.pi * self.omega)[1])


class Samples:
    """Every fitted sample, patient after patient, and the model's predictions of them."""

    def __init__(self, model: PkModel, subjects: Sequence[Subject]) -> None:
        self.model = model
        self.subjects = subjects
        self.dosing = Superposition([s.doses for s in subjects], [s.sample_times for s in subjects], before_doses=True)
        self.observed = np.concatenate([s.concentrations for s in subjects])
        self.patient = self.dosing.patient
        self._starts = np.searchsorted(self.patient, np.arange(len(subjects)))

    def predict(self, phi: FloatArray) -> FloatArray:
        return self.dosing.concentrations(self.model.curve(phi))

    def linearise(self, phi: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Predictions, and their derivatives by each log parameter on a new first axis."""
        count = phi.shape[-1]
        shifts = _STEP * np.eye(count + 1, count, k=-1).reshape(count + 1, *[1] * (phi.ndim - 1), count)
        predicted = self.predict(phi + shifts)
        return predicted[0], (predicted[1:] - predicted[0]) / _STEP

    def by_patient(self, values: FloatArray) -> FloatArray:
        """Sums the last axis over each patient's samples."""
        return np.add.reduceat(values, self._starts, axis=-1)

    def cross_products(self, columns: FloatArray, weights: FloatArray) -> FloatArray:
        """Σ weight · column_a · column_b over each patient's samples: (patients, a, b)."""
        return self.by_patient(columns[:, None] * (columns * weights)).transpose(2, 0, 1)

    def log_likelihood(self, population: Population, eta: FloatArray) -> FloatArray:
        """Of each patient's samples, given the random effects."""
        predicted = self.predict(self.model.phi(population.typical, eta))
        return self.by_patient(population.error.log_density(self.observed, predicted))

    def batches(self, count: int) -> Iterator[slice]:
        """Splits `count` evaluations so that memory does not grow with their number."""
        size = max(1, _BATCH_ELEMENTS // self.dosing.size)
        return (slice(start, min(start + size, count)) for start in range(0, count, size))
