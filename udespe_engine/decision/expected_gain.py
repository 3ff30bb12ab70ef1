"""Each regimen's expected gain and its chance of being good, on population averages.

In one posterior draw a regimen is *good* if its DLT rate is under δmax and its gain is within `good_margin` of the
best of the protocol's safe regimens, tried or not.

The share of such draws overrates high regimens: the curves cannot fall, and toxicity above the doses tried is an
extrapolation. So part of each chance comes from a ladder that is cut short. docs/methods/recommendation.md has
the evidence.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from udespe_engine.decision.gain_function import gain_terms
from udespe_engine.decision.predictions import EndpointDraws
from udespe_engine.escalation import Verdict
from udespe_engine.numerics import BoolArray, FloatArray
from udespe_engine.study import GainSettings, Regimen, Study

_WORTH_TESTING = 0.25  # of the margin: what an untried regimen must promise to add
_NOTHING_HIGHER_IS_SAFE = 0.2  # the weight of a ladder that ends at the highest regimen that can be recommended
_BENEFIT_FALLS = 0.1  # and of one that ends at any of those that can


@dataclass(frozen=True)
class ExpectedGains:
    """Every regimen's expected gain and chance of being good, and the regimens that they single out."""

    expected_gain: dict[str, float]  # by regimen
    chance_good: dict[str, float]
    best: str | None  # the highest expected gain among those that can be recommended
    pair: tuple[str, ...]  # `best`, and the one with which it most often holds a good regimen; from the lower
    pair_chance: float  # that at least one of the pair is good
    worth_testing: str | None  # an admissible regimen above those tried, which promises more than `best`


def compare_expected_gains(
    study: Study, draws: Mapping[str, EndpointDraws], verdicts: Mapping[str, Verdict]
) -> ExpectedGains:
    """Work out each regimen's expected gain and its chance of being good, and find the best.

    `draws` holds the population averages of every regimen in the protocol, by name. A tie goes to the lower regimen.
    """
    weights, protocol = study.gain, [regimen.name for regimen in study.protocol]
    gains = {name: each.gain(weights) for name, each in draws.items()}
    expected = {name: float(penalised_gain(each, weights).mean()) for name, each in draws.items()}
    choosable = [r for r in study.protocol if verdicts[r.name].recommendable and np.isfinite(gains[r.name]).any()]
    ladders = [(weight, good_draws(study, gains, top)) for weight, top in _ladder_tops(choosable)]

    def chance_that_any_is_good(*names: str) -> float:
        return float(sum(weight * np.any([good[name] for name in names], axis=0).mean() for weight, good in ladders))

    chance_good = {name: chance_that_any_is_good(name) for name in draws}
    if not (choices := [regimen.name for regimen in choosable]):
        return ExpectedGains(expected, chance_good, None, (), 0.0, None)
    best = max(choices, key=expected.__getitem__)
    either = {name: chance_that_any_is_good(best, name) for name in choices}
    others = [name for name in choices if name != best]
    partner = max(others, key=lambda name: (round(either[name], 2), chance_good[name]), default=best)
    promising = [
        name
        for name in protocol
        if verdicts[name].admissible
        and verdicts[name].above_tried
        and expected[name] > expected[best] + _WORTH_TESTING * weights.good_margin
    ]
    return ExpectedGains(
        expected_gain=expected,
        chance_good=chance_good,
        best=best,
        pair=tuple(name for name in choices if name in (best, partner)),
        pair_chance=either[partner],
        worth_testing=max(promising, key=expected.__getitem__, default=None),
    )


def good_draws(study: Study, gains: Mapping[str, FloatArray], top: Regimen | None = None) -> dict[str, BoolArray]:
    """Mark the draws in which each regimen is good, if those above `top` are out of the running."""
    running = {r.name for r in study.regimens if top is None or r.rank <= top.rank}
    best = np.max([gains[regimen.name] for regimen in study.protocol if regimen.name in running], axis=0)
    enough = best - study.gain.good_margin
    return {name: np.isfinite(gain) & (gain >= enough) & (name in running) for name, gain in gains.items()}


def _ladder_tops(choosable: Sequence[Regimen]) -> list[tuple[float, Regimen | None]]:
    """List where the ladder may end, with weights that add up to 1. None is the whole ladder."""
    if not choosable:
        return [(1.0, None)]
    return [
        (1 - _NOTHING_HIGHER_IS_SAFE - _BENEFIT_FALLS, None),
        (_NOTHING_HIGHER_IS_SAFE, choosable[-1]),
        *((_BENEFIT_FALLS / len(choosable), regimen) for regimen in choosable),
    ]


def penalised_gain(draws: EndpointDraws, weights: GainSettings) -> FloatArray:
    """Give the gain in each draw, with a finite penalty in place of −∞ for an overdose, so that it has a mean."""
    terms = gain_terms(draws.p, draws.q, draws.s, weights, draws.r)
    return sum(terms, start=-weights.overdose_penalty * (draws.p >= weights.delta_max))
