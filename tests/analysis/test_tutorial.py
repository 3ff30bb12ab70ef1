"""The tutorial's doses, answers and figures are what the engine gives for the files that ship with it.

`python -m build_scripts.manual_pictures` also checks every quotation against the real window, but takes minutes.
"""

import csv
import re
from collections import Counter
from pathlib import Path

import pytest
import tomli_w

from build_scripts.make_examples import write_tutorial
from udespe_engine import analyze, escalate
from udespe_engine.base import MANUAL, RESOURCES

FILES = RESOURCES / "examples" / "tutorial"
PAGE = (MANUAL / "tutorial.md").read_text(encoding="utf-8")
QUOTATIONS = [line.removeprefix("> ") for line in PAGE.splitlines() if line.startswith("> ")]
# Another processor draws other random numbers, and the tutorial tells its reader to allow for that.
PERCENTAGE_POINTS = 2.5


def study_file(folder: Path, patients: Path, pk: Path | None = None) -> Path:
    """Write the study that the reader has after entering the protocol."""
    data = {"patients": str(patients), "dose_unit": "mg", "concentration_unit": "mg/L"}
    study = {
        "format": 2,
        "data": (data | {"pk": str(pk)}) if pk else data,
        "regimen": [{"name": f"{dose} mg", "dose": dose} for dose in (10, 15, 25, 35, 50, 70)],
        "escalation": {"reference_dose": 50, "patients": 24},
    }
    path = folder / "study.toml"
    path.write_text(tomli_w.dumps(study), encoding="utf-8")
    return path


def study_at_cut(folder: Path, cut: int) -> Path:
    """Write the reader's study with one of the four data cuts loaded."""
    files = FILES / f"cut-{cut}"
    return study_file(folder, files / f"patients-{cut}.csv", files / f"pk-{cut}.csv")


def all_patients() -> list[dict[str, str]]:
    """Return the rows of the last cut's patients table."""
    return list(csv.DictReader((FILES / "cut-4" / "patients-4.csv").read_text(encoding="utf-8").splitlines()))


def table_row(first_cell: str) -> list[int]:
    """Return the numbers in the row of the tutorial's tables that begins with this cell."""
    (line,) = (line for line in PAGE.splitlines() if line.startswith(f"| {first_cell} |"))
    return [int(number) for number in re.findall(r"\d+", line.removeprefix(f"| {first_cell} |"))]


def quotation(start: str) -> str:
    """Return the tutorial's one quotation that begins with these words."""
    (found,) = (quoted for quoted in QUOTATIONS if quoted.startswith(start))
    return found


def test_the_tutorials_files_are_what_their_script_writes(tmp_path: Path) -> None:
    write_tutorial(tmp_path)
    written, shipped = (
        {path.relative_to(folder): path.read_text(encoding="utf-8") for path in folder.glob("*/*.csv")}
        for folder in (tmp_path, FILES)
    )
    assert len(shipped) == 8
    assert written == shipped


@pytest.mark.slow
def test_every_cohort_had_the_dose_that_the_program_advised(tmp_path: Path) -> None:
    patients, table = all_patients(), tmp_path / "patients.csv"
    cohorts = [patients[first : first + 3] for first in range(0, 24, 3)]
    for number, cohort in enumerate(cohorts[1:], start=1):
        rows = [f"{each['ID']},{each['REGIMEN']},{each['DLT']}" for each in patients[: 3 * number]]
        table.write_text("\n".join(["ID,REGIMEN,DLT", *rows]), encoding="utf-8")
        assert {each["REGIMEN"] for each in cohort} == {escalate(study_file(tmp_path, table))["next"]}
    assert [f"{dose} mg" for dose in table_row("Dose (mg)")] == [cohort[0]["REGIMEN"] for cohort in cohorts[:7]]
    assert table_row("DLTs in 3 patients") == [sum(int(each["DLT"]) for each in cohort) for cohort in cohorts[:7]]


@pytest.mark.parametrize(
    ("cut", "starts"),
    [
        (1, ["Next cohort: 3 patients on 15", "Not 25 mg"]),
        (2, ["Next cohort: 3 patients on 50", "Not 70 mg"]),
        (3, ["Stop escalating"]),
    ],
)
def test_the_advice_on_the_next_cohort_is_as_quoted(tmp_path: Path, cut: int, starts: list[str]) -> None:
    reason = escalate(study_at_cut(tmp_path, cut))["reason"]
    for start in starts:
        assert quotation(start) in reason


def test_the_first_cohort_is_too_early_for_a_recommendation(tmp_path: Path) -> None:
    assert analyze(study_at_cut(tmp_path, 1))["reason"].startswith(quotation("Too early"))


@pytest.mark.slow
def test_the_allocation_is_as_quoted_and_the_last_patients_followed_it(tmp_path: Path) -> None:
    allocation = escalate(study_at_cut(tmp_path, 3), allocate=True, design={"patients": 42})["allocation"]
    quoted = Counter({name: int(size) for size, name in re.findall(r"(\d+) on (\d+ mg)", quotation("Allocate 18"))})
    assert Counter(each["REGIMEN"] for each in all_patients()[24:]) == quoted
    moved_patients = (Counter(allocation["list"]) - quoted).total()
    assert len(allocation["list"]) == 18
    assert moved_patients <= 1


@pytest.mark.slow
def test_the_final_recommendation_and_its_figures_are_as_quoted(tmp_path: Path) -> None:
    result = analyze(study_at_cut(tmp_path, 4))
    assert result["reason"].startswith(quotation("35 mg is recommended"))
    assert (result["mtd"], result["mtd_reached"]) == ("50 mg", True)
    regimens = {regimen["name"]: regimen for regimen in result["regimens"]}
    for name in ("35 mg", "50 mg"):
        found = [100 * regimens[name][key]["mean"] for key in "pqs"] + [100 * regimens[name]["chance_good"]]
        assert found == pytest.approx(table_row(name), abs=PERCENTAGE_POINTS)
    words, _, chance = quotation("For a randomised comparison").rpartition(" ")
    assert words in result["reason"]
    pair_chance = 100 * result["recommendation"]["compare_chance_good"]
    assert pair_chance == pytest.approx(int(chance.removesuffix("%.")), abs=PERCENTAGE_POINTS)
