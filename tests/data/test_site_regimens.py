"""Regimens as sites write them: matched to the study's, proposed, and compared with their own names."""

import numpy as np
import pytest

from tests.data.site_tables import advice_of, answered, given, question_of, site_study
from tests.support import CASES
from udespe_engine.data import propose_regimens, read_study_data
from udespe_engine.study import Regimen, load_study, with_settings

SCHEDULES = [
    {"name": "A", "dose": 25},
    {"name": "B", "dose": 25, "per_day": 2},
    {"name": "C", "dose": 50, "per_day": 2, "days": "1-21"},
    {"name": "D", "dose": 500, "days": "1", "cycle_days": 21},
    {"name": "E", "dose": 500, "days": "1,8,15"},
    {"name": "F", "dose": 0.5},
]
LEVELS = [{"name": name, "dose": dose} for name, dose in (("DL-1", 0.5), ("DL1", 1), ("DL2", 3), ("DL3", 2.5))]


def proposals(study, cycle_days=28):
    return propose_regimens(read_study_data(study), study.regimens, cycle_days)


def with_proposals(study):
    return with_settings(study, {"regimen": [regimen.model_dump() for regimen in proposals(study)]})


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("A", ["25 mg QD", "25mg once daily", "25 mg daily", "ABC-101 25 MG p.o. q.d.", "25 QD", "0.025 g OD"]),
        ("B", ["25 mg BID", "25 mg twice a day", "25 mg q12h", "50 mg/day BID", "Cohort 2: 25 mg b.i.d."]),
        ("C", ["50 mg BID 3 weeks on/1 off", "50 mg BID (21 days on, 7 days off)", "50 mg BID D1-21 q28d", "50 mg"]),
        ("D", ["500 mg Q3W", "0.5 g IV every 3 weeks", "500 mg q21d", "0,5 g 3-weekly"]),
        ("E", ["500 mg weekly", "500 mg on days 1, 8 and 15 of a 28-day cycle"]),
        ("F", ["0.5 mg", "500 µg QD", "500 mcg"]),
    ],
)
def test_a_cell_is_matched_by_dose_unit_and_schedule(tmp_path, name, cells):
    lines = [f'{number},"{cell}",0' for number, cell in enumerate(cells)]
    assert given(site_study(tmp_path, "ID,Dose,DLT", *lines, regimens=SCHEDULES)) == [name] * len(cells)


@pytest.mark.parametrize(
    "cell",
    [
        *("10 mg BID", "10 mg weekly", "10 mg QOD", "10 mg 3 weeks on/1 off", "10 mg biweekly", "10 mg 3 on/1 off"),
        *("10 g", "10 µg", "10 mg/kg", "10 mg + DEF 20 mg", "10/20 mg", "10 mg fed", "2 x 10 mg", "10 mg QD/BID"),
        *("DL10", "Cohort 10", "-10 mg", "<10 mg", "10 mg?"),
    ],
)
def test_a_cell_that_says_anything_else_is_never_matched(tmp_path, cell):
    assert "no regimen" in question_of(site_study(tmp_path, "ID,Dose,DLT", f"1,{cell},0")).message


def test_half_a_gram_is_not_half_a_milligram_whatever_the_names(tmp_path):
    study = site_study(tmp_path, "ID,Dose,DLT", "1,0.5 g,0", regimens=[{"name": "Low", "dose": 0.5}])
    assert "no regimen" in question_of(study).message


def test_words_that_are_not_understood_are_asked_about(tmp_path):
    study = site_study(tmp_path, "ID,Dose,DLT", "1,10.0 mg fasted,0")
    assert [answer.value for answer in question_of(study).answers] == ["10 mg"]
    study = answered(study, question_of(study))
    assert given(study) == ["10 mg"]
    assert any("counts as 10 mg, as you answered: 1." in warning for warning in advice_of(study).warnings)


def test_columns_of_dose_unit_frequency_and_schedule_are_read_together(tmp_path):
    lines = "1,25,mg,QD,,0", "2,25,mg,BID,Continuous,0", "3,50,mg,BID,3 weeks on/1 off,0", "4,0.5,g,Q3W,,0"
    study = site_study(tmp_path, "ID,Dose,Dose unit,Frequency,Schedule,DLT", *lines, regimens=SCHEDULES)
    assert given(study) == ["A", "B", "C", "D"]


