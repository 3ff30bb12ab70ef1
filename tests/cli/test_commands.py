import json
import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import udespe_engine
from build_scripts.simulated_pk import PkTruth, simulate_pk
from build_scripts.simulated_trials import write_csv
from tests.data.test_files import write_workbook
from tests.support import DAILY, ROOT, simulated_study, strict_json
from udespe_engine.cli.commands import check

PK, PATIENTS = DAILY.with_name("pk.csv"), DAILY.with_name("patients.csv")
INTERVAL = {"mean", "median", "low", "high"}
PK_KEYS = {"subjects", "observations", "estimates", "iiv_variance", "error", "covariates", "rse_percent", "minus_2ll"}


@pytest.mark.slow
def test_analyze_prints_the_fixed_keys(udespe):
    status, out, err = udespe("analyze", DAILY, "--seed", 3, "--json")
    result = strict_json(out)
    assert (status, result["seed"], "Fitting" in err) == (0, 3, True)
    assert {"pk", "patients", "models", "regimens", "mgd", "od", "reason", "warnings"} <= set(result)
    assert PK_KEYS | {"converged", "seconds", "warnings"} <= set(result["pk"])
    assert (result["patients"][0]["id"], list(result["patients"][0]["exposure"])) == (
        "001",
        ["safety", "pd", "efficacy"],
    )
    assert {name: list(model["parameters"]) for name, model in result["models"].items()} == {
        "safety": ["phi1", "phi2"],
        "pd": ["beta1", "beta2", "sigma"],
        "efficacy": [*(f"gamma{n}" for n in range(6)), "sigma"],
    }
    assert all({"max_rhat", "min_ess", "divergences"} <= set(model) for model in result["models"].values())
    for regimen in result["regimens"]:
        assert {"name", "gain", "u", "u0", "admissible"} <= set(regimen)
        assert list(regimen["exposure"]) == ["auc24", "auc_cycle", "cavg", "cmax", "ctrough"]
        assert all(set(interval) == INTERVAL for interval in (*regimen["exposure"].values(), *map(regimen.get, "pqs")))
    assert result["regimens"][-1]["gain"] is None
    assert sum(regimen["u"] for regimen in result["regimens"]) == pytest.approx(1)
    assert udespe_engine.analyze(DAILY, seed=3)["regimens"] == result["regimens"]


def test_fit_pk_and_check(udespe):
    status, out, _ = udespe("fit-pk", PK, "--compartments", 1, "--iiv", "CL,V", "--error", "combined", "--json")
    assert (status, list(strict_json(out)["iiv_variance"])) == (0, ["CL", "V"])
    assert "Clearance, CL" in udespe("fit-pk", PK)[1]
    result = strict_json(udespe("check", PATIENTS, "--json")[1])
    assert (result["kind"], result["subjects"], result["records"][0]["ID"]) == ("patients", 42, "001")
    assert strict_json(udespe("check", PK, "--json")[1])["observations"] == 774
    assert "42 patients, 774 samples" in udespe("check", PK)[1]


def test_check_takes_columns_for_either_table(udespe, tmp_path):
    (tmp_path / "t.csv").write_text("Who,Arm,Marker\n[red]a,x,-30\n")
    flags = "--column", "ID=Who", "--column", "REGIMEN=Arm", "--column", "PD=Marker"
    status, out, err = udespe("check", tmp_path / "t.csv", *flags)
    assert (status, "[red]a" in out, "pd.scale" in err) == (0, True, True)


@pytest.mark.slow
def test_one_workbook_gives_the_result_of_two_files(tmp_path):
    path = simulated_study(tmp_path)
    expected = udespe_engine.analyze(path)["regimens"]
    sheets = {}
    for name in ("patients", "pk"):
        rows = [line.split(",") for line in (tmp_path / f"{name}.csv").read_text().splitlines()]
        sheets[name] = [
            [row[0], *(float(c) if c[-1].isdigit() else None if c == "." else c for c in row[1:])] for row in rows
        ]
        path.write_text(path.read_text().replace(f"{name}.csv", "trial.xlsx"))
    write_workbook(tmp_path / "trial.xlsx", **sheets)
    assert udespe_engine.analyze(path)["regimens"] == expected


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("analyze", "nowhere.toml"), "no file at"),
        (("analyze", PK), "not a valid study file"),
        (("analyze", DAILY, "--seed", "-1"), "--seed"),
        (("fit-pk", PATIENTS), "patients.csv, row 1, column TIME"),
        (("fit-pk", PK, "--iiv", "Q"), "the model has no Q"),
        (("fit-pk", PK, "--compartments", 4), "This version offers 1, 2 or 3"),
        (("fit-pk", PK, "--covariate", "WT"), "write it as CL:WT"),
        (("fit-pk", PK, "--covariate", "CL:WT"), 'no column "WT"'),
        (("fit-pk", PK, "--iiv", "CL", "--correlate", "CL,V"), "without a random effect"),
        (("fit-pk", PK, "--fix", "Cl=x"), "must be a number"),
        (("fit-pk", PK, "--fix", "iiv_varience_CL=1"), 'Did you mean "iiv_variance_CL"'),
        (("fit-pk", PK, "--fix", "CL=2", "--no-estimate"), "no value for ka, V"),
        (("check", PK, "--exclude", "1=wrong"), "cannot be excluded"),
        (("check", PK, "--set", "data.time_form=day"), 'Did you mean "time_from"'),
        (("check", PK, "--encoding", "hex"), "encoding is not known"),
        (("check", PK, "--column", "DV"), "ROLE=HEADER"),
        (("check", PK, "--where", "ARM=1"), "no column"),
        (("check", ROOT), "cannot be read"),
        (("analyse", DAILY), "No such command"),
    ],
)
def test_bad_input_is_status_2_with_nothing_on_standard_output(udespe, arguments, words):
    status, out, err = udespe(*arguments, "--json")
    assert (status, out, words in err, "Traceback" in err) == (2, "", True, False)


