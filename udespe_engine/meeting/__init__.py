"""Answers the questions that a dose-review meeting asks, and keeps the project's history.

An `Analysis` and a question go in: another regimen, a changed outcome, other settings or models, or an earlier data
cut. An answer comes out, in figures and in words. No question changes the study or its data.
"""

from udespe_engine.meeting.data_cuts import CutComparison, compare_cuts
from udespe_engine.meeting.elicitation import (
    FEWEST_ANSWERS,
    PAIRS_TO_ASK,
    ElicitedWeights,
    Pair,
    elicit_weights,
    next_pair,
)
from udespe_engine.meeting.exploration import (
    ExploredRegimen,
    describe_explored_regimen,
    explore_regimen,
    explore_regimens,
    predict_explored_regimen,
    schedule_name,
    schedule_warnings,
    week_pattern,
)
from udespe_engine.meeting.gain_map import GainMap, map_gain
from udespe_engine.meeting.history import ProjectHistory, history_rows, with_event, with_setting_changes
from udespe_engine.meeting.model_comparison import ComparedModel, ModelComparison, compare_response_models
from udespe_engine.meeting.questions import (
    MAX_CHANGES,
    MAX_EXPLORED,
    MeetingQuestions,
    OutcomeChange,
    Preference,
    RegimenProfile,
)
from udespe_engine.meeting.robustness import Robustness, assess_robustness
from udespe_engine.meeting.sweeps import Sweep
from udespe_engine.meeting.what_if import WhatIf, analyse_what_if

__all__ = [
    "FEWEST_ANSWERS",
    "MAX_CHANGES",
    "MAX_EXPLORED",
    "PAIRS_TO_ASK",
    "ComparedModel",
    "CutComparison",
    "ElicitedWeights",
    "ExploredRegimen",
    "GainMap",
    "MeetingQuestions",
    "ModelComparison",
    "OutcomeChange",
    "Pair",
    "Preference",
    "ProjectHistory",
    "RegimenProfile",
    "Robustness",
    "Sweep",
    "WhatIf",
    "analyse_what_if",
    "assess_robustness",
    "compare_cuts",
    "compare_response_models",
    "describe_explored_regimen",
    "elicit_weights",
    "explore_regimen",
    "explore_regimens",
    "history_rows",
    "map_gain",
    "next_pair",
    "predict_explored_regimen",
    "schedule_name",
    "schedule_warnings",
    "week_pattern",
    "with_event",
    "with_setting_changes",
]
