"""The response models on public data: against rstanarm's result, maximum likelihood, and the data's own summaries."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.special import expit, log_expit
from scipy.stats import linregress, median_abs_deviation, t

from tests.response.fitting import fitted, patients
from tests.support import reference
from udespe_engine.data import read_table, read_tumour_records
from udespe_engine.response import CURVES, AveragedCurve, LeaveOneOut, PredictiveCheck, ToxicityModel, TumourGrowth
from udespe_engine.response.curves.log_linear import LogLinear
from udespe_engine.runtime import BriefRunner
from udespe_engine.study import CurveSettings, DataSettings, LogisticPrior

BRIEF = BriefRunner(1200)
BINARY = CurveSettings(distribution="binary")
ALL_CURVES = {**CURVES, "averaged": lambda *given: AveragedCurve(*given, draws=1200)}


@pytest.fixture(scope="module")
def adverse_events():
    folder, expected = reference("exposure-response/binary-logistic")
    rows = pd.read_csv(folder / "d_sim_binom_cov.csv").query("AETYPE == 'hgly2'")
    return rows.AUCss.to_numpy() / 1000, rows.AEFLAG.to_numpy(), expected["estimates"]


@pytest.fixture(scope="module")
def xgx():
    folder, expected = reference("exposure-response/xgx-oncology")
    rows = pd.read_csv(folder / "Oncology_Efficacy_Data.csv", dtype={"IDSHORT": str}).drop_duplicates("IDSHORT")
    return folder, rows.set_index("IDSHORT"), expected["counts"]


@pytest.fixture(scope="module")
def scans(xgx):
    columns = {"ID": "IDSHORT", "DAY": "TIME", "CHANGE": "psld"}
    settings = DataSettings(tumours_columns=columns, tumour_time="days", tumour_change="percent")
    return read_tumour_records(read_table(xgx[0] / "Oncology_Efficacy_Data.csv", "tumours", settings), settings).scans


@pytest.mark.parametrize("model", ["toxicity", "binary line"])
def test_the_logistic_models_agree_with_rstanarm(adverse_events, model):
    """Its line is in AUC and ours in log exposure, so ours is given exp(AUC)."""
    auc, events, expected = adverse_events
    data = patients(np.exp(auc), events)
    if model == "toxicity":
        posterior = fitted(ToxicityModel("safety", data, 1.0, LogisticPrior(), 1.0), BriefRunner(4000)).posterior
        ours = {"intercept": posterior["phi1"], "slope": np.exp(posterior["phi2"])}
    else:
        posterior = fitted(LogLinear("efficacy", data, 1.0, BINARY), BriefRunner(4000)).posterior
        ours = {"intercept": posterior["beta1"], "slope": posterior["beta2"]}
    for name, theirs in expected.items():
        assert np.median(ours[name]) == pytest.approx(theirs["median"], abs=theirs["mad_sd"] / 4)
        assert median_abs_deviation(ours[name], scale="normal") == pytest.approx(theirs["mad_sd"], rel=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("curve", ALL_CURVES)
def test_each_binary_curve_has_rstanarms_rates_within_its_range(adverse_events, curve):
    auc, events, expected = adverse_events
    at = np.quantile(auc, [0.1, 0.5, 0.9])
    theirs = expit(expected["intercept"]["median"] + expected["slope"]["median"] * at)
    band = fitted(ALL_CURVES[curve]("efficacy", patients(auc, events), 2.0, BINARY), BriefRunner(400)).curve(at)
    assert (band.low < theirs).all() and (theirs < band.high).all()
    assert (band.high - band.low).max() < 0.2


def test_best_change_from_the_scans_is_the_files_own(xgx, scans):
    """The combination's patients have a baseline row alone, and 6001001's best scan is not in the file."""
    _, rows, counts = xgx
    assert sum(each.days.size for each in scans.values()) == counts["distinct_patient_times"] - counts["patients"]
    theirs = dict(rows.query("COMB == 'Single'").BPCHG) | {"6001001": -0.12}
    assert {name: -each.best_shrinkage for name, each in scans.items()} == pytest.approx(theirs, abs=1e-6)


def test_the_line_agrees_with_least_squares_and_with_maximum_likelihood_for_t_noise(xgx):
    auc, shrinkage = xgx[1].auc0_24.to_numpy(), -xgx[1].BPCHG.to_numpy()
    x = np.log(auc / 18_000)
    line = linregress(x, shrinkage)
    heavy = minimize(lambda v: -t.logpdf(shrinkage, 4, v[0] + v[1] * x, np.exp(v[2])).sum(), [0, 0, -1]).x
    for noise, theirs in (("normal", (line.intercept, line.slope)), ("student-t", heavy[:2])):
        fit = fitted(LogLinear("pd", patients(auc, shrinkage), 18_000, CurveSettings(distribution=noise)), BRIEF)
        for name, value in zip(fit.meanings, theirs, strict=True):
            assert fit.posterior[name].mean() == pytest.approx(value, abs=fit.posterior[name].std() / 4)


def test_toxicity_agrees_with_maximum_likelihood(xgx):
    rows = pd.read_csv(xgx[0] / "AE_xgx.csv")
    auc, events = rows.AUCDAY1.to_numpy(), (rows.AE == "Yes").to_numpy()
    x, at = np.log(auc / 18_000), np.quantile(auc, [0.25, 0.5, 0.75])
    a, b = minimize(lambda v: -log_expit((2 * events - 1) * (v[0] + v[1] * x)).sum(), [0, 1]).x
    fit = fitted(ToxicityModel("safety", patients(auc, events), 18_000, LogisticPrior(mean=(0, 0)), 18_000), BRIEF)
    draws = fit.expected(at[None])[0]
    assert (np.abs(draws.mean(axis=0) - expit(a + b * np.log(at / 18_000))) < draws.std(axis=0)).all()


@pytest.mark.slow
@pytest.mark.parametrize("noise", ["normal", "binary"])
def test_every_curve_fits_the_pooled_studies_and_the_data_cannot_tell_them_apart(xgx, noise):
    rows = xgx[1]
    values = (rows.binary_BOR if noise == "binary" else -rows.BPCHG).to_numpy()
    data = patients(rows.auc0_24.to_numpy(), values, studies=tuple(rows.COMB.replace("Single", "")))
    scores = []
    for curve in ALL_CURVES.values():
        fit = fitted(curve("efficacy", data, 18_000, CurveSettings(distribution=noise)), BRIEF)
        means = fit.mean(fit.linear(data.exposure[None])[0] + fit.study_shifts).mean(axis=1)
        assert means.mean() == pytest.approx(values.mean(), abs=means.std() / 2)
        scores.append(LeaveOneOut.of(fit.log_likelihood()).total)
    assert np.ptp(scores) < 4


@pytest.mark.slow
def test_the_tumour_growth_model_gives_back_the_scans(xgx, scans):
    own = tuple(scans.values())
    seen = np.array([1 - each.sizes[each.nearest(56)] for each in own])
    data = patients(xgx[1].auc0_24[list(scans)].to_numpy(), seen, scans=own)
    fit = fitted(TumourGrowth("efficacy", data, 18_000, CurveSettings(), 56), BRIEF)
    check = PredictiveCheck.of(fit, 1)
    assert check.outside <= 1
    assert np.mean((check.expected_ordered.low < check.ordered) & (check.ordered < check.expected_ordered.high)) > 0.8
