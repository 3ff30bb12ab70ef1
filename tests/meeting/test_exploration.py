import numpy as np
import pytest

from tests.support import DAILY, run_study, simulated_study
from udespe_engine.base import Progress
from udespe_engine.meeting import (
    describe_explored_regimen,
    explore_regimen,
    map_gain,
    predict_explored_regimen,
    schedule_name,
    week_pattern,
)
from udespe_engine.study import Regimen, Schedule

FIVE_DAYS = Regimen(name="new", dose=40, days=week_pattern(5, 28), exploratory=True)


def asked(analysis, regimen):
    return explore_regimen(analysis, regimen, predict_explored_regimen(analysis, regimen))


@pytest.mark.slow
def test_a_new_regimen_gets_what_a_refit_that_listed_it_would_give(daily):
    listed = run_study(DAILY, {"regimen": [*daily.study.regimens, FIVE_DAYS]}).decision.scores["new"]
    found = asked(daily, FIVE_DAYS)
    assert (found.gain, found.overdose) == (listed.population_gain, listed.verdict.overdose)
    assert (found.prediction.p, found.prediction.exposure) == (listed.prediction.p, listed.prediction.exposure)
    assert "new" not in daily.predictions


def test_its_median_exposure_is_the_closed_form_at_the_typical_values(daily):
    ka, clearance, volume = (daily.pk.estimates[name] for name in ("ka", "CL", "V"))
    k, ages = clearance / volume, 672 - FIVE_DAYS.dose_times
    left = (ka * np.exp(-k * ages) - k * np.exp(-ka * ages)) / (ka - k)
    assert predict_explored_regimen(daily, FIVE_DAYS).exposure["auc_cycle"].median == pytest.approx(
        40 * (1 - left).sum() / clearance, rel=0.02
    )


@pytest.mark.parametrize(("dose", "side"), [(1, "below"), (30, None), (150, "above")])
def test_extrapolation_is_marked(daily, dose, side):
    found = asked(daily, Regimen(name="new", dose=dose))
    alerts = " ".join(describe_explored_regimen(daily, found).alerts)
    assert (f"would be {side} the AUC24 observed" in alerts) if side else not (found.reach.extrapolated or alerts)
    assert ("would be excluded" in alerts) == (dose == 150)


def test_an_untried_schedule_is_doubted_and_more_so_under_a_metric_that_misses_days_off(daily, schedules):
    assert (
        "Days off count for little under AUC24" in describe_explored_regimen(daily, asked(daily, FIVE_DAYS)).caveats[1]
    )
    assert describe_explored_regimen(schedules, asked(schedules, FIVE_DAYS)).caveats == (
        "Nobody has had this schedule.",
    )


@pytest.mark.parametrize(
    ("keys", "name"),
    [
        ({}, "daily"),
        ({"per_day": 2}, "twice daily"),
        ({"days": "1,8,15", "cycle_days": 21}, "weekly"),
        ({"days": "1", "cycle_days": 21}, "every 3 weeks"),
        ({"days": "1-5", "cycle_days": 8}, "days 1-5 of 8"),
        ({"days": "1-5,8-12", "cycle_days": 14}, "5 days a week"),
    ],
)
def test_a_schedules_name(keys, name):
    assert schedule_name(Schedule(**keys)) == name


def test_the_map_agrees_with_full_predictions_and_outlines_nothing_unsafe(schedules):
    mapped = map_gain(schedules, [], Progress())
    cells = np.argwhere(mapped.best)
    assert mapped.comparable and len(cells) and not (mapped.best & (mapped.overdosing | mapped.extrapolated)).any()
    for row, column in (*cells[:3], (-1, 2), (-2, 4)):
        regimen = Regimen(name="cell", dose=float(mapped.doses[column]), **mapped.schedules[row].model_dump())
        assert mapped.gain[row, column] == pytest.approx(asked(schedules, regimen).gain, abs=0.02)


def test_under_auc24_no_schedule_is_called_better_than_another(daily):
    mapped = map_gain(daily, [FIVE_DAYS], Progress())
    assert not mapped.comparable and mapped.best.any(axis=1).all() and FIVE_DAYS.schedule in mapped.schedules


@pytest.mark.slow
def test_another_study_never_clears_a_dose_that_the_target_study_has_not(tmp_path):
    """The target study has reached 15 mg. The other has had no DLT up to 70 mg."""

    def name_the_studies(records, patients):
        patients[0].append("STUDY")
        for row in patients[1:]:
            row.append("Own" if row[1] in ("10 mg", "15 mg") else "Other")

    path = simulated_study(tmp_path, (3,) * 6, change=name_the_studies, pooling={"target": "Own"})
    alone, pooled = run_study(path), run_study(path, {"safety.studies": ["Own", "Other"]})
    for dose, alert in ((20, "above the doses tried"), (60, "4.00 times the highest"), (100, "would be excluded")):
        own, both = (asked(analysis, Regimen(name="new", dose=dose)) for analysis in (alone, pooled))
        assert both.overdose == pytest.approx(own.overdose)
        assert all(
            alert in " ".join(describe_explored_regimen(*each).alerts) for each in ((alone, own), (pooled, both))
        )
    own, both = (map_gain(analysis, [], Progress()) for analysis in (alone, pooled))
    assert own.overdosing.any() and both.overdosing[own.overdosing].all()
    assert both.extrapolated[:, both.doses > 30].all()