def test_a_fault_of_ours_is_status_1_and_quotes_no_data(udespe, monkeypatch):
    monkeypatch.setattr(check, "check_file", lambda *_: {}["patient 001"])
    status, _, err = udespe("check", PK)
    assert (status, "KeyError" in err, "001" in err) == (1, True, False)


def test_no_command_opens_the_window(udespe):
    assert udespe()[:2] == (0, "window None\n")
    assert udespe("a b.toml")[:2] == (0, f"window {Path('a b.toml')}\n")


@pytest.mark.slow
def test_a_command_needs_no_qt_and_survives_a_legacy_code_page():
    code = "import sys; sys.modules['PySide6'] = None; from udespe_gui.launcher import main; sys.exit(main())"
    environment = {**os.environ, "PYTHONIOENCODING": "cp1252"}
    done = subprocess.run(
        [sys.executable, "-c", code, "analyze", DAILY], capture_output=True, env=environment, cwd=ROOT
    )
    assert (done.returncode, b"is recommended" in done.stdout, b"not a validated" in done.stdout) == (0, True, True)


def test_the_public_api():
    assert udespe_engine.__all__ == ["InputError", "__version__", "analyze", "check", "escalate", "fit_pk", "simulate"]
    with pytest.raises(udespe_engine.InputError, match="no file at"):
        udespe_engine.check("nowhere.csv")


def test_every_model_flag_reaches_the_fit_and_the_json(udespe, tmp_path):
    truth = PkTruth({"CL": 5, "V": 20, "Q": 15, "V2": 60}, days=1, times=(0.25, 0.5, 1, 2, 4, 8, 24, 48))
    rows = simulate_pk(truth, 24, 0)
    rows = [[*row, "abc"[int(row[0][1:]) % 3] if number else "SITE"] for number, row in enumerate(rows)]
    path = write_csv(tmp_path / "pk.csv", rows)
    model = "--compartments 2 --absorption none --correlate CL,V --error combined-variance --fix Q=15"
    terms = ["CL:WT=0.75", "V:WT", "V:WT<70", "CL:SITE"]
    reading = "--lloq 0.02 --dose-unit mg --concentration-unit mg/L --exclude 4=clotted"
    flags = [*model.split(), *reading.split(), *(word for term in terms for word in ("--covariate", term))]
    status, out, _ = udespe("fit-pk", path, *flags, "--diagnostics", "--json")
    result = json.loads(out)
    assert (status, list(result["estimates"]), result["estimates"]["Q"]) == (0, ["CL", "V", "Q", "V2"], 15)
    assert (list(result["covariates"]), list(result["covariates"]["CL:SITE"])) == (terms, ["b", "c"])
    assert (result["observations"], list(result["iiv_correlation"])) == (24 * 8 - 1, ["CL,V"])
    assert result["censored"] == sum(row[3] != "." and float(row[3]) < 0.02 for row in rows[1:])
    assert len(result["diagnostics"]["samples"]) == result["observations"] and "clotted" in result["warnings"][0]
    table = udespe("fit-pk", path, *flags, "--diagnostics")[1]
    assert all(words in table for words in ("L/h", "fixed", "NPDE", "against a"))


@pytest.mark.slow
def test_a_ranked_model_can_be_fitted_by_its_flags_and_a_study_lends_its_mapping(udespe, tmp_path):
    rows = simulate_pk(PkTruth({"CL": 5, "V": 40}, days=1, times=(0.5, 2, 4, 8, 24)), 12, 0)
    rows[0][3] = "Result"
    path, study = write_csv(tmp_path / "april.csv", rows), tmp_path / "study.toml"
    study.write_text('[data]\npk = "march.csv"\npk_columns = { DV = "Result" }\n[pk]\nabsorption = "none"')
    best = json.loads(udespe("fit-pk", path, "--study", study, "--find-model", "--json")[1])["ranking"][0]
    again = json.loads(udespe("fit-pk", path, "--column", "DV=Result", *shlex.split(best["flags"]), "--json")[1])
    assert (again["model"], again["bic"]) == (best["model"], pytest.approx(best["bic"]))
