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
from udespe_engine.pk.estimation.standard_errors import parameter_uncertainty
from udespe_engine.pk.models.population import PkModel, PopulationParameters

MAX_EXPLORATION = 1000  # iterations, after which a fit that still drifts has not converged
_ANNEALING = 15  # iterations in which variances and the residual error may fall only slowly
_TRIAL_ITERATIONS = 30  # iterations that each of several starts gets, before the best goes on
_JUMP_EVERY = 24  # iterations between searches for other modes
# Each pair is the least and the most effort: where the samples determine the random effects, and where they say
# nothing of one.
_SIMULATED_PATIENTS = (40, 500)  # small trials run several chains a patient, to reach this many
_WINDOW = (15, 50)  # exploration ends when two windows of iterations agree
_SMOOTHING = (50, 300)  # iterations


@dataclass(frozen=True)
class SaemRun:
    """The outcome of SAEM, with its trace and whether it settled."""

    population: PopulationParameters  # the estimates
    eta: FloatArray  # the last simulated random effects: (chains, patients, effects); empty in a reopened project
    trace: FloatArray  # a row an iteration, as `trace_row` makes it
    exploration: int  # iterations before smoothing began
    drifting: tuple[str, ...]  # what had not settled by then


def trace_row(model: PkModel, population: PopulationParameters) -> FloatArray:
    """Flatten one iteration: the coefficients, the SDs and correlations of the random effects, and the error terms."""
    sd = population.iiv_sd
    correlations = [population.omega[a, b] / (sd[a] * sd[b]) for a, b in model.covariance_cells]
    return np.concatenate([population.coefficients, sd, correlations, population.error.values])


