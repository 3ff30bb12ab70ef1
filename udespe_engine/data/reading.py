"""Reads a study's files as far as they will go, so that a problem can be shown beside its cell."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from udespe_engine.base import Answer, InputError, Problem
from udespe_engine.data.columns.cells import is_missing
from udespe_engine.data.file_assignment import TABLE_NAMES
from udespe_engine.data.file_to_table import read_table
from udespe_engine.data.formats.table import Table
from udespe_engine.data.outcomes.patient import Patient
from udespe_engine.data.outcomes.patients_table import PatientRecords, read_patient_records
from udespe_engine.data.outcomes.tumours_table import TumourRecords, read_tumour_records
from udespe_engine.data.records.pk_data import PkData
from udespe_engine.data.records.pk_records import PkRecords, read_pk_records
from udespe_engine.data.trial import Trial, assigned_regimens, join_tables
from udespe_engine.numerics import fingerprint
from udespe_engine.study import TABLE_KINDS, Study, TableKind


@dataclass(frozen=True)
class Reading:
    """What could be read of a study's files, and what is wrong with them. A part that could not be read is None."""

    tables: dict[TableKind, Table]
    pk: PkRecords | None
    patients: PatientRecords | None
    trial: Trial | None  # None exactly when there are errors
    errors: tuple[Problem, ...]
    joined: Trial | None = None  # the joined tables, even if an error still stands in the way of the analysis
    tumours: TumourRecords | None = None

    @property
    def warnings(self) -> tuple[Problem, ...]:
        """The trial's warnings, or without a trial those of each table that was read; none is also an error."""
        parts = (self.trial,) if self.trial else (self.pk, self.patients, self.tumours)
        return tuple(warning for part in parts if part for warning in part.warnings if warning not in self.errors)

    @property
    def pk_data(self) -> PkData | None:
        """What the PK model is fitted to; None if the PK records cannot be fitted, or their doses are in doubt.

        It needs no patients table, but has the added doses and covariates if there is a trial.
        """
        if self.trial:
            return self.trial.pk
        doses_in_doubt = any(answer.key == "data.dosing" for error in self.errors for answer in error.answers)
        return self.pk.data if self.pk and not (self.pk.data.unusable or doses_in_doubt) else None

    def errors_in(self, path: Path) -> tuple[Problem, ...]:
        """Return the errors in this file; or all of them, if none names it."""
        return tuple(error for error in self.errors if error.file == path) or self.errors

    def require_trial(self) -> Trial:
        """Return the trial, or raise `InputError` with every error that stands in its way."""
        if self.trial is None:
            raise InputError(*self.errors)
        return self.trial


def read_study_data(study: Study) -> Reading:
    """Read each of a study's files into a table, then into records, and join those into a `Trial`.

    Wrong input raises nothing: each step that can still run does, and the errors are returned in the `Reading`.
    """
    errors: list[Problem] = []

    @contextmanager
    def gathering() -> Iterator[None]:
        try:
            yield
        except InputError as error:
            errors.extend(error.problems)

    tables: dict[TableKind, Table] = {}
    pk = patients = tumours = trial = None
    for kind in TABLE_KINDS:
        with gathering():
            if path := study.data.files.get(kind):
                tables[kind] = read_table(path, kind, study.data)
            elif kind in ("pk", "patients"):
                remedy = f"Choose it on the Data tab, or set data.{kind}."
                if kind == "pk" and study.data.patients:
                    remedy += " The next cohort's dose does not need it."
                raise InputError(Problem(f"The study has no {TABLE_NAMES[kind]} file.", remedy))
    with gathering():
        if "pk" in tables and study.data.files.keys() - {"patients", "tumours"} <= tables.keys():
            pk = read_pk_records(tables["pk"], study.data, tables.get("doses"), tables.get("demographics"))
            errors.extend(pk.data.unusable)
    with gathering():
        if "patients" in tables:
            patients = read_patient_records(tables["patients"], study)
    with gathering():
        if "tumours" in tables and study.reads_tumours:
            tumours = read_tumour_records(tables["tumours"], study.data)
    if patients and patients.from_counts and study.data.pk:
        message = (
            "A table of counts serves the escalation only. To use the PK records, it needs a row for each patient."
        )
        errors.append(patients.table.problem(message, "List the patients by ID, or remove the PK records."))
    elif pk and patients and not pk.data.unusable:
        with gathering():
            trial = join_tables(pk, patients, study, tumours)
            require_efficacy_source(study, patients)
            require_protocol_regimen(study)
            require_safety_metric(study, trial.patients)
    elif patients and not study.data.pk:
        with gathering():
            assigned_regimens(patients, study.regimens)
    return Reading(
        tables, pk, patients, trial=None if errors else trial, errors=tuple(errors), joined=trial, tumours=tumours
    )


