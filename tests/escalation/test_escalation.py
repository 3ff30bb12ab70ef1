import csv
import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit

from build_scripts.simulated_trials import PAPER_REGIMENS
from tests.support import DAILY, SCHEDULES, cohorts, escalation_study, place, reference, refusal, run_study
from udespe_engine import escalate
from udespe_engine.data import Cohort, DltOutcome
from udespe_engine.escalation import BlrmRule, prior_from_statements, reference_regimen
from udespe_engine.study import Regimen, Study

CLEAN = ((10, 3, 0), (15, 3, 0))
TIGHT = {"reference_dose": 50, "prior": {"mean": [-3.0, 0.0], "sd": [0.3, 0.1]}}  # DLTs barely move it


def column(result, key):
    return [regimen[key] for regimen in result["regimens"]]


def their_settings(expected):
    prior = {"mean": expected["prior"]["mean"], "sd": np.sqrt(np.diag(expected["prior"]["covariance"])).tolist()}
    low, high = expected["intervals"]["target"]
    return {
        "escalation": {"reference_dose": expected["reference_dose"], "prior": prior},
        "gain": {"delta_min": low, "delta_max": high},
    }


@pytest.mark.parametrize("number", range(4))
def test_from_the_files_it_agrees_with_sas(tmp_path, number):
    _, expected = reference("blrm/sas-cases")
    case = expected["cases"][number]
    sas, rows = case["expected"], cohorts(*zip(case["doses"], case["patients"], case["dlts"], strict=True))
    result = escalate(escalation_study(tmp_path, rows, sas["dose"], **their_settings(expected)))
    assert [p["mean"] for p in column(result, "p")] == pytest.approx(sas["mean"], abs=0.01)
    assert column(result, "target") == pytest.approx(sas["p_target"], abs=0.01)
    assert column(result, "over") == pytest.approx(sas["p_over"], abs=0.01)
    assert result["next"] == ["20 mg", "35 mg", "65 mg", "65 mg"][number]  # by hand, from SAS's probabilities


def test_from_the_files_it_agrees_with_the_numerical_integration(tmp_path):
    folder, expected = reference("blrm/neuenschwander-2008")
    with (folder / "hist_SA.csv").open() as file:
        rows = cohorts(*((float(d), int(n), int(k)) for _, d, n, k in list(csv.reader(file))[1:]))
    theirs = expected["numerical_integration"]["posterior"]
    result = escalate(escalation_study(tmp_path, rows, [row["dose"] for row in theirs], **their_settings(expected)))
    for key in ("under", "target", "over"):
        assert column(result, key) == pytest.approx([row[f"p_{key}"] for row in theirs], abs=0.002)
    assert result["next"] == "15 mg"


@pytest.mark.parametrize(
    ("given", "keys", "answer", "words"),
    [
        ((), {}, ("10 mg", None, None), "Nobody has been treated"),
        (CLEAN, {}, ("25 mg", None, "25 mg"), "Not 35 mg"),
        (((10, 3, 3),), {}, (None, "toxicity", None), "The lowest regimen, 10 mg, is excluded"),
        (CLEAN, {"patients": 6}, (None, "sample-size", "25 mg"), "Stop escalating. MTD not reached."),
        (((10, 3, 0), (15, 3, 2)), TIGHT, ("10 mg", None, "10 mg"), "closed, after 2 DLTs in 3"),
        (((10, 3, 0), (15, 3, 2), (15, 3, 0)), TIGHT, ("15 mg", None, "15 mg"), "which has had 2 DLTs in 6"),
        (((10, 3, 0), (15, 3, 2), (15, 4, 0)), TIGHT, ("25 mg", None, "25 mg"), "2 DLTs in 7"),
        (((10, 3, 0), (15, 3, 2), (15, 1, 0)), TIGHT, ("10 mg", None, "10 mg"), "2 DLTs in 4"),
        (((10, 1, 0), (15, 1, 1)), {**TIGHT, "cohort": 1}, ("15 mg", None, "15 mg"), "which has had 1 DLT in 1"),
        (((10, 3, 2), (15, 6, 0)), TIGHT, ("25 mg", None, "25 mg"), "15 mg, has had 0 DLTs in 6"),
        ((*CLEAN, (25, 3, 0), (35, 3, 0), (10, 3, 0)), {}, ("50 mg", None, "50 mg"), "highest regimen tried, 35 mg"),
        (((10, 3, 0), (15, 1, 0)), {}, ("25 mg", None, "25 mg"), "escalates on 1 evaluable patient"),
        (((10, 3, 0),), {"max_increase": 1.2}, ("10 mg", None, "10 mg"), "1.50 times the highest tried"),
        ((*CLEAN, *[(25, 3, 1), (25, 3, 1), (25, 3, 1), (25, 3, 0)] * 4), {}, (None, "accuracy", "25 mg"), "in a row"),
    ],
)
def test_the_rules(tmp_path, given, keys, answer, words):
    result = escalate(escalation_study(tmp_path, cohorts(*given), escalation=keys))
    assert (result["next"], result["stop_rule"], result["mtd"]) == answer
    assert result["stop"] is (answer[1] is not None)
    assert words in result["reason"]
    assert result["next"] is None or result["regimens"][column(result, "name").index(result["next"])]["admissible"]


