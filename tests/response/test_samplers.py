"""The simulator's samplers, held to the posteriors of the Stan files."""

import numpy as np
import pytest

from tests.response.fitting import fit_efficacy, fit_pd, fit_safety
from udespe_engine.numerics import FOR_A_SIMULATED_TRIAL
from udespe_engine.response import DirectRunner
from udespe_engine.response.outcomes import Outcomes
from udespe_engine.study import GammaPrior, LinePrior, LogisticPrior, NormalPrior

VAGUE = GammaPrior()
AT = np.array([6.0, 12, 20, 30, 45])


def outcomes(count, respond):
    rng = np.random.default_rng(count)
    exposure = np.exp(rng.uniform(np.log(5), np.log(50), count))
    return Outcomes(tuple(map(str, range(count))), exposure, respond(exposure, rng))


def noisy(mean, sd):
    return lambda z, rng: mean(z) + sd * rng.standard_normal(z.size)


def dlts(z, rng):
    return 1.0 * (rng.random(z.size) < z / 70)


def plateau(z):
    return -0.3 + 0.035 * np.minimum(z, 20)


CASES = {
    "safety": (fit_safety, outcomes(42, dlts), LogisticPrior(), 30.0),
    "safety, no DLT": (fit_safety, outcomes(9, lambda z, _: 0 * z), LogisticPrior(), 30.0),
    "safety, tight prior": (fit_safety, outcomes(24, dlts), LogisticPrior(sd=(1.65, 0.3), correlation=0.61), 25.0),
    "pd": (fit_pd, outcomes(42, noisy(plateau, 0.05)), LinePrior(), VAGUE),
    "pd, prior against the data": (
        fit_pd,
        outcomes(7, noisy(plateau, 0.2)),
        LinePrior(mean=(0.9, -0.2), sd=(0.1, 0.1), correlation=0.5),
        GammaPrior(shape=2, rate=0.1),
    ),
    "efficacy, plateau": (fit_efficacy, outcomes(42, noisy(plateau, 0.05)), NormalPrior(), VAGUE, VAGUE),
    "efficacy, flat": (fit_efficacy, outcomes(24, noisy(np.zeros_like, 0.05)), NormalPrior(), VAGUE, VAGUE),
    "efficacy, noisy": (fit_efficacy, outcomes(18, noisy(plateau, 0.3)), NormalPrior(), VAGUE, VAGUE),
    "efficacy, six patients": (fit_efficacy, outcomes(6, noisy(plateau, 0.1)), NormalPrior(), VAGUE, VAGUE),
    "efficacy, other priors": (
        fit_efficacy,
        outcomes(70, noisy(plateau, 0.2)),
        NormalPrior(mean=0.1, sd=0.05),
        GammaPrior(shape=1.5, rate=5),
        GammaPrior(shape=3, rate=0.1),
    ),
}


def fitted(case, runner):
    fit, data, *priors = CASES[case]
    return fit(data, 40.0, *priors, 1, runner=runner)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_each_sampler_has_the_stan_files_posterior(case, runner):
    stan, ours = fitted(case, runner), fitted(case, DirectRunner(40_000))
    assert stan.posterior.converged and list(ours.posterior.parameters) == list(stan.posterior.parameters)
    allowed = 4.5 * np.sqrt(1 / stan.posterior.min_ess + 1 / ours.posterior.min_ess)  # Monte Carlo errors
    pairs = [(stan.posterior[name], ours.posterior[name]) for name in stan.posterior.parameters]
    pairs += zip(stan.expected(AT[None])[0].T, ours.expected(AT[None])[0].T, strict=True)
    for theirs, mine in pairs:
        for level in (0.05, 0.25, 0.5, 0.75, 0.95):
            if (limit := np.quantile(theirs, level)) != 0:  # deep in the spike, a coefficient underflows
                assert np.mean(mine < limit) == pytest.approx(level, abs=allowed * np.sqrt(level * (1 - level)))


@pytest.mark.parametrize("case", [case for case in CASES if case.startswith("efficacy")])
def test_the_spline_sampler_mixes_in_the_draws_that_a_simulated_trial_takes(case):
    assert fitted(case, DirectRunner(FOR_A_SIMULATED_TRIAL.draws)).posterior.min_ess > 200
