"""The diagnostics pass a right model, and catch a wrong one."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import f_oneway, kstest, linregress

from build_scripts.simulated_pk import PkTruth, simulate_pk
from udespe_engine.pk import diagnose_pk_fit, individual_fit

TWO = PkTruth({"CL": 5, "V": 20, "Q": 15, "V2": 60}, days=1, times=(0.25, 0.5, 1, 2, 4, 8, 16, 24, 48))
ORAL = PkTruth(
    {"ka": 1, "CL": 5, "V": 50}, {"ka": 0.2, "CL": 0.1}, times=(0.5, 1, 2, 4, 8, 23.5, 169, 170, 172, 176, 191)
)


def share_inside(vpc):
    return np.mean([(b.low <= seen) & (seen <= b.high) for b, seen in zip(vpc.simulated, vpc.observed, strict=True)])


@pytest.mark.slow
@pytest.mark.parametrize("lloq", [0, 0.05])
def test_npde_and_the_vpc_tell_the_right_model_from_a_wrong_one(fit, lloq):
    rows = simulate_pk(replace(TWO, lloq=lloq), 60, 0)
    right, wrong = (diagnose_pk_fit(fit(rows, absorption="none", compartments=count), 1) for count in (2, 1))
    assert kstest(right.residuals.npde, "norm").pvalue > 0.01 and share_inside(right.vpc) > 0.85
    assert kstest(wrong.residuals.npde, "norm").pvalue < 0.01 and share_inside(wrong.vpc) < 0.5


def test_with_no_random_effect_npde_is_the_weighted_residual(fit):
    values = diagnose_pk_fit(fit(simulate_pk(replace(ORAL, variances={}), 12, 0), iiv=[]), 1).residuals
    assert np.abs(values.npde - values.iwres).mean() < 0.1


def test_covariate_trends_are_the_textbook_tests_and_go_once_modelled(fit):
    rows = simulate_pk(replace(ORAL, effects=lambda weight, sex, _: {"CL": weight / 70}), 60, 0)
    ours = fit(rows)
    weight, sex = diagnose_pk_fit(ours, 1).trends
    eta = ours.eta[:, 1]
    assert (weight.header, weight.p_values["CL"]) == ("WT", pytest.approx(linregress(weight.values, eta).pvalue))
    assert sex.p_values["CL"] == pytest.approx(f_oneway(eta[sex.values == 0], eta[sex.values == 1]).pvalue)
    after = {trend.header: trend for trend in diagnose_pk_fit(fit(rows, covariates=["CL:WT"]), 1).trends}
    assert weight.p_values["CL"] < 0.001 and after["WT"].p_values["CL"] > 0.1


@pytest.mark.slow
@pytest.mark.parametrize("times", [ORAL.times, (2, 23.5, 191)], ids=["rich", "sparse"])
@pytest.mark.parametrize("exponent", [0.6, 1, 1.4])
def test_dose_proportionality_finds_the_exponent_and_warns_only_of_a_departure(fit, exponent, times):
    truth = replace(ORAL, times=times, effects=lambda w, s, dose: {"CL": (dose / 30) ** (1 - exponent)})
    ours = fit(simulate_pk(truth, 48, 0))
    found = ours.linearity.dose
    assert abs(found.exponent - exponent) < min(0.2, 1.5 * (found.high - found.exponent))
    assert found.contradicted == any("not dose-proportional" in w.message for w in ours.warnings) == (exponent != 1)


def test_one_dose_level_cannot_be_judged_and_a_dose_covariate_is_warned_of(fit):
    assert fit(simulate_pk(replace(ORAL, doses=(10,)), 8, 0)).linearity.dose is None
    rows = simulate_pk(ORAL, 12, 0)
    doses = {row[0]: row[2] for row in rows[1:] if row[1] == 0}
    ours = fit([[*row, doses.get(row[0], "LEVEL")] for row in rows], covariates=["CL:LEVEL"])
    assert "goes so closely with the dose" in ours.warnings[-1].message


def test_pk_that_changes_with_time_is_warned_of(fit):
    rows = simulate_pk(ORAL, 24, 0)
    for row in rows[1:]:
        row[3] = 0.55 * float(row[3]) if row[1] > 100 else row[3]
    assert "may change with time" in fit(rows).warnings[-1].message


def test_an_individual_curve_passes_through_its_predictions(fit):
    ours = fit(
        simulate_pk(replace(TWO, infusion_hours=0.5), 8, 0), absorption="none", compartments=2, covariates=["V:WT=1"]
    )
    values, curve, own = diagnose_pk_fit(ours, 1).residuals, individual_fit(ours, 3), ours.samples.patient == 3
    for drawn, predicted in ((curve.individual, values.individual), (curve.population, values.population)):
        np.testing.assert_allclose(np.interp(values.time[own], curve.times, drawn), predicted[own], rtol=1e-3)