def test_a_schedule_column_overrules_a_name_that_is_only_a_dose(tmp_path):
    study = site_study(tmp_path, "ID,Dose,Schedule,DLT", "1,10 mg,QD,0", "2,10 mg,BID,1")
    assert '"10 mg BID"' in question_of(study).message
    assert [(r.name, r.dose, r.per_day) for r in proposals(study)] == [("10 mg BID", 10, 2)]


def test_a_table_of_counts_keeps_its_schedules_apart(tmp_path):
    study = site_study(tmp_path, "Dose (mg),Schedule,N,DLTs", "25,QD,2,0", "25,BID,2,1", regimens=SCHEDULES)
    assert given(study) == ["A", "A", "B", "B"]


def test_a_level_is_never_a_dose():
    study = load_study(CASES / "dose-level-as-dose/study.toml")
    assert (given(study), advice_of(study).step.next.name) == (["0.5 mg/kg"] * 3 + ["1 mg/kg"] * 3, "2 mg/kg")


@pytest.mark.parametrize(
    ("cell", "name"), [("Level -1", "DL-1"), ("DL −1", "DL-1"), ("3", "DL3"), ("dose level 02", "DL2")]
)
def test_a_level_matches_the_regimen_that_is_named_after_it(tmp_path, cell, name):
    assert given(site_study(tmp_path, "ID,Dose level,DLT", f"1,{cell},0", regimens=LEVELS)) == [name]


@pytest.mark.parametrize("header", ["Dose level", "Arm", "Level", "Dose group", "Regimen"])
def test_a_bare_level_is_asked_about(tmp_path, header):
    regimens = [{"name": f"{dose} mg/kg", "dose": dose} for dose in (0.5, 1, 2)]
    study = site_study(tmp_path, f"ID,{header},DLT", "1,1,0", regimens=regimens)
    question = question_of(study)
    assert [given(answered(study, question, each)) for each in (0, -1)] == [["0.5 mg/kg"], ["1 mg/kg"]]


def test_half_levels_are_levels(tmp_path):
    assert given(site_study(tmp_path, "ID,Dose level,Dose,DLT", "1,1,10,0", "2,1.5,20,0")) == ["10 mg", "20 mg"]


def test_a_unit_that_is_not_known_is_not_passed_over(tmp_path):
    assert '"10 IU"' in question_of(site_study(tmp_path, "ID,Dose,Unit,DLT", "1,10,IU,0", "2,10,mg,0")).message


def test_doses_under_a_header_of_levels_are_still_doses(tmp_path):
    either_way = [{"name": f"{dose} mg", "dose": dose} for dose in (1, 2, 4)]
    assert given(site_study(tmp_path, "ID,Dose level,DLT", "1,1,0", "2,2,0", regimens=either_way)) == ["1 mg", "2 mg"]
    assert given(site_study(tmp_path, "ID,Dose level,DLT", "1,10,0", "2,20,0")) == ["10 mg", "20 mg"]


@pytest.mark.parametrize("header", ["Dose level,Dose (mg)", "Level,Dose"])
@pytest.mark.parametrize(("second", "finding"), [("1,20", "more than one dose"), ("2,10", "would count as one")])
def test_levels_and_doses_must_agree_one_to_one(tmp_path, header, second, finding):
    study = site_study(tmp_path, f"ID,{header},DLT", "1,1,10,0", f"2,{second},0")
    assert finding in question_of(study).message
    assert given(answered(study, question_of(study))) == ["10 mg", f"{second[2:]} mg"]


def test_a_dose_that_contradicts_the_named_regimen_is_asked_about(tmp_path):
    study = site_study(tmp_path, "ID,Dose level,Dose,DLT", "1,DL1,1,0", "2,DL1,3,0", regimens=LEVELS)
    question = question_of(study)
    assert [given(answered(study, question, each)) for each in (0, 1)] == [["DL1", "DL1"], ["DL1", "DL2"]]
    assert proposals(study) == []


def test_arms_that_share_a_dose_are_not_merged_unasked(tmp_path):
    study = site_study(tmp_path, "ID,Arm,Dose,DLT", "1,Monotherapy,10 mg,0", "2,Combination,10 mg,1")
    assert "would count as one" in question_of(study).message


def test_the_amount_given_says_nothing_against_a_dose_by_weight(tmp_path):
    lines = "ID,Regimen,Dose (mg),DLT", "1,1 mg/kg,70,0", "2,1 mg/kg,82,0"
    assert given(site_study(tmp_path, *lines, regimens=[{"name": "1 mg/kg", "dose": 1}])) == ["1 mg/kg"] * 2


