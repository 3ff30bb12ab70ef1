"""The simulated cases of real protocols. Their true values come from an independent ODE simulator."""

import json

import numpy as np
import pytest

from tests.support import CASES, run_study
from udespe_engine.data import read_cohort_history, read_study_data
from udespe_engine.escalation import advise_next_cohort
from udespe_engine.study import load_study, with_settings

METRICS = "auc24", "cavg", "cmax", "ctrough"


def true_values(case):
    return json.loads((CASES / case / "truth.json").read_text(encoding="utf-8"))


def first_answer(case):
    """The question that the case raises, and the change that its first answer makes."""
    (question,) = read_study_data(load_study(CASES / case / "study.toml")).errors
    return question, {question.answers[0].key: question.answers[0].value}


def analysed(case, changes=None):
    analysis = run_study(CASES / case / "study.toml", changes)
    for name, true in true_values(case).items():
        medians = {metric: analysis.predictions[name].exposure[metric].median for metric in METRICS}
        assert medians == pytest.approx({metric: true[metric] for metric in METRICS}, rel=0.05)
    assert all(patient.evaluable for patient in analysis.trial.patients)
    return analysis


@pytest.mark.slow
def test_doses_per_kg_are_asked_about_and_then_predicted_for_each_size():
    question, answer = first_answer("dose-per-kg")
    assert (question.column, 'per = "kg"' in question.in_keys) == ("AMT", True)
    analysis = run_study(CASES / "dose-per-kg/study.toml", answer)
    auc, weights = analysis.predictions["1 mg/kg"].exposures["auc_cycle"], analysis.virtual.sizes["kg"]
    assert np.median(auc[weights == 70]) == pytest.approx(13.0, rel=0.03)
    assert np.median(auc[weights == 101]) == pytest.approx(13.0 * 101 / 70, rel=0.03)
    assert [patient.doses.amounts[0] for patient in analysis.trial.patients[:2]] == [55, 70]


@pytest.mark.slow
def test_step_up_doses_are_found_in_the_records():
    question, answer = first_answer("step-up")
    assert [each.label for each in question.answers] == ["Each starts with 10% and 30% of its dose"]
    analysis = analysed("step-up", answer)
    assert analysis.study.regimens[-1].first_doses == (3, 9)
    stopped = next(own for own in analysis.exposures if own.patient.id == "030")  # a DLT on the second step
    assert stopped.planned["auc24"] > 3 * stopped.received["auc24"]


def test_a_lead_in_drops_nobody_from_the_escalation():
    question, answer = first_answer("lead-in")
    assert (question.column, answer) == ("TIME", {"data.cycle_start": "time-zero"})
    study = with_settings(load_study(CASES / "lead-in/study.toml"), answer | {"data.dosing": "complete"})
    history = read_cohort_history(read_study_data(study), study)
    assert sum(cohort.evaluable for cohort in history.cohorts) == 36
    assert advise_next_cohort(study, history).step.next.name in ("200 mg", "300 mg")


@pytest.mark.slow
def test_a_lead_in_informs_the_pk():
    analysis = analysed("lead-in", {"data.cycle_start": "time-zero"})
    assert (analysis.pk.samples.subjects[0].sample_times < 0).sum() == 8


@pytest.mark.slow
def test_a_three_weekly_trough_is_read_before_the_next_dose():
    assert analysed("q3w-trough").predictions["3.6 mg/kg"].exposure["ctrough"].median == pytest.approx(4.0, rel=0.02)


@pytest.mark.slow
def test_a_dlt_goes_to_the_dose_before_the_reduction():
    analysis = analysed("reduced-after-dlt")
    for own in (own for own in analysis.exposures if own.patient.dlt):
        clearance = np.exp(analysis.pk.individual[own.patient.id])[1]
        assert own.for_endpoint("safety", analysis.study) == pytest.approx(
            own.patient.regimen.dose / clearance, rel=0.01
        )
    # 2 DLTs in 6 were seen at 300 mg, where the true rate is 0.39.
    assert analysis.predictions["300 mg"].p.mean == pytest.approx(0.39, abs=0.08)
    assert any("DLT_DAY" in note for note in analysis.notes)


@pytest.mark.slow
def test_an_early_biopsy_is_asked_about_and_follows_its_own_day():
    assert any("On which day was the biopsy" in alert for alert in analysed("early-biopsy").recommendation.alerts)
    analysis = analysed("early-biopsy", {"pd.day": 8, "pd.predict_day": 28})
    assert analysis.predictions["100 mg"].q.mean == pytest.approx(0.71, abs=0.05)
    assert not any("biopsy" in alert for alert in analysis.recommendation.alerts)
    assert analysed("early-biopsy", {"pd.day": 8, "pd.predict_day": 8}).predictions["100 mg"].q.mean < 0.05


@pytest.mark.slow
@pytest.mark.parametrize("day", [None, 85])
def test_a_move_to_a_higher_dose_before_the_scan_is_not_credited_to_the_lower(day):
    analysis = analysed("intra-patient-escalation", {"efficacy.day": day})
    # Nobody was scanned on 25 mg, so its shrinkage is an extrapolation, with a wide range.
    s = analysis.predictions["25 mg"].s
    assert s.low < -0.13 < s.high and s.mean == pytest.approx(-0.13, abs=0.1)
    assert analysis.recommended not in ("25 mg", "50 mg", None)
    assert any("Efficacy has no day" in alert for alert in analysis.recommendation.alerts) == (day is None)
