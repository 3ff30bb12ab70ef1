"""A biomarker's two columns as target engagement, and a best response as efficacy: each is offered in one click."""

import numpy as np
import pytest

from tests.data.site_tables import answered, assert_fit_for_window, question_of, site_study
from tests.support import CASES
from udespe_engine.data import read_study_data
from udespe_engine.study import load_study, with_settings

BOTH = {"data.patients_columns": {"PD_BASELINE": "Before", "PD_AFTER": "After"}}


def offers(study):
    return [warning for warning in read_study_data(study).warnings if warning.answers]


def test_the_site_workbook_offers_its_biomarker_and_its_best_response():
    changes = {"data.patients_columns": {}, "efficacy.distribution": "normal"}
    study = with_settings(load_study(CASES / "site-workbook/study.toml"), changes)
    assert np.isnan([read_study_data(study).patients.pd, read_study_data(study).patients.efficacy]).all()
    for _ in range(2):
        assert_fit_for_window(offers(study)[0])
        study = answered(study, offers(study)[0])
    patients = read_study_data(study).require_trial().patients
    assert [patient.pd for patient in patients[2:5]] == [pytest.approx(92 / 189), None, pytest.approx(75 / 188)]
    assert ([patient.efficacy for patient in patients], study.efficacy.binary) == ([0] * 12, True)
    assert [offer.answers[0].key for offer in offers(study)] == ["efficacy.day"]  # two patients' doses were reduced


def test_with_scans_the_best_response_is_not_offered():
    study = load_study(CASES / "site-workbook/study.toml")
    study = with_settings(study, {"data.patients_columns": {}, "data.tumours": study.data.patients})
    assert [offer.column for offer in offers(study)] == ["pERK C1D15"]


@pytest.mark.parametrize(
    "headers",
    [
        "BASE,AVAL",
        "Pre,Post",
        "Ki67_pre,Ki67_post",
        "Ki67 (baseline),Ki67 (Day 15)",
        "Baseline pS6 (%),On-treatment pS6 (%)",
        "pERK C1D1,pERK C2D1",
    ],
)
def test_spellings_of_the_pair(tmp_path, headers):
    study = site_study(tmp_path, f"ID,Dose,DLT,{headers}", "1,10,0,200,50", "2,10,0,0,10", "3,10,0,80,ND")
    np.testing.assert_equal(read_study_data(answered(study, offers(study)[0])).patients.pd, [0.75, np.nan, np.nan])


@pytest.mark.parametrize(
    "headers", ["Weight baseline,Weight C2D1", "pERK baseline,Ki67 C1D15", "SLD baseline,SLD week 8"]
)
def test_other_pairs_are_not_offered(tmp_path, headers):
    found = offers(site_study(tmp_path, f"ID,Dose,DLT,{headers}", "1,10,0,80,70"))
    assert not any("biomarker" in offer.message for offer in found)


def test_engagement_may_be_a_rise(tmp_path):
    study = site_study(tmp_path, "ID,Dose,DLT,Before,After", "1,10,0,100,150", "2,10,0,50,150", changes=BOTH)
    (question,) = offers(study)
    for position, expected in enumerate(([0.5, 2], [-0.5, -2])):
        settled = answered(study, question, position)
        assert (read_study_data(settled).patients.pd.tolist(), offers(settled)) == (expected, [])


def test_a_threshold_on_a_rise_is_called_one(tmp_path):
    changes = BOTH | {"pd.distribution": "binary", "data.biomarker_engagement": "rise"}
    study = site_study(tmp_path, "ID,Dose,DLT,Before,After", "1,10,0,100,150", "2,10,0,100,40", changes=changes)
    patients = read_study_data(study).patients
    assert patients.pd.tolist() == [1, 0]
    assert "A rise of 50% or more counts as a response." in [warning.message for warning in patients.warnings]


def test_a_column_of_falls_is_not_called_a_rise(tmp_path):
    study = site_study(tmp_path, "ID,Dose,DLT,PD", "1,10,0,0.3", changes={"data.biomarker_engagement": "rise"})
    (question,) = read_study_data(study).errors_by_table["patients"]
    settled = answered(study, question, 0)
    assert (question.column, study.pd_change, settled.pd_change) == ("PD", "rise", "reduction")
    assert read_study_data(settled).patients.pd.tolist() == [0.3]


def test_a_binary_endpoint_takes_the_threshold(tmp_path):
    changes = BOTH | {"pd.distribution": "binary"}
    study = site_study(tmp_path, "ID,Dose,DLT,Before,After", "1,10,0,100,50", "2,10,0,100,51", changes=changes)
    assert read_study_data(study).patients.pd.tolist() == [1, 0]


def test_two_sources_of_engagement_are_asked_about(tmp_path):
    study = site_study(tmp_path, "ID,Dose,DLT,PD,Before,After", "1,10,0,0.3,100,50", changes=BOTH)
    question = question_of(study)
    assert [read_study_data(answered(study, question, each)).patients.pd[0] for each in (0, 1)] == [0.3, 0.5]


@pytest.mark.parametrize("cell", ["-99", "<5", "BLQ"])
def test_a_value_that_is_no_measurement_is_refused(tmp_path, cell):
    study = site_study(tmp_path, "ID,Dose,DLT,Before,After", f"1,10,0,100,{cell}", changes=BOTH)
    assert question_of(study).column == "After"
