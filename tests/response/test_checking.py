"""Cross-validation against refitting, and the models' own sums against simulation."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

from tests.response.fitting import fitted, patients
from udespe_engine.data import Scans
from udespe_engine.response import SIZE_FLOOR, DirectRunner, LeaveOneOut, PredictiveCheck, TumourGrowth, pareto_smoothed
from udespe_engine.response.curves.emax import SigmoidEmax
from udespe_engine.response.curves.log_linear import LogLinear
from udespe_engine.study import CurveSettings, GammaPrior, LinePrior

EXPOSURE = np.geomspace(5, 80, 30)
PROPER = {"precision_prior": GammaPrior(shape=5, rate=0.1)}


def line_through(values):
    return fitted(LogLinear("pd", patients(EXPOSURE, values), 20.0, CurveSettings()), DirectRunner(8000))


def test_leave_one_out_agrees_with_refitting_in_closed_form():
    values = 0.2 * np.log(EXPOSURE) + np.random.default_rng(0).normal(0, 0.15, 30)
    design, exact = np.column_stack([np.ones(30), np.log(EXPOSURE)]), []
    for left, kept in enumerate(~np.eye(30, dtype=bool)):
        beta, (squares,), *_ = np.linalg.lstsq(design[kept], values[kept])
        leverage = design[left] @ np.linalg.inv(design[kept].T @ design[kept]) @ design[left]
        scale = np.sqrt((squares + 0.02) / 27.02 * (1 + leverage))
        exact.append(stats.t.logpdf(values[left], 27.02, design[left] @ beta, scale))
    score = LeaveOneOut.of(line_through(values).log_likelihood())
    assert score.pointwise == pytest.approx(exact, abs=0.05)
    assert score.unreliable == 0


def test_a_patient_who_moves_the_fit_is_flagged():
    values = np.random.default_rng(0).normal(0, 0.05, 30) + (np.arange(30) == 29)
    assert np.flatnonzero(LeaveOneOut.of(line_through(values).log_likelihood()).shapes > 0.7).tolist() == [29]


@pytest.mark.parametrize("shape", [0.2, 0.5, 0.9])
def test_the_tails_shape_is_found(shape):
    ratios = stats.genpareto.ppf((np.arange(40_000) + 0.5) / 40_000, shape)
    assert pareto_smoothed(np.log(ratios))[1] == pytest.approx(shape, abs=0.02)


def test_the_predictive_check_shows_a_line_through_a_step():
    noise = np.random.default_rng(0).normal(0, 0.05, 30)
    assert PredictiveCheck.of(line_through(0.2 * np.log(EXPOSURE) + noise), 1).outside == 0
    assert PredictiveCheck.of(line_through(0.8 * (EXPOSURE > 11) + noise), 1).outside > 0


@pytest.mark.parametrize(("noise", "law"), [("normal", stats.norm), ("student-t", stats.t(4))])
def test_densities_and_engagement_are_scipys(noise, law):
    values = np.linspace(0, 1, 30)
    model = SigmoidEmax("pd", patients(EXPOSURE, values), 20.0, CurveSettings(distribution=noise, **PROPER))
    model = model.with_prior_draws(50, np.random.default_rng(0))
    e0, emax, ec50, hill, sigma = (model.posterior[name][:, None] for name in (*model.meanings, "sigma"))
    mean = e0 + emax * EXPOSURE**hill / (ec50**hill + EXPOSURE**hill)
    assert model.log_likelihood() == pytest.approx(law.logpdf((values - mean) / sigma) - np.log(sigma))
    assert model.engagement(EXPOSURE[None], 0.4, "observed")[0] == pytest.approx(
        law.cdf((mean - 0.4) / sigma), abs=1e-9
    )


@pytest.mark.parametrize("widest", [0.1, 0.4, 0.8])
def test_an_uncertain_exposure_widens_the_lines_noise_as_the_closed_form_says(widest):
    rng, spread = np.random.default_rng(0), np.linspace(0, widest, 30)
    settings = CurveSettings(prior=LinePrior(mean=(0.4, 0.2), sd=(0.01, 0.01)), **PROPER)
    values = 0.4 + 0.2 * np.log(EXPOSURE / 20) + rng.normal(0, 0.1, 30)
    model = LogLinear("pd", patients(EXPOSURE, values, spread=spread), 20.0, settings).with_prior_draws(50, rng)
    beta1, beta2, sigma = (model.posterior[name][:, None] for name in ("beta1", "beta2", "sigma"))
    exact = stats.norm.logpdf(values, beta1 + beta2 * np.log(EXPOSURE / 20), np.hypot(sigma, beta2 * spread))
    assert model.log_likelihood() == pytest.approx(exact, abs=0.03)


def test_the_tumour_models_sums_agree_with_simulated_patients():
    rng, weeks = np.random.default_rng(0), np.array([6.0, 12])
    scans = tuple(Scans(7 * weeks, np.array(sizes)) for sizes in ([0.8, 0.7], [1.1, 1.3], [0.5, 0.2], [1, 0.95]))
    data = patients(np.array([15.0, 10, 40, 20]), np.zeros(4), scans=scans)
    model = TumourGrowth("efficacy", data, 20.0, CurveSettings(), prior_sd=(0.3,) * 6).with_prior_draws(3, rng)
    means, likelihood = model.expected(data.exposure[None])[0], model.log_likelihood()
    for draw in range(3):
        at = {name: model.posterior[name][draw] for name in model.posterior.parameters}
        growth = rng.lognormal(at["log_growth"], at["omega_growth"], (200_000, 1))
        own = rng.lognormal(at["log_regression"], at["omega_regression"], (200_000, 1))
        for patient, (exposure, seen) in enumerate(zip(data.exposure, scans, strict=True)):
            remaining = np.exp(-own * (exposure / 20) ** at["slope"] * weeks)
            shrinkage = 2 - remaining[:, 1] - np.minimum(np.exp(growth[:, 0] * 12), 2)
            assert means[draw, patient] == pytest.approx(shrinkage.mean(), abs=0.003)
            expected = np.log(remaining + np.exp(growth * weeks) - 1 + SIZE_FLOOR)
            densities = stats.norm.logpdf(np.log(seen.sizes + SIZE_FLOOR), expected, at["sigma"]).sum(axis=1)
            assert likelihood[draw, patient] == pytest.approx(logsumexp(densities) - np.log(200_000), abs=0.1)
