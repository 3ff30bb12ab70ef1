"""The Stan files against quadrature and an independent sampler, on each runner."""

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import BSpline
from scipy.special import gammaln, log_expit, logsumexp
from scipy.stats import multivariate_normal, norm, t

from tests.response.fitting import fit_efficacy, fit_pd, fit_safety
from udespe_engine.response.curves.spline import ISpline
from udespe_engine.response.outcomes import Outcomes
from udespe_engine.runtime import EmbeddedRunner
from udespe_engine.study import GammaPrior, LinePrior, LogisticPrior, NormalPrior

VAGUE = GammaPrior()


def outcomes(count, respond):
    rng = np.random.default_rng(0)
    exposure = np.exp(rng.normal(3, 0.6, count))
    return Outcomes(tuple(map(str, range(count))), exposure, respond(exposure, rng).astype(float))


def plateau(noise):
    return lambda z, rng: -0.3 + 0.035 * np.minimum(z, 20) + rng.normal(0, noise, z.size)


def mean_and_error(draws):
    """The Monte Carlo error comes from the means of 50 stretches of the chains."""
    return draws.mean(), draws.reshape(50, -1).mean(axis=1).std(ddof=1) / np.sqrt(50)


def assert_same_distribution(draws, values, weights, other_ess=np.inf):
    """The mean and the spread, each within four Monte Carlo errors of the weighted values'."""
    centre = (values * weights).sum()
    for transform in (lambda x: x, lambda x: np.abs(x - centre)):
        mean, error = mean_and_error(transform(draws))
        error = np.hypot(error, transform(draws).std() / np.sqrt(other_ess))
        assert abs(mean - (transform(values) * weights).sum()) < 4 * error


def normalised(log_weights):
    return np.exp(log_weights - logsumexp(log_weights))


DLTS = {
    "some": lambda z, rng: rng.random(z.size) < 1 / (1 + (35 / z) ** 2),
    "none": lambda z, _: z < 0,
    "all": lambda z, _: z > 0,
    "separated": lambda z, _: z > 25,
}


@pytest.mark.parametrize("pattern", DLTS)
def test_safety_agrees_with_quadrature(runner, pattern):
    data, prior = outcomes(30, DLTS[pattern]), LogisticPrior(correlation=0.3)
    fit = fit_safety(data, 40.0, prior, 28.0, 1, runner=runner)
    a, b = np.meshgrid(np.linspace(-14, 10, 500), np.linspace(-6, 6, 400))
    log_density = multivariate_normal(prior.mean, prior.covariance).logpdf(np.dstack([a, b]))
    for z, dlt in zip(data.exposure, data.values, strict=True):
        log_density += log_expit((2 * dlt - 1) * (a + np.exp(b) * np.log(z / 28)))
    weights, at_zref = normalised(log_density), a + np.exp(b) * np.log(40 / 28)
    assert fit.posterior.converged
    assert_same_distribution(fit.posterior["phi1"], at_zref, weights)
    assert_same_distribution(fit.posterior["phi2"], b, weights)
    assert_same_distribution(fit.expected(np.array([[40.0]])).ravel(), np.exp(log_expit(at_zref)), weights)


@pytest.mark.parametrize(
    ("count", "prior", "precision"),
    [
        (42, LinePrior(), VAGUE),
        (8, LinePrior(), VAGUE),
        (8, LinePrior(mean=(0.2, 0), sd=(0.1, 0.05), correlation=0.5), GammaPrior(shape=2, rate=0.1)),
    ],
)
def test_pd_agrees_with_quadrature(runner, count, prior, precision):
    data = outcomes(count, plateau(0.1))
    fit = fit_pd(data, 30.0, prior, precision, 1, runner=runner)
    b1, b2 = np.meshgrid(np.linspace(-1, 1.5, 700), np.linspace(-1.5, 2, 700))
    rate = (
        precision.rate
        + sum((y - b1 - b2 * np.log(z / 30)) ** 2 for z, y in zip(data.exposure, data.values, strict=True)) / 2
    )
    shape = precision.shape + count / 2
    weights = normalised(
        multivariate_normal(prior.mean, prior.covariance).logpdf(np.dstack([b1, b2])) - shape * np.log(rate)
    )
    assert fit.posterior.converged
    assert_same_distribution(fit.posterior["beta1"], b1, weights)
    assert_same_distribution(fit.posterior["beta2"], b2, weights)

    margin, at = b1 + b2 * np.log(50 / 30) - 0.4, np.array([[50.0]])
    for draws, exact in (
        (fit.posterior["sigma"], np.sqrt(rate) * np.exp(gammaln(shape - 0.5) - gammaln(shape))),
        (fit.engagement(at, 0.4, "expected").ravel(), margin >= 0),
        (fit.engagement(at, 0.4, "observed").ravel(), t.cdf(margin / np.sqrt(rate / shape), 2 * shape)),
    ):
        assert draws.mean() == pytest.approx(
            (exact * weights).sum(), abs=4 * draws.std() / np.sqrt(fit.posterior.min_ess)
        )


