"""Concentrations and exposure metrics against an ODE solver and closed forms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.pk.solver import curves, solve
from udespe_engine.data import Doses, Subject, planned_doses
from udespe_engine.pk import Superposition, concentration_curves, exposure_metrics, steady_state_metrics
from udespe_engine.study import Schedule

TWO = {"CL": 5, "V": 20, "Q": 12, "V2": 60}
THREE = {**TWO, "Q3": 1, "V3": 150}


@st.composite
def drugs(draw):
    pk = {"CL": draw(st.floats(0.2, 40)), "V": draw(st.floats(20, 200))}
    for flow, volume in [("Q", "V2"), ("Q3", "V3")][: draw(st.integers(0, 2))]:
        pk |= {flow: draw(st.floats(0.1, 40)), volume: draw(st.floats(10, 500))}
    if draw(st.booleans()):
        pk |= {"ka": draw(st.floats(0.05, 3)), "F": draw(st.floats(0.2, 1))}
    return pk | ({"lag": draw(st.floats(0.1, 30)) + 0.0123} if draw(st.booleans()) else {})


RUNS = st.lists(
    st.tuples(
        st.sampled_from([12, 24, 7.3, 96]),  # hours apart
        st.integers(1, 4),
        st.sampled_from([10, 25]),
        st.sampled_from([0, 0, 0.5, 30]),  # hours of infusion, which may overlap the next
        st.booleans(),
    ),
    min_size=1,
    max_size=4,
)


def history(runs, pk):
    gaps, counts, amounts, hours, direct = (np.array(column) for column in zip(*runs, strict=True))
    times = gaps.repeat(counts).cumsum()
    return Doses.of(times - times[0], *(part.repeat(counts) for part in (amounts, hours, direct & ("ka" in pk))))


@pytest.mark.slow
@settings(max_examples=80)
@given(drugs(), RUNS)
def test_any_model_and_dosing_history_agree_with_an_ode_solver(pk, runs):
    doses = history(runs, pk)
    times = np.sort(np.concatenate([np.linspace(-1, doses.times[-1] + 70, 29), doses.times]))
    ours = concentration_curves(curves(pk), doses, times)[0]
    np.testing.assert_allclose(ours, solve(pk, doses, times)[0], rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize("offset", [0, 1e-14, -1e-9, 1.9e-8, -2.1e-8, 1e-6, 1e-3])
def test_ka_at_or_near_the_elimination_rate(offset):
    pk, doses = {"ka": 0.2 * (1 + offset), "CL": 20, "V": 100}, planned_doses(Schedule(days="1-3"), 50)
    times = np.linspace(0.5, 90, 30)
    np.testing.assert_allclose(concentration_curves(curves(pk), doses, times)[0], solve(pk, doses, times)[0], rtol=1e-7)


@pytest.mark.parametrize(
    "pk",
    [{**TWO, "Q3": 6, "V3": 30}, {**THREE, "Q3": 1e-6}, {**THREE, "V3": 1e7}, {**TWO, "Q": 1e-9, "V2": 4e-9}],
    ids=["twin compartments", "no third flow", "a bottomless third", "equal rates"],
)
def test_compartments_that_all_but_vanish_or_coincide(pk):
    doses, times = Doses.of([0, 24], 50), np.linspace(0.1, 60, 30)
    np.testing.assert_allclose(concentration_curves(curves(pk), doses, times)[0], solve(pk, doses, times)[0], rtol=1e-6)


def test_patients_are_not_mixed_up():
    histories = [planned_doses(Schedule(days=days), 10) for days in ("1", "1-3,8-10", "1-28")]
    times = [np.array([2.0]), np.array([-1, 30, 200.0]), np.array([5, 600.0])]
    sets = [dict(zip(("ka", "CL", "V"), pk, strict=True)) for pk in ((1, 2, 100), (0.3, 5, 40), (2, 1, 70))]
    expected = np.concatenate([solve(*each)[0] for each in zip(sets, histories, times, strict=True)])
    subjects = [Subject("", doses).sampled_at(at) for doses, at in zip(histories, times, strict=True)]
    np.testing.assert_allclose(Superposition(subjects).concentrations(curves(*sets)), expected, rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("pk", "hours"),
    [
        ({"ka": 1, "CL": 1.8, "V": 100}, 0),
        ({"ka": 0.2, "CL": 20, "V": 100}, 0),
        ({"ka": 0.02, "CL": 0.5, "V": 100}, 0),
        ({"ka": 3, "CL": 30, "V": 50, "lag": 1.5}, 0),
        ({**TWO, "ka": 0.4, "lag": 0.5}, 0),
        ({**THREE, "ka": 2}, 3),
        (TWO, 0),
        (THREE, 1.5),
        ({"CL": 2, "V": 30}, 46),
    ],
)
@pytest.mark.parametrize(
    ("schedule", "amounts"),
    [
        (Schedule(days="1-7", cycle_days=7), 20),
        (Schedule(days="1-3,8-10", cycle_days=14), 20),
        (Schedule(days="1-3,6", cycle_days=7, per_day=2), 20),
        (Schedule(days="1", cycle_days=7), 20),
        (Schedule(days="1-6", cycle_days=7), [30, 30, 30, 10, 10, 10]),
    ],
)
def test_every_metric_agrees_with_the_solved_curve(pk, hours, schedule, amounts):
    doses = Doses.of(schedule.dose_times, amounts, hours)
    last_day, end = 24 * (schedule.dosing_days[-1] - 1), schedule.cycle_hours
    interval = 168 if schedule.days == "1" else 24 / schedule.per_day
    marks = [last_day, last_day + 24, end, doses.times[-1] + interval]
    level, area = solve(pk, doses, np.array([*marks, *np.linspace(0, end, int(400 * end) + 1), *doses.times]))
    expected = {"auc24": area[1] - area[0], "auc_cycle": area[2], "cavg": area[2] / end}
    expected |= {"cmax": level[4:].max(), "ctrough": level[3], "auc_tau": area[3] - area[-1]}
    ours = {metric: value.item() for metric, value in exposure_metrics(curves(pk), doses, schedule).items()}
    assert ours == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(("pk", "hours"), [({"CL": 1, "V": 100}, 0), ({**TWO, "ka": 0.3, "lag": 30}, 0), (TWO, 48)])
@pytest.mark.parametrize(
    "schedule",
    [
        Schedule(per_day=2),
        Schedule(days="1-5,8-12", cycle_days=14),
        Schedule(days="1,8,15"),
        Schedule(days="1", cycle_days=21),
    ],
)
def test_the_steady_state_is_what_a_late_cycle_comes_to(pk, hours, schedule):
    times = schedule.dose_times_before(12 * schedule.cycle_hours) - 11 * schedule.cycle_hours
    late = exposure_metrics(curves(pk), Doses.of(times, 1, hours), schedule)
    steady = steady_state_metrics(curves(pk), schedule, hours)
    assert {m: value.item() for m, value in steady.items()} == pytest.approx(
        {f"{m}_ss": v.item() for m, v in late.items()}
    )
    assert steady["auc_cycle_ss"] == pytest.approx(schedule.doses_per_cycle / pk["CL"])


@pytest.mark.parametrize("pk", [{"ka": 1, "CL": 5, "V": 60}, TWO, {**TWO, "ka": 1, "lag": 2, "Q3": 3, "V3": 30}])
def test_auc24_at_steady_state_is_the_daily_dose_over_clearance(pk):
    schedule = Schedule(per_day=2)
    assert exposure_metrics(curves(pk), planned_doses(schedule, 20), schedule)["auc24"] == pytest.approx(8)
