"""The gain's weights, from choices between hypothetical regimens (Andrillon et al., arXiv 2511.17376, section 3.6).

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

PAIRS, FEWEST_ANSWERS = 12, 6
_CHECK_EVERY = 4  # such a pair has an answer that the earlier ones imply
_ABOUT_EQUAL = 0.15  # of the sizes of what is traded
_EFFICACY, _TOXICITY = (
    grid.ravel() for grid in np.meshgrid(np.geomspace(0.1, 20, 96), np.geomspace(0.25, 50, 96), indexing="ij")
)

Pair = tuple[RegimenProfile, RegimenProfile]


@dataclass(frozen=True)
class ElicitedWeights:
    efficacy: tuple[float, float, float]  # the weight, and the lowest and highest that fit as well
    toxicity: tuple[float, float, float]  # as sizes
    answers: int
    conflicting: tuple[int, ...]  # the answers, from 1, that cannot all hold
    contradicted: int  # how many of them any weights must go against

    @property
    def settings(self) -> dict[str, object]:
        return {"gain.efficacy": self.efficacy[0], "gain.engagement": 1, "gain.toxicity": -self.toxicity[0]}

    @property
    def words(self) -> Advice:
        def span(weight: tuple[float, float, float], grid: FloatArray) -> str:
            low = "0" if weight[1] <= grid.min() else figure(weight[1], 2)
            if weight[2] >= grid.max():
                return f"from {low} upwards"
            return f"of about {low}" if low == (high := figure(weight[2], 2)) else f"from {low} to {high}"

        headline = f"Efficacy {self.efficacy[0]:g}, engagement 1, toxicity −{self.toxicity[0]:g}."
        grounds = (
            f"From {counted(self.answers, 'answer')}, which fit an efficacy weight "
            f"{span(self.efficacy, _EFFICACY)}, and a toxicity weight {span(self.toxicity, _TOXICITY)}."
        )
        alerts = []
        if self.conflicting:
            which = listing(self.conflicting, most=PAIRS)
            alerts.append(
                f"Answer {which} fits no weights, given the others: ask it again."
                if len(self.conflicting) == 1
                else f"Answers {which} are inconsistent: any weights go against {self.contradicted} of them."
            )
        return Advice(headline, grounds, tuple(alerts), ())


def _lean(pair: Pair, gain: GainSettings) -> FloatArray:
    """At each pair of weights: from 1, where the first is better in every way, to −1."""
    first, second = pair
    if (first.p >= gain.delta_max) != (second.p >= gain.delta_max):
        return np.full(_EFFICACY.size, 1.0 if first.p < second.p else -1.0)
    penalty = max(second.p - gain.delta_min, 0) - max(first.p - gain.delta_min, 0)
    shrinkage, engagement, safety = _EFFICACY * (first.s - second.s), first.q - second.q, _TOXICITY * penalty
    return (shrinkage + engagement + safety) / (np.abs(shrinkage) + abs(engagement) + np.abs(safety) + 1e-12)


def _broken(answers: Sequence[Preference], gain: GainSettings) -> BoolArray:
    """(answers, weights)."""
    rows = []
    for answer in answers:
        lean = _lean((answer.first, answer.second), gain)
        rows.append({"first": lean <= 0, "second": lean >= 0, "equal": np.abs(lean) > _ABOUT_EQUAL}[answer.choice])
    return np.array(rows, dtype=bool).reshape(len(answers), _EFFICACY.size)


def _fitting(broken: BoolArray) -> BoolArray:
    return broken.sum(axis=0) == broken.sum(axis=0).min()


def elicit_weights(answers: Sequence[Preference], gain: GainSettings) -> ElicitedWeights:
    broken = _broken(answers, gain)
    fitting = _fitting(broken)
    logs = np.log([_EFFICACY[fitting], _TOXICITY[fitting]])
    middle = ((logs - logs.mean(axis=1, keepdims=True)) ** 2).sum(axis=0).argmin()  # the region may be in parts
    efficacy, toxicity = (
        (float(f"{values[middle]:.2g}"), float(values.min()), float(values.max()))
        for values in (_EFFICACY[fitting], _TOXICITY[fitting])
    )
    conflicting = tuple(int(at) + 1 for at in np.flatnonzero(broken[:, fitting].any(axis=1)))
    return ElicitedWeights(efficacy, toxicity, len(answers), conflicting, int(broken.sum(axis=0).min()))


def next_pair(answers: Sequence[Preference], gain: GainSettings) -> Pair | None:
    """The pair that halves the weights still in the running, or now and then one that tests the answers so far."""
    if len(answers) >= PAIRS:
        return None
    asked = {frozenset((answer.first, answer.second)) for answer in answers}
    pairs, leans = _trades(gain.delta_min, gain.delta_max)
    leans = leans[:, _fitting(_broken(answers, gain))]
    if len(answers) % _CHECK_EVERY == _CHECK_EVERY - 1:
        least = np.maximum(leans.min(axis=1), -leans.max(axis=1))  # above 0 where every fitting weight agrees
        cost = np.abs(least - 2 * _ABOUT_EQUAL)
    else:
        cost = np.abs((leans > 0).mean(axis=1) - 0.5)
    first, second = next(pairs[at] for at in cost.argsort(kind="stable") if frozenset(pairs[at]) not in asked)
    return (second, first) if len(answers) % 3 == 1 else (first, second)


@lru_cache(maxsize=1)
def _trades(delta_min: float, delta_max: float) -> tuple[list[Pair], FloatArray]:
    """Pairs that give up one thing for another and are alike in the third, since those are the easiest to judge."""
    gain = GainSettings(delta_min=delta_min, delta_max=delta_max)
    safe = round(delta_min, 2)
    risky = sorted({round(delta_min + share * (delta_max - delta_min), 2) for share in (0.3, 0.6, 0.9)} - {safe})
    risky = [p for p in risky if delta_min < p < delta_max]
    engagements = list(combinations((0.4, 0.5, 0.6, 0.7, 0.75, 0.8, 0.9), 2))[::2]
    shrinkages = list(combinations((0.05, 0.1, 0.2, 0.3, 0.45, 0.5), 2))[::2]
    pairs = [
        (RegimenProfile(p=safe, q=a, s=d), RegimenProfile(p=safe, q=b, s=c))
        for (a, b), (c, d) in product(engagements, shrinkages)
    ]
    pairs += [
        (RegimenProfile(p=safe, q=a, s=0.2), RegimenProfile(p=p, q=b, s=0.2))
        for p, (a, b) in product(risky, engagements)
    ]
    pairs += [
        (RegimenProfile(p=p, q=0.7, s=d), RegimenProfile(p=safe, q=0.7, s=c))
        for p, (c, d) in product(risky, shrinkages)
    ]
    return pairs, np.array([_lean(pair, gain) for pair in pairs], dtype=np.float32)
