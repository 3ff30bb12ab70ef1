"""The escalation, with patients inside the DLT window and with other studies."""

import pytest

from tests.support import cohorts, escalation_study
from udespe_engine import escalate

EARLIER = cohorts((10, 3, 0), (15, 3, 0))


def overdose(answer):
    return [regimen["over"] for regimen in answer["regimens"]]


def after(folder, days):
    rows = [f"{row},28" for row in EARLIER] + [f"25,0,{each}" for each in days]
    return escalate(escalation_study(folder, rows, header="ID,REGIMEN,DLT,FOLLOWUP", safety={"window_days": 28}))


def test_follow_up_runs_from_not_counting_to_counting_in_full(tmp_path):
    none, half, whole = (after(tmp_path, [days] * 3) for days in (0, 14, 28))
    assert overdose(none) == overdose(escalate(escalation_study(tmp_path, EARLIER)))
    assert overdose(whole) == overdose(escalate(escalation_study(tmp_path, EARLIER + cohorts((25, 3, 0)))))
    assert all(a > b > c for a, b, c in zip(*map(overdose, (none, half, whole)), strict=True))
    assert (half["regimens"][2]["patients"], half["regimens"][2]["followed"]) == (3, 1.5)
    assert any("With a DLT in each" in warning for warning in half["warnings"])


@pytest.mark.parametrize(("days", "expected"), [([3, 2, 1], "25 mg"), ([28, 28, 28], "35 mg")])
def test_the_dose_does_not_rise_on_less_than_one_patients_follow_up(tmp_path, days, expected):
    assert after(tmp_path, days)["next"] == expected


def beside(folder, own, other, **safety):
    rows = [f"{row},Mono" for row in cohorts(*other)] + [f"{row},Combo" for row in cohorts(*own)]
    return escalate(
        escalation_study(folder, rows, header="ID,REGIMEN,DLT,STUDY", pooling={"target": "Combo"}, **safety)
    )


OWN = (10, 3, 0), (15, 3, 0), (25, 6, 3)
BOTH = {"safety": {"studies": ["Combo", "Mono"]}}


def test_another_study_does_not_count_for_safety_unless_it_is_named(tmp_path):
    alone = escalate(escalation_study(tmp_path, cohorts(*OWN)))
    assert beside(tmp_path, OWN, [(50, 12, 0)])["regimens"] == alone["regimens"]


def test_a_milder_study_cannot_admit_what_the_targets_own_dlts_exclude(tmp_path):
    answer = beside(tmp_path, OWN, [(25, 12, 0), (50, 12, 0)], **BOTH)
    at_25 = answer["regimens"][2]
    assert (at_25["patients"], at_25["admissible"], answer["next"]) == (18, False, "15 mg")
    assert at_25["over"] < 0.05 and at_25["reason"].startswith("in Combo alone")


def test_a_harsher_study_can_exclude(tmp_path):
    own = (10, 3, 0), (15, 3, 0)
    assert beside(tmp_path, own, [(25, 6, 5)])["next"] == "25 mg"
    assert not beside(tmp_path, own, [(25, 6, 5)], **BOTH)["regimens"][2]["admissible"]
