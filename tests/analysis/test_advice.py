"""What the analysis says, and declines to say, on trials as they really come."""

from dataclasses import replace

import docx
import pytest

from build_scripts.simulated_trials import Truth
from tests.support import CASES, SAFE, run_study, set_column, simulated_study
from udespe_engine.base import Progress
from udespe_engine.decision import allocate_patients
from udespe_engine.meeting import assess_robustness
from udespe_engine.numerics import FOR_A_STUDY, Stages
from udespe_engine.output import analysis_json
from udespe_engine.response import DirectRunner

QUICKLY = {"runner": DirectRunner(FOR_A_STUDY.draws), "stages": Stages()}
RULES = ("expected-gain", "paper", "robust")
NOTHING = {"regimen": None, "chance_good": None, "compare": []}


def under_each_rule(analysis):
    return [analysis.with_gain(analysis.study.under_rule(rule).gain) for rule in RULES]


def test_the_example_gives_a_regimen_its_chances_and_a_pair(daily):
    result = analysis_json(daily)
    found, chances = result["recommendation"], {each["name"]: each["chance_good"] for each in result["regimens"]}
    assert (found["status"], found["regimen"], found["compare"]) == ("recommended", "35 mg", ["35 mg", "50 mg"])
    assert found["chance_good"] == chances["35 mg"] and result["rules"]["expected-gain"]["od"] == "35 mg"
    assert f"is {found['chance_good']:.0%}. Its chance of overdosing is <1% by exposure" in result["reason"]


def test_the_papers_u_is_never_called_a_chance_of_being_best(by_paper):
    u = by_paper.decision.scores["35 mg"].u
    assert (
        f"the lowest regimen within 1% of the best gain in {u:.0%} of simulated cases" in by_paper.recommendation.reason
    )
    assert "best regimen" not in by_paper.recommendation.reason


@pytest.mark.slow
def test_with_no_data_on_benefit_it_is_too_early_under_every_rule(udespe, tmp_path):
    study = CASES / "first-meetings" / "study.toml"
    for analysis in under_each_rule(run_study(study, **QUICKLY)):
        result = analysis_json(analysis)
        assert result["recommendation"].items() >= {"status": "too-early", **NOTHING}.items()
        assert "the next cohort gets 100 mg QD" in result["reason"] and "is recommended" not in result["reason"]
        assert assess_robustness(analysis, Progress()).sentence == "There is no recommendation to test yet."
    assert udespe("analyze", study, "--report", tmp_path / "report.docx")[0] == 0
    report = " ".join(paragraph.text for paragraph in docx.Document(tmp_path / "report.docx").paragraphs)
    assert "Too early to recommend a regimen." in report and "QD is recommended" not in report


@pytest.mark.slow
def test_if_nobody_responded_there_is_no_sign_of_activity_and_no_rate_rises():
    for analysis in under_each_rule(run_study(CASES / "site-workbook" / "study.toml", **QUICKLY)):
        result = analysis_json(analysis)
        assert result["recommendation"].items() >= {"status": "no-activity", **NOTHING}.items()
        assert "None of 12 patients had a response." in result["reason"]
        rates = [regimen["s"]["mean"] for regimen in result["regimens"]]
        assert rates == pytest.approx([rates[0]] * 4) and rates[0] < 1 / 12


def test_an_inactive_drug_is_called_that_and_its_signs_are_not_doubted(tmp_path):
    inactive = Truth(toxicity=SAFE.toxicity, pd=(0, 0, 99), efficacy=(-0.25, 0, 99))
    analysis = run_study(simulated_study(tmp_path, (6, 6, 6, 6, 0, 0), inactive), **QUICKLY)
    assert analysis.evidence.status == "no-activity" and "Tumours grew by 2" in analysis.recommendation.reason
    assert not [warning for warning in analysis.warnings if "reversed" in warning]


def test_benefit_on_one_regimen_alone_is_too_early(tmp_path):
    analysis = run_study(simulated_study(tmp_path, (9, 0, 0, 0, 0, 0), replace(SAFE, pd=(0.8, 0, 99))), **QUICKLY)
    assert analysis.evidence.status == "too-early"


@pytest.mark.slow
def test_nothing_above_the_highest_dose_tried_is_recommended(tmp_path):
    for analysis in under_each_rule(run_study(CASES / "saturable-clearance" / "study.toml", **QUICKLY)):
        assert analysis.decision.scores[analysis.recommended].regimen.dose <= 150
    rising = run_study(simulated_study(tmp_path, (6, 6, 0, 0, 0, 0)), **QUICKLY)
    for analysis in under_each_rule(rising):
        assert analysis.decision.scores["25 mg"].verdict.admissible
        assert (analysis.recommended, analysis.decision.mgd) == ("15 mg", "15 mg")
        assert max(regimen.dose for regimen in allocate_patients(analysis.study, analysis.decision, [], 18).order) == 15
        assert "25 mg is above the doses tried, and is worth testing." in analysis.recommendation.reason


def test_a_closed_regimen_is_not_recommended_whatever_the_prior_says(tmp_path):
    def two_dlts_on_35(_, patients):
        set_column(patients, "DLT", lambda row: int(row[0] in ("019", "020")))

    sure = {"reference_dose": 50, "prior": {"mean": [-3.0, 0.0], "sd": [0.3, 0.1]}}
    study = simulated_study(tmp_path, (6, 6, 6, 3, 0, 0), change=two_dlts_on_35, escalation=sure)
    for analysis in under_each_rule(run_study(study, **QUICKLY)):
        assert analysis.decision.scores["35 mg"].verdict.overdose < 0.01
        assert (analysis.recommended, analysis.decision.mtd) == ("25 mg", "25 mg")
        assert max(regimen.dose for regimen in allocate_patients(analysis.study, analysis.decision, [], 18).order) == 25


def test_a_study_under_another_rule_is_told_where_expected_gain_disagrees(by_paper):
    assert not by_paper.recommendation.alerts
    other = by_paper.with_gain(by_paper.study.gain.model_copy(update={"efficacy": 0}))
    assert other.decision.od != other.expected_gains.best
    assert f"chooses {other.expected_gains.best} instead" in other.recommendation.alerts[0]
