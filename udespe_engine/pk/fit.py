"""The population PK fit, from checked records to estimates."""

import time
from dataclasses import dataclass, replace

import numpy as np

from udespe_engine.core.arrays import FloatArray
from udespe_engine.core.errors import InputError, Problem
from udespe_engine.core.progress import Progress
from udespe_engine.core.seeds import stream
from udespe_engine.core.study import PkSettings
from udespe_engine.core.wording import counted, listing
from udespe_engine.data.subjects import PkData, Subject
from udespe_engine.pk.conditional import conditional_modes, importance_sample
from udespe_engine.pk.information import Uncertainty, uncertainty
from udespe_engine.pk.population import PkModel, Population, Samples
from udespe_engine.pk.residual_error import TERMS
from udespe_engine.pk.saem import SaemRun, run_saem
from udespe_engine.pk.starting_values import starting_population
from udespe_engine.pk.structures import structure_for

POOR_RSE_PERCENT = 50
HIGH_SHRINKAGE = 0.4
FEW_PATIENTS = 6
_OUTLYING_RESIDUAL = 5


@dataclass(frozen=True)
class PkFit:
    data: PkData
    samples: Samples
    population: Population
    uncertainty: Uncertainty
    eta: FloatArray  # conditional modes, in the order of `samples.subjects`
    minus_2ll: float
    saem: SaemRun
    seconds: float
    warnings: tuple[Problem, ...] = ()

    @property
    def model(self) -> PkModel:
        return self.samples.model

    @property
    def converged(self) -> bool:
        return self.saem.settled

    @property
    def estimates(self) -> dict[str, float]:
        return dict(zip(self.model.structure.parameters, np.exp(self.population.typical).tolist(), strict=True))

    @property
    def iiv_variance(self) -> dict[str, float]:
        return dict(zip(self.model.random_names, np.diag(self.population.omega).tolist(), strict=True))

    @property
    def rse_percent(self) -> dict[str, float]:
        """Keyed as `CL`, `iiv_variance_CL` and `proportional`."""
        error, spread = self.population.error, self.uncertainty
        names = [*self.estimates, *(f"iiv_variance_{name}" for name in self.iiv_variance), *error.terms]
        variances = spread.variance_se / np.diag(self.population.omega)
        relative = np.concatenate([spread.typical_se, variances, spread.error_se / error.values])
        return dict(zip(names, (100 * relative).tolist(), strict=True))

    @property
    def poorly_determined(self) -> list[str]:
        return [name for name in self.estimates if self.rse_percent[name] > POOR_RSE_PERCENT]

    @property
    def shrinkage(self) -> dict[str, float]:
        """1 − SD of the conditional modes over the SD of the random effect."""
        ratio = np.sqrt((self.eta**2).mean(axis=0)) / self.population.iiv_sd
        return dict(zip(self.model.random_names, (1 - ratio).tolist(), strict=True))

    @property
    def phi(self) -> FloatArray:
        return self.model.phi(self.population.typical, self.eta)

    @property
    def individual(self) -> dict[str, FloatArray]:
        """Log parameters by ID, for the patients who have a fitted sample."""
        return {subject.id: row for subject, row in zip(self.samples.subjects, self.phi, strict=True)}


def fit_population(data: PkData, settings: PkSettings, seed: int, *, progress: Progress | None = None) -> PkFit:
    progress, began = progress or Progress(), time.perf_counter()
    structure = structure_for(settings)
    random = np.flatnonzero([name in settings.iiv for name in structure.parameters])
    subjects, warnings = _fitted_subjects(data, settings)
    terms = TERMS[settings.error]
    _require_enough(data, subjects, len(structure.parameters) + random.size + len(terms))
    samples = Samples(PkModel(structure, random, data.units.scale), subjects)

    rng = stream(seed, "saem")
    saem = run_saem(samples, starting_population(samples, terms), rng, progress)
    population = saem.population
    laplace = conditional_modes(samples, population, saem.eta)
    seconds = time.perf_counter() - began
    minus_2ll, best = importance_sample(samples, population, laplace, rng, progress)
    modes = conditional_modes(samples, population, np.stack([laplace.mode, best])).mode
    fit = PkFit(data, samples, population, uncertainty(samples, population, modes), modes, minus_2ll, saem, seconds)
    return replace(fit, warnings=(*warnings, *_doubts(fit)))