def test_the_first_cohort_proposes_its_regimen(tmp_path):
    study = site_study(tmp_path, regimens=[], changes={"data.patients": CASES / "first-meetings/cohort1.tsv"})
    assert proposals(study) == [Regimen(name="25 mg QD", dose=25)]


@pytest.mark.parametrize("without", [{}, {"data.pk": None, "data.doses": None}])
def test_the_site_workbook_proposes_its_four_regimens(without):
    changes = {"regimen": [], "data.patients_columns": {}, **without}
    study = with_settings(load_study(CASES / "site-workbook/study.toml"), changes)
    assert proposals(study) == [Regimen(name=f"{dose} mg QD", dose=dose) for dose in (25, 50, 100, 200)]
    assert given(with_proposals(study)) == [f"{dose} mg QD" for dose in (25, 50, 100, 200) for _ in range(3)]


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("1 mg/kg Q3W", [(1, "1", 21, 1)]),
        ("25 mg BID 3 weeks on/1 off", [(25, "1-21", 28, 2)]),
        ("100 mg/day BID", [(50, "1-28", 28, 2)]),
        ("5 mg Q2W", [(5, "1,15", 28, 1)]),
        ("5 mg QD 4 days on/3 off", [(5, "1-4,8-11,15-18,22-25", 28, 1)]),
        *((cell, []) for cell in ("DL3", "Level -1", "5 mg BIW", "1,000 mg", "5 mg + 10 mg", "5 mg biweekly")),
    ],
)
def test_proposals_follow_the_words(tmp_path, cell, expected):
    study = site_study(tmp_path, "ID,Dose,DLT", f'1,"{cell}",0', regimens=[])
    assert [(r.dose, r.days, r.cycle_days, r.per_day) for r in proposals(study)] == expected


def test_proposed_regimens_take_every_row_to_its_own_dose_and_frequency(tmp_path):
    rng = np.random.default_rng(2)
    frequencies = {"QD": 1, "once daily": 1, "BID": 2, "twice daily": 2, "t.i.d.": 3}
    for _ in range(20):
        rows = [(int(rng.choice([5, 50, 500])), str(rng.choice(list(frequencies)))) for _ in range(6)]
        cells = [f"{rng.choice([f'{dose} mg', f'{dose}mg', f'{dose / 1000:g} g'])} {often}" for dose, often in rows]
        lines = [f"{number},{cell},0" for number, cell in enumerate(["5 mg QD", *cells])]
        study = with_proposals(site_study(tmp_path, "ID,Dose,DLT", *lines, regimens=[]))
        dosing = {r.name: (r.dose, r.per_day) for r in study.regimens if not r.name_conflict}
        assert [dosing[name] for name in given(study)[1:]] == [(dose, frequencies[often]) for dose, often in rows]


@pytest.mark.parametrize(
    ("name", "keys", "conflict"),
    [
        ("50 mg", {}, "a dose of 25"),
        ("25 mg BID", {}, "once daily"),
        ("25 mg QD", {"per_day": 2}, "twice daily"),
        ("25 mg Q3W", {"days": "1"}, "every 4 weeks"),
        ("25 mg 3 weeks on/1 off", {}, "28-day cycles"),
        ("50 mg BID", {"per_day": 2}, "a dose of 25"),
        *((name, {}, None) for name in ("DL3", "Cohort 2", "3", "25 mg", "0.025 g QD", "ABC-101 25 mg", "Arm B")),
        ("50 mg/day", {"per_day": 2}, None),
        ("25 mg QD", {"days": "1-21"}, None),
        ("25 mg weekly", {"days": "1,8,15"}, None),
    ],
)
def test_a_name_that_states_another_regimen(name, keys, conflict):
    sentence = Regimen(name=name, dose=25, **keys).name_conflict
    assert conflict in sentence if conflict else sentence is None


def test_a_wrong_name_is_shown_in_the_escalation_and_in_the_analysis():
    study = with_settings(load_study(CASES / "first-meetings/study.toml"), {"regimen.3.dose": 150})
    sentence = study.regimens[3].name_conflict
    assert any(sentence in alert for alert in advice_of(study).words.alerts)
    assert sentence in [warning.message for warning in read_study_data(study).require_trial().warnings]
