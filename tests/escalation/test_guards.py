"""The guards, against a second statement of them on plain counts."""

import csv
import random
import shutil

import pytest

from benchmarks.guard_paths import LADDERS, every_path, highest_allowed
from tests.support import CASES, cohorts, escalation_study, reference, refusal
from udespe_engine import escalate

TIGHT = {"reference_dose": 50, "prior": {"mean": [-3.0, 0.0], "sd": [0.3, 0.1]}}  # DLTs barely move it


@pytest.mark.slow
@pytest.mark.parametrize("backfill", [False, True])
@pytest.mark.parametrize("doses", LADDERS.values(), ids=LADDERS)
def test_every_path_keeps_the_guards_in_any_order(doses, backfill):
    """The benchmark goes on to eight cohorts."""
    states = dict(every_path(doses, 5, backfill))
    assert len(states) > 50 and [totals for totals, sound in states.items() if not sound] == []


@pytest.mark.parametrize(
    ("case", "dose"),
    [("two-dlts-among-backfill", "40 mg"), ("long-ladder", "20 mg"), ("backfill-lowers-next-dose", "80 mg")],
)
def test_trials_with_backfill_get_the_right_dose_in_any_row_order(tmp_path, case, dose):
    study = shutil.copytree(CASES / case, tmp_path / case) / "study.toml"
    header, *rows = study.with_name("patients.csv").read_text().splitlines()
    for seed in range(4):
        assert escalate(study)["next"] == dose
        random.Random(seed).shuffle(rows)
        study.with_name("patients.csv").write_text("\n".join([header, *rows]))


def test_with_a_stated_reference_dose_untried_regimens_change_no_probability(tmp_path):
    rows, doses = cohorts((10, 3, 0), (20, 3, 0), (40, 3, 2)), (10, 20, 40, 80, 160, 320, 640)
    short, long = (
        escalate(escalation_study(tmp_path, rows, doses[:listed], escalation={"reference_dose": 80}))
        for listed in (4, 7)
    )
    assert short["regimens"] == long["regimens"][:4] and short["next"] == long["next"] == "20 mg"
    assert not short["warnings"]
    unstated = escalate(escalation_study(tmp_path, rows, doses))
    assert unstated["next"] == "20 mg"
    assert "at what dose did you expect about 15% of patients to have a DLT?" in unstated["warnings"][-1]


def test_a_ladder_that_cannot_be_climbed_is_queried_and_has_no_mtd(tmp_path):
    result = escalate(CASES / "half-log-ladder" / "study.toml")
    assert not result["mtd_reached"] and "The MTD is" not in result["reason"]
    before_any_patient = escalate(escalation_study(tmp_path, [], (0.1, 0.3, 1, 3)))
    for warnings in (result["warnings"], before_any_patient["warnings"]):
        assert any("cannot reach 0.3 mg" in warning and "max_increase to 3.34" in warning for warning in warnings)
    allowed = escalate(escalation_study(tmp_path, ["0.1,0"] * 3, (0.1, 0.3, 1, 3), escalation={"max_increase": 3.34}))
    assert allowed["next"] == "0.3 mg" and not any("cannot reach" in warning for warning in allowed["warnings"])


def test_a_safe_top_level_is_not_given_for_ever(tmp_path):
    def advice(on_top, **keys):
        rows = cohorts((10, 3, 0), (20, 3, 0), (30, on_top, 0))
        return escalate(escalation_study(tmp_path, rows, (10, 20, 30), escalation=keys))

    ended = advice(9)
    assert (ended["next"], ended["stop_rule"], ended["mtd_reached"]) == (None, "no-higher-dose", False)
    assert ended["reason"].startswith("Stop escalating. MTD not reached.")
    assert advice(6)["next"] == advice(9, patients=30)["next"] == "30 mg"


def test_a_closed_regimen_is_reopened_with_a_reason_until_its_next_dlt(tmp_path):
    def advice(dlts, *reopened):
        rows = cohorts((10, 3, 0), (15, 4, dlts))
        return escalate(escalation_study(tmp_path, rows, escalation={**TIGHT, "reopened": list(reopened)}))

    reopening = {"regimen": "15 mg", "dlts": 2, "reason": "Both DLTs followed a dosing error."}
    assert [advice(2)["next"], advice(2, reopening)["next"], advice(3, reopening)["next"]] == [
        "10 mg",
        "15 mg",
        "10 mg",
    ]
    assert "The team has reopened 15 mg, after 2 DLTs in 4." in advice(2, reopening)["reason"]
    assert "closed again" in advice(3, reopening)["reason"]
    assert "reason" in str(refusal(lambda: advice(2, reopening | {"reason": " "})))


def test_each_published_sorafenib_trial_gets_an_answer_that_its_dlts_allow(tmp_path):
    folder, expected = reference("real-trials/sorafenib")
    with (folder / "dlts.csv").open() as file:
        rows = list(csv.DictReader(file))
    boin = {each["study"]: each["mtd"] for each in expected["boin_mtd"] if each["target"] == 0.3}
    assert len(boin) == 13
    for trial, their_mtd in boin.items():
        own = [row for row in rows if row["study"] == trial]
        doses, totals = [int(row["dose"]) for row in own], [(int(row["total"]), int(row["events"])) for row in own]
        data = {"patients": str(folder / "dlts.csv"), "where": {"study": trial}}
        result = escalate(escalation_study(tmp_path, [], doses, data=data))
        assert [(regimen["patients"], regimen["dlts"]) for regimen in result["regimens"]] == totals
        allowed = [f"{dose} mg" for dose in doses[: highest_allowed(totals) + 1]]
        assert result["mtd"] in allowed and result["next"] in (None, *allowed)
        assert 0 <= doses.index(their_mtd) - allowed.index(result["mtd"]) <= 1, trial