def importance_sample(basis, y, intercept, coefficient, count=1_500_000):
    """Independent draws of the model as the paper writes it, with only the precision integrated out."""
    rng, size = np.random.default_rng(1), (count, basis.shape[1])
    a, b = coefficient.shape, coefficient.rate
    from_prior = np.log(rng.gamma(a + 1, 1 / b, size)) + np.log(rng.random(size)) / a
    log_gamma = np.where(rng.random(size) < 0.5, from_prior, np.log(rng.exponential(0.25, size)))
    gamma = np.exp(log_gamma)
    log_prior = a * np.log(b) - gammaln(a) + a * log_gamma - b * gamma
    log_weights = (log_prior - np.logaddexp(log_prior, np.log(4) + log_gamma - 4 * gamma)).sum(axis=1)

    rest = y - gamma @ basis.T
    step = rng.standard_t(4, count)
    gamma0 = rest.mean(axis=1) + 0.04 * step
    log_weights += norm.logpdf(gamma0, intercept.mean, intercept.sd) - t.logpdf(step, 4)
    log_weights -= (VAGUE.shape + y.size / 2) * np.log(VAGUE.rate + ((rest - gamma0[:, None]) ** 2).sum(axis=1) / 2)
    return gamma0, gamma, normalised(log_weights)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("respond", "intercept", "coefficient"),
    [
        (plateau(0.12), NormalPrior(), VAGUE),
        (plateau(0.25), NormalPrior(), VAGUE),
        (lambda z, rng: rng.normal(0, 0.1, z.size), NormalPrior(), VAGUE),
        (plateau(0.15), NormalPrior(mean=-0.1, sd=0.05), GammaPrior(shape=1, rate=1)),
    ],
    ids=["plateau", "noisy", "flat", "informative"],
)
def test_the_spline_agrees_with_an_independent_sampler(runner, respond, intercept, coefficient):
    data = outcomes(18, respond)
    fit = fit_efficacy(data, 30.0, intercept, coefficient, VAGUE, 1, runner=runner)
    gamma0, gamma, weights = importance_sample(fit.spline.basis(data.exposure), data.values, intercept, coefficient)
    ess = 1 / (weights**2).sum()
    assert fit.posterior.converged
    assert ess > 2000
    for z in np.quantile(data.exposure, [0, 0.3, 0.7, 1]):
        at = np.array([[z]])
        assert_same_distribution(fit.expected(at).ravel(), gamma0 + gamma @ fit.spline.basis(at)[0, 0], weights, ess)
    flat = weights[gamma.sum(axis=1) < 0.01].sum()
    assert fit.flat_probability == pytest.approx(flat, abs=4 * np.sqrt(0.25 / fit.posterior.min_ess + 0.25 / ess))


@pytest.mark.slow
@pytest.mark.parametrize("count", [6, 18, 42, 100])
@pytest.mark.parametrize("noise", [0, 0.05, 0.3])
def test_flat_data_gives_no_divergence_and_a_flat_curve(runner, count, noise):
    data, helpers = (
        outcomes(count, lambda z, rng: rng.normal(0.1, noise, z.size)),
        {"runner": runner},
    )
    spline = fit_efficacy(data, 30.0, NormalPrior(), VAGUE, VAGUE, 1, **helpers)
    line = fit_pd(data, 30.0, LinePrior(), VAGUE, 1, **helpers)
    assert (spline.posterior.converged, line.posterior.converged) == (True, True)
    assert spline.flat_probability > 0.5


@pytest.mark.slow
@pytest.mark.parametrize("count", [8, 18, 42])
@pytest.mark.parametrize("noise", [0.15, 0.3])
def test_noisy_tumour_data_gives_no_divergence_at_the_first_attempt(count, noise):
    class Watched(EmbeddedRunner):
        def sample(self, *arguments):
            draws = super().sample(*arguments)
            assert draws.divergences == 0
            return draws

    data = outcomes(count, plateau(noise))
    assert fit_efficacy(data, 30.0, NormalPrior(), VAGUE, VAGUE, 1, runner=Watched()).posterior.converged


def test_stanli_agrees_with_compiled_stan(compiled_runner):
    def posteriors(runner, seed):
        helpers, data = {"runner": runner}, outcomes(42, plateau(0.05))
        return (
            fit_safety(outcomes(42, DLTS["some"]), 30.0, LogisticPrior(), 30.0, seed, **helpers).posterior,
            fit_pd(data, 30.0, LinePrior(), VAGUE, seed, **helpers).posterior,
            fit_efficacy(data, 30.0, NormalPrior(), VAGUE, VAGUE, seed, **helpers).posterior,
        )

    for ours, theirs in zip(posteriors(EmbeddedRunner(), 1), posteriors(compiled_runner, 2), strict=True):
        assert theirs.runner.startswith("CmdStan 2.")
        for name, parameter in theirs.parameters.items():
            assert_same_distribution(ours[name], theirs[name], 1 / theirs[name].size, parameter.ess)


@pytest.mark.parametrize(("count", "knots"), [(19, 1), (20, 2), (60, 2), (61, 3)])
def test_i_splines_are_integrals_of_m_splines(count, knots):
    exposure = outcomes(count, plateau(0)).exposure
    spline = ISpline.over(exposure)
    np.testing.assert_allclose(spline.knots, np.quantile(exposure, np.linspace(0, 1, knots + 2)))
    grid, padded = np.linspace(exposure.min(), exposure.max(), 4001), np.pad(spline.knots, 2, mode="edge")
    m_splines = BSpline.design_matrix(grid, padded, 2).toarray() * 3 / (padded[3:] - padded[:-3])
    np.testing.assert_allclose(spline.basis(grid), cumulative_trapezoid(m_splines, grid, axis=0, initial=0), atol=1e-5)
    np.testing.assert_allclose(spline.basis(np.array([1e-3, 1e6])), [[0] * (knots + 3), [1] * (knots + 3)], atol=1e-12)
