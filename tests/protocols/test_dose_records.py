"""Dose records against real protocols: body size, first doses, a lead-in, and visits that move."""

import shutil
from functools import partial

import pytest

from tests.protocols.small_trials import Q3W_BY_WEIGHT, dated, on_days, read_trial, warned
from tests.support import ANTIBODY, place
from udespe_engine.data import propose_regimens, read_study_data
from udespe_engine.study import load_study

CYCLE = range(1, 29)
BY_WEIGHT = [on_days([1, 22], 2 * kg) for kg in (50, 70, 100)]
LEAD_IN = [on_days([-6, *CYCLE])] * 3


@pytest.fixture
def read(tmp_path):
    return partial(read_trial, tmp_path)


def answers(problem):
    return [answer.value for answer in problem.answers]


@pytest.mark.parametrize(
    "columns",
    [
        {"WT": [50, 70, 100]},
        {"Body weight (kg)": ["50,0", "70,0", "100,0"]},
        {"Weight_kg": [50, 70, 100]},
        {"Weight": ["50 kg", "154.32 lbs", "100KG"]},
        {"Weight (lb)": [110.23, 154.32, 220.46]},
        {"WT": [40, 60, 80], "WTBL": [50, 70, 100]},
    ],
)
def test_the_weight_is_found_under_its_usual_headers(read, columns):
    patients = read(BY_WEIGHT, Q3W_BY_WEIGHT, columns).require_trial().patients
    assert [patient.size for patient in patients] == pytest.approx([50, 70, 100], rel=1e-4)
    assert [patient.dose_fraction for patient in patients] == pytest.approx([1, 1, 1], rel=1e-4)


def test_a_surface_area_comes_from_its_column_or_from_height_and_weight(read):
    doses, regimen = [on_days([1], 200)], {**Q3W_BY_WEIGHT, "dose": 100, "per": "m2"}
    for columns in ({"BSA (m2)": [2.0]}, {"WT": [80], "Height (m)": [1.8]}, {"WT": [80], "HT": [180]}):
        assert read(doses, regimen, columns).require_trial().patients[0].size == pytest.approx(2.0)


def test_a_weight_that_is_absent_impossible_or_ambiguous_is_not_guessed(read):
    assert "no table gives it" in read(BY_WEIGHT, Q3W_BY_WEIGHT).errors[0].message
    assert place(read(BY_WEIGHT, Q3W_BY_WEIGHT, {"WT": [50, 700, 100]}).errors[0]) == ("patients.csv", 3, "WT")
    two = {"WT": [50, 70, 100], "Weight": [110, 154, 220]}
    assert answers(read(BY_WEIGHT, Q3W_BY_WEIGHT, two).errors[0]) == ["WT", "Weight"]
    assert read(BY_WEIGHT, Q3W_BY_WEIGHT, two, data={"weight_column": "WT"}).trial
    assert "for 110 kg" in read(BY_WEIGHT, Q3W_BY_WEIGHT, two, data={"weight_column": "Weight"}).errors[0].message
    assert read([on_days(CYCLE)], columns={"WT": [700]}).require_trial().sizes == {}  # flat doses do not need it


def test_one_missing_weight_is_worked_back_with_a_warning(read):
    reading = read(BY_WEIGHT, Q3W_BY_WEIGHT, {"WT": [50, "", 100]})
    assert reading.trial.patients[1].size == 70 and warned(reading, "body size is missing")


def test_doses_that_are_recorded_per_kg_become_amounts(read):
    doses, weights = [on_days([1], 2)] * 3, {"WT": [50, 70, 100]}
    assert answers(read(doses, Q3W_BY_WEIGHT, weights).errors[0]) == ["kg"]
    for keys in ({"data": {"amounts_per": "kg"}}, {"amt": "AMT (mg/kg)", "data": {"dose_unit": "mg"}}):
        trial = read(doses, Q3W_BY_WEIGHT, weights, **keys).require_trial()
        assert [subject.doses.amounts[0] for subject in trial.pk.subjects] == [100, 140, 200]
    assert trial.pk.units.dose == "mg"


