"""What the PK diagnostic plots show."""

from dataclasses import dataclass

import numpy as np

from udespe_engine.core.arrays import Band, FloatArray
from udespe_engine.core.seeds import stream
from udespe_engine.pk.exposure import concentration_curves
from udespe_engine.pk.fit import PkFit

VPC_PERCENTILES = (10, 50, 90)
_VPC_REPLICATES = 200
_VPC_BINS = 10


@dataclass(frozen=True)
class Residuals:
    """One value a fitted sample."""

    time_after_dose: FloatArray
    observed: FloatArray
    population: FloatArray
    individual: FloatArray
    iwres: FloatArray


@dataclass(frozen=True)
class Vpc:
    """A prediction-corrected visual predictive check, against time after the last dose."""

    times: FloatArray
    corrected: FloatArray
    observed: FloatArray  # (percentiles, bins)
    simulated: tuple[Band, ...]  # where the model expects each percentile


@dataclass(frozen=True)
class IndividualFit:
    times: FloatArray
    population: FloatArray
    individual: FloatArray


def residuals(fit: PkFit) -> Residuals:
    samples = fit.samples
    population = samples.predict(fit.model.phi(fit.population.typical, np.zeros_like(fit.eta)))
    individual = samples.predict(fit.phi)
    iwres = (samples.observed - individual) / fit.population.error.sd(individual)
    return Residuals(samples.dosing.time_after_dose, samples.observed, population, individual, iwres)


def visual_predictive_check(fit: PkFit, typical: FloatArray, seed: int) -> Vpc:
    """`typical` holds the population predictions, as in `Residuals`."""
    samples, population, rng = fit.samples, fit.population, stream(seed, "vpc")
    usable = typical > 0
    times, typical = samples.dosing.time_after_dose[usable], typical[usable]
    edges = np.quantile(times, np.linspace(0, 1, int(np.clip(times.size // 12, 2, _VPC_BINS)) + 1)[1:-1])
    bin_of = np.searchsorted(edges, times)
    bins = [np.flatnonzero(bin_of == number) for number in np.unique(bin_of)]
    correction = np.empty(times.size)
    for members in bins:
        correction[members] = np.median(typical[members]) / typical[members]

    def percentiles(values: FloatArray) -> FloatArray:
        return np.stack([np.percentile(values[..., members], VPC_PERCENTILES, axis=-1) for members in bins], axis=-1)

    eta = population.draw((_VPC_REPLICATES, len(fit.eta)), rng)
    replicates = []
    for batch in samples.batches(_VPC_REPLICATES):
        predicted = samples.predict(fit.model.phi(population.typical, eta[batch]))[:, usable]
        noisy = predicted + population.error.sd(predicted) * rng.standard_normal(predicted.shape)
        replicates.append(percentiles(noisy * correction))
    centres = np.array([np.median(times[members]) for members in bins])
    corrected = samples.observed[usable] * correction
    bands = tuple(Band.of(centres, curves) for curves in np.concatenate(replicates, axis=1))
    return Vpc(times, corrected, percentiles(corrected), bands)


def individual_fit(fit: PkFit, position: int) -> IndividualFit:
    """The curves of `fit.samples.subjects[position]`, up to the last sample."""
    subject = fit.samples.subjects[position]
    start, end = subject.doses.times[0], subject.sample_times[-1]
    after_doses = np.add.outer(subject.doses.times[:200], [0, 0.25, 0.5, 1, 2, 3, 4]).ravel()
    times = np.unique(
        np.concatenate([np.linspace(start, start + 1.03 * (end - start), 400), after_doses[after_doses < end]])
    )
    curve = fit.model.curve(np.stack([fit.population.typical, fit.phi[position]]))
    return IndividualFit(times, *concentration_curves(curve, subject.doses, times))
