"""The tumours table."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import place, refusal
from udespe_engine.data import read_table, read_tumour_records
from udespe_engine.study import Study, with_settings


@pytest.fixture(scope="module")
def tumours(tmp_path_factory):
    path = tmp_path_factory.mktemp("tumours") / "t.csv"

    def read(*lines, **data):
        settings = with_settings(Study(), {f"data.{key}": value for key, value in data.items()}).data
        path.write_text("\n".join(lines), encoding="utf-8")
        return read_tumour_records(read_table(path, "tumours", settings), settings)

    return read


@pytest.mark.parametrize(
    ("lines", "data"),
    [
        ("ID,DAY,SIZE A,0,50 A,42,35 A,84,40", {}),
        ("ID,DAY,SIZE A,84,40 A,-20,44 A,42,35 A,-2,50 A,42,35", {}),
        ("USUBJID;ADY;SLD A;1;5,0 A;42;3,5 A;84;4,0", {}),
        ("ID,WEEK,PCHG A,6,-30 A,12,-20", {}),
        ("ID,DAY,CHANGE A,0,0% A,42,-30% A,84,-20%", {}),
        ("ID,TIME,CHANGE A,1008,-0.3 A,2016,-0.2", {"tumour_time": "hours", "tumour_change": "fraction"}),
    ],
)
def test_every_layout_gives_the_same_scans(tumours, lines, data):
    scans = tumours(*lines.split(), **data).scans["A"]
    assert (scans.days.tolist(), scans.sizes, scans.best_shrinkage) == (
        [42, 84],
        pytest.approx([0.7, 0.8]),
        pytest.approx(0.3),
    )


@pytest.mark.parametrize(
    ("lines", "row", "column", "words"),
    [
        ("ID,TIME,SIZE A,0,50 A,6,35", 1, "TIME", "unit"),
        ("ID,DAY,CHANGE A,42,-0.3", 1, "CHANGE", "fractions or percentages"),
        ("ID,DAY,SIZE A,0,50 A,42,-15", 3, "SIZE", "not a size"),
        ("ID,DAY,SIZE A,0,50 A,42,35 A,42,12", 4, "SIZE", "another value"),
        ("ID,DAY,SIZE A,0,50 A,,35", 3, "DAY", "missing"),
        ("ID,DAY,SIZE A,0,5 A,42,65", 3, "SIZE", "times the baseline"),
        ("ID,DAY,PCHG A,42,-130", 2, "PCHG", "not a possible change"),
        ("ID,DAY,SIZE A,0,50 A,42,gone", 3, "SIZE", "gone"),
    ],
)
def test_what_is_unclear_or_impossible_is_refused_at_its_cell(tumours, lines, row, column, words):
    problem = refusal(lambda: tumours(*lines.split()))
    assert place(problem) == ("t.csv", row, column) and words in problem.message and problem.remedy


def test_a_patient_with_no_baseline_or_no_later_scan_is_named(tumours):
    records = tumours("ID,DAY,SIZE", "A,0,50", "B,42,30", "C,0,50", "C,42,0", "C,84,")
    assert {name: scans.best_shrinkage for name, scans in records.scans.items()} == {"C": 1}
    said = " ".join(warning.message for warning in records.warnings)
    assert "after day 1: A." in said and "before day 1: B." in said and "no value" in said


@given(st.lists(st.integers(0, 200), min_size=1, max_size=6), st.randoms(use_true_random=False))
def test_best_change_is_the_smallest_size_whatever_the_order_of_the_rows(tumours, sizes, random):
    rows = [f"A,{28 * visit},{size}" for visit, size in enumerate([40, *sizes])]
    random.shuffle(rows)
    scans = tumours("ID,DAY,SIZE", *rows).scans["A"]
    assert scans.best_shrinkage == pytest.approx(1 - min(sizes) / 40) and (np.diff(scans.days) == 28).all()
