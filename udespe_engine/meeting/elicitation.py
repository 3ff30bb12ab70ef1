"""The gain's weights, from choices between hypothetical regimens (Andrillon et al., section 3.6).

A choice of regimen does not change if all three weights are scaled, so engagement is held at 1 and the other two are
sought on a grid. The answer is the middle of the weights that agree with the most choices.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations, product

import numpy as np

from udespe_engine.base import Advice, counted, figure, listing
from udespe_engine.meeting.questions import Preference, RegimenProfile
from udespe_engine.numerics import BoolArray, FloatArray
from udespe_engine.study import GainSettings

PAIRS_TO_ASK = 12  # how many pairs a whole elicitation asks about
FEWEST_ANSWERS = 6  # with fewer, the weights are too loosely known to use
_CHECK_EVERY = 4  # every fourth pair tests consistency: the earlier answers imply its answer
_ABOUT_EQUAL = 0.15  # two regimens are "equal" if their gains differ by at most this share of all that is traded
# The two weights at each point of the grid. The toxicity weight is negative in the gain; this is its size.
_EFFICACY_GRID, _TOXICITY_GRID = (
    grid.ravel() for grid in np.meshgrid(np.geomspace(0.1, 20, 96), np.geomspace(0.25, 50, 96), indexing="ij")
)

Pair = tuple[RegimenProfile, RegimenProfile]  # two hypothetical regimens for the team to choose between


@dataclass(frozen=True)
class ElicitedWeights:
    """The efficacy and toxicity weights that best fit the team's choices, with the engagement weight at 1."""

    efficacy: tuple[float, float, float]  # the weight, and the lowest and highest that fit as well
    toxicity: tuple[float, float, float]  # the same, without the minus sign that it has in the gain
    answers: int  # how many were given
    conflicting: tuple[int, ...]  # the answers, counted from 1, that cannot all hold
    contradicted: int  # how many of them any weights must go against

    @property
    def settings(self) -> dict[str, object]:
        """The study's keys and values that would put these weights in use."""
        return {"gain.efficacy": self.efficacy[0], "gain.engagement": 1, "gain.toxicity": -self.toxicity[0]}

    @property
    def words(self) -> Advice:
        """The weights and their ranges in sentences, with an alert if the answers are inconsistent."""

        def span(weight: tuple[float, float, float], grid: FloatArray) -> str:
            low = "0" if weight[1] <= grid.min() else figure(weight[1], 2)
            if weight[2] >= grid.max():
                return f"from {low} upwards"
            return f"of about {low}" if low == (high := figure(weight[2], 2)) else f"from {low} to {high}"

        headline = f"Efficacy {self.efficacy[0]:g}, engagement 1, toxicity −{self.toxicity[0]:g}."
        grounds = (
            f"From {counted(self.answers, 'answer')}, which fit an efficacy weight "
            f"{span(self.efficacy, _EFFICACY_GRID)}, and a toxicity weight {span(self.toxicity, _TOXICITY_GRID)}."
        )
        alerts = []
        if self.conflicting:
            which = listing(self.conflicting, most=PAIRS_TO_ASK)
            alerts.append(
                f"Answer {which} fits no weights, given the others: ask it again."
                if len(self.conflicting) == 1
                else f"Answers {which} are inconsistent: any weights go against {self.contradicted} of them."
            )
        return Advice(headline, grounds, tuple(alerts), ())


def _preference_for_first(pair: Pair, gain: GainSettings) -> FloatArray:
    """Score the pair at each point of the grid, from 1 (the first is better in every way) to −1 (the second is).

    The score is the difference in gain, divided by the sum of the sizes of its three terms.
    """
    first, second = pair
    if (first.p >= gain.delta_max) != (second.p >= gain.delta_max):
        return np.full(_EFFICACY_GRID.size, 1.0 if first.p < second.p else -1.0)
    penalty = max(second.p - gain.delta_min, 0) - max(first.p - gain.delta_min, 0)
    shrinkage, engagement, safety = _EFFICACY_GRID * (first.s - second.s), first.q - second.q, _TOXICITY_GRID * penalty
    return (shrinkage + engagement + safety) / (np.abs(shrinkage) + abs(engagement) + np.abs(safety) + 1e-12)


def _contradictions(answers: Sequence[Preference], gain: GainSettings) -> BoolArray:
    """Mark the points of the grid that each answer contradicts. The shape is (answers, points)."""
    rows = []
    for answer in answers:
        preference = _preference_for_first((answer.first, answer.second), gain)
        against = {"first": preference <= 0, "second": preference >= 0, "equal": np.abs(preference) > _ABOUT_EQUAL}
        rows.append(against[answer.choice])
    return np.array(rows, dtype=bool).reshape(len(answers), _EFFICACY_GRID.size)


