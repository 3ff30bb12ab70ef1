"""What an analysis says of a real protocol: accumulation, the metrics to use, and benefit that falls."""

from dataclasses import replace

import numpy as np
import pytest

from build_scripts.simulated_trials import Truth
from tests.pk.solver import curves
from tests.protocols.small_trials import on_days, read_trial
from tests.support import ANTIBODY, CASES, refusal, run_study, set_column, simulated_study
from udespe_engine.base import Progress
from udespe_engine.data import InfusionTimes
from udespe_engine.decision import propose_metrics
from udespe_engine.meeting import map_gain, predict_explored_regimen
from udespe_engine.output import analysis_json, outcome_exposure_table, prepare_plot_data
from udespe_engine.pk import VirtualPatients
from udespe_engine.project import open_project, restore_analysis, verify_analysis
from udespe_engine.response.falling import fall_at_high_exposure
from udespe_engine.response.outcomes import Outcomes
from udespe_engine.simulation import plan_from_study, true_worth
from udespe_engine.simulation.patients import Arrivals
from udespe_engine.simulation.trials import Simulator
from udespe_engine.study import Regimen, build_plan, build_study, regimen_like
from udespe_engine.workflows import analyse_project

Q3W = {"days": "1", "cycle_days": 21}


@pytest.fixture(scope="module")
def antibody():
    return run_study(ANTIBODY)


def test_accumulation_and_half_life_have_their_closed_forms():
    rate = np.log(2) / 504
    virtual = VirtualPatients(curves({"CL": 4 * rate, "V": 4})[None], {}, InfusionTimes())
    plain, loaded = (Regimen(name="a", dose=1, first_doses=first, **Q3W) for first in ((), (2.0,)))
    assert virtual.half_life == pytest.approx(504)
    assert [each.median for each in virtual.accumulation(plain)] == pytest.approx([2, 0.5])
    assert [each.median for each in virtual.accumulation(loaded)] == pytest.approx([2, 1])


def test_each_virtual_patient_gets_the_capped_amounts_for_their_own_weight():
    weights = np.array([[40.0, 70, 120]])
    virtual = VirtualPatients(np.repeat(curves({"CL": 2, "V": 10})[None], 3, axis=1), {"kg": weights}, InfusionTimes())
    regimen = Regimen(name="a", dose=3, per="kg", first_doses=(1.0,), max_dose=250, days="1,8,15")
    assert virtual.exposure(regimen, "auc_cycle")[0] == pytest.approx(np.array([280, 490, 620]) / 2)
    assert virtual.exposure(regimen, "auc_cycle_ss")[0] == pytest.approx(3 * np.array([120, 210, 250]) / 2)
    assert (
        "body surface area"
        in refusal(lambda: virtual.exposure(regimen.model_copy(update={"per": "m2"}), "cavg")).message
    )


@pytest.mark.parametrize(
    ("regimens", "half_life", "expected"),
    [
        ([{}], 10, ["auc24", "auc24", "auc24"]),
        ([{}, {"days": "1-21"}], 10, ["cavg", "cavg", "cavg"]),
        ([Q3W], None, ["cavg", "cavg", "cavg"]),
        ([Q3W], 300, ["cavg", "ctrough", "cavg"]),
        ([Q3W], 10, ["cavg", "cavg", "cavg"]),
        ([{**Q3W, "first_doses": [0.1]}], 300, ["cavg", "ctrough", "cavg_ss"]),
    ],
)
def test_the_metric_is_proposed_by_the_schedule_and_the_half_life(regimens, half_life, expected):
    study = build_study({"regimen": [{"name": f"R{at}", "dose": 1, **keys} for at, keys in enumerate(regimens)]})
    assert [each.metric for each in propose_metrics(study, half_life=half_life).values()] == expected


def test_missed_doses_speak_against_auc24(tmp_path):
    missed = on_days([*range(1, 24), 27, 28])
    patients = read_trial(tmp_path, [missed, missed, on_days(range(1, 29))], data={"dosing": "complete"}).trial.patients
    proposal = propose_metrics(build_study({"regimen": [{"name": "A", "dose": 100}]}), patients)["safety"]
    assert (proposal.metric, proposal.reason[:17]) == ("cavg", "2 patients missed")


def falls(curve, seed, count=36):
    rng = np.random.default_rng(seed)
    exposure = np.exp(rng.uniform(np.log(0.1), np.log(10), count))
    values = curve(exposure) + rng.normal(0, 0.15, count)
    return fall_at_high_exposure(Outcomes(tuple(map(str, range(count))), exposure, values)) is not None


def test_a_fall_is_found_in_a_bell_and_seldom_in_a_plateau():
    shapes = lambda z: 0 * z, lambda z: 0.5 * np.minimum(z, 1), lambda z: 0.5 * np.exp(-(np.log(z) ** 2) / 2)
    flat, plateau, bell = (np.mean([falls(shape, seed) for seed in range(400)]) for shape in shapes)
    assert flat < 0.05 and plateau < 0.03 and bell > 0.8


