"""Phrases that the rules, the recommendation and the reports share, so that each figure is explained in one way."""

from udespe_engine.base import chance
from udespe_engine.decision.choice import RegimenScore
from udespe_engine.study import GainSettings, Study

BASIS_WORDS = {"sampled": "on a different virtual patient for each regimen", "population": "on population averages"}


def meaning_of_good(study: Study) -> str:
    """Say what a good regimen has, so that it completes "Good means …"."""
    weights = study.gain
    return f"a DLT rate under {100 * weights.delta_max:g}% and a gain within {weights.good_margin:.2g} of the best"


def overdose_chance_in_words(weights: GainSettings, score: RegimenScore) -> str:
    """Give a regimen's chance of overdosing by the exposure-safety model, as the reason for a warning."""
    return f"by exposure, a {chance(score.unsafe)} chance that its DLT rate exceeds {100 * weights.delta_max:g}%"
