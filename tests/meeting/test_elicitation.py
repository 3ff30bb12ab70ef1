import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from udespe_engine.decision import gain
from udespe_engine.meeting import PAIRS_TO_ASK, Preference, RegimenProfile, elicit_weights, next_pair
from udespe_engine.study import GainSettings

USUAL = GainSettings()


def interview(truth, slips=()):
    answers = []
    while pair := next_pair(answers, truth):
        first, second = (gain(*np.array([[each.p], [each.q], [each.s]]), truth)[0] for each in pair)
        choice = "first" if (first > second) != (len(answers) + 1 in slips) else "second"
        answers.append(Preference(first=pair[0], second=pair[1], choice=choice))
    return answers


@settings(max_examples=25)
@given(st.floats(0.51, 5.9), st.floats(1.5, 15), st.floats(0.5, 3), st.sampled_from([(0.2, 0.33), (0.16, 0.3)]))
def test_consistent_choices_give_back_the_weights(efficacy, toxicity, scale, limits):
    weights = {"efficacy": scale * efficacy, "engagement": scale, "toxicity": -scale * toxicity}
    truth = GainSettings(**weights, delta_min=limits[0], delta_max=limits[1])
    found = elicit_weights(answers := interview(truth), truth)
    assert len({frozenset((a.first, a.second)) for a in answers}) == PAIRS_TO_ASK and not found.conflicting
    for (middle, low, high), true in ((found.efficacy, efficacy), (found.toxicity, toxicity)):
        assert low / 1.2 <= true <= high * 1.2  # the grid's step is 6%, and the region can be a sliver
        assert true / 2 < middle < 2 * true


@pytest.mark.parametrize("slip", [4, 8, 12])
def test_a_slip_on_a_checking_pair_is_pointed_out(slip):
    found = elicit_weights(interview(GainSettings(efficacy=2.2, toxicity=-4.7), [slip]), USUAL)
    assert slip in found.conflicting and str(slip) in found.words.alerts[0]


def test_answers_that_contradict_each_other_or_prefer_the_worse_in_every_way():
    low, high, toxic = (
        RegimenProfile(p=0.2, q=0.5, s=0.4),
        RegimenProfile(p=0.2, q=0.9, s=0.2),
        RegimenProfile(p=0.3, q=0.5, s=0.4),
    )
    one, other = (Preference(first=low, second=high, choice=choice) for choice in ("first", "second"))
    assert elicit_weights([one], USUAL).efficacy[1] == pytest.approx(0.4 / 0.2, rel=0.06)
    assert elicit_weights([one, other], USUAL).words.alerts == (
        "Answers 1 and 2 are inconsistent: any weights go against 1 of them.",
    )
    assert elicit_weights([one, Preference(first=low, second=toxic, choice="second")], USUAL).conflicting == (2,)
    equal = elicit_weights([Preference(first=low, second=high, choice="equal")], USUAL)
    assert equal.settings["gain.efficacy"] == pytest.approx(2, rel=0.06)


@pytest.mark.parametrize("limits", [(0, 0.01), (0.98, 0.99), (0.205, 0.21)])
def test_any_limits_leave_enough_pairs(limits):
    assert len(interview(GainSettings(delta_min=limits[0], delta_max=limits[1]))) == PAIRS_TO_ASK
