"""Which doses each outcome follows, against an ODE solver."""

from functools import partial

import numpy as np
import pytest

from tests.pk.solver import curves, solve
from tests.protocols.small_trials import dated, on_days, read_trial, warned
from udespe_engine.data import Doses, level_at_dlt
from udespe_engine.pk import OwnExposures

PK = {"ka": 1, "CL": 2, "V": 200}
CYCLE = range(1, 29)
REDUCED = on_days(range(1, 11)) + on_days(range(18, 29), 50)
RAISED = on_days(CYCLE) + on_days(range(29, 85), 300)
Q3W = {"name": "A", "dose": 100, "schedule": "Q3W"}


@pytest.fixture
def read(tmp_path):
    return partial(read_trial, tmp_path, data={"dosing": "complete"})


def own(reading, at=0):
    return OwnExposures(curves(PK), reading.require_trial().patients[at])


def solved(doses, *hours):
    return solve(PK, Doses.of(*zip(*doses, strict=True)), np.array(hours, dtype=float))


def area(doses, start, end):
    return np.diff(solved(doses, start, end)[1]).item()


@pytest.mark.parametrize(
    ("doses", "day", "level"),
    [
        (REDUCED, "", 1),
        (REDUCED, 12, 1),
        (REDUCED, 18, 1),
        (REDUCED, "Day 25", 0.5),
        (RAISED, "", 1),
        (RAISED, "C2D8", 3),
        (on_days(range(1, 8)) + on_days(range(8, 15), 200) + on_days(range(20, 29)), "", 2),
        (on_days(range(1, 8)) + on_days(range(15, 29), 200), "", 1),
        ([(hour + late, amount) for hour, _ in on_days(range(1, 9)) for late, amount in ((0, 75), (0.1, 25))], "", 1),
    ],
)
def test_a_dlt_counts_at_a_whole_cycle_of_the_dose_being_taken(read, doses, day, level):
    reading = read([doses, on_days(CYCLE), on_days(CYCLE)], columns={"DLT": [1, 0, 0], "DLT_DAY": [day, "", ""]})
    assert own(reading).planned()["auc_cycle"] == pytest.approx(area(on_days(CYCLE, 100 * level), 0, 672))


def test_a_dlt_without_a_day_is_asked_about_only_where_the_dose_changed(read):
    assert warned(read([REDUCED], columns={"DLT": [1]}), "has no day")
    assert not warned(read([on_days(range(1, 11))], columns={"DLT": [1]}), "has no day")
    late = read([RAISED], columns={"DLT": [1], "DLT_DAY": [40]})
    assert warned(late, "began after cycle 1") and warned(late, "on another dose")


def test_the_exposure_received_before_a_dlt_leaves_out_what_followed(read):
    for day in ("", 10):
        found = own(read([REDUCED], columns={"DLT": [1], "DLT_DAY": [day]})).before_dlt()
        assert found["auc24"] == pytest.approx(area(REDUCED, 216, 240))


def test_a_dlt_gets_its_day_from_a_date_or_from_the_adverse_events(read):
    by_date = read([REDUCED], columns={"DLT": [1], "Date of DLT": ["2026-04-08"]}, clock=dated)
    events = [["ID", "Term", "Onset day", "DLT"], [1, "Rash", 3, "No"], [1, "Colitis", 25, "Yes"]]
    by_event = read([REDUCED], columns={"DLT": [1]}, tables={"adverse_events": events})
    assert [(each.trial.patients[0].dlt_day, level_at_dlt(each.trial.patients[0])) for each in (by_date, by_event)] == [
        (25, 0.5)
    ] * 2


def test_dates_count_from_cycle_1_and_not_from_a_lead_in(tmp_path):
    columns = {"PD": [0.5], "Biopsy date": ["2026-03-22"]}
    reading = read_trial(
        tmp_path, [on_days([-6, *CYCLE])], columns=columns, clock=dated, data={"cycle_start": "after-lead-in"}
    )
    assert reading.trial.patients[0].pd_day == 8


@pytest.mark.parametrize("start", ["after-lead-in", "C1D1"])
@pytest.mark.parametrize("by_date", [True, False])
def test_scans_and_adverse_events_count_from_cycle_1_too(tmp_path, start, by_date):
    def when(day):
        return dated(24 * (day - 1))[:10] if by_date else day

    header = "Date" if by_date else "Day"
    doses = on_days([-6, *range(1, 57)]) + on_days(range(57, 120), 300)
    scans = [["ID", header, "SLD"], *([1, when(day), size] for day, size in ((-10, 100), (56, 95), (112, 50)))]
    events = [["ID", "Term", f"Onset {header}", "DLT"], [1, "Colitis", when(9), "Yes"]]
    columns = {"DLT": [1]} | ({"C1D1": ["2026-03-15"]} if start == "C1D1" else {})
    tables, data = {"tumours": scans, "adverse_events": events}, {"cycle_start": start}
    patient = read_trial(tmp_path, [doses], columns=columns, clock=dated, tables=tables, data=data).trial.patients[0]
    assert (patient.dlt_day, patient.scan_day, round(patient.efficacy, 2)) == (9, 56, 0.05)


