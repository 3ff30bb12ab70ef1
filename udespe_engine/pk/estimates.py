"""The results of a population PK fit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from udespe_engine.base import Problem
from udespe_engine.data import PkData
from udespe_engine.numerics import FloatArray
from udespe_engine.pk.estimation.saem import SaemRun
from udespe_engine.pk.estimation.samples import Samples
from udespe_engine.pk.estimation.standard_errors import ParameterUncertainty
from udespe_engine.pk.linearity import Linearity
from udespe_engine.pk.models.population import PkModel, PopulationParameters

POOR_RSE_PERCENT = 50
FIXED_VALUES_DISAGREE = "The typed-in PK values disagree with the samples"


@dataclass(frozen=True)
class PkEstimate:
    """What exposures are worked out from."""

    data: PkData
    samples: Samples
    population: PopulationParameters
    uncertainty: ParameterUncertainty
    eta: FloatArray  # conditional modes, in the order of `samples.subjects`
    saem: SaemRun | None  # None if every value was typed in

    @property
    def model(self) -> PkModel:
        return self.samples.model

    @property
    def converged(self) -> bool:
        return not (self.saem and self.saem.drifting)

    @property
    def phi(self) -> FloatArray:
        return self.samples.phi(self.population, self.eta)

    @cached_property
    def individual(self) -> dict[str, FloatArray]:
        """Log parameters by ID, for the patients who have a fitted sample."""
        return {subject.id: row for subject, row in zip(self.samples.subjects, self.phi, strict=True)}

    def phi_of(self, patient: str) -> FloatArray:
        """The patient's own log parameters, or else those that the covariates predict."""
        if patient in self.individual:
            return self.individual[patient]
        return self.model.expected(self.population.coefficients, self.model.design([patient]))[0]


@dataclass(frozen=True)
class PkFit(PkEstimate):
    """With what a reader needs to judge it."""

    minus_2ll: float  # of the log concentrations under a log-normal error, as NONMEM has it
    seconds: float
    linearity: Linearity
    warnings: tuple[Problem, ...] = ()

    @property
    def estimates(self) -> dict[str, float]:
        """The typical values, at each covariate's reference."""
        typical = zip(self.model.structure.parameters, np.exp(self.population.coefficients).tolist(), strict=False)
        return {name: self.model.settings.fixed.get(name, value) for name, value in typical}

    @property
    def covariates(self) -> dict[str, float]:
        """Each effect's power or factor."""
        coefficients = self.population.coefficients[len(self.model.structure.parameters) :].tolist()
        return {
            effect.name: effect.shown(value) for effect, value in zip(self.model.effects, coefficients, strict=True)
        }

    @property
    def iiv_variance(self) -> dict[str, float]:
        return dict(zip(self.model.random_names, np.diag(self.population.omega).tolist(), strict=True))

    @property
    def iiv_covariance(self) -> dict[tuple[str, str], float]:
        cells = zip(self.model.settings.pairs, self.model.linked, strict=True)
        return {pair: float(self.population.omega[cell]) for pair, cell in cells}

    @property
    def iiv_correlation(self) -> dict[tuple[str, str], float]:
        variance = self.iiv_variance
        return {(a, b): value / (variance[a] * variance[b]) ** 0.5 for (a, b), value in self.iiv_covariance.items()}

    @property
    def traces(self) -> dict[str, FloatArray]:
        """Each estimated quantity over the iterations. Variances show as SDs, and covariances as correlations."""
        if self.saem is None:
            return {}
        return {
            name.replace("iiv_variance", "iiv_sd").replace("iiv_covariance", "iiv_correlation"): (
                np.exp(trace) if name in self._on_logs else trace
            )
            for name, trace in zip(self.values, self.saem.trace.T, strict=True)
            if name in self.model.estimated
        }

    @property
    def _on_logs(self) -> set[str]:
        return {
            *self.model.structure.parameters,
            *(effect.name for effect in self.model.effects if effect.level is not None),
        }

    @property
    def values(self) -> dict[str, float]:
        """Every quantity of the model, under the names of `rse_percent` and of `pk.fixed`."""
        error = self.population.error
        omega = {name: float(self.population.omega[cell]) for name, cell in self.model.omega_cells.items()}
        return self.estimates | self.covariates | omega | dict(zip(error.terms, error.values.tolist(), strict=True))

    @cached_property
    def rse_percent(self) -> dict[str, float]:
        """Of what was estimated."""
        model, spread, values = self.model, self.uncertainty, self.values
        errors = [*spread.coefficient_se, *(spread.omega_se[c] for c in model.omega_cells.values()), *spread.error_se]
        return {
            name: 100 * float(error) / (1 if name in self._on_logs else max(abs(values[name]), 1e-100))
            for name, error in zip(values, errors, strict=True)
            if name in model.estimated
        }

    @property
    def poorly_determined(self) -> list[str]:
        return [name for name in self.estimates if self.rse_percent.get(name, 0) > POOR_RSE_PERCENT]

    @property
    def fixed_values_disagree(self) -> bool:
        return any(warning.message.startswith(FIXED_VALUES_DISAGREE) for warning in self.warnings)

    @property
    def shrinkage(self) -> dict[str, float]:
        """1 − SD of the conditional modes over the SD of the random effect."""
        ratio = np.sqrt((self.eta**2).mean(axis=0)) / self.population.iiv_sd
        return dict(zip(self.model.random_names, (1 - ratio).tolist(), strict=True))

    @property
    def minus_2ll_of_concentrations(self) -> float:
        logs = self.samples.measured.values[~self.samples.censored]
        return self.minus_2ll + (2 * float(logs.sum()) if self.population.error.on_logs else 0.0)

    @property
    def bic(self) -> float:
        """Comparable between error models, because it is always of the concentrations themselves."""
        return self.minus_2ll_of_concentrations + len(self.model.estimated) * float(np.log(self.samples.observed.size))
