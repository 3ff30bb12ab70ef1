"""Draws virtual patients from the fitted model, with its uncertainty."""

from statistics import median

import numpy as np
from scipy.special import ndtri

from udespe_engine.data import BodySizes, InfusionTimes
from udespe_engine.numerics import FOR_A_STUDY, FloatArray, Precision, random_stream
from udespe_engine.pk.estimates import PkEstimate
from udespe_engine.pk.exposure.virtual_patients import VirtualPatients

# The standard errors are a local approximation. Past these they only mean "not determined", which the fit
# warns of, and following them would give patients who absorb nothing or never clear the drug.
_LARGEST_LOG_SE = 1.0
_LARGEST_VARIANCE_SE = 0.1  # or the variance itself, if that is larger


def draw_virtual_patients(
    fit: PkEstimate, sizes: BodySizes, infusions: InfusionTimes, seed: int, precision: Precision = FOR_A_STUDY
) -> VirtualPatients:
    """Draw virtual patients from the fit.

    They stand for the distribution of exposure given the regimen (Andrillon et al., section 3.5, equation 9). Their
    covariates and sizes are those of the target study's patients, with the median for a size that is missing. The
    correlations of the random effects are taken as known.
    """
    rng, size = random_stream(seed, "virtual patients"), (precision.populations, precision.patients)
    model, population, effects = fit.model, fit.population, fit.model.random.size
    ids = sorted(fit.data.target_ids)
    design = model.design(ids)
    coefficients, iiv_sd = _draw_populations(fit, design, precision.populations, rng)

    mixing = np.linalg.cholesky(population.omega / np.outer(population.iiv_sd, population.iiv_sd))
    eta = stratified_normal((*size, effects), rng) @ mixing.T * iiv_sd[:, None]
    # Each takes the covariates of one real patient, all together, so that weight and sex stay related.
    borrowed = (stratified_uniform((*size, 1), rng)[..., 0] * len(design)).astype(np.intp)
    curves = model.curves(model.phi(model.expected(coefficients[:, None], design[borrowed]), eta))
    own_sizes = {
        per: np.array([known.get(name, middle) for name in ids])[borrowed]
        for per, known in sizes.items()
        if (middle := median(known.values()))
    }
    return VirtualPatients(curves, own_sizes, infusions)


def _draw_populations(
    fit: PkEstimate, design: FloatArray, populations: int, rng: np.random.Generator
) -> tuple[FloatArray, FloatArray]:
    """Draw the coefficients, and the SDs of the random effects, from the fit's uncertainty: a row a population."""
    population, uncertainty = fit.population, fit.uncertainty
    count = population.coefficients.size
    normal = stratified_normal((populations, count + fit.model.random.size), rng)

    se = uncertainty.coefficient_se
    values, vectors = np.linalg.eigh(uncertainty.coefficients / np.maximum(np.outer(se, se), 1e-300))
    correlated = normal[:, :count] @ (vectors * np.sqrt(values.clip(0))) @ vectors.T
    largest_se = _LARGEST_LOG_SE / np.maximum(np.abs(design).max(axis=0), 1e-9)
    coefficients = population.coefficients + correlated * np.minimum(se, largest_se)

    variance = population.iiv_sd**2
    variance_se = np.minimum(np.diag(uncertainty.omega_se), np.maximum(variance, _LARGEST_VARIANCE_SE))
    # Log-normal about a well-known variance; the shift lets one that was estimated at 0 be doubted too.
    shifted = (variance + variance_se) * np.exp(variance_se / (variance + variance_se) * normal[:, count:])
    return coefficients, np.sqrt(np.maximum(shifted - variance_se, 0))


def stratified_uniform(shape: tuple[int, ...], rng: np.random.Generator) -> FloatArray:
    """Draw uniform numbers as a Latin hypercube along the second axis from the end.

    Averages over that axis are nearly free of noise.
    """
    return (rng.random(shape).argsort(axis=-2) + rng.uniform(1e-9, 1 - 1e-9, shape)) / shape[-2]


def stratified_normal(shape: tuple[int, ...], rng: np.random.Generator) -> FloatArray:
    """Draw standard normal numbers as a Latin hypercube along the second axis from the end."""
    return ndtri(stratified_uniform(shape, rng))