def _best_fitting(contradictions: BoolArray) -> BoolArray:
    """Mark the points of the grid that contradict the fewest answers."""
    return contradictions.sum(axis=0) == contradictions.sum(axis=0).min()


def elicit_weights(answers: Sequence[Preference], gain: GainSettings) -> ElicitedWeights:
    """Find the weights that agree with the most answers. Of `gain`, only δmin and δmax are read."""
    contradictions = _contradictions(answers, gain)
    fitting = _best_fitting(contradictions)
    logs = np.log([_EFFICACY_GRID[fitting], _TOXICITY_GRID[fitting]])
    # The region may be in parts, with its centre outside it, so take the fitting point nearest to the centre.
    middle = ((logs - logs.mean(axis=1, keepdims=True)) ** 2).sum(axis=0).argmin()
    efficacy, toxicity = (
        (float(f"{values[middle]:.2g}"), float(values.min()), float(values.max()))
        for values in (_EFFICACY_GRID[fitting], _TOXICITY_GRID[fitting])
    )
    conflicting = tuple(int(at) + 1 for at in np.flatnonzero(contradictions[:, fitting].any(axis=1)))
    return ElicitedWeights(efficacy, toxicity, len(answers), conflicting, int(contradictions.sum(axis=0).min()))


def next_pair(answers: Sequence[Preference], gain: GainSettings) -> Pair | None:
    """Choose the next pair to ask about, or return None once `PAIRS_TO_ASK` have been answered.

    It is the pair that best halves the weights that still fit, or now and then one that tests the answers so far.
    """
    if len(answers) >= PAIRS_TO_ASK:
        return None
    asked = {frozenset((answer.first, answer.second)) for answer in answers}
    pairs, preferences = _candidate_pairs(gain.delta_min, gain.delta_max)
    preferences = preferences[:, _best_fitting(_contradictions(answers, gain))]
    if len(answers) % _CHECK_EVERY == _CHECK_EVERY - 1:
        # This is above 0 for a pair on which all the fitting weights agree. A good test is clear, but not obvious.
        weakest = np.maximum(preferences.min(axis=1), -preferences.max(axis=1))
        cost = np.abs(weakest - 2 * _ABOUT_EQUAL)
    else:
        cost = np.abs((preferences > 0).mean(axis=1) - 0.5)
    first, second = next(pairs[at] for at in cost.argsort(kind="stable") if frozenset(pairs[at]) not in asked)
    # Every third pair is swapped, so that the sides do not always stand for the same trade.
    return (second, first) if len(answers) % 3 == 1 else (first, second)


@lru_cache(maxsize=1)
def _candidate_pairs(delta_min: float, delta_max: float) -> tuple[list[Pair], FloatArray]:
    """List the pairs that may be asked about, and their `_preference_for_first`, of shape (pairs, points).

    Each gives up one endpoint for another and is alike in the third, since those are the easiest to judge.
    """
    gain = GainSettings(delta_min=delta_min, delta_max=delta_max)
    safe = round(delta_min, 2)
    risky = sorted({round(delta_min + share * (delta_max - delta_min), 2) for share in (0.3, 0.6, 0.9)} - {safe})
    risky = [p for p in risky if delta_min < p < delta_max]
    engagements = list(combinations((0.4, 0.5, 0.6, 0.7, 0.75, 0.8, 0.9), 2))[::2]
    shrinkages = list(combinations((0.05, 0.1, 0.2, 0.3, 0.45, 0.5), 2))[::2]
    shrinkage_for_engagement = [
        (RegimenProfile(p=safe, q=low_q, s=high_s), RegimenProfile(p=safe, q=high_q, s=low_s))
        for (low_q, high_q), (low_s, high_s) in product(engagements, shrinkages)
    ]
    safety_for_engagement = [
        (RegimenProfile(p=safe, q=low_q, s=0.2), RegimenProfile(p=p, q=high_q, s=0.2))
        for p, (low_q, high_q) in product(risky, engagements)
    ]
    shrinkage_for_safety = [
        (RegimenProfile(p=p, q=0.7, s=high_s), RegimenProfile(p=safe, q=0.7, s=low_s))
        for p, (low_s, high_s) in product(risky, shrinkages)
    ]
    pairs = shrinkage_for_engagement + safety_for_engagement + shrinkage_for_safety
    return pairs, np.array([_preference_for_first(pair, gain) for pair in pairs], dtype=np.float32)
