"""A posterior with its diagnostics, sampled with more effort until it has converged."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import stanli

from udespe_engine.base import Progress, counted
from udespe_engine.numerics import FloatArray, Interval, derive_seed
from udespe_engine.runtime.stan.runner import RETRYING, SamplingEffort, StanRunner

MAX_RHAT = 1.01
MIN_ESS = 400
ATTEMPTS = 3


@dataclass(frozen=True)
class ParameterSummary:
    draws: FloatArray  # (chains, draws)

    @cached_property
    def interval(self) -> Interval:
        return Interval.of(self.draws)

    @property
    def rhat(self) -> float:
        return self._mixing[0]

    @property
    def ess(self) -> float:
        """The smaller of bulk and tail."""
        return self._mixing[1]

    @cached_property
    def _mixing(self) -> tuple[float, float]:
        """Rank-normalised split R-hat and ESS, by Stan's own estimators, whichever runner made the draws."""
        fit = stanli.Fit(["x"], self.draws[..., None], np.zeros((*self.draws.shape, 7)), max_depth=0, seed=0)
        summary = fit.summary()
        # A chain that never moved, or a draw that is not a number, gives NaN: that is a failure.
        rhat = np.nan_to_num(summary.r_hat, nan=np.inf, posinf=np.inf)
        return float(rhat[0]), float(np.nan_to_num(np.fmin(summary.ess_bulk, summary.ess_tail))[0])


@dataclass(frozen=True)
class Posterior:
    parameters: dict[str, ParameterSummary]  # a vector's elements are numbered: gamma1, gamma2, ...
    divergences: int
    attempts: int
    runner: str

    def __getitem__(self, name: str) -> FloatArray:
        """Every draw, chain after chain."""
        return self.parameters[name].draws.ravel()

    @property
    def size(self) -> int:
        return next(iter(self.parameters.values())).draws.size

    @property
    def max_rhat(self) -> float:
        return max(parameter.rhat for parameter in self.parameters.values())

    @property
    def min_ess(self) -> float:
        return min(parameter.ess for parameter in self.parameters.values())

    @property
    def converged(self) -> bool:
        return self.max_rhat <= MAX_RHAT and self.min_ess >= MIN_ESS and not self.divergences

    @property
    def diagnostics(self) -> str:
        return f"R-hat {self.max_rhat:.3f}, ESS {self.min_ess:,.0f}, {counted(self.divergences, 'divergence')}"


def summarise_draws(draws: Mapping[str, FloatArray]) -> dict[str, ParameterSummary]:
    return {name: ParameterSummary(np.ascontiguousarray(values)) for name, values in draws.items()}


def sample_posterior(
    model: str,
    data: Mapping[str, object],
    keep: Sequence[str],
    seed: int,
    runner: StanRunner,
    progress: Progress,
    thin: int = 1,
) -> Posterior:
    """The first attempt that converges, or else the last: the caller must say if it has not."""
    effort = SamplingEffort(adapt_delta=0.95, thin=thin)
    for attempt in range(1, ATTEMPTS + 1):
        progress.step(0.0, RETRYING if attempt > 1 else "")
        draws = runner.sample(model, data, keep, effort, derive_seed(seed, model, attempt), progress)
        scalars: dict[str, FloatArray] = {}
        for name, values in draws.values.items():
            if values.ndim == 2:
                scalars[name] = values
            else:
                scalars |= {f"{name}{index + 1}": values[..., index] for index in range(values.shape[-1])}
        posterior = Posterior(summarise_draws(scalars), draws.divergences, attempt, runner.name)
        if draws.trusted or posterior.converged:
            break
        effort = _stricter(effort, diverged=bool(posterior.divergences))
    return posterior


def _stricter(effort: SamplingEffort, diverged: bool) -> SamplingEffort:
    """Divergences call for much smaller steps; slow mixing calls for much longer chains."""
    rejection = (1 - effort.adapt_delta) * (0.15 if diverged else 0.8)
    return SamplingEffort(1 - rejection, 2 * effort.warmup, effort.thin * (2 if diverged else 6), effort.max_depth + 1)
