"""Expected gain and the chances of being good, worked by hand."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from udespe_engine.decision import EndpointDraws
from udespe_engine.decision.expected_gain import compare_expected_gains
from udespe_engine.escalation import Verdict
from udespe_engine.study import Regimen, Study

OPEN = Verdict(None, "", target=0.3, overdose=0.1, tried=True, dlts=0, above_tried=False)
UNTRIED, CLOSED = replace(OPEN, tried=False, above_tried=True), replace(OPEN, excluded_by="closed")
# Four draws of each regimen's DLT rate and engagement.
P = [[0.1, 0.1, 0.1, 0.1], [0.1, 0.2, 0.25, 0.4], [0.2, 0.2, 0.4, 0.5]]
Q = [[0.5, 0.85, 0.5, 0.3], [0.95, 0.9, 0.9, 0.9], [1.0, 1.0, 1.0, 1.0]]
# The gains are then     0.5   0.85  0.5  0.3
#                        0.95  0.9   0.7  −∞ (0.1, less the penalty of 0.5)
#                        1     1     −∞   −∞ (0.2 and −0.2, less the penalty)


def judged(verdicts=(OPEN, OPEN, OPEN), p=P, q=Q, **gain):
    study = Study(regimen=[Regimen(name=name, dose=dose) for dose, name in enumerate("abc", start=2)], gain=gain)
    draws = {
        name: EndpointDraws(np.array(p[at]), np.array(q[at]), np.zeros(len(p[at]))) for at, name in enumerate("abc")
    }
    return compare_expected_gains(study, draws, dict(zip("abc", verdicts, strict=True)))


def test_by_hand():
    found = judged(q=[Q[0], [0.95, 0.92, 0.9, 0.9], Q[2]])
    assert list(found.expected_gain.values()) == pytest.approx([2.15 / 4, 2.17 / 4, 1.0 / 4])
    # Good in these shares of the draws, on the whole ladder and on those that end at b and at a:
    whole, to_b, to_a = np.array([[1, 3, 2], [2, 3, 0], [4, 0, 0]]) / 4
    assert list(found.chance_good.values()) == pytest.approx(0.9 * whole + 0.1 * (whole + to_b + to_a) / 3)
    assert (found.best, found.pair, found.pair_chance) == ("b", ("a", "b"), pytest.approx(1))


def test_only_a_tried_and_admissible_regimen_is_chosen_and_a_better_one_above_is_worth_testing():
    safe = [[0.1] * 4] * 3
    assert (judged(p=safe).best, judged(p=safe).worth_testing) == ("c", None)
    for verdict, worth_testing in ((UNTRIED, "c"), (CLOSED, None)):
        found = judged((OPEN, OPEN, verdict), p=safe)
        assert (found.best, found.pair, found.worth_testing) == ("b", ("a", "b"), worth_testing)
    assert judged((OPEN, CLOSED, CLOSED)).pair == ("a",)
    assert (judged((CLOSED,) * 3).best, judged(p=[[0.4] * 4] * 3).best) == (None, None)


def test_a_tie_goes_to_the_lower_regimen():
    assert judged(p=[[0.1]] * 3, q=[[0.5], [0.9], [0.9]]).best == "b"


@given(st.integers(0, 1000), st.sampled_from([0.01, 0.5, 10, 100]))
def test_only_the_ratios_of_the_weights_matter_and_a_pair_holds_its_members(seed, scale):
    p, q = np.sort(np.random.default_rng(seed).uniform(0, [[[0.45]], [[1]]], size=(2, 3, 50)), axis=1)
    found, scaled = judged(p=p, q=q), judged(p=p, q=q, efficacy=2 * scale, engagement=scale, toxicity=-4 * scale)
    assert (scaled.best, scaled.pair, scaled.chance_good) == (found.best, found.pair, pytest.approx(found.chance_good))
    members = [found.chance_good[name] for name in found.pair]
    assert found.best in found.pair and max(members) <= found.pair_chance <= min(sum(members), 1) + 1e-12
