"""Concentrations and exposure metrics against an ODE solver and closed forms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from udespe_engine.core.regimen import Schedule
from udespe_engine.core.study import PkSettings
from udespe_engine.data.cycle import planned_doses
from udespe_engine.data.subjects import Doses
from udespe_engine.pk.exposure import concentration_curves, exposure_metrics
from udespe_engine.pk.structures import structure_for
from udespe_engine.pk.superposition import Superposition


def curve(*parameter_sets):
    return structure_for(PkSettings()).exponentials(np.array(parameter_sets, dtype=float).T)


def solve(pk, doses, times):
    """The concentration and its running area at each time."""
    ka, clearance, volume = pk

    def change(_, y):
        return [-ka * y[0], ka * y[0] / volume - clearance / volume * y[1], y[1]]

    state, found = np.zeros(3), np.zeros((2, times.size))
    ends = [*doses.times[1:], max(times.max(), doses.times[-1]) + 1]
    for start, end, amount in zip(doses.times, ends, doses.amounts, strict=True):
        state[0] += amount
        piece = solve_ivp(change, (start, end), state, "DOP853", dense_output=True, rtol=1e-10, atol=1e-13)
        if (inside := (times >= start) & (times < end)).any():
            found[:, inside] = piece.sol(times[inside])[1:]
        state = piece.y[:, -1].copy()
    return found


@settings(max_examples=25)
@given(
    st.tuples(st.floats(0.05, 3), st.floats(0.2, 40), st.floats(20, 200)),
    st.lists(
        st.tuples(st.sampled_from([12, 24, 24, 24, 7.3, 96]), st.sampled_from([10, 10, 10, 25])), min_size=1, max_size=9
    ),
)
def test_any_dosing_history_agrees_with_an_ode_solver(pk, history):
    gaps, amounts = np.array(history, dtype=float).T
    doses = Doses(gaps.cumsum(), amounts)
    times = np.sort(np.concatenate([np.linspace(0, doses.times[-1] + 30, 23), doses.times]))
    for before in (True, False):
        ours = Superposition([doses], [times], before).concentrations(curve(pk))
        np.testing.assert_allclose(ours, solve(pk, doses, times)[0], rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("offset", [0, 1e-14, -1e-9, 1e-6, -1.9e-5, 2.1e-5, 1e-3])
def test_ka_at_or_near_the_elimination_rate(offset):
    pk, doses, times = (0.2 * (1 + offset), 20, 100), planned_doses(Schedule(days="1-3"), 50), np.linspace(0.5, 90, 30)
    np.testing.assert_allclose(concentration_curves(curve(pk), doses, times)[0], solve(pk, doses, times)[0], rtol=1e-7)


def test_patients_are_not_mixed_up():
    histories = [planned_doses(Schedule(days=days), 10) for days in ("1", "1-3,8-10", "1-28")]
    times = [np.array([2.0]), np.array([-1, 30, 200.0]), np.array([5, 600.0])]
    sets = [(1, 2, 100), (0.3, 5, 40), (2, 1, 70)]
    expected = np.concatenate([solve(*each)[0] for each in zip(sets, histories, times, strict=True)])
    np.testing.assert_allclose(Superposition(histories, times).concentrations(curve(*sets)), expected, rtol=1e-6)


@pytest.mark.parametrize("pk", [(1, 1.8, 100), (0.2, 20, 100), (0.02, 0.5, 100), (3, 30, 50)])
@pytest.mark.parametrize(
    ("schedule", "amounts"),
    [
        (Schedule(days="1-7", cycle_days=7), None),
        (Schedule(days="1-3,8-10", cycle_days=21), None),
        (Schedule(days="1-5,8", cycle_days=14, per_day=2), None),
        (Schedule(days="1", cycle_days=7), None),
        (Schedule(days="1-6", cycle_days=7), [30, 30, 30, 10, 10, 10]),
    ],
)
def test_every_metric_agrees_with_the_solved_curve(pk, schedule, amounts):
    doses = Doses(schedule.dose_times, np.array(amounts, dtype=float)) if amounts else planned_doses(schedule, 20)
    last_day, end = 24 * (schedule.dosing_days[-1] - 1), schedule.cycle_hours
    level, area = solve(pk, doses, np.array([last_day, last_day + 24, end, doses.times[-1] + 24 / schedule.per_day]))
    expected = {
        "auc24": area[1] - area[0],
        "auc_cycle": area[2],
        "cavg": area[2] / end,
        "cmax": solve(pk, doses, np.linspace(0, end, int(200 * end)))[0].max(),
        "ctrough": level[3],
    }
    ours = {metric: value.item() for metric, value in exposure_metrics(curve(pk), doses, schedule).items()}
    assert ours == pytest.approx(expected, rel=1e-5)


def test_auc24_at_steady_state_is_the_daily_dose_over_clearance():
    schedule = Schedule(per_day=2)
    assert exposure_metrics(curve((1, 8, 100)), planned_doses(schedule, 20), schedule)["auc24"] == pytest.approx(5)
