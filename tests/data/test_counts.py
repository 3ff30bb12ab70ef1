"""Tables of counts, as trials are published."""

import pytest

from tests.support import cohorts, escalation_study, place, refusal
from udespe_engine import escalate


@pytest.fixture
def advice(tmp_path):
    def advised(*lines, **data):
        (tmp_path / "counts.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
        return escalate(escalation_study(tmp_path, [], data={"patients": "counts.csv", **data}))

    return advised


@pytest.mark.slow
@pytest.mark.parametrize(
    "lines",
    [
        ("dose,patients,DLTs", "10,3,0", "15,4,0", "25,6,2"),
        ("Dose (mg);N;DLT", "25;6;2", "10;3;0", "15;4;0"),
        ("Dose,Patients,DLTs", "(mg),(n),-", "10,3,0", "15,4,0", "25,6,2"),
        ("dose,events,total", "10,0,3", "15,0,4", "25,1,3", "25,1,3", "35,0,0"),
        ("Regimen,DLTs", "10 mg,0/3", "15 mg,0/4", "25 mg,2 of 6"),
        ("Dose,Patients,DLTs", "10,3,0 (0%)", "15,4,0 (0%)", "25,6,2 (33%)", "Total,13,2 (15%)"),
    ],
)
def test_counts_give_what_a_row_for_each_patient_gives(tmp_path, advice, lines):
    by_patient = escalate(escalation_study(tmp_path, cohorts((10, 3, 0), (15, 4, 0), (25, 6, 2))))
    by_count = advice(*lines)
    for key in ("regimens", "next", "mtd", "mtd_reached"):
        assert by_count[key] == by_patient[key]


@pytest.mark.parametrize(
    ("row", "column"),
    [
        ("15,3,4", "DLTs"),
        ("15,3,", "DLTs"),
        ("15,2.5,1", "patients"),
        ("15,-3,0", "patients"),
        ("15,3,1/6", "DLTs"),
        ("12,3,0", "dose"),
        ("Total,6,0", "dose"),
    ],
)
def test_an_impossible_count_is_refused_with_its_place(advice, row, column):
    assert place(refusal(lambda: advice("dose,patients,DLTs", "10,3,0", row))) == ("counts.csv", 3, column)


def test_several_trials_are_never_added_up_unasked(advice):
    lines = "study,dose,patients,DLTs", "A,10,3,0", "B,10,6,3"
    assert [answer.value for answer in refusal(lambda: advice(*lines)).answers] == ["A", "B"]
    assert advice(*lines, where={"study": "A"})["next"] == "15 mg"


def test_a_column_that_may_number_the_patients_is_a_question(advice):
    lines = "N,dose,DLT", "1,10,0", "2,10,1", "3,10,1"
    assert "count the patients on each dose, or number them?" in refusal(lambda: advice(*lines)).message
    assert advice(*lines, patients_columns={"ID": "N"})["regimens"][0]["patients"] == 3
    assert advice(*lines, patients_columns={"PATIENTS": "N"})["regimens"][0]["patients"] == 6


def test_no_column_is_dropped_in_silence_and_a_huge_count_is_refused(advice):
    assert any('"Responses"' in warning for warning in advice("dose,patients,DLTs,Responses", "10,3,0,1")["warnings"])
    assert "5,000 patients" in str(refusal(lambda: advice("dose,patients,DLTs", "10,999999999,0")))
