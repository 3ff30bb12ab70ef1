"""Whether the patients' own outcomes show any sign that the drug is active.

The curves cannot say, since most of them are only allowed to rise. So this looks at the outcomes alone, and is the
same under every decision rule. It is generous: one sign, on either endpoint, is enough.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr

from udespe_engine.base import counted, percent
from udespe_engine.data import reaches_threshold
from udespe_engine.numerics import FloatArray
from udespe_engine.response.outcomes import Outcomes
from udespe_engine.study import Study

_BY_CHANCE = 0.025  # one-sided
# The share of patients past the threshold that is a sign by itself. A biomarker's noise carries more of them there.
_NOTABLE_SHARE = {"pd": 0.25, "efficacy": 0.1}


@dataclass(frozen=True)
class Activity:
    shown: bool
    observed: str  # a sentence, for an endpoint that shows none


def judge_activity(endpoint: str, outcomes: Outcomes, study: Study) -> Activity:
    """Of `pd` or `efficacy`, where there are enough patients for a curve."""
    values, patients = outcomes.values, counted(len(outcomes.ids), "patient")
    if getattr(study, endpoint).binary:
        return Activity(bool(values.any()), f"None of {patients} had a {'PD ' * (endpoint == 'pd')}response.")
    threshold = _threshold(endpoint, study)
    past, mean = int(reaches_threshold(values, threshold).sum()), float(values.mean())
    shown = (
        (past >= 2 and past >= _NOTABLE_SHARE[endpoint] * values.size)
        or chance_of_such_a_rise(outcomes) < _BY_CHANCE
        or (endpoint == "efficacy" and _chance_of_such_a_mean(values) < _BY_CHANCE)  # tumours do not shrink unaided
    )
    subject, down, up, measure = (
        ("The biomarker", "fell", "rose", "a reduction")
        if endpoint == "pd"
        else ("Tumours", "shrank", "grew", "shrinkage")
    )
    observed = (
        f"{subject} {down if mean >= 0 else up} by {percent(abs(mean))} on average, with no clear gain from higher "
        f"exposure, and {past or 'none'} of {patients} had {measure} of {100 * threshold:g}% or more."
    )
    return Activity(shown, observed)


def shows_a_response(endpoint: str, outcomes: Outcomes, study: Study) -> bool:
    """Whether any patient has responded, or reached the threshold. This is all that a few patients can show."""
    threshold = 1 if getattr(study, endpoint).binary else _threshold(endpoint, study)
    return bool(reaches_threshold(outcomes.values, threshold).any())


def _threshold(endpoint: str, study: Study) -> float:
    return study.pd.threshold if endpoint == "pd" else study.efficacy.response_from


def chance_of_such_a_rise(outcomes: Outcomes) -> float:
    """The one-sided p-value of the outcomes' correlation with log exposure. Near 1, they fall with exposure."""
    if np.ptp(outcomes.values) == 0:
        return 0.5
    correlation = np.clip(np.corrcoef(np.log(outcomes.exposure), outcomes.values)[0, 1], -1 + 1e-12, 1 - 1e-12)
    degrees = outcomes.values.size - 2
    return float(stdtr(degrees, -correlation * np.sqrt(degrees / (1 - correlation**2))))


def _chance_of_such_a_mean(values: FloatArray) -> float:
    """The one-sided p-value of a mean above 0."""
    error = max(values.std(ddof=1) / np.sqrt(values.size), 1e-12)
    return float(stdtr(values.size - 1, -values.mean() / error))