@pytest.mark.slow
def test_benefit_that_falls_is_reported_and_not_called_flat(tmp_path):
    def bell(_, patients):
        by_dose = {"10 mg": 0.1, "15 mg": 0.4, "25 mg": 0.45, "35 mg": 0.4, "50 mg": 0.1, "70 mg": 0.05}
        set_column(patients, "EFFICACY", lambda row: by_dose[row[1]] + 0.02 * (int(row[0]) % 3))

    analysis = run_study(
        simulated_study(tmp_path, (6,) * 6, Truth(toxicity=(0.5, 1e9), variances=(0.1, 0.01, 0)), bell)
    )
    assert any(alert.startswith("Efficacy falls at high exposure") for alert in analysis.recommendation.alerts)
    assert not any("flat" in warning or "no gradient" in warning for warning in analysis.warnings)
    assert analysis_json(analysis)["falls_at_high_exposure"] == ["efficacy"]


@pytest.mark.slow
def test_the_antibody_example_from_its_site_files(antibody, daily):
    assert not antibody.trial.warnings and all(patient.evaluable for patient in antibody.trial.patients)
    assert antibody.half_life == pytest.approx(np.log(2) * 4 / 0.009, rel=0.15)
    assert antibody.study.metrics == {key: each.metric for key, each in antibody.proposed_metrics.items()}
    assert any("of the steady-state exposure" in alert for alert in antibody.recommendation.alerts)
    assert not any("steady-state" in warning for warning in daily.warnings)
    by_weight, flat = (
        np.log(antibody.predictions[name].exposures["cmax"]).std() for name in ("4 mg/kg Q3W", "300 mg Q3W")
    )
    assert by_weight < flat  # the true volume goes with weight
    band = prepare_plot_data(antibody, Progress()).concentrations["4 mg/kg Q3W"]
    assert band.median[-1] == pytest.approx(antibody.predictions["4 mg/kg Q3W"].exposure["ctrough"].median, rel=0.05)


@pytest.mark.slow
def test_each_outcomes_day_and_exposure_are_shown_where_there_are_any(antibody, daily):
    table, first = outcome_exposure_table(antibody), antibody.exposures[0]
    assert table.rows[0][:4] == ("A-101", "0.5 mg/kg Q3W", "75 kg", "–") and table.rows[0][5::2] == ("15", "42")
    assert table.header[6] == "Target engagement: Ctrough (mg/L)" and not outcome_exposure_table(daily).rows
    expected = [first.for_endpoint(endpoint, antibody.study) for endpoint in ("safety", "pd", "efficacy")]
    assert [float(cell) for cell in table.rows[0][4::2]] == pytest.approx(expected, rel=0.005)


@pytest.mark.slow
def test_the_meeting_predicts_other_regimens_by_weight(antibody):
    listed = antibody.study.protocol[3]
    asked = regimen_like(antibody.study.regimens, 4, listed.schedule, "kg").model_copy(update={"name": "asked"})
    assert predict_explored_regimen(antibody, asked).p == antibody.predictions[listed.name].p
    gain_map = map_gain(antibody, [], Progress())
    assert [each.every_weeks for each in gain_map.schedules] == [1, 2, 3, 4] and gain_map.doses.max() == 20


@pytest.mark.slow
def test_the_simulator_takes_a_fitted_study_by_weight(antibody):
    plan = plan_from_study(antibody)[0]
    assert plan.pk.covariates == ("CL:WT", "V:WT") and plan.pd.day
    for each in true_worth(plan).regimens:
        predicted = antibody.predictions[each.regimen.name]
        assert each.exposure["safety"][1] == pytest.approx(predicted.exposure["cavg"].median, rel=0.03)
        assert (each.p, each.s) == pytest.approx((predicted.p.mean, predicted.s.mean), abs=0.015)
    outcome = Simulator(plan).run(0, ["two-step"])["two-step"]
    assert outcome.failure is None and outcome.od


def test_a_simulated_patient_gets_step_up_doses_for_their_weight_and_an_early_biopsy():
    regimen = {"name": "a", "dose": 0.3, "per": "kg", "first_doses": [0.1]}
    truth = {"size": {"weight_power": {"CL": 0.75}}, "toxicity": {"tau": 1e9}, "pd": {"sd": 0, "plateau": 1e6}}
    plans = (build_plan({"regimen": [regimen], "truth": truth, "pd": day}) for day in ({}, {"day": 1}))
    late, early = (Arrivals(plan, 0).treat(0, plan.regimens[0]) for plan in plans)
    assert late.doses.amounts[:3] / late.size == pytest.approx([0.1, 0.3, 0.3])
    assert (early.pd_day, early.efficacy) == (1, late.efficacy) and early.pd < late.pd / 4


@pytest.mark.slow
def test_curves_that_were_fitted_to_the_old_trough_are_not_read_at_the_new():
    saved = analyse_project(open_project(CASES / "q3w-trough/study.toml"), None, None, Progress())[1].results
    document = {key: value for key, value in saved.document.items() if key != "half_life"}
    document["patients"] = [
        own | {"exposure": own["exposure"] | {"pd": 15 * own["exposure"]["pd"]}} for own in document["patients"]
    ]
    old = replace(saved, document=document)
    message = refusal(lambda: restore_analysis(old, Progress())).message
    assert "Ctrough is now read just before the next dose" in message and saved.document["reason"] in message
    assert "Ctrough" in verify_analysis(old, Progress()).corrections[0]
