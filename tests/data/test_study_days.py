"""Dates as study days, and the date of each patient's first dose."""

import datetime

import numpy as np
import pytest

from tests.support import place, refusal
from udespe_engine.data.columns.cells import Cells
from udespe_engine.data.columns.start_dates import first_dose_dates
from udespe_engine.data.columns.study_days import read_study_days
from udespe_engine.study import Study, with_settings

MARCH_10 = datetime.date(2025, 3, 10)


@pytest.fixture
def days(table):
    def read(*dates, **changes):
        study = with_settings(Study(), changes)
        scans = table("tumours", ["ID;DATE", *(f"A;{date}" for date in dates)], study)
        cells = Cells(scans, {"ID": 0, "DATE": 1}, (), None)
        counted = read_study_days(cells, "DATE", {"A": MARCH_10}, study.data)
        cells.problems.raise_any()
        return counted.tolist(), cells.warnings

    return read


@pytest.fixture
def first_doses(table):
    def read(changes=None, warnings=None, **tables):
        study = with_settings(Study(), changes or {})
        related = {kind: table(kind, lines.split(), study, f"{kind}.csv") for kind, lines in tables.items()}
        return first_dose_dates(related, study.data, warnings)

    return read


def test_the_first_dose_is_on_day_1_and_there_is_no_day_0(days):
    assert days("2025-03-09", "2025-03-10", "2025-03-11") == ([-1, 1, 2], [])
    assert np.isnan(days("2025-03-10", "NA")[0][1])


@pytest.mark.parametrize(
    "date", ["2025-04-21", "21/04/2025", "4/21/25", "21APR2025", "Apr 21, 2025", "2025-04-21T09", "20250421", "45768"]
)
def test_a_date_is_read_however_it_is_written(days, date):
    assert days(date) == ([43], [])


@pytest.mark.parametrize("date", ["2025-04", "2025-04-UN", "UN-APR-2025", "UNAPR2025", "April 2025", "04/2025"])
def test_a_date_with_no_day_is_the_first_of_its_month(days, date):
    counted, [warning] = days(date)
    assert counted == [23] and "no day" in warning.message


def test_a_partial_date_that_holds_the_first_dose_is_day_1(days):
    assert days("2025-03", "2025", "2025-02")[0] == [1, 1, -37]


def test_an_unclear_order_is_asked_and_a_word_is_refused(days):
    problem = refusal(lambda: days("04/05/2025"))
    assert [days("04/05/2025", **{answer.key: answer.value})[0] for answer in problem.answers] == [[56], [27]]
    assert days("04/05/2025", "21/04/2025")[0] == [56, 43]
    assert place(refusal(lambda: days("2025-04-21", "soon"))) == ("t.csv", 3, "DATE")


@pytest.mark.parametrize(
    "tables",
    [
        {"doses": "USUBJID,EXSTDTC,EXDOSE A,2025-04-01,5 A,2025-03-10T08:00,5 A,2025-03-03,0"},
        {"doses": "ID,DATE,AMT,TAKEN A,2025-03-09,5,No A,2025-03-10,0.5,Yes"},
        {"doses": "USUBJID,EXTRT,EXSTDTC,EXDOSE A,PLACEBO,2025-03-03,5 A,ABC-101,2025-03-10,5"},
        {"pk": "ID,DATE,TIME,AMT,DV A,2025-03-01,08:00,,0.1 A,2025-03-10,08:00,5,"},
        {"pk": "ID,TIME,AMT,DV A,0,5, A,1,,3", "patients": "ID,REGIMEN,C1D1 A,5,10-Mar-2025 B,5,Pending"},
        {"demographics": "USUBJID,RFXSTDTC A,2025-03-10 B,2025-03"},
        {"doses": "ID,DATE,AMT A,2025-03,5 A,2025-04-01,5", "demographics": "USUBJID,RFXSTDTC A,2025-03-10"},
    ],
)
def test_the_first_dose_is_found_in_whichever_table_dates_it(first_doses, tables):
    assert first_doses(**tables) == {"A": MARCH_10}


def test_a_start_date_that_differs_from_the_doses_is_a_warning_or_if_far_off_a_question(first_doses):
    doses, warnings = "ID,DATE,AMT A,2025-03-10,5", []
    assert first_doses(None, warnings, doses=doses, patients="ID,REGIMEN,C1D1 A,5,2025-03-17") == {"A": MARCH_10}
    assert [place(warning) for warning in warnings] == [("patients.csv", 2, "C1D1")]
    far = {"doses": doses, "patients": "ID,REGIMEN,C1D1 A,5,2024-03-10"}
    answers = refusal(lambda: first_doses(**far)).answers
    assert [first_doses({answer.key: answer.value}, **far)["A"].year for answer in answers] == [2025, 2024]
