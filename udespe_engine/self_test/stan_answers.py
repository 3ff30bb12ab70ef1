"""Sets each Stan model beside a sampler that shares no code with Stan, on the case that the model's class gives."""

from collections.abc import Iterator

import numpy as np
from scipy.special import logsumexp, softmax

from udespe_engine.base import Progress
from udespe_engine.numerics import FloatArray, random_stream
from udespe_engine.response import (
    CURVES,
    SIZE_FLOOR,
    DirectRunner,
    ResponseModel,
    SelfTestCase,
    ToxicityModel,
    TumourGrowth,
    log_size_at,
    sample_model,
)
from udespe_engine.runtime import choose_runner
from udespe_engine.self_test.checks import Comparison

_EXPOSURES_COMPARED = (8.0, 20.0, 50.0)
_DIRECT_DRAWS = 40_000
_PRIOR_DRAWS = 100_000
_RATES_A_PATIENT = 6  # draws of a patient's own tumour rates, for each draw from the prior
_TOLERANCE = 0.1  # of a posterior SD: six Monte Carlo errors of a mean, from 3,600 effective draws


def _gather_cases() -> dict[str, SelfTestCase]:
    """Ask every model for its cases, and put first the paper's own three, which are the quick ones."""
    cases = ToxicityModel.self_test_cases()
    for curve in CURVES.values():
        cases |= curve.self_test_cases()
    cases |= TumourGrowth.self_test_cases()
    return dict(sorted(cases.items(), key=lambda item: not item[1].model.has_direct_sampler))


CASES = _gather_cases()  # by the name of the Stan file


def compare_posterior(program: str, runner: str, progress: Progress, seed: int = 1) -> Iterator[Comparison]:
    """Sample one Stan file's case with the named runner, and compare its posterior with one found without Stan.

    The comparisons are of the mean and SD of the curve at three exposures, and of the residual SD if there is one.
    """
    model = CASES[program].model
    stan = sample_model(model, seed, runner=choose_runner(runner), progress=progress.quiet())
    if model.has_direct_sampler:
        known = sample_model(model, seed, runner=DirectRunner(_DIRECT_DRAWS), progress=progress.quiet())
        weights = None
    else:
        known, weights = _weighed_prior(model, random_stream(seed, "prior draws"))
    yield Comparison("Converged", "yes" if stan.posterior.converged else stan.posterior.diagnostics, "yes")
    pairs = {
        f"the curve at {exposure:g}": [fit.expected(np.array([[exposure]])).ravel() for fit in (stan, known)]
        for exposure in _EXPOSURES_COMPARED
    }
    if "sigma" in stan.posterior.parameters:
        pairs["the residual SD"] = [fit.posterior["sigma"] for fit in (stan, known)]
    for quantity, (stan_draws, known_draws) in pairs.items():
        mean = float(np.average(known_draws, weights=weights))
        sd = float(np.sqrt(np.average((known_draws - mean) ** 2, weights=weights)))
        yield Comparison(f"Mean of {quantity}", float(stan_draws.mean()), mean, _TOLERANCE * sd)
        yield Comparison(f"SD of {quantity}", float(stan_draws.std()), sd, _TOLERANCE * sd)


def _weighed_prior(model: ResponseModel, rng: np.random.Generator) -> tuple[ResponseModel, FloatArray]:
    """Find the posterior by importance sampling: return the model with draws from its prior, and their weights."""
    prior = model.with_prior_draws(_PRIOR_DRAWS, rng)
    log_likelihood = _tumour_log_likelihood(prior, rng) if isinstance(prior, TumourGrowth) else prior.log_likelihood()
    return prior, softmax(log_likelihood.sum(axis=1))


def _tumour_log_likelihood(prior: TumourGrowth, rng: np.random.Generator) -> FloatArray:
    """Estimate each patient's likelihood without bias, from a few draws of their rates, and return its log.

    The result is (draws, patients), up to a constant. Each patient must have exactly one scan.
    """
    draws = {name: prior.posterior[name][:, None] for name in prior.posterior.parameters}
    typical_regression = prior.linear(prior.outcomes.exposure[None])[0] + prior.study_shifts
    days = np.concatenate([scans.days for scans in prior.outcomes.scans])
    sizes = np.concatenate([scans.sizes for scans in prior.outcomes.scans])
    random_effects = rng.standard_normal((2, _RATES_A_PATIENT, *typical_regression.shape))
    log_regression = typical_regression + draws["omega_regression"] * random_effects[0]
    log_growth = draws["log_growth"] + draws["omega_growth"] * random_effects[1]
    residuals = (np.log(sizes + SIZE_FLOOR) - log_size_at(log_regression, log_growth, days / 7)) / draws["sigma"]
    return logsumexp(-0.5 * residuals**2, axis=0) - np.log(draws["sigma"])
