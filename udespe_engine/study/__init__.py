"""The settings of a study, or of a simulation plan.

A TOML file goes in, and a checked, frozen `Study` or `Plan` comes out. `sections` has a module for each part of the
file. `with_settings` changes a study by the file's own keys, and reports mistakes in the same terms.
"""

from udespe_engine.study.answers import ANSWER_KEYS, SavedAnswer, saved_answers, without_answers
from udespe_engine.study.changes import (
    UNSET,
    SettingChange,
    change_in_brief,
    fit_to_show,
    setting_changes,
    settings_as_text,
)
from udespe_engine.study.editing import build_settings, build_study, get_setting, with_change_repeated, with_settings
from udespe_engine.study.file import (
    document_text,
    load_study,
    parse_document,
    read_document,
    study_document,
    write_study,
)
from udespe_engine.study.plan.editing import edit_plan, paper_scenario_of, with_pk_structure
from udespe_engine.study.plan.plan import (
    DESIGN_NAMES,
    Plan,
    build_plan,
    holds_plan,
    load_plan,
    paper_plan_keys,
    with_scenario,
    write_plan,
)
from udespe_engine.study.plan.truth import TrueCurve, TruePk, TrueResponse, TrueToxicity
from udespe_engine.study.protocol import Ladder, ladder_settings, main_ladder, regimen_like
from udespe_engine.study.sections.data import DataSettings
from udespe_engine.study.sections.data.columns import ColumnAnswer, Exclusion, RowExclusion
from udespe_engine.study.sections.data.edits import CellEdit, PatientEdit, Removal
from udespe_engine.study.sections.data.files import TABLE_KINDS, TableKind
from udespe_engine.study.sections.design import MAX_TRIAL_SIZE, Allocation, CohortRule, Design, DesignSettings
from udespe_engine.study.sections.endpoints import (
    CYCLE_METRICS,
    MAIN_METRICS,
    METRIC_NAMES,
    STEADY_METRICS,
    WHOLE_CYCLE_METRICS,
    CurveName,
    CurveSettings,
    EfficacySettings,
    Metric,
    PdSettings,
    ReductionSettings,
    study_key,
)
from udespe_engine.study.sections.escalation import Reopening
from udespe_engine.study.sections.gain import Basis, DecisionRuleName, GainSettings
from udespe_engine.study.sections.pk import (
    ERROR_TERMS,
    PARAMETERS,
    CovariateTerm,
    ErrorModelName,
    PkParameter,
    PkSettings,
)
from udespe_engine.study.sections.priors import (
    EmaxPrior,
    GammaPrior,
    LinePrior,
    LogisticPrior,
    NormalPrior,
    log_normal_in_words,
    normal_in_words,
)
from udespe_engine.study.sections.regimen import (
    MAX_FIRST_DOSES,
    SIZE_NAMES,
    SIZE_UNITS,
    TYPICAL_SIZES,
    BodySize,
    Regimen,
    body_size_of,
)
from udespe_engine.study.sections.regimen_words import RegimenWords, names_placebo, read_regimen_words
from udespe_engine.study.sections.schedule import MAX_CYCLE_DAYS, Schedule, format_days, parse_days, schedule_keys
from udespe_engine.study.sections.schedule_words import StatedSchedule
from udespe_engine.study.sections.section import Number, Section
from udespe_engine.study.setting_names import ROLE_NAMES, setting_name, value_in_words
from udespe_engine.study.study import ENDPOINT_NAMES, Study, new_study

__all__ = [
    "ANSWER_KEYS",
    "CYCLE_METRICS",
    "DESIGN_NAMES",
    "ENDPOINT_NAMES",
    "ERROR_TERMS",
    "MAIN_METRICS",
    "MAX_CYCLE_DAYS",
    "MAX_FIRST_DOSES",
    "MAX_TRIAL_SIZE",
    "METRIC_NAMES",
    "PARAMETERS",
    "ROLE_NAMES",
    "SIZE_NAMES",
    "SIZE_UNITS",
    "STEADY_METRICS",
    "TABLE_KINDS",
    "TYPICAL_SIZES",
    "UNSET",
    "WHOLE_CYCLE_METRICS",
    "Allocation",
    "Basis",
    "BodySize",
    "CellEdit",
    "CohortRule",
    "ColumnAnswer",
    "CovariateTerm",
    "CurveName",
    "CurveSettings",
    "DataSettings",
    "DecisionRuleName",
    "Design",
    "DesignSettings",
    "EfficacySettings",
    "EmaxPrior",
    "ErrorModelName",
    "Exclusion",
    "GainSettings",
    "GammaPrior",
    "Ladder",
    "LinePrior",
    "LogisticPrior",
    "Metric",
    "NormalPrior",
    "Number",
    "PatientEdit",
    "PdSettings",
    "PkParameter",
    "PkSettings",
    "Plan",
    "ReductionSettings",
    "Regimen",
    "RegimenWords",
    "Removal",
    "Reopening",
    "RowExclusion",
    "SavedAnswer",
    "Schedule",
    "Section",
    "SettingChange",
    "StatedSchedule",
    "Study",
    "TableKind",
    "TrueCurve",
    "TruePk",
    "TrueResponse",
    "TrueToxicity",
    "body_size_of",
    "build_plan",
    "build_settings",
    "build_study",
    "change_in_brief",
    "document_text",
    "edit_plan",
    "fit_to_show",
    "format_days",
    "get_setting",
    "holds_plan",
    "ladder_settings",
    "load_plan",
    "load_study",
    "log_normal_in_words",
    "main_ladder",
    "names_placebo",
    "new_study",
    "normal_in_words",
    "paper_plan_keys",
    "paper_scenario_of",
    "parse_days",
    "parse_document",
    "read_document",
    "read_regimen_words",
    "regimen_like",
    "saved_answers",
    "schedule_keys",
    "setting_changes",
    "setting_name",
    "settings_as_text",
    "study_document",
    "study_key",
    "value_in_words",
    "with_change_repeated",
    "with_pk_structure",
    "with_scenario",
    "with_settings",
    "without_answers",
    "write_plan",
    "write_study",
]