def test_accuracy_needs_the_last_three_cohorts(tmp_path):
    settled = [(25, 3, 1), (25, 3, 1), (25, 3, 1), (25, 3, 0)] * 8
    result = escalate(escalation_study(tmp_path, cohorts(*CLEAN, *settled, (15, 3, 0), (25, 3, 1), (25, 3, 0))))
    assert (result["next"], result["regimens"][2]["target"] > 0.6) == ("25 mg", True)
    assert [branch["stop_rule"] for branch in result["what_if"][:2]] == ["accuracy"] * 2


def test_the_last_cohort_is_cut_to_the_sample_size(tmp_path):
    result = escalate(escalation_study(tmp_path, cohorts(*CLEAN), design={"patients": 8}))
    assert (result["next_patients"], [branch["dlts"] for branch in result["what_if"]]) == (2, [0, 1, 2])


def test_a_probability_near_its_limit_is_flagged(tmp_path):
    rows = cohorts(*CLEAN, (25, 4, 1))
    over = escalate(escalation_study(tmp_path, rows))["regimens"][3]["over"]
    for offset, flagged, admissible in ((0.009, True, True), (-0.009, True, False), (0.011, False, True)):
        result = escalate(escalation_study(tmp_path, rows, escalation={"max_overdose_probability": over + offset}))
        assert (result["regimens"][3]["borderline"], result["regimens"][3]["admissible"]) == (flagged, admissible)
        assert ("35 mg is borderline" in result["reason"]) is flagged


@pytest.mark.slow
def test_each_what_if_is_what_that_data_would_give(tmp_path):
    given = (*CLEAN, (25, 3, 1))
    for first in escalate(escalation_study(tmp_path, cohorts(*given)))["what_if"]:
        for branch in (first, *first["what_if"]):
            path = [first] + [branch] * (branch is not first)
            more = [(float(each["regimen"].split()[0]), each["patients"], each["dlts"]) for each in path]
            real = escalate(escalation_study(tmp_path, cohorts(*given, *more)))
            assert (branch["next"], branch["mtd"]) == (real["next"], real["mtd"])


def test_an_empty_dlt_is_never_0(tmp_path):
    result = escalate(escalation_study(tmp_path, [*cohorts((10, 3, 0)), "15,0", "15,", "15,"]))
    assert (column(result, "patients")[:2], result["next"]) == ([3, 1], "25 mg")
    assert "With a DLT in each" in result["reason"] and "P5 and P6" in result["warnings"][-1]
    waiting = escalate(escalation_study(tmp_path, [*cohorts(*CLEAN), "15,", "15,", "15,"]))
    assert (column(waiting, "patients")[1], waiting["next"]) == (3, "25 mg")
    assert "With a DLT in each, the next cohort would get 10 mg." in waiting["reason"]
    assert escalate(escalation_study(tmp_path, [*cohorts((10, 3, 0)), "15,", "15,", "15,"]))["next"] == "15 mg"


@pytest.mark.parametrize(
    "labels", [(1, 2, 10), ("Cohort 2", "cohort 9", "Cohort 10"), ("1", "1a", "1b"), ("1.1", "1.2", "1.10")]
)
def test_the_cohort_column_gives_the_order_whatever_that_of_the_rows(tmp_path, labels):
    rows = [f"{row},{labels[at // 3]}" for at, row in enumerate(cohorts((10, 3, 0), (15, 3, 0), (10, 3, 0)))]
    result = escalate(escalation_study(tmp_path, sorted(rows), header="ID,REGIMEN,DLT,COHORT"))
    assert ([each["regimen"] for each in result["cohorts"]], result["next"]) == (["10 mg", "15 mg", "10 mg"], "25 mg")


@pytest.mark.parametrize("label", ["", "expansion", "Backfill 1", "-1", "2026-03-04"])
def test_a_cohort_that_cannot_be_placed_is_a_warning_and_its_patients_count(tmp_path, label):
    path = escalation_study(tmp_path, ["10,0,1", "10,0,1", f"15,0,{label}"], header="ID,REGIMEN,DLT,COHORT")
    result = escalate(path)
    assert column(result, "patients")[:2] == [2, 1]
    assert any(warning.startswith("patients.csv, row 4, column COHORT") for warning in result["warnings"])