def test_doses_per_kg_need_no_weights_if_every_regimen_is_per_kg(read):
    doses = [on_days([1], 2)] * 3
    trial = read(doses, Q3W_BY_WEIGHT, amt="AMT (mg/kg)").require_trial()
    assert (trial.doses_per, trial.pk.units.dose, trial.patients[0].dose_fraction) == ("kg", "mg/kg", 1)
    assert read(doses, Q3W_BY_WEIGHT, amt="AMT (mg/kg)", others=[{"name": "B", "dose": 200, "schedule": "Q3W"}]).errors


def test_patients_dosed_as_planned_get_their_own_amounts(read):
    samples = [["ID", "TIME", "DV"], *([n, hours, 5] for n in (1, 2, 3) for hours in (1, 24, 530))]
    regimen = {**Q3W_BY_WEIGHT, "first_doses": [1], "max_dose": 150}
    reading = read(BY_WEIGHT, regimen, {"WT": [50, 70, 100]}, tables={"pk": samples}, data={"dosed": "as-planned"})
    assert [s.doses.amounts.tolist() for s in reading.require_trial().pk.subjects] == [[50, 100], [70, 140], [100, 150]]
    assert warned(reading, "Cycle 1 ends before the full dose")
    assert read(BY_WEIGHT, regimen, tables={"pk": samples}, data={"dosed": "as-planned"}).pk_data is None


def test_a_trial_of_children_is_asked_at_what_size_to_compare_flat_doses(read):
    flat = [{"name": "B", "dose": 140, "schedule": "Q3W"}]
    (warning,) = warned(read([on_days([1], 40)] * 3, Q3W_BY_WEIGHT, {"WT": [20] * 3}, others=flat), "median here")
    assert [row["typical_size"] for row in warning.answers[0].value] == [20, None]


def test_a_regimen_in_mg_per_kg_is_proposed_by_weight(read):
    reading = read(BY_WEIGHT, columns={"REGIMEN": ["2 mg/kg Q3W"] * 3}, amt="AMT (mg)")
    (proposed,) = propose_regimens(reading, (), 21)
    assert (proposed.dose, proposed.per, proposed.days, proposed.cycle_days) == (2, "kg", "1", 21)


def test_a_loading_dose_is_offered_and_is_not_repeated_where_doses_are_filled_in(read):
    loaded = [on_days([1], 300) + on_days(CYCLE[1:])] * 3
    assert [rows[0]["first_doses"] for rows in answers(read(loaded).errors[0])] == [[300], [300]]
    sparse = [on_days([1], 300) + on_days([15])]
    trial = read(sparse, {"name": "A", "dose": 100, "first_doses": [300, 200]}, data={"dosing": "sampling-days"}).trial
    assert trial.patients[0].doses.amounts.tolist() == [300, 200, *[100] * 26]


@pytest.mark.parametrize(
    ("shift", "clock", "columns", "offered"),
    [
        (0, float, {}, ["time-zero", "after-lead-in", "first-dose"]),
        (168, float, {}, ["after-lead-in", "first-dose"]),
        (0, dated, {}, ["after-lead-in", "first-dose"]),
        (0, dated, {"C1D1 date": ["2026-03-15"] * 3}, ["C1D1 date", "after-lead-in", "first-dose"]),
    ],
)
def test_a_lead_in_is_asked_about_however_the_time_is_kept(read, shift, clock, columns, offered):
    doses = [[(time + shift, amount) for time, amount in own] for own in LEAD_IN]
    assert answers(read(doses, columns=columns, clock=clock).errors[0]) == offered
    for answer in offered[:-1]:
        for patient in read(doses, columns=columns, clock=clock, data={"cycle_start": answer}).require_trial().patients:
            assert (patient.lead_in.times.tolist(), patient.dose_fraction, patient.evaluable) == ([-168], 1, True)


