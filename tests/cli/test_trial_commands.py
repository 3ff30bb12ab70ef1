import csv
import json
import shutil
import socket
from collections import Counter

import pytest

import udespe_engine
from tests.support import DAILY, cohorts, escalation_study, strict_json

pytestmark = pytest.mark.usefixtures("cache")
QUICK = "--trials", 4, "--workers", 1


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_escalate_prints_the_fixed_keys(udespe, tmp_path):
    study = escalation_study(tmp_path, cohorts((10, 3, 0), (15, 3, 1)))
    status, out, _ = udespe("escalate", study, "--json")
    result = strict_json(out)
    assert status == 0 and {"regimens", "next", "stop", "reason"} <= set(result)
    for regimen in result["regimens"]:
        assert {"name", "patients", "dlts", "admissible"} <= set(regimen)
        assert set(regimen["p"]) == {"mean", "median", "low", "high"}
        assert regimen["under"] + regimen["target"] + regimen["over"] == pytest.approx(1)
    assert result == udespe_engine.escalate(study)
    assert result["reason"] in udespe("escalate", study)[1]
    stated = strict_json(udespe("escalate", study, "--prior-from", "0.9,0.2", "--json")[1])
    assert stated["prior"] != result["prior"] and stated["regimens"][-1]["prior_p"]["median"] > 0.5


@pytest.mark.slow
def test_the_randomisation_list_is_exported_as_text(udespe, tmp_path, daily):
    study = shutil.copytree(DAILY.parent, tmp_path / "trial") / "study.toml"
    for path in (study, study.with_name("patients.csv")):
        path.write_text(path.read_text().replace("35 mg", "=35 µg"), encoding="utf-8")
    status, out, _ = udespe("escalate", study, "--patients", 60, "--seed", 9, "--list", tmp_path / "list.csv", "--json")
    allocation, rows = strict_json(out)["allocation"], rows_of(tmp_path / "list.csv")
    assert status == 0 and [row["Regimen"] for row in rows] == [name.replace("=", "'=") for name in allocation["list"]]
    assert ([row["Patient number"] for row in rows], rows[0]["Seed"]) == ([str(n) for n in range(43, 61)], "9")
    for share, standing in zip(allocation["regimens"], daily.decision.scores.values(), strict=False):
        assert share["patients"] == Counter(allocation["list"])[share["name"]] == pytest.approx(18 * standing.u0, abs=1)
    before = study.with_name("patients.csv").read_bytes()
    assert udespe("escalate", study, "--patients", 60, "--list", study.with_name("patients.csv"))[0] == 2
    assert study.with_name("patients.csv").read_bytes() == before


@pytest.mark.slow
def test_simulate_prints_the_fixed_keys(udespe, tmp_path):
    status, out, err = udespe(
        "simulate",
        "--scenario",
        "4,2,2",
        "--design",
        "one-step",
        "--trials",
        12,
        "--workers",
        1,
        "--json",
        "--export",
        tmp_path / "r.csv",
    )
    result = strict_json(out)
    assert (status, result["trials"], result["failed"], "of 12 trials" in err) == (0, 12, 0, True)
    assert result["seconds"] > 0 and len(result["mean_patients"]) == len(result["mgd_percent"]) == 6
    assert sum(result["mtd_percent"]) + result["stopped_percent"] == pytest.approx(100)
    assert sum(result["od_percent"]) + result["stopped_percent"] + result["no_choice_percent"] == pytest.approx(100)
    exported = [float(row["Value"]) for row in rows_of(tmp_path / "r.csv") if row["Figure"] == "OD (%)"]
    assert exported == pytest.approx(result["od_percent"], abs=1e-3)
    same = udespe_engine.simulate(scenario="4,2,2", designs=["one-step"], trials=12)
    assert same | {"seconds": 0} == result | {"seconds": 0}


@pytest.mark.slow
def test_a_saved_plan_gives_the_same_run(udespe, tmp_path):
    plan, kept = tmp_path / "plan.toml", tmp_path / "r.json"
    status, out, _ = udespe(
        "simulate",
        "--from-study",
        DAILY,
        "--design",
        "top-two",
        "--seed",
        5,
        *QUICK,
        "--save-plan",
        plan,
        "--export",
        kept,
    )
    assert status == 0 and "4 simulated trials" in out
    first, again = json.loads(kept.read_text()), strict_json(udespe("simulate", plan, *QUICK, "--json")[1])
    assert [first[key] for key in ("design", "plan", "mean_patients")] == [
        "top-two",
        again["plan"],
        again["mean_patients"],
    ]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("simulate", "--scenario", "1,2"), "no scenario"),
        (("simulate", "--trials", 0), "from 1 to"),
        (("simulate", "--trials", 10**9), "from 1 to"),
        (("simulate", "--workers", 0), "from 1 to"),
        (("simulate", "--patients", 12), "escalation has 24"),
        (("simulate", "--export", "no/such/folder/r.csv"), "folder that exists"),
        (("simulate", "--scheduler", ""), "address is empty"),
        (("simulate", DAILY), "--from-study"),
        (("escalate", DAILY, "--allocate"), "design.patients"),
        (("escalate", DAILY, "--allocate", "--patients", 42), "have been treated"),
        (("escalate", DAILY, "--prior-from", "0.9"), "two chances"),
    ],
)
def test_bad_input_is_status_2(udespe, arguments, words):
    status, out, err = udespe(*arguments)
    assert (status, out) == (2, "") and words in err


def test_a_scheduler_that_does_not_answer(udespe, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("udespe_engine.simulation.workers._CONNECTING", 0.5)
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        status, _, err = udespe("simulate", "--scheduler", f"tcp://127.0.0.1:{unanswered.getsockname()[1]}")
    assert status == 2 and "No Dask scheduler answers" in err
