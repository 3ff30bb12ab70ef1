from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from udespe_engine.data import Cohort, DltOutcome
from udespe_engine.decision import allocate_patients
from udespe_engine.decision.allocation import largest_remainder
from udespe_engine.study import with_settings

U0 = (0.02, 0.08, 0.40, 0.30, 0.20, 0.0)


@pytest.fixture
def allocating(daily):
    """The example's decision, in which 70 mg is excluded, with the votes and the MTD given."""

    def allocated(left=18, u0=U0, mtd="50 mg", treated=((0, 3, 0),), **design):
        pairs = zip(daily.decision.scores.items(), u0, strict=True)
        decision = replace(daily.decision, mtd=mtd, scores={n: replace(s, u0=u) for (n, s), u in pairs})
        study = with_settings(daily.study, {f"design.{key}": value for key, value in design.items()})
        cohorts = [Cohort(tuple(DltOutcome(study.regimens[at], p < k) for p in range(n))) for at, n, k in treated]
        return allocate_patients(study, decision, cohorts, left)

    return allocated


def counts(allocated):
    assert Counter(allocated.order) == {s.regimen: s.patients for s in allocated.shares if s.patients}
    return [share.patients for share in allocated.shares]


@given(st.lists(st.integers(0, 1000), min_size=1, max_size=12).filter(any), st.integers(0, 200))
def test_largest_remainder_sums_to_n_and_is_within_one_of_each_share(votes, total):
    weights = np.array(votes) / sum(votes)
    found = largest_remainder(weights, total)
    assert found.sum() == total and (np.abs(found - total * weights) < 1).all()


def test_two_step_shares_by_u0_up_to_the_mtd(allocating):
    assert counts(allocating()) == [0, 2, 7, 5, 4]  # 0.36, 1.44, 7.2, 5.4, 3.6
    assert counts(allocating(mtd="35 mg")) == [0, 2, 9, 7]  # 0.45, 1.8, 9, 6.75
    assert counts(allocating(mtd="25 mg", u0=(0, 0, 0, 0.5, 0.5, 0))) == [0, 0, 18]
    assert counts(allocating(left=1, u0=(0, 0.5, 0.5, 0, 0, 0))) == [0, 1, 0, 0, 0]  # a tie goes to the lower
    assert allocating(mtd=None).order == ()


def test_top_two_rescales_the_best_two(allocating):
    assert counts(allocating(kind="top-two")) == [0, 0, 10, 8, 0]  # 10.29, 7.71


def test_multi_step_rules(allocating):
    assert counts(allocating(kind="multi-step", rule="highest")) == [0, 0, 3, 0, 0]
    assert sum(counts(allocating(left=2, kind="multi-step"))) == 2
    # 25 mg has had six cohorts and 35 mg one, of 7: 0.4 + √(0.24 · ln 7 / 6) against 0.3 + √(0.21 · ln 7).
    bound = allocating(
        kind="multi-step", rule="ucb", treated=[(2, 18, 0), (3, 3, 0)], u0=(0, 0.3, 0.4, 0.3, 0, 0), mtd="35 mg"
    )
    assert [share.weight for share in bound.shares[2:]] == pytest.approx([0.679, 0.939], abs=0.001)
    assert (bound.shares[0].weight, counts(bound)) == (0, [0, 3, 0, 0])  # 15 mg is untried, so its bound is highest
    drawn = np.mean([counts(allocating(kind="multi-step", randomisation_seed=seed)) for seed in range(600)], axis=0)
    assert drawn / 3 == pytest.approx(U0[:5], abs=0.06)


def test_the_list_follows_its_seed_and_favours_no_place(allocating):
    assert allocating(randomisation_seed=7).order == allocating(randomisation_seed=7).order != allocating().order
    lists = [[r.name == "25 mg" for r in allocating(randomisation_seed=seed).order] for seed in range(400)]
    assert np.mean(lists, axis=0) == pytest.approx(7 / 18, abs=0.1)
