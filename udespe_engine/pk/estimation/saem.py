"""Maximum likelihood by stochastic approximation EM (Delyon, Lavielle and Moulines, 1999).

The effort follows the difficulty: the less the samples determine each patient's random effects, the more
patients are simulated and the longer the iterates are averaged.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from udespe_engine.base import Progress
from udespe_engine.numerics import FloatArray
from udespe_engine.pk.estimation.chains import Chains
from udespe_engine.pk.estimation.conditional_modes import conditional_modes
from udespe_engine.pk.estimation.maximisation import Maximiser
from udespe_engine.pk.estimation.samples import Samples
from udespe_engine.pk.estimation.standard_errors import uncertainty
from udespe_engine.pk.models.population import PkModel, PopulationParameters

MAX_EXPLORATION = 1000
_ANNEALING = 15  # iterations in which variances and the residual error may fall only slowly
_HEAT = 30  # iterations that each of several starts gets, before the best goes on
_JUMP_EVERY = 24
# Each runs from samples that determine the random effects to samples that say nothing of one.
_SIMULATED_PATIENTS = (40, 500)  # small trials run several chains a patient, to reach this many
_WINDOW = (15, 50)  # exploration ends when two windows of iterations agree
_SMOOTHING = (50, 300)


@dataclass(frozen=True)
class SaemRun:
    population: PopulationParameters
    eta: FloatArray  # the last simulated random effects: (chains, patients, effects)
    trace: FloatArray  # a row an iteration, as `trace_row` makes it
    exploration: int  # iterations before smoothing began
    drifting: tuple[str, ...]  # what had not settled by then


def trace_row(model: PkModel, population: PopulationParameters) -> FloatArray:
    """The coefficients, the SDs and correlations of the random effects, and the error terms."""
    sd = population.iiv_sd
    links = [population.omega[a, b] / (sd[a] * sd[b]) for a, b in model.linked]
    return np.concatenate([population.coefficients, sd, links, population.error.values])


def run_saem(
    samples: Samples, starts: list[PopulationParameters], rng: np.random.Generator, progress: Progress
) -> SaemRun:
    runs = [_Run(samples, start, rng, progress) for start in starts]
    for run in runs:
        run.iterate([1.0] * (_HEAT if len(runs) > 1 else _ANNEALING))
    run = min(runs, key=_Run.minus_2ll) if len(runs) > 1 else runs[0]

    drifting, level = tuple(samples.model.estimated), len(run.trace)
    while drifting and len(run.trace) < MAX_EXPLORATION:
        window = max(round(run.effort(_WINDOW)), (len(run.trace) - level) // 3)
        run.iterate([1.0] * window)
        if len(run.trace) >= level + 2 * window:
            drifting = run.drifting(window)

    exploration, smoothing = len(run.trace), round(run.effort(_SMOOTHING))
    run.iterate([(step + 2) ** -0.6 for step in range(smoothing)])
    # Averaging the iterates (Polyak and Ruppert) removes most of the noise that is left.
    return SaemRun(run.average(smoothing - smoothing // 10), run.chains.eta, run.rows(), exploration, drifting)


class _Run:
    def __init__(
        self, samples: Samples, start: PopulationParameters, rng: np.random.Generator, progress: Progress
    ) -> None:
        self._samples, self._progress = samples, progress
        self.chains, self._maximiser = Chains(samples, start, rng), Maximiser(samples)
        self.trace: list[PopulationParameters] = []
        self._difficulty = 0.0

    def effort(self, extremes: tuple[int, int]) -> float:
        return extremes[0] + (extremes[1] - extremes[0]) * self._difficulty

    def iterate(self, gains: list[float]) -> None:
        chains, random = self.chains, bool(self._samples.model.random.size)
        several_modes = "lag" in self._samples.model.random_names or self._difficulty > 0.1
        if random:
            chains.multiply(math.ceil(self.effort(_SIMULATED_PATIENTS) / len(self._samples.subjects)))
        for gain in gains:
            done = len(self.trace)
            self._progress.step(0.8 * done / (done + 100))
            if random:
                routine = several_modes and done % (4 if done < _ANNEALING else _JUMP_EVERY) == 3
                if routine or (_ANNEALING <= done < 3 * _ANNEALING and done % 5 == 0 and chains.stranded()):
                    chains.jump()
                elif done and done % (4 if done < _ANNEALING else 12) == 0:
                    chains.refresh()
                chains.advance()
            self._maximiser.step(chains, gain, anneal=done < _ANNEALING)
            self.trace.append(chains.population)
        undetermined = chains.laplace.undetermined(chains.population)
        self._difficulty = float(np.clip((undetermined - 0.15) / 0.6, 0, 1))

    def rows(self, last: int = 0) -> FloatArray:
        return np.array([trace_row(self._samples.model, population) for population in self.trace[-last:]])

    def average(self, last: int) -> PopulationParameters:
        model, recent = self._samples.model, self.trace[-last:]
        coefficients, omega = (
            np.mean([getattr(p, part) for p in recent], axis=0) for part in ("coefficients", "omega")
        )
        sizes = {term: float(np.mean([getattr(p.error, term) for p in recent])) for term in model.free_error}
        return PopulationParameters(
            np.where(model.free, coefficients, model.fixed_coefficients),
            np.where(model.free_omega, omega, model.fixed_omega),
            replace(recent[0].error, **sizes),  # type: ignore[arg-type]
        )

    def minus_2ll(self) -> float:
        population = self.average(_HEAT // 3)
        return conditional_modes(self._samples, population, self.chains.eta, tolerance=0.01).minus_2ll(population)

    def _standard_errors(self) -> FloatArray:
        """On the scales of `trace_row`."""
        population = self.chains.population
        spread, sd = uncertainty(self._samples, population, self.chains.laplace.mode), population.iiv_sd
        links = [spread.omega_se[a, b] / (sd[a] * sd[b]) for a, b in self._samples.model.linked]
        of_sd = np.sqrt(sd**2 + np.diag(spread.omega_se)) - sd
        return np.concatenate([spread.coefficient_se, of_sd, links, spread.error_se])

    def drifting(self, window: int) -> tuple[str, ...]:
        """What has moved, from one window to the next, by more than 1%, its own noise and a third of its SE."""
        samples, error, rows = self._samples, self.chains.population.error, self.rows(2 * window)
        level = np.median(np.abs(samples.observed), keepdims=True)
        natural = np.ones(rows.shape[1])
        natural[-len(error.terms) :] = (error.sd(level) / np.maximum(error.sd_gradient(level), 1e-300))[:, 0]
        before, after = rows[:window], rows[window:]
        noise = np.diff(after, axis=0).std(axis=0)
        excess = np.abs(after.mean(axis=0) - before.mean(axis=0))
        moved = excess > np.maximum(0.01 * natural, noise)
        if moved.any():
            moved &= excess > np.minimum(self._standard_errors(), natural) / 3
        names = [*samples.model.coefficient_names, *samples.model.omega_cells, *error.terms]
        return tuple(name for name, moving in zip(names, moved, strict=True) if moving)
