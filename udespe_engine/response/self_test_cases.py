"""Small made-up trials on which the self-test sets each Stan file beside a sampler that shares no code with Stan.

The trials are small and the priors are tight, so that a fault in any term of a model moves the posterior.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from udespe_engine.response.model import ResponseModel
from udespe_engine.response.outcomes import Outcomes
from udespe_engine.study import CurveSettings, EmaxPrior, GammaPrior, LinePrior, NormalPrior

REFERENCE = 30.0  # Zref, in every case
_EXPOSURES = np.array([6.0, 8, 10, 13, 16, 20, 24, 29, 35, 42, 50, 60])


class SelfTestCase(NamedTuple):
    """A model that is ready to be sampled, and the source of the answer that Stan must agree with."""

    against: str  # that source, in the words of the qualification report
    model: ResponseModel


def small_trial(*values: float) -> Outcomes:
    """Make a trial from the outcomes of six patients or of twelve, in order of rising exposure."""
    ids = tuple(map(str, range(len(values))))
    return Outcomes(ids, _EXPOSURES[:: _EXPOSURES.size // len(values)], np.array(values, dtype=float))


# The source for a model with no direct sampler. Importance sampling from the prior works only for a few patients.
WEIGHED_PRIOR = "Draws from the prior, weighed by their likelihood"
TWO_STUDIES = replace(small_trial(0.05, 0.3, 0.1, 0.45, 0.3, 0.6), studies=("", "B") * 3)

# Every prior of a continuous outcome, made tight enough for the prior's draws to cover TWO_STUDIES' posterior.
TIGHT_PRIORS = CurveSettings(
    prior=LinePrior(mean=(0.5, 0.1), sd=(0.1, 0.1), correlation=0.3),
    emax_prior=EmaxPrior(e0_sd=0.15, emax_sd=0.4, log_ec50_sd=0.5),
    intercept_prior=NormalPrior(sd=0.1),
    coefficient_prior=GammaPrior(shape=0.5, rate=4),
    precision_prior=GammaPrior(shape=6, rate=0.4),
)
# The same with less noise, for a trial of twelve patients.
TIGHT_PRIORS_FOR_TWELVE = TIGHT_PRIORS.model_copy(update={"precision_prior": GammaPrior(shape=2, rate=0.05)})
