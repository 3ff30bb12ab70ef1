"""From dose records to predictions, with the faults that users of other PK tools have met."""

import csv
import math

import numpy as np
import pytest

from build_scripts.simulated_pk import PkTruth, simulate_pk
from build_scripts.simulated_trials import write_csv
from tests.pk.solver import predict, solve
from tests.support import reference
from udespe_engine import fit_pk
from udespe_engine.data import Doses

IV = {"CL": 2, "V": 20}
ORAL = {"ka": 0.8, "CL": 2, "V": 20, "Q": 3, "V2": 30}
LEFT = math.exp(-0.1 * 12)  # of an IV dose, after 12 hours


@pytest.fixture
def levels(tmp_path):
    def predicted(pk, *lines):
        (tmp_path / "t.csv").write_text("\n".join(lines))
        return predict(tmp_path / "t.csv", pk).tolist()

    return predicted


def solved(pk, doses, *times):
    return pytest.approx(solve(pk, doses, np.array(times, dtype=float))[0].tolist(), rel=1e-6)


@pytest.mark.slow
def test_nonmem_predictions_of_42_subjects_match_within_a_thousandth(tmp_path):
    folder, expected = reference("pk/nonmem-predictions")
    with (folder / "nmtest.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(expected["ids_matching_superposition"]) == 42
    for name in expected["ids_matching_superposition"]:
        own = [dict(row) for row in rows if row["id"] == str(name)]
        doses = [row for row in own if row["evid"] in "14"]
        # The file's own model gives a lag and a bioavailability to doses into the central compartment only.
        central = [row for row in doses if row["cmt"] == "2"]
        pk, lag = dict(expected["estimates"]), float(central[0]["lagt"]) if central else 0
        for row in central:
            row["amt"] = float(row["amt"]) * float(row["bioav"])
            row["time"] = float(row["time"]) + lag * (len(central) < len(doses))
        if len(central) == len(doses):
            pk = {"CL": pk["CL"], "V": pk["V"]} | ({"lag": lag} if lag else {})
        for row in own:
            row["dur2"] = row["dur2"] if row["rate"] == "-2" else 0
        path = write_csv(tmp_path / "t.csv", [list(own[0]), *(list(row.values()) for row in own)])
        theirs = [float(row["cp"]) for row in own if row["evid"] == "0"]
        assert (1000 * predict(path, pk)).tolist() == pytest.approx(theirs, rel=1e-3, abs=1e-3), name


def test_a_reset_and_dose_is_not_merged_with_its_neighbours(levels):
    rows = "1,0,100,.,1", "1,12,100,.,1", "1,24,.,1,0", "1,24,100,.,4", "1,36,100,.,1", "1,48,.,1,0"
    assert levels(IV, "ID,TIME,AMT,DV,EVID", *rows) == pytest.approx([5 * (LEFT + LEFT**2)] * 2)


def test_a_reset_cancels_pending_doses_and_a_running_infusion(levels):
    rows = "1,0,100,.,1,5,12,10", "1,14,.,.,3,.,.,.", "1,15,.,1,0,.,.,.", "1,30,.,1,0,.,.,."
    assert levels(IV, "ID,TIME,AMT,DV,EVID,ADDL,II,RATE", *rows) == [0, 0]


@pytest.mark.parametrize(("header", "first", "second"), [("EVID", ("1", "0"), ("4", "0")), ("OCC", "11", "22")])
def test_time_may_start_again_at_a_reset_or_a_new_occasion(levels, header, first, second):
    rows = f"1,0,100,.,{first[0]}", f"1,12,.,1,{first[1]}", f"1,0,40,.,{second[0]}", f"1,12,.,1,{second[1]}"
    assert levels(IV, f"ID,TIME,AMT,DV,{header}", *rows) == pytest.approx([5 * LEFT, 2 * LEFT])


def test_the_steady_state_trough_is_the_same_before_the_dose_and_an_interval_after(levels):
    rows = "1,0,.,1,.,.", "1,0,100,.,1,12", "1,0,.,2,.,.", "1,12,.,1,.,.", "1,24,.,1,.,."
    trough = 5 * LEFT / (1 - LEFT)
    assert levels(IV, "ID,TIME,AMT,DV,SS,II", *rows) == pytest.approx([trough, trough + 5, trough, trough * LEFT])


@pytest.mark.slow
@pytest.mark.parametrize("extra", [{}, {"lag": 1.5}, {"lag": 30}])
@pytest.mark.parametrize("hours", [0, 2, 17])
def test_a_steady_state_is_a_long_run_of_doses(levels, extra, hours):
    times, pk = (335.75, 336, 337, 340, 348, 380), ORAL | extra
    rows = f"1,0,50,.,0,.,{hours}", f"1,336,100,.,1,12,{hours}", *(f"1,{time},.,1,.,.,." for time in times)
    run = Doses.of(336 - 12.0 * np.arange(45)[::-1], 100, hours)
    assert levels(pk, "ID,TIME,AMT,DV,SS,II,DUR", *rows) == solved(pk, run, *times)


def test_ss_2_adds_and_a_constant_infusion_ends_at_its_record(levels):
    header = "ID,TIME,AMT,DV,SS,II,RATE"
    morning_and_evening = levels(IV, header, "1,0,100,.,1,24,0", "1,12,40,.,2,24,0", "1,24,.,1,.,.,.")
    assert morning_and_evening == pytest.approx([(5 * LEFT**2 + 2 * LEFT) / (1 - LEFT**2)])
    assert levels(IV, header, "1,0,0,.,1,0,6", "1,0,.,1,.,.,.", "1,12,.,1,.,.,.") == pytest.approx([3, 3 * LEFT])


def test_every_further_dose_has_the_lag(levels):
    pk, times = ORAL | {"lag": 2.5}, (2, 3, 25, 26.5, 27, 50, 52, 80)
    rows = "1,0,100,.,2,24", *(f"1,{time},.,1,.,." for time in times)
    assert levels(pk, "ID,TIME,AMT,DV,ADDL,II", *rows) == solved(pk, Doses.of([0, 24, 48], 100), *times)


def test_a_reduction_a_holiday_and_a_missed_dose(levels):
    rows = (
        "1,0,100,.,1,2,24",
        "1,72,0,.,1,.,.",
        "1,96,100,.,1,.,.",
        "1,240,50,.,1,1,24",
        "1,100,.,1,0,.,.",
        "1,270,.,1,0,.,.",
    )
    given = Doses.of([0, 24, 48, 96, 240, 264], [100, 100, 100, 100, 50, 50])
    assert levels(ORAL, "ID,TIME,AMT,DV,EVID,ADDL,II", *rows) == solved(ORAL, given, 100, 270)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("RATE", "50"),
        ("DUR", "2"),
        ("TINF", "2:00"),
        ("DUR (min)", "120"),
        ("RATE,DUR", "-2,2"),
        ("RATE (g/h)", "0.05"),
    ],
)
def test_an_infusion_is_the_same_however_it_is_written(levels, header, cells):
    blank = "," * cells.count(",")
    rows = f"ID,TIME,AMT (mg),DV,{header}", f"1,0,100,.,{cells}", f"1,1,.,1,{blank}", f"1,5,.,1,{blank}"
    assert levels(IV, *rows) == solved(IV, Doses.of([0], 100, 2), 1, 5)


