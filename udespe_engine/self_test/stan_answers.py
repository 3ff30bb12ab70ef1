"""Each Stan model beside a sampler that shares no code with Stan.

The trial is small and its priors count, so that a fault in any term of a model moves the posterior.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import logsumexp, softmax

from udespe_engine.base import Progress
from udespe_engine.data import Scans
from udespe_engine.numerics import FloatArray, random_stream
from udespe_engine.response import (
    SIZE_FLOOR,
    DirectRunner,
    LogLinear,
    Outcomes,
    ResponseModel,
    SigmoidEmax,
    Spline,
    ToxicityModel,
    TumourGrowth,
    log_size_at,
    sample_model,
)
from udespe_engine.runtime import choose_runner
from udespe_engine.self_test.checks import Comparison
from udespe_engine.self_test.prior_draws import from_prior
from udespe_engine.study import CurveSettings, EmaxPrior, GammaPrior, LinePrior, LogisticPrior, NormalPrior

_EXPOSURE = np.array([6.0, 8, 10, 13, 16, 20, 24, 29, 35, 42, 50, 60])
_REFERENCE = 30.0
_AT = (8.0, 20.0, 50.0)
_INDEPENDENT_DRAWS, _PRIOR_DRAWS, _OWN_RATES = 40_000, 100_000, 6
_TOLERANCE = 0.1  # of a posterior SD: six Monte Carlo errors of a mean, from 3,600 effective draws


def _trial(*values: float) -> Outcomes:
    """Of six patients, or twelve."""
    return Outcomes(tuple(map(str, range(len(values)))), _EXPOSURE[:: 12 // len(values)], np.array(values, dtype=float))


_EVENTS = _trial(0, 0, 0, 0, 1, 0, 0, 0, 1, 0, 1, 1)
_PD = _trial(0.22, 0.18, 0.41, 0.33, 0.52, 0.47, 0.66, 0.55, 0.71, 0.62, 0.8, 0.74)
_SHRINKAGE = _trial(-0.21, -0.05, -0.14, 0.08, 0.02, 0.25, 0.16, 0.38, 0.27, 0.44, 0.31, 0.4)
_FEW = replace(_trial(0.05, 0.3, 0.1, 0.45, 0.3, 0.6), studies=("", "B") * 3)
_SCANS = tuple(Scans(np.array([84.0]), np.array([1 - value])) for value in _FEW.values)
_LINE = LinePrior(mean=(0.5, 0.1), sd=(0.1, 0.1), correlation=0.3)
_NOISE, _WIDE_NOISE = GammaPrior(shape=2, rate=0.05), GammaPrior(shape=6, rate=0.4)
_WEIGHED = "Draws from the prior, weighed by their likelihood"

CASES: dict[str, tuple[str, ResponseModel]] = {
    "safety": (
        "Quadrature",
        ToxicityModel(
            "safety", _EVENTS, _REFERENCE, LogisticPrior(mean=(-1.5, 0.2), sd=(1, 0.5), correlation=0.3), _REFERENCE
        ),
    ),
    "pd": (
        "Exact draws, from the precision's marginal and the normal line",
        LogLinear("pd", _PD, _REFERENCE, CurveSettings(prior=_LINE, precision_prior=_NOISE)),
    ),
    "efficacy": (
        "A Metropolis-within-Gibbs sampler",
        Spline(
            "efficacy",
            _SHRINKAGE,
            _REFERENCE,
            CurveSettings(
                intercept_prior=NormalPrior(sd=0.1),
                coefficient_prior=GammaPrior(shape=0.5, rate=4),
                precision_prior=_NOISE,
            ),
        ),
    ),
    "log_linear": (
        _WEIGHED,
        LogLinear(
            "pd",
            replace(_FEW, spread=np.full(6, 0.1)),
            _REFERENCE,
            CurveSettings(distribution="student-t", prior=_LINE, precision_prior=_WIDE_NOISE),
            study_sd=0.1,
        ),
    ),
    "emax": (
        _WEIGHED,
        SigmoidEmax(
            "pd",
            _FEW,
            _REFERENCE,
            CurveSettings(emax_prior=EmaxPrior(e0_sd=0.15, emax_sd=0.4, log_ec50_sd=0.5), precision_prior=_WIDE_NOISE),
            study_sd=0.1,
        ),
    ),
    "spline": (
        _WEIGHED,
        Spline("efficacy", _trial(0, 0, 1, 0, 1, 1), _REFERENCE, CurveSettings(distribution="binary")),
    ),
    "tumour_growth": (
        _WEIGHED,
        TumourGrowth(
            "efficacy",
            replace(_FEW, scans=_SCANS),
            _REFERENCE,
            CurveSettings(),
            prior_mean=(-3.5, 0, -4.6, -1, -1, -1.4),
            prior_sd=(0.6, 0.6, 0.6, 0.2, 0.2, 0.2),
            study_sd=0.3,
        ),
    ),
}


def posterior(program: str, runner: str, progress: Progress, seed: int = 1) -> Iterator[Comparison]:
    model = CASES[program][1]
    stan = sample_model(model, seed, runner=choose_runner(runner), progress=progress.quiet())
    if model.quick:
        known, weights = (
            sample_model(model, seed, runner=DirectRunner(_INDEPENDENT_DRAWS), progress=progress.quiet()),
            None,
        )
    else:
        known, weights = weighed_prior(model, _PRIOR_DRAWS, random_stream(seed, "prior draws"))
    yield Comparison("Converged", "yes" if stan.posterior.converged else stan.posterior.diagnostics, "yes")
    pairs = {f"the curve at {z:g}": [fit.expected(np.array([[z]])).ravel() for fit in (stan, known)] for z in _AT}
    if "sigma" in stan.posterior.parameters:
        pairs["the residual SD"] = [fit.posterior["sigma"] for fit in (stan, known)]
    for name, (found, exact) in pairs.items():
        mean = float(np.average(exact, weights=weights))
        sd = float(np.sqrt(np.average((exact - mean) ** 2, weights=weights)))
        yield Comparison(f"Mean of {name}", float(found.mean()), mean, _TOLERANCE * sd)
        yield Comparison(f"SD of {name}", float(found.std()), sd, _TOLERANCE * sd)


def weighed_prior(model: ResponseModel, count: int, rng: np.random.Generator) -> tuple[ResponseModel, FloatArray]:
    prior = from_prior(model, count, rng)
    likelihood = _by_own_rates(prior, rng) if isinstance(prior, TumourGrowth) else prior.log_likelihood()
    return prior, softmax(likelihood.sum(axis=1))


def _by_own_rates(prior: TumourGrowth, rng: np.random.Generator) -> FloatArray:
    """An unbiased estimate of each patient's likelihood, from a few draws of their rates. Each has one scan."""
    at = {name: prior.posterior[name][:, None] for name in prior.posterior.parameters}
    regression = prior.linear(prior.outcomes.exposure[None])[0] + prior.study_shifts
    days, sizes = (np.concatenate([getattr(scans, part) for scans in _SCANS]) for part in ("days", "sizes"))
    own = rng.standard_normal((2, _OWN_RATES, *regression.shape))
    expected = log_size_at(
        regression + at["omega_regression"] * own[0], at["log_growth"] + at["omega_growth"] * own[1], days / 7
    )
    return logsumexp(-0.5 * ((np.log(sizes + SIZE_FLOOR) - expected) / at["sigma"]) ** 2, axis=0) - np.log(at["sigma"])