def test_cohorts_that_look_like_dose_levels_are_pointed_out(tmp_path):
    rows = [f"{row},{row[:2]}" for row in cohorts((10, 3, 0), (15, 3, 1), (10, 3, 0))]
    assert "dose levels" in escalate(escalation_study(tmp_path, rows, header="ID,REGIMEN,DLT,COHORT"))["warnings"][-1]


def test_bad_tables_are_refused_with_their_place(tmp_path):
    assert place(refusal(lambda: escalate(escalation_study(tmp_path, ["10,0", "12,0"])))) == (
        "patients.csv",
        3,
        "REGIMEN",
    )
    assert place(refusal(lambda: escalate(escalation_study(tmp_path, ["10,0", "10,2"])))) == ("patients.csv", 3, "DLT")
    assert "no DLT column" in refusal(lambda: escalate(escalation_study(tmp_path, ["10"], header="ID,REGIMEN"))).message


@pytest.mark.slow
@pytest.mark.parametrize("path", [DAILY, SCHEDULES])
def test_it_agrees_with_the_analysis(path):
    decision, result = run_study(path).decision, escalate(path)
    assert column(result, "over") == [standing.verdict.overdose for standing in decision.scores.values()]
    assert result["mtd"] == decision.mtd


def test_dose_records_say_who_is_evaluable_but_are_not_needed(tmp_path):
    study = shutil.copytree(DAILY.parent, tmp_path / "trial") / "study.toml"
    records = study.with_name("pk.csv")
    records.write_text(records.read_text().replace(",27,24", ",15,24", 1))
    result = escalate(study)
    assert result["regimens"][0]["patients"] == 2 and "too little of the planned dose: 001" in result["warnings"][-1]
    records.unlink()
    result = escalate(study)
    assert result["regimens"][0]["patients"] == 3 and "counts as fully dosed" in result["warnings"][-1]


SECOND = tuple(Regimen(name=f"{d} short", dose=d, days="1-14", allow_untried_schedule=True) for d in (24, 40, 64))
STUDIES = [Study(regimen=regimens) for regimens in (PAPER_REGIMENS, PAPER_REGIMENS + SECOND)]
RULES = [BlrmRule(study, reference_regimen(study)) for study in STUDIES]


@given(st.integers(0, 1), st.lists(st.sampled_from([0, 0, 0, 1, 1, 2, 3]), max_size=10))
def test_no_path_breaks_a_safety_rule(which, outcomes):
    study, history = STUDIES[which], []
    for dlts in outcomes:
        step = RULES[which].next_step(history)
        if step.next is None:
            assert step.stop in ("accuracy", "no-higher-dose") or step.verdicts["10 mg"].overdose >= 0.25
            break
        if history:
            highest = max(cohort.regimen.rank for cohort in history)
            assert step.verdicts[step.next.name].overdose < 0.25
            between = [r for r in study.protocol if highest < r.rank < step.next.rank]
            assert not [r for r in between if r.schedule == step.next.schedule]
        history.append(Cohort(tuple(DltOutcome(step.next, patient < dlts) for patient in range(3))))


@pytest.mark.parametrize("doses", [(10, 70), (1, 1000), (100, 200)])
@pytest.mark.parametrize("chances", [(0.9, 0.2), (0.95, 0.05), (0.8, 0.5), (0.6, 0.1)])
def test_a_prior_from_statements_says_what_was_stated(doses, chances):
    study = Study(regimen=[Regimen(name=f"{dose:g}", dose=dose) for dose in np.geomspace(*doses, 5).tolist()])
    at = reference_regimen(study)
    prior = prior_from_statements(study, at, *chances)
    a, b = np.random.default_rng(0).multivariate_normal(prior.mean, prior.covariance, 200_000).T
    rates = [expit(a + np.exp(b) * np.log(dose / at.dose)) for dose in doses]
    assert (np.mean(rates[0] < 0.2), np.mean(rates[1] < 0.33)) == pytest.approx(chances, abs=0.008)
    assert np.subtract(*np.quantile(rates[1], [0.975, 0.025])) > 0.5  # it stays vague


@pytest.mark.parametrize("chances", [(0.3, 0.9), (1.0, 0.2), (90, 20), (float("nan"), 0.2)])
def test_impossible_statements_are_refused(tmp_path, chances):
    path = escalation_study(tmp_path, cohorts(*CLEAN))
    assert "chance" in refusal(lambda: escalate(path, prior_from=chances)).message
