"""The population model: its structure, what varies between patients, and what is held fixed.

Throughout this package `phi` holds log PK parameters, shaped (..., patients, parameters), and `eta` the random
effects in them.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from udespe_engine.base import InputError, Problem, listing
from udespe_engine.numerics import BoolArray, FloatArray, IntArray
from udespe_engine.pk.models.covariates import CovariateEffect
from udespe_engine.pk.models.residual_error import ResidualError
from udespe_engine.pk.models.structures import StructuralModel
from udespe_engine.study import ERROR_TERMS, PkSettings


@dataclass(frozen=True)
class PopulationParameters:
    coefficients: FloatArray  # the log typical values, then the covariate effects
    omega: FloatArray  # covariance of the random effects
    error: ResidualError

    @property
    def iiv_sd(self) -> FloatArray:
        return np.sqrt(np.diag(self.omega))

    @cached_property
    def precision(self) -> FloatArray:
        return np.linalg.inv(self.omega)

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> FloatArray:
        """Random effects, on a new last axis."""
        return rng.standard_normal((*shape, len(self.omega))) @ np.linalg.cholesky(self.omega).T

    def log_prior(self, eta: FloatArray) -> FloatArray:
        """Without its constant, which is `log_prior_constant`."""
        return -0.5 * np.einsum("...a,...a->...", eta @ self.precision, eta)

    @property
    def log_prior_constant(self) -> float:
        return -0.5 * float(np.linalg.slogdet(2 * np.pi * self.omega)[1])


@dataclass(frozen=True)
class PkModel:
    """A value that is to be estimated is NaN in the `fixed_` arrays."""

    settings: PkSettings
    effects: tuple[CovariateEffect, ...] = ()
    scale: float = 1.0  # from dose per volume to the unit of concentration
    mixed_routes: bool = False  # oral and intravenous doses together, which is what determines F

    @cached_property
    def structure(self) -> StructuralModel:
        settings = self.settings
        named = {*settings.fixed, *settings.iiv, *(effect.term.parameter for effect in self.effects)}
        return StructuralModel((*settings.structural, *["F"] * (self.mixed_routes or "F" in named)))

    @cached_property
    def random(self) -> IntArray:
        """Positions of the parameters that vary between patients."""
        return np.flatnonzero([name in self.settings.iiv for name in self.structure.parameters])

    @property
    def random_names(self) -> list[str]:
        return [self.structure.parameters[position] for position in self.random]

    @property
    def coefficient_names(self) -> list[str]:
        return [*self.structure.parameters, *(effect.name for effect in self.effects)]

    @cached_property
    def acts_on(self) -> IntArray:
        """The parameter that each coefficient moves."""
        names = self.structure.parameters
        return np.array([*range(len(names)), *(names.index(effect.term.parameter) for effect in self.effects)])

    @cached_property
    def fixed_coefficients(self) -> FloatArray:
        fixed = {"F": math.nan if self.mixed_routes else 1.0, **self.settings.fixed}
        typical = [math.log(fixed.get(name, math.nan)) for name in self.structure.parameters]
        return np.array([*typical, *(effect.fixed for effect in self.effects)], dtype=float)

    @cached_property
    def fixed_omega(self) -> FloatArray:
        names, settings = self.random_names, self.settings
        omega = np.diag(np.array([settings.fixed_variance(name) for name in names], dtype=float))
        for a, b in settings.pairs:
            value = settings.fixed_covariance(a, b)
            omega[names.index(a), names.index(b)] = omega[names.index(b), names.index(a)] = (
                math.nan if value is None else value
            )
        return omega

    @cached_property
    def free(self) -> BoolArray:
        return np.isnan(self.fixed_coefficients)

    @cached_property
    def free_omega(self) -> BoolArray:
        return np.isnan(self.fixed_omega)

    @cached_property
    def free_error(self) -> list[str]:
        return [term for term in ERROR_TERMS[self.settings.error] if term not in self.settings.fixed]

    @property
    def omega_cells(self) -> dict[str, tuple[int, int]]:
        """The variances, then the covariances, under the names that results use."""
        names = self.random_names
        variances = {f"iiv_variance_{name}": (at, at) for at, name in enumerate(names)}
        return variances | {f"iiv_covariance_{a}_{b}": (names.index(a), names.index(b)) for a, b in self.settings.pairs}

    @cached_property
    def linked(self) -> list[tuple[int, int]]:
        """Ω's cells that hold a covariance."""
        return list(self.omega_cells.values())[self.random.size :]

    @property
    def estimated(self) -> list[str]:
        """The names of everything that is not fixed."""
        coefficients = [name for name, free in zip(self.coefficient_names, self.free, strict=True) if free]
        return [*coefficients, *(n for n, cell in self.omega_cells.items() if self.free_omega[cell]), *self.free_error]

    def check(self) -> None:
        """Raises if the typed-in values cannot be used as they stand."""
        if not self.settings.estimate and self.estimated:
            message = f"The PK model is not to be estimated, but has no value for {listing(self.estimated, most=30)}."
            raise InputError(Problem(message, "Type them in (pk.fixed, --fix, or =VALUE after a covariate)."))
        for block in self.settings.correlate:
            at = [self.random_names.index(name) for name in block]
            values = self.fixed_omega[np.ix_(at, at)]
            if np.isnan(values).all():
                continue
            if np.isnan(values).any():
                message = f"The variances and covariances of {listing(block)} are only partly fixed."
                raise InputError(Problem(message, "Fix all of them, or none."))
            scale = np.sqrt(np.diag(values))
            if np.linalg.eigvalsh(values / np.outer(scale, scale))[0] < 1e-6:
                message = f"The covariances of {listing(block)} imply a correlation of 1 or beyond."
                raise InputError(Problem(message, "Check them, and that variances were not typed as SDs."))

    def design(self, ids: Sequence[str]) -> FloatArray:
        """(patients, coefficients): what each coefficient is multiplied by."""
        ones = [1.0] * len(self.structure.parameters)
        return np.array([[*ones, *(effect.design.get(name, 0.0) for effect in self.effects)] for name in ids])

    def expected(self, coefficients: FloatArray, design: FloatArray) -> FloatArray:
        """`phi` without random effects."""
        return (design * coefficients) @ self._to_parameters

    def phi(self, expected: FloatArray, eta: FloatArray) -> FloatArray:
        return expected + eta @ self._from_random

    def curves(self, phi: FloatArray) -> FloatArray:
        return self.structure.curves(phi, self.scale)

    @cached_property
    def _to_parameters(self) -> FloatArray:
        return np.eye(len(self.structure.parameters))[self.acts_on]

    @cached_property
    def _from_random(self) -> FloatArray:
        return np.eye(len(self.structure.parameters))[self.random]
