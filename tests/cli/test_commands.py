import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import udespe_engine
from tests.data.test_files import write_workbook
from tests.support import DAILY, ROOT, simulated_study
from udespe_engine.cli import commands
from udespe_engine.cli.main import run

PK, PATIENTS = DAILY.with_name("pk.csv"), DAILY.with_name("patients.csv")
INTERVAL = {"mean", "median", "low", "high"}
PK_KEYS = {"subjects", "observations", "estimates", "iiv_variance", "error", "covariates", "rse_percent", "minus_2ll"}


@pytest.fixture
def udespe(capsys):
    def call(*arguments):
        status = run([str(argument) for argument in arguments], lambda file: print(f"window {file}") or 0)  # noqa: T201
        return status, *capsys.readouterr()

    return call


def strict_json(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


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
        (("fit-pk", PK, "--iiv", "Q"), "'ka', 'CL' or 'V'"),
        (("fit-pk", PK, "--compartments", 2), "This version offers 1"),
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
    monkeypatch.setattr(commands, "check_file", lambda *_: {}["patient 001"])
    status, _, err = udespe("check", PK)
    assert (status, "KeyError" in err, "001" in err) == (1, True, False)


def test_no_command_opens_the_window(udespe):
    assert udespe()[:2] == (0, "window None\n")
    assert udespe("a b.toml")[:2] == (0, f"window {Path('a b.toml')}\n")


def test_a_command_needs_no_qt_and_survives_a_legacy_code_page():
    code = "import sys; sys.modules['PySide6'] = None; from udespe_gui.launcher import main; sys.exit(main())"
    environment = {**os.environ, "PYTHONIOENCODING": "cp1252"}
    done = subprocess.run(
        [sys.executable, "-c", code, "analyze", DAILY], capture_output=True, env=environment, cwd=ROOT
    )
    assert (done.returncode, b"is recommended" in done.stdout, b"not a validated" in done.stdout) == (0, True, True)


def test_the_public_api():
    assert udespe_engine.__all__ == ["InputError", "__version__", "analyze", "check", "fit_pk"]
    with pytest.raises(udespe_engine.InputError, match="no file at"):
        udespe_engine.check("nowhere.csv")
