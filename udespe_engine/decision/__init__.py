"""From fitted models to a recommended regimen."""

from udespe_engine.decision.allocation import allocate_patients
from udespe_engine.decision.decide import RegimenScore, choose_regimen
from udespe_engine.decision.dose_optimisation import (
    COHORT_RULE_NAMES,
    DoseOptimisation,
    patients_left,
    plan_dose_optimisation,
)
from udespe_engine.decision.expected_gain import compare_expected_gains
from udespe_engine.decision.gain_function import gain, maximum_gain_regimen, relative_gap
from udespe_engine.decision.predictions import EndpointDraws, Prediction, predict_regimens
from udespe_engine.decision.recommendation import (
    BASIS_WORDS,
    RULE_WORDS,
    held_back_reason,
    meaning_of_good,
    meaning_of_u,
    none_safe_in_words,
    support_in_words,
)
from udespe_engine.decision.results import Analysis, Assessment, RuleResult
from udespe_engine.decision.voting import vote

__all__ = [
    "BASIS_WORDS",
    "COHORT_RULE_NAMES",
    "RULE_WORDS",
    "Analysis",
    "Assessment",
    "DoseOptimisation",
    "EndpointDraws",
    "Prediction",
    "RegimenScore",
    "RuleResult",
    "allocate_patients",
    "choose_regimen",
    "compare_expected_gains",
    "gain",
    "held_back_reason",
    "maximum_gain_regimen",
    "meaning_of_good",
    "meaning_of_u",
    "none_safe_in_words",
    "patients_left",
    "plan_dose_optimisation",
    "predict_regimens",
    "relative_gap",
    "support_in_words",
    "vote",
]
