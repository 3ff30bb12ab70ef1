"""Maximum likelihood by stochastic approximation EM (Delyon, Lavielle and Moulines, 1999).

Simulation: Metropolis-Hastings on each patient's random effects, with proposals from the Laplace
approximation and, now and then, from the prior.

Maximisation is parameter-expanded (Liu, Rubin and Wu, 1998): besides taking the mean and variance of the
simulated effects, it asks the samples whether all patients' parameters should shift, or their spread
stretch. That estimates parameters without a random effect, and keeps EM from stalling where a variance
is small or the samples are sparse.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from udespe_engine.core.arrays import FloatArray
from udespe_engine.core.progress import Progress
from udespe_engine.pk.conditional import conditional_modes
from udespe_engine.pk.population import Population, Samples

SIMULATED_PATIENTS = 120  # small trials run several chains a patient, to reach this many
WINDOW = 30  # exploration ends when two windows of iterations agree
MAX_EXPLORATION = 900
SMOOTHING = 120
_ANNEALING = 30  # iterations in which variances may fall only slowly
_REFRESH = 10  # iterations between Laplace approximations
_LARGEST_SHIFT = 0.3
_VARIANCE_RANGE = (1e-6, 9.0)


@dataclass(frozen=True)
class SaemRun:
    population: Population
    eta: FloatArray  # the last simulated random effects: (chains, patients, effects)
    trace: FloatArray  # a row an iteration: log typical values, SDs of the random effects, error terms
    exploration: int  # iterations before smoothing began
    settled: bool


def run_saem(samples: Samples, start: Population, rng: np.random.Generator, progress: Progress) -> SaemRun:
    sampler = _Sampler(samples, start, rng)
    population, settled = start, False
    trace: list[FloatArray] = []
    while not settled and len(trace) < MAX_EXPLORATION:
        for _ in range(WINDOW):
            progress.step(0.5 * len(trace) / (len(trace) + 3 * WINDOW))
            population = sampler.iterate(population, 1.0, anneal=len(trace) < _ANNEALING)
            trace.append(_as_row(population))
        settled = len(trace) >= _ANNEALING + 2 * WINDOW and _settled(
            np.array(trace[-2 * WINDOW :]), samples, population
        )

    exploration = len(trace)
    for step in range(SMOOTHING):
        progress.step(0.5 + 0.5 * step / SMOOTHING)
        population = sampler.iterate(population, (step + 2) ** -0.6, anneal=False)
        trace.append(_as_row(population))
    # Averaging the iterates (Polyak and Ruppert) removes most of the noise that is left.
    final = _from_row(np.mean(trace[exploration + SMOOTHING // 10 :], axis=0), population)
    return SaemRun(final, sampler.eta, np.array(trace), exploration, settled)


def _as_row(population: Population) -> FloatArray:
    return np.concatenate([population.typical, population.iiv_sd, population.error.values])


def _from_row(row: FloatArray, like: Population) -> Population:
    typical, sd, error = np.split(row, np.cumsum([like.typical.size, len(like.omega)]))
    return Population(typical, np.diag(sd**2), replace(like.error, values=error))


def _settled(rows: FloatArray, samples: Samples, population: Population) -> bool:
    """Whether every parameter has stopped drifting by more than its own noise, or than 1%."""
    level = np.median(np.abs(samples.observed), keepdims=True)
    error = population.error
    natural = np.ones(rows.shape[1])
    natural[-len(error.terms) :] = (error.sd(level) / np.maximum(error.sd_gradient(level), 1e-300))[:, 0]
    before, after = rows[:WINDOW], rows[WINDOW:]
    noise = np.diff(after, axis=0).std(axis=0)
    return bool((np.abs(after.mean(axis=0) - before.mean(axis=0)) < np.maximum(0.01 * natural, noise)).all())


class _Sampler:
    """The Markov chains, and one SAEM iteration on them."""

    def __init__(self, samples: Samples, start: Population, rng: np.random.Generator) -> None:
        self._samples, self._rng, self._iteration = samples, rng, 0
        shape = (len(samples.subjects), samples.model.random.size)
        self._laplace = conditional_modes(samples, start, np.zeros((1, *shape)), steps=10)
        self._laplace_typical = start.typical
        chains = math.ceil(SIMULATED_PATIENTS / shape[0]) if shape[1] else 1
        self.eta = np.repeat(self._laplace.mode[None], chains, axis=0)

    def iterate(self, population: Population, gain: float, anneal: bool) -> Population:
        if self.eta.size:
            self._simulate(population, refresh=self._iteration % (3 if anneal else _REFRESH) == 0)
        self._iteration += 1
        return self._maximise(population, gain, anneal)

    def _simulate(self, population: Population, refresh: bool) -> None:
        samples, rng, shape = self._samples, self._rng, self.eta.shape[:2]
        # A mode stays where the samples put it, so its random effects move against the typical values.
        moved = (population.typical - self._laplace_typical)[samples.model.random]
        laplace = replace(self._laplace, mode=self._laplace.mode - moved)
        if refresh:
            laplace = conditional_modes(samples, population, np.stack([laplace.mode, self.eta[0]]), steps=2)
            self._laplace, self._laplace_typical = laplace, population.typical

        likelihood = samples.log_likelihood(population, self.eta)

        def consider(proposed: FloatArray, log_correction: FloatArray | float) -> None:
            nonlocal likelihood
            new = samples.log_likelihood(population, proposed)
            accepted = -rng.standard_exponential(new.shape) < new - likelihood + log_correction
            self.eta = np.where(accepted[..., None], proposed, self.eta)
            likelihood = np.where(accepted, new, likelihood)

        if refresh:
            consider(population.draw(shape, rng), 0.0)
        both = np.stack([laplace.draw(shape, rng), self.eta])
        weights = population.log_prior(both) - laplace.log_density(both)
        consider(both[0], weights[0] - weights[1])
        both = np.stack([self.eta + laplace.spread(rng.standard_normal(self.eta.shape)), self.eta])
        priors = population.log_prior(both)
        consider(both[0], priors[0] - priors[1])

    def _maximise(self, population: Population, gain: float, anneal: bool) -> Population:
        samples, random, eta = self._samples, self._samples.model.random, self.eta
        predicted, slopes = samples.linearise(samples.model.phi(population.typical, eta))
        score, weight = population.error.score(samples.observed, predicted)
        mean = eta.mean(axis=(0, 1))
        centred = eta - mean
        stretches = slopes[random] * np.moveaxis(centred, -1, 0).take(samples.patient, axis=-1)
        design = np.concatenate([slopes, stretches]).reshape(-1, predicted.size)
        # The ridge, a unit prior on each move, holds still what the samples say nothing about.
        information = (design * weight.ravel()) @ design.T
        information += np.diag(len(eta) + 1e-9 * np.diag(information))
        move = np.linalg.solve(information, design @ score.ravel())
        move *= gain / max(1, np.abs(move).max() / _LARGEST_SHIFT)
        shift, stretch = move[: slopes.shape[0]], 1 + move[slopes.shape[0] :]

        typical = population.typical + shift
        typical[random] += gain * mean
        self.eta = centred * stretch + (1 - gain) * mean
        before = np.diag(population.omega)
        second_moment = (1 - gain) * before + gain * (eta**2).mean(axis=(0, 1))
        variance = (second_moment - (gain * mean) ** 2) * stretch**2
        if anneal:
            variance = np.maximum(variance, 0.85 * before)
        error = population.error.refitted(samples.observed, predicted)
        error = replace(error, values=(1 - gain) * population.error.values + gain * error.values)
        return Population(typical, np.diag(variance.clip(*_VARIANCE_RANGE)), error)
