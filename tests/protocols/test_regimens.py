"""Regimens as planned sequences of doses: their keys, their amounts, and their place in the escalation."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import refusal
from udespe_engine.data import Cohort, CohortHistory, DltOutcome
from udespe_engine.escalation import advise_next_cohort, is_above_all, reference_regimen, too_big_a_step
from udespe_engine.study import (
    Ladder,
    Regimen,
    Schedule,
    build_study,
    ladder_settings,
    load_study,
    new_study,
    regimen_like,
    with_settings,
    write_study,
)

Q3W = {"schedule": "Q3W"}


def regimen(dose, **keys):
    return Regimen.model_validate({"name": f"{dose} {keys}"[:80], "dose": dose, **keys})


def by_weight(*doses, **keys):
    return [{"name": f"{dose} mg/kg", "dose": dose, "per": "kg", **Q3W, **keys} for dose in doses]


@pytest.mark.parametrize(
    ("keys", "expected", "interval"),
    [
        ({"schedule": "QD"}, ("1-28", 28, 1), 24),
        ({"schedule": "bid", "cycle_days": 21}, ("1-21", 21, 2), 12),
        ({"schedule": "QW"}, ("1,8,15,22", 28, 1), 168),
        ({"schedule": "Q2W"}, ("1,15", 28, 1), 336),
        ({"schedule": "Q3W"}, ("1", 21, 1), 504),
        ({"schedule": "every 3 weeks", "cycle_days": 42}, ("1,22", 42, 1), 504),
        ({"schedule": "5 days on and 2 off", "cycle_days": 14}, ("1-5,8-12", 14, 1), 24),
        ({"days": "1,8,15"}, ("1,8,15", 28, 1), 168),
        ({"days": "1,4,8,11", "cycle_days": 21}, ("1,4,8,11", 21, 1), 72),
        ({"days": "1,22"}, ("1,22", 28, 1), 168),
    ],
)
def test_a_schedule_and_its_dosing_interval(keys, expected, interval):
    found = regimen(1, **keys)
    assert ((found.days, found.cycle_days, found.per_day), found.dosing_interval) == (expected, interval)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"schedule": "biweekly"}, "is not known"),
        ({"schedule": "Q3W", "cycle_days": 28}, "does not fit"),
        ({"schedule": "QW", "days": "1"}, "either"),
        ({"max_dose": 100}, "not a flat one"),
        ({"per": "kg", "round_to": 100}, "smallest tablet"),
        ({"per": "m2", "typical_size": 70}, "not a body surface area"),
        ({"per": "lb"}, "cannot be"),
        ({"first_doses": [0]}, "first_doses"),
    ],
)
def test_a_regimen_that_cannot_be_given_is_refused(keys, words):
    assert words in refusal(lambda: build_study({"regimen": [{"name": "a", "dose": 1, **keys}]})).message


def test_only_format_2_takes_the_schedule_from_the_name():
    listed = [{"name": "3 mg/kg Q3W", "dose": 3, "per": "kg", "first_doses": [0.3, 1]}]
    old, new = (build_study({"format": number, "regimen": listed}) for number in (1, 2))
    assert (old.regimens[0].days, new.regimens[0].days, new.regimens[0].cycle_days) == ("1-28", "1", 21)
    assert (set(old.metrics.values()), set(new.metrics.values())) == ({"auc24"}, {"cavg"})


def test_a_dose_that_is_named_per_kg_cannot_rank_as_a_flat_one():
    listed = [*by_weight(1, 2), {"name": "8 mg/kg", "dose": 8}]
    assert "named per kg" in refusal(lambda: build_study({"regimen": listed})).message
    assert "per kg" in Regimen(name="200 mg", dose=200, per="kg").name_conflict


def test_amounts_follow_size_cap_and_tablets():
    capped = regimen(3, per="kg", first_doses=[1], max_dose=260, round_to=25)
    assert capped.amounts(3, 52).tolist() == [50, 150, 150]
    assert capped.amounts(3, 120).tolist() == [125, 250, 250]
    assert regimen(10, first_doses=[40, 20]).amounts(4, 52).tolist() == [40, 20, 10, 10]
    assert capped.in_words("mg").endswith("starting with 1 mg/kg, at most 260 mg, rounded to units of 25 mg")


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.sampled_from([5, 10, 25, 40, 60]), min_size=1, max_size=3), st.floats(1, 130), st.integers(60, 400))
def test_rounding_finds_the_nearest_sum_of_tablets_under_the_cap(tablets, weight, cap):
    counts = product(*(range(cap // size + 1) for size in tablets))
    sums = np.array([total for each in counts if 0 < (total := np.dot(each, tablets)) <= cap])
    (found,) = regimen(3, per="kg", max_dose=cap, round_to=tablets).amounts(1, weight)
    wanted = min(3 * weight, cap)
    assert found in sums and abs(found - wanted) == pytest.approx(np.abs(sums - wanted).min(), abs=1e-6)


def test_a_study_keeps_its_dosing_through_its_file(tmp_path):
    listed = by_weight(1, 2, first_doses=[0.5], max_dose=150, round_to=[10, 25], typical_size=60)
    study = build_study({"format": 2, "regimen": listed, "pd": {"day": 8}, "data": {"cycle_start": "C1D1"}})
    write_study(study, tmp_path / "study.toml")
    assert load_study(tmp_path / "study.toml") == study


def next_cohort(listed, given, **keys):
    study = build_study({"format": 2, "regimen": listed, **keys})
    cohorts = tuple(Cohort(tuple(DltOutcome(study.protocol[at], n < dlts) for n in range(3))) for at, dlts in given)
    return advise_next_cohort(study, CohortHistory(cohorts))


def test_a_ladder_by_weight_escalates_as_the_same_numbers_would():
    flat = [{"name": f"{dose} mg", "dose": dose, **Q3W} for dose in (1, 2, 4, 8)]
    advice = [
        next_cohort(each, [(0, 0), (1, 1)], escalation={"reference_dose": 4}) for each in (by_weight(1, 2, 4, 8), flat)
    ]
    ours, theirs = ([verdict.overdose for verdict in each.step.verdicts.values()] for each in advice)
    assert ours == pytest.approx(theirs) and advice[0].step.next.dose == advice[1].step.next.dose


def test_flat_doses_rank_among_those_by_weight_as_in_a_typical_patient():
    listed = [*by_weight(1, 2, 4), {"name": "200 mg", "dose": 200, **Q3W}, {"name": "600 mg", "dose": 600, **Q3W}]
    advice = next_cohort(listed, [(0, 0), (1, 0)], escalation={"reference_dose": 4})
    assert [each.name for each in advice.study.protocol] == ["1 mg/kg", "2 mg/kg", "200 mg", "4 mg/kg", "600 mg"]
    assert [name for name, each in advice.step.verdicts.items() if each.excluded_by in ("step", "overdose")] == [
        "600 mg"
    ]
    assert reference_regimen(advice.study).intensity == pytest.approx(280 / 21)
    assert any("70 kg" in caveat for caveat in advice.words.caveats)


@pytest.mark.parametrize(
    ("tried", "candidate", "measure"),
    [
        (regimen(10, first_doses=[1, 3]), regimen(10), "first dose"),
        (regimen(10, first_doses=[1]), regimen(10, first_doses=[1, 30]), "largest dose"),
        (regimen(4, per="kg", max_dose=200), regimen(10, per="kg", max_dose=200), "dose per kg"),
        (regimen(8, per="kg", max_dose=200), regimen(560), "single dose"),
    ],
)
def test_a_step_cannot_hide_in_a_first_dose_or_behind_a_cap(tried, candidate, measure):
    assert measure in too_big_a_step(candidate, [tried], new_study())
    assert is_above_all(candidate, [tried]) and not is_above_all(tried, [tried])


def test_a_new_regimen_takes_fixed_first_doses_as_they_are_and_others_in_proportion():
    fixed, shares = (
        [regimen(dose, first_doses=[first(dose)]) for dose in (10, 20)] for first in (lambda _: 1, lambda d: d / 10)
    )
    assert [regimen_like(each, 30, Schedule(), None).first_doses for each in (fixed, shares)] == [(1,), (3,)]


def test_the_protocol_form_makes_mg_per_kg_a_dose_by_weight():
    study = with_settings(new_study(), ladder_settings(new_study(), Ladder((1, 3), "mg/kg", "1", 21, 1, 21, 3), []))
    assert ([(each.name, each.per) for each in study.regimens], study.data.dose_unit) == (
        [("1 mg/kg", "kg"), ("3 mg/kg", "kg")],
        "mg",
    )
    older = build_study({"data": {"dose_unit": "mg/kg"}, "regimen": [{"name": "low", "dose": 1}]})
    older = with_settings(older, ladder_settings(older, Ladder((1, 3), "mg/kg", "1", 21, 1, 21, 3), older.regimens))
    assert ({each.per for each in older.regimens}, older.data.dose_unit) == ({None}, "mg/kg")