def test_a_lead_in_of_one_cohort_is_asked_about_and_a_missed_day_is_not(read):
    plain, later = [on_days(CYCLE)] * 9, [[(time + 168, amount) for time, amount in own] for own in LEAD_IN]
    assert read(plain + later).errors and not read(plain + later[:1]).errors
    assert warned(read(plain + later[:1]), "as a lead-in would be")
    assert not warned(read([*plain, on_days([1, *CYCLE[2:]])]), "lead-in")
    patients = read(plain + later, data={"cycle_start": "after-lead-in"}).trial.patients
    assert {patient.dose_fraction for patient in patients} == {1}


def test_a_dlt_in_the_lead_in_counts_and_a_withdrawal_there_does_not(read):
    doses = [*LEAD_IN, on_days([-6]), on_days([-6])]
    patients = read(doses, columns={"DLT": [0, 0, 0, 1, 0]}, data={"cycle_start": "time-zero"}).trial.patients
    assert [patient.evaluable for patient in patients] == [True, True, True, True, False]


def test_a_stated_start_that_cannot_be_placed_is_refused(read):
    start = {"cycle_start": "Day 1"}
    assert "no table has that column" in read(LEAD_IN, data=start).errors[0].message
    assert "have no dates" in read(LEAD_IN, columns={"Day 1": ["2026-03-15"] * 3}, data=start).errors[0].message
    wrong = read(LEAD_IN, columns={"Day 1": ["2026-03-15", "soon", ""]}, clock=dated, data=start)
    assert place(wrong.errors[0]) == ("patients.csv", 3, "Day 1")
    assert "have dates" in read(LEAD_IN, clock=dated, data={"cycle_start": "time-zero"}).errors[0].message


@pytest.mark.parametrize(
    ("schedule", "days", "in_first_cycle"),
    [
        ("Q3W", [1, 20, 43], 1),
        ("Q3W", [1, 29, 50], 1),
        ("QW", [1, 9, 14, 23, 28, 36], 4),
        ("QW", [1, 8, 20, 27, 34], 4),
        ("Q2W", [1, 17, 27], 2),
    ],
)
def test_visits_that_move_are_neither_missed_nor_extra_doses(read, schedule, days, in_first_cycle):
    trial = read(
        [on_days(days)] * 3, {"name": "A", "dose": 100, "schedule": schedule}, data={"dosing": "complete"}
    ).trial
    assert (trial.patients[0].doses.times.size, trial.patients[0].dose_fraction) == (in_first_cycle, 1)
    assert not [warning for warning in trial.warnings if warning.file and warning.file.name == "pk.csv"]


def test_late_visits_are_not_filled_in_twice_and_weekly_records_are_not_three_weekly(read):
    weekly = {"name": "A", "dose": 100, "schedule": "QW"}
    trial = read([on_days([1, 9, 23])], weekly, data={"dosing": "sampling-days"}).require_trial()
    assert (trial.patients[0].doses.times / 24 + 1).tolist() == [1, 9, 16, 23]
    assert read([on_days([1, 8, 15])], {**weekly, "schedule": "Q3W"}).errors[0].column == "TIME"


def test_an_infusion_log_with_tabs_is_not_cut_at_the_spaces_in_its_headers(tmp_path):
    study = load_study(shutil.copytree(ANTIBODY.parent, tmp_path / "copy") / "study.toml")
    amounts = [patient.doses.amounts.tolist() for patient in read_study_data(study).require_trial().patients]
    log = study.data.doses
    log.write_text(log.read_text(encoding="utf-8").replace(",", "\t"), encoding="utf-8")
    assert [patient.doses.amounts.tolist() for patient in read_study_data(study).require_trial().patients] == amounts
    log.write_text("", encoding="utf-8")  # the scans then lose their dates, which is not worth a question of its own
    assert [error.file.name for error in read_study_data(study).errors] == ["doses.csv"]
