"""Virtual patients drawn from the fitted model, and what a schedule delivers in them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from udespe_engine.base import Progress
from udespe_engine.data import Administration, InfusionTimes, planned_doses
from udespe_engine.numerics import FOR_A_STUDY, FloatArray, Precision, random_stream
from udespe_engine.pk.estimates import PkEstimate
from udespe_engine.pk.exposure.metrics import exposure_metrics
from udespe_engine.study import Metric, Regimen

# The standard errors are a local approximation. Past these they only mean "not determined", which the fit
# warns of, and following them would give patients who absorb nothing or never clear the drug.
_LARGEST_LOG_SE = 1.0
_LARGEST_VARIANCE_SE = 0.1  # or the variance itself, if that is larger


@dataclass(frozen=True)
class VirtualPatients:
    """Arrays are (populations, patients). PK is linear, so a unit dose on each schedule serves for all doses."""

    curves: FloatArray
    per_unit_dose: dict[Administration, dict[Metric, FloatArray]]
    infusions: InfusionTimes

    def exposure(self, regimen: Regimen, metric: Metric) -> FloatArray:
        return regimen.dose * self.per_unit_dose[self.infusions.administration(regimen)][metric]

    def also_on(self, regimen: Regimen) -> "VirtualPatients":
        """The same patients, who know this regimen's schedule too."""
        schedule, hours = given = self.infusions.administration(regimen)
        if given in self.per_unit_dose:
            return self
        metrics = exposure_metrics(self.curves, planned_doses(schedule, 1.0, hours), schedule)
        return replace(self, per_unit_dose={**self.per_unit_dose, given: metrics})


def draw_virtual_patients(
    fit: PkEstimate,
    administrations: Sequence[Administration],
    infusions: InfusionTimes,
    seed: int,
    precision: Precision = FOR_A_STUDY,
    *,
    progress: Progress,
) -> VirtualPatients:
    rng, size = random_stream(seed, "virtual patients"), (precision.populations, precision.patients)
    model, population, spread = fit.model, fit.population, fit.uncertainty
    count, effects = population.coefficients.size, model.random.size
    design = model.design(sorted(fit.data.target_ids))

    normal = stratified_normal((precision.populations, count + effects), rng)
    se = spread.coefficient_se
    values, vectors = np.linalg.eigh(spread.coefficients / np.maximum(np.outer(se, se), 1e-300))
    correlated = normal[:, :count] @ (vectors * np.sqrt(values.clip(0))) @ vectors.T
    largest = _LARGEST_LOG_SE / np.maximum(np.abs(design).max(axis=0), 1e-9)
    coefficients = population.coefficients + correlated * np.minimum(se, largest)
    variance = population.iiv_sd**2
    error = np.minimum(np.diag(spread.omega_se), np.maximum(variance, _LARGEST_VARIANCE_SE))
    # Log-normal about a well-known variance; the shift lets one that was estimated at 0 be doubted too.
    shifted = (variance + error) * np.exp(error / (variance + error) * normal[:, count:])
    iiv_sd = np.sqrt(np.maximum(shifted - error, 0))

    mixing = np.linalg.cholesky(population.omega / np.outer(population.iiv_sd, population.iiv_sd))
    eta = stratified_normal((*size, effects), rng) @ mixing.T * iiv_sd[:, None]
    # Each takes the covariates of one real patient, all together, so that weight and sex stay related.
    borrowed = (strata((*size, 1), rng)[..., 0] * len(design)).astype(np.intp)
    curves = model.curves(model.phi(model.expected(coefficients[:, None], design[borrowed]), eta))
    per_unit_dose = {}
    for position, (schedule, hours) in enumerate(administrations):
        progress.step(position / len(administrations))
        per_unit_dose[schedule, hours] = exposure_metrics(curves, planned_doses(schedule, 1.0, hours), schedule)
    return VirtualPatients(curves, per_unit_dose, infusions)


def strata(shape: tuple[int, ...], rng: np.random.Generator) -> FloatArray:
    """A Latin hypercube along the second axis from the end: averages over it are nearly free of noise."""
    return (rng.random(shape).argsort(axis=-2) + rng.uniform(1e-9, 1 - 1e-9, shape)) / shape[-2]


def stratified_normal(shape: tuple[int, ...], rng: np.random.Generator) -> FloatArray:
    return ndtri(strata(shape, rng))
