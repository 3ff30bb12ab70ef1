"""The richer PK models, carried through to each regimen's exposure."""

from dataclasses import replace

import numpy as np
import pytest

from build_scripts.simulated_pk import PkTruth, simulate_pk
from build_scripts.simulated_trials import write_trial
from tests.support import run_study
from udespe_engine.study import Regimen

TRUTH = PkTruth({"CL": 5, "V": 40}, days=7, times=(0.5, 2, 8, 23.5, 146, 150, 167))
REGIMENS = [Regimen(name=f"{dose}", dose=dose, days="1-7", cycle_days=7) for dose in TRUTH.doses]
TYPED = {"CL": 5, "V": 40, "iiv_variance_CL": 0.1, "iiv_variance_V": 0.05, "proportional": 0.12}


def analysed(folder, rows, regimens=REGIMENS, **pk):
    first = {row[0]: row[2] for row in reversed(rows[1:]) if row[2] != "."}
    patients = [["ID", "REGIMEN", "DLT"], *([name, f"{dose}", 0] for name, dose in sorted(first.items()))]
    return run_study(write_trial(folder, (rows, patients), regimens, pk={"absorption": "none", **pk}))


def test_virtual_patients_have_the_studys_covariates_and_the_models_correlation(tmp_path):
    rows = simulate_pk(replace(TRUTH, correlation=0.6, effects=lambda weight, *_: {"CL": weight / 70}), 24, 0)
    fixed = TYPED | {"iiv_correlation_CL_V": 0.6}
    analysis = analysed(tmp_path, rows, correlate=["CL", "V"], covariates=["CL:WT/70=1"], fixed=fixed, estimate=False)
    weights = np.log([row[7] / 70 for row in rows[1:] if row[1] == 0])
    volume = -np.log(analysis.virtual.curves[..., 1, 0]).ravel()
    clearance = np.log(analysis.virtual.curves[..., 0, 0]).ravel() + volume
    link = 0.6 * np.sqrt(0.1 * 0.05)
    np.testing.assert_allclose(np.cov(clearance, volume), [[0.1 + weights.var(), link], [link, 0.05]], rtol=0.03)
    # At steady state, AUC24 is the dose over CL.
    auc = np.log(analysis.virtual.exposure(REGIMENS[1], "auc24"))
    assert auc.mean() == pytest.approx(np.log(20 / 5) - weights.mean(), abs=0.005)


def test_a_regimen_is_infused_as_its_patients_were_unless_it_says_otherwise(tmp_path):
    slow = Regimen(name="slow", dose=20, days="1-7", cycle_days=7, exploratory=True, infusion_hours=12)
    rows = simulate_pk(replace(TRUTH, infusion_hours=2, variances={}), 8, 0)
    fixed = {"CL": 5, "V": 40, "proportional": 0.12}
    analysis = analysed(tmp_path, rows, [*REGIMENS, slow], iiv=[], fixed=fixed)
    for name, hours in (("20", 2), ("slow", 12)):
        peak = 20 / hours / 5 * -np.expm1(-hours / 8) * np.expm1(-7 * 3) / np.expm1(-3)
        assert analysis.predictions[name].exposure["cmax"].median == pytest.approx(peak)
    assert analysis.exposures[1].received["cmax"] == pytest.approx(analysis.predictions["20"].exposure["cmax"].median)


def test_a_steady_state_record_stands_for_the_doses_before_it(tmp_path):
    rows = simulate_pk(TRUTH, 8, 0)
    marked = [[*rows[0], "SS"]]
    for row in rows[1:]:
        dose = [[*row[:4], 0, *row[5:], 0], [row[0], 144, *row[2:4], 0, *row[5:], 1]]
        marked += dose if row[1] == 0 else [[*row, "."]]
    listed, implied = (analysed(tmp_path / name, table, fixed=TYPED) for name, table in (("a", rows), ("b", marked)))
    for one, other in zip(listed.exposures, implied.exposures, strict=True):
        assert (other.patient.dose_fraction, other.received) == (1, pytest.approx(one.received, rel=1e-3))


def test_a_patient_without_samples_gets_the_exposure_that_the_covariates_predict(tmp_path):
    rows = [*simulate_pk(TRUTH, 8, 0), ["P999", 0, 20, ".", 6, 24, 0, 140, "M"]]
    exposure = analysed(tmp_path, rows, covariates=["CL:WT/70=1"], fixed=TYPED).exposures[-1]
    assert (exposure.own_pk, exposure.received["auc24"]) == (False, pytest.approx(20 / 10))


def test_nonlinear_pk_and_wrong_typed_values_are_alerts_on_the_recommendation(tmp_path):
    rows = simulate_pk(replace(TRUTH, effects=lambda w, s, dose: {"CL": (dose / 30) ** -0.6}), 32, 0)
    assert "contradict linear PK" in analysed(tmp_path / "a", rows).recommendation.alerts[0]
    typed = analysed(tmp_path / "b", simulate_pk(TRUTH, 12, 0), fixed=TYPED | {"CL": 15})
    assert "typed-in PK values disagree" in typed.recommendation.alerts[0]
