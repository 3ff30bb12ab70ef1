"""Turns the fitted models into a recommended regimen (Andrillon et al., sections 3.5 to 3.8).

`predict_regimens` gives each regimen's endpoints, and `choose_regimen` weighs them under a `DecisionRule`. An
`Analysis` holds the results, and puts them into words. `plan_dose_optimisation` then allocates the later patients.
"""

from udespe_engine.decision.allocation import allocate_patients
from udespe_engine.decision.choice import Choice, RegimenScore
from udespe_engine.decision.dose_optimisation import (
    COHORT_RULE_NAMES,
    DoseOptimisation,
    patients_left,
    plan_dose_optimisation,
)
from udespe_engine.decision.exposure_doubts import NEAR_STEADY_STATE
from udespe_engine.decision.gain_function import gain, maximum_gain_regimen, relative_gap
from udespe_engine.decision.metric_proposals import MetricProposal, half_life_in_words, propose_metrics
from udespe_engine.decision.phrases import BASIS_WORDS, meaning_of_good, overdose_chance_in_words
from udespe_engine.decision.predictions import (
    EndpointDraws,
    EndpointModels,
    Prediction,
    PredictionSettings,
    predict_regimens,
)
from udespe_engine.decision.recommendation import none_safe_in_words
from udespe_engine.decision.results import Analysis, Assessment, RuleResult, settings_key
from udespe_engine.decision.rules import DECISION_RULES, decision_rule, rule_reads, rules_shown
from udespe_engine.decision.rules.expected_gain import ExpectedGainRule
from udespe_engine.decision.rules.paper import PaperRule
from udespe_engine.decision.rules.rule import CurveSet, DecisionRule, VotingRule
from udespe_engine.decision.scoring import choose_regimen

__all__ = [
    "BASIS_WORDS",
    "COHORT_RULE_NAMES",
    "DECISION_RULES",
    "NEAR_STEADY_STATE",
    "Analysis",
    "Assessment",
    "Choice",
    "CurveSet",
    "DecisionRule",
    "DoseOptimisation",
    "EndpointDraws",
    "EndpointModels",
    "ExpectedGainRule",
    "MetricProposal",
    "PaperRule",
    "Prediction",
    "PredictionSettings",
    "RegimenScore",
    "RuleResult",
    "VotingRule",
    "allocate_patients",
    "choose_regimen",
    "decision_rule",
    "gain",
    "half_life_in_words",
    "maximum_gain_regimen",
    "meaning_of_good",
    "none_safe_in_words",
    "overdose_chance_in_words",
    "patients_left",
    "plan_dose_optimisation",
    "predict_regimens",
    "propose_metrics",
    "relative_gap",
    "rule_reads",
    "rules_shown",
    "settings_key",
]
