"""What several test modules need."""

import json
import shutil
from pathlib import Path

import pytest
import tomli_w

from build_scripts.simulated_trials import PAPER_REGIMENS, Truth, on_each, simulate, write_trial
from udespe_engine.analysis import analyse
from udespe_engine.base import EXAMPLES, InputError
from udespe_engine.data import read_study_data
from udespe_engine.numerics import Stages
from udespe_engine.study import load_study, with_settings

ROOT = Path(__file__).resolve().parents[1]
DAILY, SCHEDULES, PROGRAMME, ANTIBODY = EXAMPLES.values()
CASES = ROOT / "tests" / "cases"  # simulated
PAPER_RULE = {"gain.rule": "paper"}
SAFE = Truth(toxicity=(0.5, 1e9))
STAGES = Stages()


def reference(case):
    """A folder of public data with other tools' results, and those results."""
    folder = ROOT.parent / "shared" / "reference" / case
    if not folder.is_dir():
        pytest.skip("the reference data is not beside the checkout, in ../shared/reference")
    return folder, json.loads((folder / "expected.json").read_text(encoding="utf-8"))


def run_study(path, changes=None, **options):
    study = with_settings(load_study(path), changes or {})
    return analyse(study, read_study_data(study).require_trial(), **{"stages": STAGES, **options})


def simulated_study(folder, counts=(3, 3, 3, 3, 0, 0), truth=SAFE, change=None, regimens=PAPER_REGIMENS, **keys):
    """`change(records, patients)` may edit the two tables, headers included, before they are written."""
    tables = simulate(on_each(regimens, counts), truth, seed=0)
    if change:
        change(*tables)
    return write_trial(folder, tables, regimens, **keys)


def set_column(table, header, value):
    for row in table[1:]:
        row[table[0].index(header)] = value(row) if callable(value) else value


def refusal(action):
    """The first problem of the InputError that `action` must raise."""
    with pytest.raises(InputError) as caught:
        action()
    return caught.value.problems[0]


def place(problem):
    return problem.file.name, problem.row, problem.column


def strict_json(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


def escalation_study(folder, rows, doses=(10, 15, 25, 35, 50, 70), header="ID,REGIMEN,DLT", **keys):
    """A study with a patients table alone. A row is the cells after the ID, as "10,0"."""
    lines = [header, *(f"P{number},{row}" for number, row in enumerate(rows, start=1))]
    (folder / "patients.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
    regimens = [{"name": f"{dose:g} mg", "dose": dose} for dose in doses]
    document = {"data": {"patients": "patients.csv"}, "regimen": regimens, **keys}
    (folder / "study.toml").write_text(tomli_w.dumps(document), encoding="utf-8")
    return folder / "study.toml"


def cohorts(*given):
    """Rows for `escalation_study`, from (dose, patients, DLTs)."""
    return [f"{dose:g},{int(patient < dlts)}" for dose, size, dlts in given for patient in range(size)]


def edited_example(folder, cells=None, without=()):
    """A copy of the daily example, with `cells` by (ID, column) changed in its patients table."""
    study = shutil.copytree(DAILY.parent, folder / "edited") / DAILY.name
    for name in ("pk.csv", "patients.csv"):
        header, *rows = (line.split(",") for line in study.with_name(name).read_text().splitlines())
        for row in rows * (name == "patients.csv"):
            row[:] = [(cells or {}).get((row[0], column), cell) for column, cell in zip(header, row, strict=True)]
        study.with_name(name).write_text(
            "".join(",".join(row) + "\n" for row in (header, *rows) if row[0] not in without)
        )
    return study
