"""A posterior with its diagnostics, sampled with more effort until it has converged."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import stanli

from udespe_engine.base import Progress, counted
from udespe_engine.numerics import FloatArray, Interval, derive_seed
from udespe_engine.runtime.stan.runner import RETRYING, SamplingEffort, StanJob, StanRunner

# A posterior has converged if every parameter is within these limits, and no transition diverged.
MAX_RHAT = 1.01
MIN_ESS = 400
ATTEMPTS = 3  # at most, each with stricter settings than the last


@dataclass(frozen=True)
class ParameterSummary:
    """The draws of one scalar parameter, with their summary and convergence diagnostics."""

    draws: FloatArray  # (chains, draws)

    @cached_property
    def interval(self) -> Interval:
        """The posterior mean, median and central 95% range."""
        return Interval.of(self.draws)

    @property
    def rhat(self) -> float:
        """The rank-normalised split R-hat; infinite if it cannot be computed."""
        return self._mixing[0]

    @property
    def ess(self) -> float:
        """The effective sample size: the smaller of bulk and tail, or 0 if neither can be computed."""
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
    """The draws of a model's parameters, with what is needed to judge whether they have converged."""

    parameters: dict[str, ParameterSummary]  # a vector's elements are numbered: gamma1, gamma2, ...
    divergences: int  # after warm-up, in the last attempt
    attempts: int
    runner: str  # the name of what made the draws

    def __getitem__(self, name: str) -> FloatArray:
        """Return every draw of one parameter in a flat array, chain after chain."""
        return self.parameters[name].draws.ravel()

    @property
    def size(self) -> int:
        """The number of draws, over all chains."""
        return next(iter(self.parameters.values())).draws.size

    @property
    def max_rhat(self) -> float:
        """The largest R-hat of any parameter."""
        return max(parameter.rhat for parameter in self.parameters.values())

    @property
    def min_ess(self) -> float:
        """The smallest effective sample size of any parameter."""
        return min(parameter.ess for parameter in self.parameters.values())

    @property
    def converged(self) -> bool:
        """Whether R-hat and the effective sample size are within their limits, with no divergence."""
        return self.max_rhat <= MAX_RHAT and self.min_ess >= MIN_ESS and not self.divergences

    @property
    def diagnostics(self) -> str:
        """The worst R-hat, the least effective sample size and the divergences, in one line for the user."""
        return f"R-hat {self.max_rhat:.3f}, ESS {self.min_ess:,.0f}, {counted(self.divergences, 'divergence')}"


def summarise_draws(draws: Mapping[str, FloatArray]) -> dict[str, ParameterSummary]:
    """Wrap each parameter's draws, (chains, draws), so that their summary and diagnostics can be read."""
    return {name: ParameterSummary(np.ascontiguousarray(values)) for name, values in draws.items()}


def sample_posterior(job: StanJob, seed: int, runner: StanRunner, progress: Progress, *, thin: int = 1) -> Posterior:
    """Sample the job's posterior, with stricter settings until its variables converge.

    Returns the first attempt that converges or that the runner marks as trusted, or else the last: the caller must say
    if it has not converged. `thin` is the thinning of the first attempt.
    """
    effort = SamplingEffort(adapt_delta=0.95, thin=thin)
    for attempt in range(1, ATTEMPTS + 1):
        progress.step(0.0, RETRYING if attempt > 1 else "")
        draws = runner.sample(job, effort, derive_seed(seed, job.model, attempt), progress)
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
    """Raise the effort: divergences call for much smaller steps, and slow mixing for much longer chains."""
    rejection = (1 - effort.adapt_delta) * (0.15 if diverged else 0.8)
    return SamplingEffort(
        adapt_delta=1 - rejection,
        warmup=2 * effort.warmup,
        thin=effort.thin * (2 if diverged else 6),
        max_depth=effort.max_depth + 1,
    )