def _fitted_subjects(data: PkData, settings: PkSettings) -> tuple[list[Subject], list[Problem]]:
    """Leaves out the samples that would make the likelihood unbounded, and says which.

    Before any dose the prediction is 0, and so is a proportional SD; exact zeros there would also drive
    a combined model's constant term to 0. A later 0 would pull a proportional model's prediction to 0.
    """
    subjects, predose, zeros, unsampled = [], [], [], []
    for subject in sorted(data.subjects, key=lambda subject: subject.id):  # row order changes no answer
        early = subject.sample_times <= subject.doses.times.min(initial=np.inf)
        zero = ~early & (subject.concentrations <= 0) & (settings.error == "proportional")
        informative = (~early & ~zero).any()
        early &= settings.error != "constant" or not informative
        predose.append(subject.sample_lines[early])
        zeros.append(subject.sample_lines[zero])
        keep = ~early & ~zero
        if informative:
            kept = (subject.sample_times[keep], subject.concentrations[keep], subject.sample_lines[keep])
            subjects.append(Subject(subject.id, subject.doses, *kept))
        else:
            unsampled.append(subject.id)

    warnings = []
    if (lines := np.concatenate(predose)).size:
        message = "Samples from before the first dose say nothing about the PK parameters, and are not fitted"
        warnings.append(data.about_samples(lines, message))
    if (lines := np.concatenate(zeros)).size:
        message = "A proportional error cannot fit a concentration of 0 or less; these are not fitted"
        warnings.append(data.about_samples(lines, message, "To fit them, choose the combined error."))
    if unsampled:
        message = f"No concentration to fit, so given the population's PK: {listing(unsampled, most=30)}."
        warnings.append(Problem(message, "", data.file, data.sheet))
    return subjects, warnings


def _require_enough(data: PkData, subjects: list[Subject], parameters: int) -> None:
    count = sum(int(((s.concentrations > 0) & (s.sample_times > s.doses.times[0])).sum()) for s in subjects)
    if count <= parameters:
        message = f"Too few concentrations above 0 after a dose ({count}) to estimate {parameters} PK parameters."
        remedy = "Add PK samples, and check the DV, EVID and MDV columns."
        raise InputError(Problem(message, remedy, data.file, data.sheet, column=data.column))


def _doubts(fit: PkFit) -> list[Problem]:
    samples, doubts = fit.samples, []
    if not fit.converged:
        message = "The PK fit has not converged: its estimates were still drifting."
        doubts.append(Problem(message, "Try fewer random effects, or another error model."))
    if len(samples.subjects) < FEW_PATIENTS and fit.iiv_variance:
        patients = counted(len(samples.subjects), "patient")
        doubts.append(Problem(f"The PK variability rests on {patients}, and is probably too small."))
    if poor := fit.poorly_determined:
        message = f"The samples say little about {listing(poor)} (RSE over {POOR_RSE_PERCENT}%)."
        doubts.append(Problem(message, "Exposures that depend on this are unsure."))
    if shrunk := [name for name, share in fit.shrinkage.items() if share > HIGH_SHRINKAGE and name != "ka"]:
        doubts.append(Problem(f"Shrinkage is high for {listing(shrunk)}: patients may differ more than they seem to."))
    predicted = fit.samples.predict(fit.phi)
    outlying = np.abs(samples.observed - predicted) > _OUTLYING_RESIDUAL * fit.population.error.sd(predicted)
    if outlying.any():
        lines = np.concatenate([subject.sample_lines for subject in samples.subjects])[outlying]
        message = f"Some samples lie more than {_OUTLYING_RESIDUAL} SD from the patient's own curve"
        doubts.append(fit.data.about_samples(lines, message, "Check them; MDV 1 leaves one out."))
    if fit.population.error.value("proportional") > 0.6:
        message = "The residual error is over 60%: the PK model describes these samples badly."
        doubts.append(Problem(message, "Look at the individual fits, and check the dose records."))
    return doubts
