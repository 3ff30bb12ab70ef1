"""Virtual patients drawn from the fitted model, and what a schedule delivers in them."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from udespe_engine.core.arrays import FloatArray
from udespe_engine.core.progress import Progress
from udespe_engine.core.regimen import Regimen, Schedule
from udespe_engine.core.seeds import stream
from udespe_engine.core.study import Metric
from udespe_engine.data.cycle import planned_doses
from udespe_engine.pk.exposure import exposure_metrics
from udespe_engine.pk.fit import PkFit
from udespe_engine.pk.structures import Exponentials

POPULATIONS = 250  # draws of the population parameters, for their uncertainty
PATIENTS = 128  # in each population
# The standard errors are a local approximation. Past these they only mean "not determined", which the fit
# warns of, and following them would give patients who absorb nothing or never clear the drug.
_LARGEST_LOG_SE = 1.0
_LARGEST_VARIANCE_SE = 0.1  # or the variance itself, if that is larger


@dataclass(frozen=True)
class VirtualPatients:
    """Arrays are (populations, patients). PK is linear, so a unit dose on each schedule serves for all doses."""

    curve: Exponentials
    per_unit_dose: dict[Schedule, dict[Metric, FloatArray]]

    def exposure(self, regimen: Regimen, metric: Metric) -> FloatArray:
        return regimen.dose * self.per_unit_dose[regimen.schedule][metric]


def virtual_patients(fit: PkFit, schedules: list[Schedule], seed: int, *, progress: Progress) -> VirtualPatients:
    rng = stream(seed, "virtual patients")
    population, spread = fit.population, fit.uncertainty
    parameters, effects = population.typical.size, fit.model.random.size

    normal = _stratified_normal((POPULATIONS, parameters + effects), rng)
    values, vectors = np.linalg.eigh(spread.typical / np.outer(spread.typical_se, spread.typical_se))
    correlated = normal[:, :parameters] @ (vectors * np.sqrt(values.clip(0))) @ vectors.T
    typical = population.typical + correlated * np.minimum(spread.typical_se, _LARGEST_LOG_SE)
    variance = population.iiv_sd**2
    error = np.minimum(spread.variance_se, np.maximum(variance, _LARGEST_VARIANCE_SE))
    # Log-normal about a well-known variance; the shift lets one that was estimated at 0 be doubted too.
    shifted = (variance + error) * np.exp(error / (variance + error) * normal[:, parameters:])
    iiv_sd = np.sqrt(np.maximum(shifted - error, 0))

    eta = _stratified_normal((POPULATIONS, PATIENTS, effects), rng) * iiv_sd[:, None]
    curve = fit.model.curve(fit.model.phi(typical[:, None], eta))
    per_unit_dose = {}
    for position, schedule in enumerate(schedules):
        progress.step(position / len(schedules))
        per_unit_dose[schedule] = exposure_metrics(curve, planned_doses(schedule), schedule)
    return VirtualPatients(curve, per_unit_dose)


def _stratified_normal(shape: tuple[int, ...], rng: np.random.Generator) -> FloatArray:
    """A Latin hypercube along the second axis from the end: averages over it are nearly free of noise."""
    strata = rng.random(shape).argsort(axis=-2)
    return ndtri((strata + rng.uniform(1e-9, 1 - 1e-9, shape)) / shape[-2])