def test_a_sample_at_the_time_of_a_bolus_goes_by_its_row_and_precedes_a_further_dose(levels):
    rows = "1,0,100,.,1,12", "1,0,.,5,.,.", "1,12,.,1,.,.", "1,24,.,1,.,.", "1,24,100,.,.,.", "1,24,.,6,.,."
    trough = 5 * (LEFT + LEFT**2)
    assert levels(IV, "ID,TIME,AMT,DV,ADDL,II", *rows) == pytest.approx([5, 5 * LEFT, trough, trough + 5])


def test_clock_times_with_seconds(levels):
    rows = "1,08:00:00,100,.", "1,08:00:36,.,1", "1,20:00:00,.,1"
    assert levels(IV, "ID,TIME,AMT,DV", *rows) == pytest.approx([5 * math.exp(-0.001), 5 * LEFT])


class TestAFit:
    TRUTH = PkTruth({"ka": 1, "CL": 5, "V": 50}, {"ka": 0.2, "CL": 0.1}, times=(0.5, 1, 2, 4, 8, 23.5, 170))

    @pytest.fixture
    def fitted(self, tmp_path):
        return lambda rows: fit_pk(write_csv(tmp_path / "pk.csv", rows), diagnostics=True)

    def test_counts_no_row_with_mdv_1(self, fitted):
        rows = [[*row, "MDV" if number == 0 else 0] for number, row in enumerate(simulate_pk(self.TRUTH, 8, 0))]
        clean, marked = fitted(rows), fitted([*rows, ["P001", 3, ".", 999, ".", ".", ".", 70, "F", 1]])
        for key in ("observations", "estimates", "minus_2ll", "bic"):
            assert marked[key] == clean[key]

    def test_is_not_shifted_by_a_patient_with_no_samples(self, fitted):
        rows = simulate_pk(self.TRUTH, 8, 0)
        clean, gapped = (
            fitted(rows),
            fitted([rows[0], ["P000", *rows[1][1:]], *rows[1:9], ["P001b", *rows[1][1:]], *rows[9:]]),
        )
        own = [each for each in gapped["individuals"] if each["own_pk"]]
        assert (own, gapped["subjects"]) == (clean["individuals"], 10)
        assert gapped["individuals"][0]["estimates"] == pytest.approx(gapped["estimates"])
        for sample in gapped["diagnostics"]["samples"]:
            source = rows[sample["row"] - 2 - (sample["id"] != "P001")]
            assert (sample["id"], sample["observed"]) == (source[0], float(source[3]))

    def test_keeps_every_id_as_typed(self, fitted):
        names = dict(
            zip((f"P00{n}" for n in range(1, 9)), ("1010", "007", "9", "1e3", "01-002", "2.10", "NA", "Ü"), strict=True)
        )
        rows = [[names.get(row[0], row[0]), *row[1:]] for row in simulate_pk(self.TRUTH, 8, 0)]
        result = fitted([*rows, ["0042", *rows[1][1:]]])
        assert [each["id"] for each in result["individuals"]] == [*names.values(), "0042"]
        assert {sample["id"] for sample in result["diagnostics"]["samples"]} == set(names.values())
        assert any("0042" in warning for warning in result["warnings"])
