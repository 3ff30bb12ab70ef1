"""Each Stan model beside the simulator's samplers, which share no code with Stan.

The trial is small and its priors count, so that a fault in any term of a model moves the posterior.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from udespe_engine.core.progress import Progress
from udespe_engine.core.study import GammaPrior, LinePrior, LogisticPrior, NormalPrior
from udespe_engine.qualification.checks import Comparison
from udespe_engine.response.efficacy import fit_efficacy
from udespe_engine.response.model import Outcomes, ResponseFit
from udespe_engine.response.pd import fit_pd
from udespe_engine.response.safety import fit_safety
from udespe_engine.simulation.samplers import DirectRunner
from udespe_engine.stan_runtime.selection import choose_runner

_EXPOSURE = np.array([6.0, 8, 10, 13, 16, 20, 24, 29, 35, 42, 50, 60])
_REFERENCE = 30.0
_AT = (8.0, 20.0, 50.0)
_INDEPENDENT_DRAWS = 40_000
_TOLERANCE = 0.1  # of a posterior SD: six Monte Carlo errors of a mean, from 3,600 effective draws


@dataclass(frozen=True)
class Case:
    against: str
    fit: Callable[..., ResponseFit]
    values: tuple[float, ...]
    priors: tuple[object, ...]


CASES = {
    "safety": Case(
        "Quadrature",
        fit_safety,
        (0, 0, 0, 0, 1, 0, 0, 0, 1, 0, 1, 1),
        (LogisticPrior(mean=(-1.5, 0.2), sd=(1, 0.5), correlation=0.3), _REFERENCE),
    ),
    "pd": Case(
        "Exact draws, from the precision's marginal and the normal line",
        fit_pd,
        (0.22, 0.18, 0.41, 0.33, 0.52, 0.47, 0.66, 0.55, 0.71, 0.62, 0.8, 0.74),
        (LinePrior(mean=(0.5, 0.1), sd=(0.1, 0.1), correlation=0.3), GammaPrior(shape=2, rate=0.05)),
    ),
    "efficacy": Case(
        "A Metropolis-within-Gibbs sampler",
        fit_efficacy,
        (-0.21, -0.05, -0.14, 0.08, 0.02, 0.25, 0.16, 0.38, 0.27, 0.44, 0.31, 0.4),
        (NormalPrior(mean=0, sd=0.1), GammaPrior(shape=0.5, rate=4), GammaPrior(shape=2, rate=0.05)),
    ),
}


def posterior(model: str, runner: str, progress: Progress, seed: int = 1) -> Iterator[Comparison]:
    case = CASES[model]
    outcomes = Outcomes(tuple(map(str, range(_EXPOSURE.size))), _EXPOSURE, np.array(case.values, dtype=float))
    stan, known = (
        case.fit(outcomes, _REFERENCE, *case.priors, seed, runner=each, progress=progress.quiet())
        for each in (choose_runner(runner), DirectRunner(_INDEPENDENT_DRAWS))
    )
    yield Comparison("Converged", "yes" if stan.posterior.converged else stan.posterior.diagnostics, "yes")
    pairs = {f"the curve at {z:g}": [fit.expected(np.array([[z]])).ravel() for fit in (stan, known)] for z in _AT}
    if "sigma" in stan.posterior.parameters:
        pairs["the residual SD"] = [fit.posterior["sigma"] for fit in (stan, known)]
    for name, (found, exact) in pairs.items():
        tolerance = _TOLERANCE * float(exact.std())
        yield Comparison(f"Mean of {name}", float(found.mean()), float(exact.mean()), tolerance)
        yield Comparison(f"SD of {name}", float(found.std()), float(exact.std()), tolerance)
