"""What several test modules need."""

import json
from pathlib import Path

import pytest

from build_scripts.simulated_trials import PAPER_REGIMENS, Truth, on_each, simulate, write_trial
from udespe_engine.analysis import analyse
from udespe_engine.core.bundled import EXAMPLES
from udespe_engine.core.errors import InputError
from udespe_engine.core.stages import Stages
from udespe_engine.core.study_edit import with_settings
from udespe_engine.core.study_file import load_study
from udespe_engine.data.reading import read_study_data

ROOT = Path(__file__).resolve().parents[1]
DAILY, SCHEDULES = EXAMPLES.values()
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
