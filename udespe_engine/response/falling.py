"""Whether benefit falls again at high exposure. Most curves cannot fall, and would show that as a plateau."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from udespe_engine.response.outcomes import Outcomes

_FEWEST_IN_A_GROUP = 4
_GROUPS = 6  # the patients are cut, by exposure, only at these many equal parts
_SIGNIFICANCE = 0.05  # one-sided, and shared among all the pairs of groups that are tried


class Fall(NamedTuple):
    """The patients with the highest exposures, beside those just below them who did better."""

    exposure: float  # between the two groups
    below: float  # the mean outcome of the group just below
    patients_below: int
    above: float
    patients_above: int


def fall_at_high_exposure(outcomes: Outcomes) -> Fall | None:
    """Find the clearest fall in the mean outcome from one range of exposure to all above it; None if none is clear.

    Each pair of groups gets a t test, with Bonferroni's correction. Other studies' patients are moved to the target
    study's mean first, so that a study's own level is not taken for a fall.
    """
    order = np.argsort(outcomes.exposure, kind="stable")
    values = outcomes.values.copy()
    if outcomes.other_studies and "" in outcomes.studies:
        labels = np.array(outcomes.studies)
        for label in outcomes.other_studies:
            values[labels == label] += values[labels == ""].mean() - values[labels == label].mean()
    exposure, values = outcomes.exposure[order], values[order]
    cuts = np.unique(np.linspace(0, values.size, _GROUPS + 1).round().astype(int)).tolist()
    pairs = [
        (start, split)
        for start in cuts
        for split in cuts
        if min(split - start, values.size - split) >= _FEWEST_IN_A_GROUP and split >= values.size / 2
    ]
    clearest, fall = 1.0, None
    for start, split in pairs:
        below, above, degrees = values[start:split], values[split:], values.size - start - 2
        variance = (below.var() * below.size + above.var() * above.size) / degrees
        error = max(np.sqrt(variance * (1 / below.size + 1 / above.size)), 1e-9)
        clarity = (below.mean() - above.mean()) / error / stdtrit(degrees, 1 - _SIGNIFICANCE / len(pairs))
        if clarity > clearest:
            between = float(np.sqrt(exposure[split - 1] * exposure[split]))
            clearest, fall = clarity, Fall(between, float(below.mean()), below.size, float(above.mean()), above.size)
    return fall
