"""Gain, RG, MGD and OD, worked by hand."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from udespe_engine.decision import decision_rule, gain, maximum_gain_regimen, relative_gap
from udespe_engine.decision.voting import count_votes, highest_gain_shares
from udespe_engine.study import GainSettings

INF = np.inf


def voted(gains, admissible, unsafe, weights):
    rule = decision_rule(weights)
    return count_votes(rule.vote(gains, admissible, unsafe), gains, admissible, rule.near_best_percent)


def choose(gains, admissible, within):
    return voted(gains, admissible, np.zeros(len(gains)), GainSettings(within_percent=100 * within))


def robustly(gains, unsafe, admissible=(True,) * 4, **weights):
    return voted(np.array(gains).T, np.array(admissible), np.array(unsafe), GainSettings(rule="robust", **weights))


@pytest.mark.parametrize(
    ("p", "q", "s", "expected"),
    [
        (0.10, 1.0, 0.30, 1.6),  # 2·0.3 + 1
        (0.20, 0.5, 0.25, 1.0),  # no penalty at δmin itself
        (0.30, 1.0, 0.40, 1.4),  # 0.8 + 1 − 4·0.1
        (0.05, 0.0, -0.20, -0.4),  # growth
        (0.25, 0.0, 0.10, 0.0),  # 0.2 − 4·0.05
        (0.33, 1.0, 0.90, -INF),  # δmax itself is unsafe
    ],
)
def test_gain(p, q, s, expected):
    assert gain(np.array(p), np.array(q), np.array(s), GainSettings()) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("gains", "rg", "mgd0", "mgd1"),
    [
        ([0.5, 1.0, 0.8], [1, 0, 0.25], 1, 1),
        ([1.0, 2.0, 2.0], [1, 0, 0], 1, 1),  # a tie goes to the lower
        ([1.0, 1.005, 0.5], [0.005, 0, 1.01], 1, 0),  # within 1%
        ([1.0, 1.01, 0.5], [0.01, 0, 1.02], 1, 0),  # exactly 1%
        ([0.99, 1.0, 0.5], [1 / 99, 0, 1], 1, 1),  # the gap is over |G|, not over Gmax
        ([-0.4, -0.2, -0.8], [0.5, 0, 0.75], 1, 1),  # negative gains
        ([-1.0, -0.995, -2.0], [0.005, 0, 0.5025], 1, 0),
        ([-0.1, 0.1, -INF], [2, 0, INF], 1, 1),
        ([0.0, 0.001, 0.0], [INF, 0, INF], 1, 1),  # zero gain beside a better one
        ([-0.5, 0.0, 0.0], [1, 0, 0], 1, 1),  # zero gain that is the best
        ([0.0, 0.0, 0.0], [0, 0, 0], 0, 0),
        ([-INF, -3.0, -INF], [INF, 0, INF], 1, 1),
        ([-INF, -INF, -INF], [INF, INF, INF], -1, -1),
    ],
)
def test_rg_and_mgd(gains, rg, mgd0, mgd1):
    gaps = relative_gap(np.array(gains))
    assert gaps == pytest.approx(rg)
    assert (maximum_gain_regimen(gaps, 0), maximum_gain_regimen(gaps, 0.01)) == (mgd0, mgd1)


DRAWS = np.array(
    [  # low, middle, high    MGD-1%   MGD-0%
        [1.0, 1.005, 0.9],  # low      middle
        [0.2, 1.2, 1.2],  #   middle   middle
        [0.4, 1.0, 1.5],  #   high     high
        [0.6, 0.9, 1.6],  #   high     high
        [-INF, -INF, -INF],  # none    none
    ]
).T


def test_u_and_od():
    choice = choose(DRAWS, np.array([True, True, True]), 0.01)
    assert (choice.u.tolist(), choice.none_safe) == ([0.25, 0.25, 0.5], 0.2)
    assert highest_gain_shares(DRAWS, np.array([True, True, True])).tolist() == [0, 0.5, 0.5]
    assert (choice.median_gain.tolist(), choice.mgd, choice.od) == ([0.4, 1.0, 1.2], 2, 2)
    assert choose(DRAWS, np.array([True, True, True]), 0).od == 1  # u ties: the lower


def test_an_inadmissible_regimen_neither_wins_nor_sets_the_best():
    choice = choose(DRAWS, np.array([True, True, False]), 0.01)
    assert (choice.u.tolist(), choice.mgd, choice.od) == ([0.25, 0.75, 0], 1, 1)


@pytest.mark.parametrize(("gains", "admissible"), [(np.full((3, 5), -INF), True), (DRAWS, False)])
def test_nothing_is_chosen_when_nothing_is_safe(gains, admissible):
    choice = choose(gains, np.full(3, admissible), 0.01)
    assert (choice.u.tolist(), choice.mgd, choice.od, choice.none_safe) == ([0, 0, 0], None, None, 1)


@given(arrays(float, (4, 7), elements=st.sampled_from([-INF, -1, -0.995, 0, 0.5, 1, 1.004, 2])), arrays(bool, 4))
def test_u_is_a_distribution_over_the_admissible_and_ignores_the_gains_scale(gains, admissible):
    choice = choose(gains, admissible, 0.01)
    assert choice.u.sum() == pytest.approx(float(choice.od is not None))
    assert not choice.u[~admissible].any()
    assert choose(8 * gains, admissible, 0.01).u.tolist() == choice.u.tolist()


@pytest.mark.parametrize(("rate", "free", "expected"), [(0.4, 0, 1.0), (0.4, 0.3, 1.45), (0.2, 0.3, 1.6)])
def test_a_second_toxicity_costs_its_weight_above_its_own_threshold(rate, free, expected):
    weights = GainSettings(second_safety=-1.5, second_safety_min=free)
    assert gain(*map(np.array, (0.1, 1.0, 0.3)), weights, np.array(rate)) == pytest.approx(expected)


PLATEAUS = [
    [0.5, 0.96, 0.99, 1.0],  # the second and third: the fourth is as good, but higher
    [0.5, 0.90, 0.99, 1.0],  # the third and fourth
    [0.5, 0.90, 1.00, -INF],  # the third alone
    [-1.04, -1.0, -1.1, -1.2],  # the first and second
]


def test_the_robust_rule_shares_each_vote_between_the_two_lowest_near_the_best():
    choice = robustly(PLATEAUS, [0, 0, 0.05, 0.25])
    assert choice.right.tolist() == [0.25, 0.5, 0.75, 0.25]
    assert (choice.u.tolist(), choice.od, choice.held_back.any()) == ([0.125, 0.25, 0.5, 0.125], 2, False)


def test_it_holds_back_a_winner_whose_chance_of_overdosing_is_over_a_tenth_of_its_chance_of_being_right():
    choice = robustly(PLATEAUS, [0, 0, 0.08, 0.25])
    assert (choice.od, choice.held_back.tolist(), choice.u.tolist()) == (1, [0, 0, 1, 1], [0.125, 0.875, 0, 0])
    assert robustly(PLATEAUS, [0, 0, 0.08, 0.25], robust_odds=9).od == 2


def test_it_does_not_hold_back_the_safest_there_is():
    assert robustly(PLATEAUS, [0.3, 0.4, 0.5, 0.6]).od == 0


@given(
    arrays(float, (7, 4), elements=st.sampled_from([-INF, -1, -0.97, 0, 0.5, 1, 1.04, 2])),
    arrays(float, 4, elements=st.sampled_from([0, 0.01, 0.05, 0.3])),
    arrays(bool, 4),
)
def test_the_robust_choice_is_admissible_and_ignores_the_gains_scale(gains, unsafe, admissible):
    choice = robustly(gains, unsafe, admissible)
    assert choice.u.sum() == pytest.approx(float(choice.od is not None))
    assert not choice.u[~admissible | choice.held_back].any()
    assert robustly(8 * gains, unsafe, admissible).u.tolist() == choice.u.tolist()