def require_protocol_regimen(study: Study) -> None:
    """Raise `InputError` unless the study has a regimen that may be chosen."""
    if not study.protocol:
        message = "Every regimen is exploratory." if study.regimens else "There are no regimens."
        raise InputError(Problem(message, "At least one must be open to choice."))


def require_efficacy_source(study: Study, patients: PatientRecords) -> None:
    """Raise `InputError` if efficacy needs a tumours table that is missing, or could come from either of two tables."""
    settings, column = study.efficacy, patients.columns.get("EFFICACY")
    wanted = settings.source == "tumours" or settings.model == "tgi"
    filled = column is not None and not all(is_missing(row[column]) for row in patients.table.rows)
    if wanted and not study.data.tumours:
        message = "Efficacy is to come from tumour sizes, and the study has no such table."
        raise InputError(Problem(message, "Choose it on the Data tab, or set data.tumours."))
    if study.reads_tumours and filled and not wanted:
        message = "Does efficacy come from this column, or from the tumour sizes?"
        problem = patients.table.problem(message, 'Set efficacy.source to "column" or "tumours".', column=column)
        answers = (
            Answer("This column", "efficacy.source", "column"),
            Answer("The tumour sizes", "efficacy.source", "tumours"),
        )
        raise InputError(replace(problem, answers=answers))


def require_safety_metric(study: Study, patients: Sequence[Patient] = ()) -> None:
    """Raise `InputError`, with a question, if there are several schedules and no exposure metric is set for safety."""
    schedules = {r.schedule for r in (*study.protocol, *(patient.regimen for patient in patients))}
    if len(schedules) > 1 and study.safety.metric is None:
        metrics = {"Cavg": "cavg", "Cycle AUC": "auc_cycle", "Cmax": "cmax", "Ctrough": "ctrough", "AUC24": "auc24"}
        raise InputError(
            Problem(
                "The study has several schedules. Which exposure drives toxicity? AUC24 barely sees the number "
                "of dosing days, so it would rate three days and six days of a dose as about equally safe.",
                "Set safety.metric: cavg or auc_cycle for cumulative toxicity, cmax for peak-related toxicity.",
                answers=tuple(Answer(label, "safety.metric", metric) for label, metric in metrics.items()),
            )
        )


def reading_key(study: Study) -> str:
    """Hash the settings that `read_study_data` depends on, to tell when the files must be read again."""
    safety, efficacy, second = study.safety, study.efficacy, study.second_safety
    return fingerprint(
        study.data,
        study.regimens,
        (
            safety.min_dose_fraction,
            safety.exposure,
            not safety.metric,
            safety.window_days,
            second and [second.window_days],
        ),
        [(section.scale, section.sign, section.binary) for section in (study.pd, efficacy)],
        (study.pd.binary and study.pd.threshold, efficacy.source, efficacy.response_from),
        efficacy.model == "tgi" and efficacy.landmark_days,
        (study.pooling.target, study.pooling.pk_effects, [getattr(study, name).studies for name in study.metrics]),
    )