@pytest.mark.parametrize("cell", ["soon", "-14", "2026-03-22"])
def test_a_day_that_cannot_be_used_is_named_and_gives_way_to_the_studys(read, cell):
    reading = read([on_days(CYCLE)] * 2, columns={"PD": [0.5, 0.4], "PD_DAY": [cell, 3]}, pd={"day": 8})
    assert [patient.pd_day for patient in reading.trial.patients] == [8, 3]
    assert [(each.row, each.column) for each in warned(reading, "not used")] == [(2, "PD_DAY")]


def test_a_day_of_assessment_is_not_taken_for_the_onset(read):
    reading = read([REDUCED, *[on_days(CYCLE)] * 3], columns={"DLT": [1, 0, 0, 0], "DLT day": [28] * 4})
    assert reading.trial.patients[0].dlt_day is None and warned(reading, "have a day here too")


@pytest.mark.parametrize(("doses", "day"), [(REDUCED, 8), (REDUCED, 14), (REDUCED, 22), (RAISED, 43)])
def test_a_biopsy_follows_the_exposure_of_its_own_day(read, doses, day):
    found, end = own(read([doses], columns={"PD": [0.5], "PD_DAY": [day]})).at_biopsy(), 24 * day
    start = max(end - 672, 0)
    assert found["auc24"] == pytest.approx(area(doses, end - 24, end))
    assert found["cavg"] == pytest.approx(area(doses, start, end) / (end - start))
    assert found["ctrough"] == pytest.approx(solved(doses, end)[0].item())


@pytest.mark.parametrize(("day", "hour"), [(8, 192), (22, 504), (24, 576)])
def test_a_trough_between_visits_is_the_level_on_the_day_and_at_a_visit_is_before_the_dose(read, day, hour):
    doses = on_days([1, 22, 43])
    found = own(read([doses], Q3W, {"PD": [0.5], "PD_DAY": [day]})).at_biopsy()
    assert found["ctrough"] == pytest.approx(solved(doses, hour)[0].item())


@pytest.mark.parametrize(("days", "given", "hour"), [("1,8,15,22", [1, 8, 15, 21], 672), ("1,8,15", [1, 8, 15], 504)])
def test_an_early_visit_does_not_bring_the_biopsys_trough_forward_and_a_rest_does(read, days, given, hour):
    doses = on_days(given)
    reading = read([doses], {"name": "A", "dose": 100, "days": days}, {"PD": [0.5], "PD_DAY": [28]})
    assert own(reading).at_biopsy()["ctrough"] == pytest.approx(solved(doses, hour)[0].item())


def test_a_biopsy_after_the_records_end(read):
    only_first_cycles = read([on_days(CYCLE)] * 2, columns={"PD": [0.5, 0.5]}, pd={"day": 43})
    assert own(only_first_cycles).at_biopsy()["auc24"] == pytest.approx(50, rel=1e-3)
    assert warned(only_first_cycles, "cover only cycle 1")
    stopped = read([on_days(CYCLE), RAISED], columns={"PD": [0.5, 0.5]}, pd={"day": 80})
    assert own(stopped).at_biopsy()["auc24"] == pytest.approx(0.5, rel=1e-3) and warned(
        stopped, "end before the biopsy"
    )


def test_a_lead_in_adds_only_what_it_has_left(tmp_path):
    doses = on_days([-2], 1000) + on_days(CYCLE)
    found = own(read_trial(tmp_path, [doses], data={"cycle_start": "time-zero"})).received
    assert found["auc_cycle"] == pytest.approx(area(doses, 0, 672))
    assert found["cmax"] == pytest.approx(solved(doses, *np.arange(0, 672, 0.02))[0].max(), rel=1e-5)


@pytest.mark.parametrize(
    ("doses", "day", "level"),
    [
        (RAISED, 57, 2),
        (RAISED, 85, 7 / 3),
        (RAISED, 20, 1),
        (on_days(range(1, 85)), 85, 1),
        (on_days(range(1, 35)), 57, 1),
        (on_days(range(1, 12)), 57, 1),
        (on_days([*CYCLE, *range(43, 57)]), 57, 0.75),
    ],
)
def test_a_scan_follows_the_mean_dose_while_on_treatment(read, doses, day, level):
    patient = own(read([doses], columns={"EFFICACY": [0.2]}, efficacy={"day": day}))
    found = patient.before_scan() or patient.received
    assert found["auc_cycle"] == pytest.approx(level * area(on_days(CYCLE), 0, 672))


def test_a_stop_for_a_dlt_still_lowers_the_exposure_before_a_scan(read):
    assert not own(read([on_days(range(1, 12))], columns={"DLT": [1], "EFFICACY": [0.2]})).before_scan()


def test_scans_after_a_later_rise_in_dose_are_left_out_with_a_warning(read):
    late = on_days(range(1, 60)) + on_days(range(60, 120), 300)
    scans = [["ID", "DAY", "SLD"], *([n, day, size] for n in (1, 2) for day, size in ((0, 100), (56, 95), (112, 50)))]
    reading = read([late, RAISED], tables={"tumours": scans})
    assert [(round(p.efficacy, 2), p.scan_day) for p in reading.trial.patients] == [(0.05, 56), (0.5, 56)]
    assert warned(reading, "scans that follow the rise are left out: 1.")
