"""What every decision rule must do, whichever it is."""

from typing import get_args

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from udespe_engine.decision import DECISION_RULES, EndpointDraws, decision_rule, rule_reads
from udespe_engine.decision.voting import count_votes
from udespe_engine.escalation import Verdict
from udespe_engine.study import DecisionRuleName, GainSettings, Regimen, Study

NAMES = "abcd"
REGIMENS = [Regimen(name=name, dose=dose) for dose, name in enumerate(NAMES, start=1)]


def test_every_name_in_the_study_file_has_a_rule():
    assert list(DECISION_RULES) == list(get_args(DecisionRuleName))


def test_a_setting_is_read_by_the_rule_that_owns_it_and_a_shared_one_by_all():
    def readers(key):
        return [name for name in DECISION_RULES if rule_reads(GainSettings(rule=name), key)]

    assert (readers("gain.basis"), readers("gain.robust_odds")) == (["paper"], ["robust"])
    assert readers("gain.efficacy") == list(DECISION_RULES)


@pytest.mark.parametrize("name", DECISION_RULES)
@given(st.integers(0, 10_000), st.lists(st.sampled_from(["open", "open", "closed", "untried"]), min_size=4, max_size=4))
def test_only_a_recommendable_regimen_is_chosen_and_a_vote_agrees_with_its_count(name, seed, states):
    study, rng = Study(regimen=REGIMENS, gain=GainSettings(rule=name)), np.random.default_rng(seed)
    rule = decision_rule(study.gain)
    draws = {each: EndpointDraws(rng.uniform(0, 0.45, 50), rng.random(50), rng.random(50)) for each in NAMES}
    verdicts = {
        each: Verdict("closed" if state == "closed" else None, "", 0.3, 0.1, True, 0, above_tried=state == "untried")
        for each, state in zip(NAMES, states, strict=True)
    }
    recommendable = np.array(states) == "open"
    choice = rule.choose(study, draws, verdicts)
    assert choice.regimen in ([NAMES[at] for at in np.flatnonzero(recommendable)] or [None])
    assert all(0 <= support <= 1 + 1e-12 for support in choice.support.values())
    if rule.chooses_by_vote:
        gains = np.stack([draws[each].gain(study.gain) for each in NAMES])
        unsafe = np.array([np.mean(draws[each].p >= study.gain.delta_max) for each in NAMES])
        count = count_votes(rule.vote(gains, recommendable, unsafe), gains, recommendable, rule.near_best_percent)
        assert count.u.tolist() == [choice.support.get(each, 0.0) for each in NAMES]
