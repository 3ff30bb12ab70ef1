"""The population PK fit, from checked records to estimates."""

import time
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from udespe_engine.core.arrays import FloatArray
from udespe_engine.core.errors import InputError, Problem
from udespe_engine.core.pk_settings import PkSettings
from udespe_engine.core.progress import Progress
from udespe_engine.core.seeds import stream
from udespe_engine.data.subjects import Doses, PkData, Subject
from udespe_engine.pk.chains import Chains
from udespe_engine.pk.conditional import conditional_modes
from udespe_engine.pk.covariates import covariate_effects, study_effects
from udespe_engine.pk.doubts import FIXED_VALUES_DISAGREE, POOR_RSE_PERCENT, doubts
from udespe_engine.pk.importance import Mixture, importance_sample
from udespe_engine.pk.information import Uncertainty, uncertainty
from udespe_engine.pk.linearity import Linearity, check_linearity
from udespe_engine.pk.model import PkModel, Population
from udespe_engine.pk.saem import SaemRun, run_saem
from udespe_engine.pk.samples import Samples
from udespe_engine.pk.selection import fitted_subjects
from udespe_engine.pk.starting_values import starting_populations


@dataclass(frozen=True)
class PkEstimate:
    """What exposures are worked out from."""

    data: PkData
    samples: Samples
    population: Population
    uncertainty: Uncertainty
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


def fit_population(data: PkData, settings: PkSettings, seed: int, *, progress: Progress | None = None) -> PkFit:
    _load_compiled_code()
    progress, began, rng = progress or Progress(), time.perf_counter(), stream(seed, "saem")
    samples, warnings = fitted_samples(data, settings)
    saem, population, known = _maximise(samples, rng, progress)
    seconds = time.perf_counter() - began
    minus_2ll, best = importance_sample(samples, Mixture.explore(samples, population, known, rng), rng, progress)
    modes = conditional_modes(samples, population, best[None]).mode
    spread = uncertainty(samples, population, modes)
    return judged(PkEstimate(data, samples, population, spread, modes, saem), minus_2ll, seconds, warnings)


def judged(estimate: PkEstimate, minus_2ll: float, seconds: float, warnings: list[Problem]) -> PkFit:
    linearity = check_linearity(estimate.samples, estimate.population.error, estimate.phi, estimate.uncertainty)
    fit = PkFit(**vars(estimate), minus_2ll=minus_2ll, seconds=seconds, linearity=linearity)
    return replace(fit, warnings=(*warnings, *doubts(fit), *linearity.warnings))


def estimate_population(data: PkData, settings: PkSettings, seed: int) -> PkEstimate:
    """The estimates of `fit_population`, without its likelihood and checks, which a simulated trial has no use for."""
    samples, rng = fitted_samples(data, settings)[0], stream(seed, "saem")
    saem, population, known = _maximise(samples, rng, Progress())
    tops = Mixture.explore(samples, population, known, rng).tops
    modes = conditional_modes(samples, population, tops.mode).mode
    return PkEstimate(data, samples, population, uncertainty(samples, population, modes), modes, saem)


def fitted_samples(data: PkData, settings: PkSettings) -> tuple[Samples, list[Problem]]:
    subjects, warnings = fitted_subjects(data, settings, [settings.error])
    ids = [subject.id for subject in subjects]
    effects, notes = covariate_effects(settings.covariate_terms, data, ids)
    by_study, same = study_effects(settings, data, ids)
    mixed = data.mixed_routes and len({bool(direct) for s in subjects for direct in np.unique(s.doses.direct)}) == 2
    model = PkModel(settings, effects + by_study, data.units.scale, mixed)
    model.check()
    _require_enough(data, subjects, len(model.estimated))
    return Samples(model, subjects), [*warnings, *notes, *same]


def _maximise(
    samples: Samples, rng: np.random.Generator, progress: Progress
) -> tuple[SaemRun | None, Population, FloatArray]:
    """Also gives random effects from which to look for each patient's modes."""
    starts = starting_populations(samples)
    if not samples.model.estimated:
        return None, starts[0], np.zeros((1, len(samples.subjects), samples.model.random.size))
    saem = run_saem(samples, starts, rng, progress)
    return saem, saem.population, saem.eta[:2]


@cache
def _load_compiled_code() -> None:
    """Once a process, and outside the time that a fit reports. The first time on a machine, it is compiled."""
    settings = PkSettings(fixed={"ka": 1.0, "CL": 1.0, "V": 2.0})
    subject = Subject("", Doses.of([0.0], 1.0)).sampled_at(np.ones(1))
    samples = Samples(PkModel(settings), [subject])
    Chains(samples, starting_populations(samples)[0], stream(0)).advance()


def _require_enough(data: PkData, subjects: list[Subject], parameters: int) -> None:
    count = sum(int(((s.concentrations > 0) & ~s.censored & (s.sample_times >= s.start)).sum()) for s in subjects)
    if count <= parameters:
        purpose = f"estimate {parameters} PK parameters" if parameters else "check the PK model"
        message = f"Too few concentrations above 0 after a dose ({count}) to {purpose}."
        remedy = "Add PK samples, and check the DV, EVID and MDV columns."
        raise InputError(Problem(message, remedy, data.file, data.sheet, column=data.column))
