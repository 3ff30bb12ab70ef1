"""The two tables and the regimens, against each other."""

import numpy as np
import pytest

from build_scripts.simulated_trials import PAPER_REGIMENS
from tests.support import DAILY, SCHEDULES, place, set_column, simulated_study
from udespe_engine.data import Doses, propose_regimens, read_study_data
from udespe_engine.data.records import first_cycle as cycle
from udespe_engine.study import Regimen, Schedule, load_study, with_settings

ID, TIME, AMT, DV, EVID, MDV, ADDL, II = range(8)


@pytest.fixture
def read(tmp_path):
    return lambda change=None, **keys: read_study_data(load_study(simulated_study(tmp_path, change=change, **keys)))


def dose_rows(records):
    return [row for row in records if row[EVID] == 1]


def test_an_unknown_regimen(read):
    def change(_, patients):
        patients[4][1] = "15mgg"

    (problem,) = read(change).errors
    assert (place(problem), 'Did you mean "15 mg"?' in problem.message) == (("patients.csv", 5, "REGIMEN"), True)


def test_a_dose_names_a_regimen_only_where_it_is_unique(read):
    def change(_, patients):
        set_column(patients, "REGIMEN", lambda row: row[1].replace(" mg", ".0"))

    assert read(change).trial.patients[3].regimen.name == "15 mg"
    regimens = (*PAPER_REGIMENS[:5], Regimen(name="short", dose=15, days="1-5"))
    assert 'could be "15 mg" or "short"' in read(change, regimens=regimens).errors[0].message


def test_ids_that_do_not_match(read):
    def change(_, patients):
        patients[2][0] = "2"

    (problem,) = read(change).errors
    assert (place(problem), 'row 3 has "2"' in problem.remedy) == (("pk.csv", 22, "ID"), True)


def test_a_patient_without_pk_rows_is_kept_and_flagged(read):
    trial = read(lambda _, patients: patients.append(["099", "25 mg", 0, "", ""])).trial
    assert (trial.patients[-1].dose_fraction, trial.patients[-1].evaluable) == (1, True)
    assert [(place(w), "099" in w.message) for w in trial.warnings] == [(("patients.csv", 14, "ID"), True)]


def test_who_is_evaluable(read):
    def change(records, patients):
        doses = dose_rows(records)
        doses[0][ADDL], doses[1][ADDL], doses[2][ADDL] = 20, 19, 3  # 75%, 71% and 14% of the doses
        patients[3][2], patients[4][2] = 1, ""

    trial = read(change).trial
    assert [patient.evaluable for patient in trial.patients[:5]] == [True, False, True, False, True]
    assert [w.message.rpartition(": ")[2] for w in trial.warnings] == ["004.", "002."]
    assert read(change, safety={"min_dose_fraction": 0.7}).trial.patients[1].evaluable


def test_a_patient_whose_every_dose_is_0_took_nothing(read):
    def change(records, patients):
        records.append(["099", 0, 0, ".", 1, 1, ".", "."])
        patients.append(["099", "25 mg", 0, 0.1, 0.1])

    patient = read(change).trial.patients[-1]
    assert (patient.dose_fraction, patient.evaluable) == (0, False)


def sampling_days_only(records, _):
    for row in dose_rows(records):
        row[ADDL] = 1
        records += [[row[ID], hour, row[AMT], ".", 1, 1, ".", "."] for hour in (168, 336)]


def until_the_last_sample(records, _):
    for row in dose_rows(records):
        row[ADDL] = 14


@pytest.mark.parametrize(("change", "recorded"), [(sampling_days_only, 4), (until_the_last_sample, 15)])
def test_records_that_seem_incomplete_are_asked_about(read, change, recorded):
    (problem,) = read(change).errors
    assert [answer.value for answer in problem.answers] == ["sampling-days", "complete"]
    filled = read(change, data={"dosing": "sampling-days"}).trial
    for subject in filled.pk.subjects:
        assert subject.doses.times.tolist() == list(range(0, 672, 24))
    assert read(change, data={"dosing": "complete"}).trial.patients[0].dose_fraction == pytest.approx(recorded / 28)


def test_doses_in_another_unit_or_time_in_days_stop_the_analysis(read):
    def micrograms(records, _):
        set_column(records, "AMT", lambda row: row[AMT] if row[AMT] == "." else 1000 * float(row[AMT]))

    def days(records, _):
        set_column(records, "TIME", lambda row: float(row[TIME]) / 24)
        set_column(records, "II", 1)

    assert place(read(micrograms).errors[0]) == ("pk.csv", 2, "AMT")
    assert place(read(days).errors[0]) == ("pk.csv", 2, "TIME")


def test_one_patient_on_another_dose_is_a_warning(read):
    def change(records, _):
        records[1][AMT] = 15

    assert [place(warning) for warning in read(change).trial.warnings] == [("pk.csv", 2, "AMT")]


def test_several_schedules_need_a_safety_metric():
    (problem,) = read_study_data(with_settings(load_study(SCHEDULES), {"safety.metric": None})).errors
    assert "AUC24 barely sees" in problem.message
    assert {answer.key for answer in problem.answers} == {"safety.metric"}


def test_an_early_dose_keeps_its_day_and_its_cycle():
    times = 100 + np.array([0, 23, 49, 167.5, 503])
    schedule = Schedule(days="1-3,8", cycle_days=21)
    first = cycle.split_course(Doses.of(times, np.ones(5)), schedule).first_cycle
    assert cycle.cycle_days(first.times, schedule).tolist() == [1, 2, 3, 8]


@pytest.mark.parametrize(("path", "cycle_days"), [(DAILY, 28), (SCHEDULES, 21)])
def test_the_examples_regimens_are_recovered_from_their_records(path, cycle_days):
    study = load_study(path)
    reading = read_study_data(with_settings(study, {"regimen": []}))
    assert tuple(propose_regimens(reading, (), cycle_days)) == study.regimens
