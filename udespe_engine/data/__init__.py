"""Reads the users' files into a checked trial.

A `Study` that names its files goes into `read_study_data`. Out comes a `Reading`, which holds the `Trial` or else the
problems that stand in its way. On the way, `file_to_table` turns bytes into text with `formats`; `records` and
`outcomes` interpret that text with `columns`; and `trial` checks the tables against each other. The escalation needs
less than a whole trial, and gets it from `read_cohort_history`. `edits` and `new_tables` turn what a user
does to the tables into changes of the study.
"""

from udespe_engine.data.accounting import account_for_tables, account_of_columns, row_exclusion
from udespe_engine.data.cohorts import (
    Cohort,
    CohortHistory,
    DltOutcome,
    amounts_to_a_patient,
    anything_tried,
    as_one_cohort,
    given_regimens,
    read_cohort_history,
)
from udespe_engine.data.columns.cells import is_missing, possible_numbers
from udespe_engine.data.columns.covariates import Covariate, find_covariate
from udespe_engine.data.columns.roles import ROLES, candidate_columns, roles_in
from udespe_engine.data.columns.study_days import holds_dates
from udespe_engine.data.edits.actions import (
    Outcome,
    add_patients,
    bring_back,
    change_cells,
    ids_after,
    needs_reason,
    next_cohort_label,
    outcome_cells,
    proposed_ids,
    remove_patients,
)
from udespe_engine.data.edits.overlay import TYPED_TABLE, sheet_lines, with_patient_edits
from udespe_engine.data.edits.sheet import PatientSheet, SheetRow
from udespe_engine.data.edits.upkeep import with_renaming_followed, without_spent_edits
from udespe_engine.data.file_assignment import TABLE_NAMES, assign_files, has_doses
from udespe_engine.data.file_to_table import guess_table_kind, read_headers, read_table
from udespe_engine.data.formats.table import MAX_FILE_MIB, ColumnAccount, Table
from udespe_engine.data.new_tables import NewTables, keep_table, weigh_new_tables
from udespe_engine.data.outcomes.adverse_events import AdverseEvents, read_adverse_events
from udespe_engine.data.outcomes.doses_behind import (
    NOTABLE_CHANGE,
    day_of_dlt_dosing,
    dose_levels,
    doses_before_scan,
    doses_through,
    level_at_dlt,
    mean_level,
    was_interrupted,
    whole_cycle,
)
from udespe_engine.data.outcomes.exposure_records import ExposureRecords, read_exposure_records
from udespe_engine.data.outcomes.exposures_table import GivenExposures
from udespe_engine.data.outcomes.optional_columns import study_labels
from udespe_engine.data.outcomes.patient import Patient
from udespe_engine.data.outcomes.patients_table import PatientRecords, read_patient_records
from udespe_engine.data.outcomes.response_columns import CHECK_SIGN, reaches_threshold
from udespe_engine.data.outcomes.timing_warnings import undated_scans_that_matter
from udespe_engine.data.outcomes.tumours_table import Scans, TumourRecords, read_tumour_records
from udespe_engine.data.reading import (
    Reading,
    planned_regimens,
    read_study_data,
    reading_key,
    require_protocol_regimen,
    require_safety_metric,
)
from udespe_engine.data.records.body_size import BodySizes, size_given_by
from udespe_engine.data.records.first_cycle import cycle_days, planned_doses, regimen_doses, split_course, window_days
from udespe_engine.data.records.infusions import Administration, InfusionTimes
from udespe_engine.data.records.pk_data import (
    AFTER_DOSE,
    BEFORE_EVENTS,
    SAME_HOURS,
    Doses,
    PkData,
    SteadyState,
    Subject,
)
from udespe_engine.data.records.pk_records import PkRecords, read_dose_records, read_pk_records
from udespe_engine.data.regimen_proposals import propose_regimens, unknown_regimens
from udespe_engine.data.trial import Trial, assigned_regimens

__all__ = [
    "AFTER_DOSE",
    "BEFORE_EVENTS",
    "CHECK_SIGN",
    "MAX_FILE_MIB",
    "NOTABLE_CHANGE",
    "ROLES",
    "SAME_HOURS",
    "TABLE_NAMES",
    "TYPED_TABLE",
    "Administration",
    "AdverseEvents",
    "BodySizes",
    "Cohort",
    "CohortHistory",
    "ColumnAccount",
    "Covariate",
    "DltOutcome",
    "Doses",
    "ExposureRecords",
    "GivenExposures",
    "InfusionTimes",
    "NewTables",
    "Outcome",
    "Patient",
    "PatientRecords",
    "PatientSheet",
    "PkData",
    "PkRecords",
    "Reading",
    "Scans",
    "SheetRow",
    "SteadyState",
    "Subject",
    "Table",
    "Trial",
    "TumourRecords",
    "account_for_tables",
    "account_of_columns",
    "add_patients",
    "amounts_to_a_patient",
    "anything_tried",
    "as_one_cohort",
    "assign_files",
    "assigned_regimens",
    "bring_back",
    "candidate_columns",
    "change_cells",
    "cycle_days",
    "day_of_dlt_dosing",
    "dose_levels",
    "doses_before_scan",
    "doses_through",
    "find_covariate",
    "given_regimens",
    "guess_table_kind",
    "has_doses",
    "holds_dates",
    "ids_after",
    "is_missing",
    "keep_table",
    "level_at_dlt",
    "mean_level",
    "needs_reason",
    "next_cohort_label",
    "outcome_cells",
    "planned_doses",
    "planned_regimens",
    "possible_numbers",
    "propose_regimens",
    "proposed_ids",
    "reaches_threshold",
    "read_adverse_events",
    "read_cohort_history",
    "read_dose_records",
    "read_exposure_records",
    "read_headers",
    "read_patient_records",
    "read_pk_records",
    "read_study_data",
    "read_table",
    "read_tumour_records",
    "reading_key",
    "regimen_doses",
    "remove_patients",
    "require_protocol_regimen",
    "require_safety_metric",
    "roles_in",
    "row_exclusion",
    "sheet_lines",
    "size_given_by",
    "split_course",
    "study_labels",
    "undated_scans_that_matter",
    "unknown_regimens",
    "was_interrupted",
    "weigh_new_tables",
    "whole_cycle",
    "window_days",
    "with_patient_edits",
    "with_renaming_followed",
    "without_spent_edits",
]