def run_saem(
    samples: Samples, starts: list[PopulationParameters], rng: np.random.Generator, progress: Progress
) -> SaemRun:
    """Estimate the population parameters by SAEM.

    Several `starts` each get a short run, and the one with the best likelihood goes on. It explores with a step size of
    1 until nothing drifts, or for about MAX_EXPLORATION iterations, and then smooths with a falling step size.
    """
    runs = [_Run(samples, start, rng, progress) for start in starts]
    for run in runs:
        run.iterate([1.0] * (_TRIAL_ITERATIONS if len(runs) > 1 else _ANNEALING))
    run = min(runs, key=_Run.minus_2ll) if len(runs) > 1 else runs[0]

    drifting, warm_up = tuple(samples.model.estimated), len(run.trace)
    while drifting and len(run.trace) < MAX_EXPLORATION:
        window = max(round(run.effort(_WINDOW)), (len(run.trace) - warm_up) // 3)
        run.iterate([1.0] * window)
        if len(run.trace) >= warm_up + 2 * window:
            drifting = run.drifting(window)

    exploration, smoothing = len(run.trace), round(run.effort(_SMOOTHING))
    run.iterate([(step + 2) ** -0.6 for step in range(smoothing)])
    # Averaging the iterates (Polyak and Ruppert) removes most of the noise that is left.
    return SaemRun(run.average(smoothing - smoothing // 10), run.chains.eta, run.rows(), exploration, drifting)


class _Run:
    """SAEM from one set of starting values."""

    def __init__(
        self, samples: Samples, start: PopulationParameters, rng: np.random.Generator, progress: Progress
    ) -> None:
        self._samples, self._progress = samples, progress
        self.chains, self._maximiser = Chains(samples, start, rng), Maximiser(samples)
        self.trace: list[PopulationParameters] = []
        self._difficulty = 0.0  # from 0 to 1, as the samples leave more of Ω undetermined

    def effort(self, extremes: tuple[int, int]) -> float:
        """Interpolate between the least and the most effort, by how difficult the fit has proved."""
        return extremes[0] + (extremes[1] - extremes[0]) * self._difficulty

    def iterate(self, gains: list[float]) -> None:
        """Run one iteration for each step size in `gains`, and then judge the difficulty afresh."""
        chains, has_random_effects = self.chains, bool(self._samples.model.random.size)
        several_modes = "lag" in self._samples.model.random_names or self._difficulty > 0.1
        if has_random_effects:
            chains.resize(math.ceil(self.effort(_SIMULATED_PATIENTS) / len(self._samples.subjects)))
        for gain in gains:
            done = len(self.trace)
            self._progress.step(0.8 * done / (done + 100))
            if has_random_effects:
                jump_due = several_modes and done % (4 if done < _ANNEALING else _JUMP_EVERY) == 3
                check_due = _ANNEALING <= done < 3 * _ANNEALING and done % 5 == 0
                if jump_due or (check_due and chains.at_false_mode()):
                    chains.jump_between_modes()
                elif done and done % (4 if done < _ANNEALING else 12) == 0:
                    chains.refresh_laplace()
                chains.advance()
            self._maximiser.step(chains, gain, anneal=done < _ANNEALING)
            self.trace.append(chains.population)
        undetermined = chains.laplace.undetermined_share(chains.population)
        self._difficulty = float(np.clip((undetermined - 0.15) / 0.6, 0, 1))

    def rows(self, last: int = 0) -> FloatArray:
        """Tabulate the `last` iterations, or all if that is 0, as `trace_row` does."""
        return np.array([trace_row(self._samples.model, population) for population in self.trace[-last:]])

    def average(self, last: int) -> PopulationParameters:
        """Average the `last` iterations. Fixed values stay exactly as typed."""
        model, recent = self._samples.model, self.trace[-last:]
        coefficients = np.mean([population.coefficients for population in recent], axis=0)
        omega = np.mean([population.omega for population in recent], axis=0)
        sizes = {term: float(np.mean([getattr(p.error, term) for p in recent])) for term in model.free_error}
        return PopulationParameters(
            np.where(model.free, coefficients, model.fixed_coefficients),
            np.where(model.free_omega, omega, model.fixed_omega),
            replace(recent[0].error, **sizes),  # type: ignore[arg-type]
        )

    def minus_2ll(self) -> float:
        """Approximate the −2 log-likelihood of the latest iterations, to compare this start with others."""
        population = self.average(_TRIAL_ITERATIONS // 3)
        return conditional_modes(self._samples, population, self.chains.eta, tolerance=0.01).minus_2ll(population)

    def _standard_errors(self) -> FloatArray:
        """Compute the standard errors, on the scales of `trace_row`."""
        population = self.chains.population
        uncertainty, sd = parameter_uncertainty(self._samples, population, self.chains.laplace.mode), population.iiv_sd
        correlations = [uncertainty.omega_se[a, b] / (sd[a] * sd[b]) for a, b in self._samples.model.covariance_cells]
        sd_se = np.sqrt(sd**2 + np.diag(uncertainty.omega_se)) - sd
        return np.concatenate([uncertainty.coefficient_se, sd_se, correlations, uncertainty.error_se])

    def drifting(self, window: int) -> tuple[str, ...]:
        """Name what has moved, from one window to the next, by more than 1%, its own noise and a third of its SE."""
        samples, error, rows = self._samples, self.chains.population.error, self.rows(2 * window)
        level = np.median(np.abs(samples.observed), keepdims=True)
        # The 1% is of this: for an error term, the change that would double a typical sample's SD; otherwise 1.
        scale = np.ones(rows.shape[1])
        scale[-len(error.terms) :] = (error.sd(level) / np.maximum(error.sd_gradient(level), 1e-300))[:, 0]
        before, after = rows[:window], rows[window:]
        noise = np.diff(after, axis=0).std(axis=0)
        change = np.abs(after.mean(axis=0) - before.mean(axis=0))
        moved = change > np.maximum(0.01 * scale, noise)
        if moved.any():
            moved &= change > np.minimum(self._standard_errors(), scale) / 3
        names = [*samples.model.coefficient_names, *samples.model.omega_cells, *error.terms]
        return tuple(name for name, moving in zip(names, moved, strict=True) if moving)
