"""Reads a study's files as far as they will go, so that a problem can be shown beside its cell."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from udespe_engine.base import Answer, InputError, Problem
from udespe_engine.data.accounting import account_for_tables
from udespe_engine.data.columns.cells import is_missing
from udespe_engine.data.columns.roles import candidate_columns
from udespe_engine.data.edits.overlay import with_patient_edits
from udespe_engine.data.file_to_table import read_table, unused_sheets
from udespe_engine.data.formats.table import ColumnAccount, Table
from udespe_engine.data.outcomes.adverse_events import (
    AdverseEvents,
    event_warnings,
    read_adverse_events,
    unreported_dlts,
)
from udespe_engine.data.outcomes.exposures_table import read_given_exposures
from udespe_engine.data.outcomes.patient import Patient
from udespe_engine.data.outcomes.patients_table import PatientRecords, read_patient_records
from udespe_engine.data.outcomes.tumours_table import TumourRecords, read_tumour_records
from udespe_engine.data.records.pk_data import PkData
from udespe_engine.data.records.pk_records import PkRecords, read_pk_records
from udespe_engine.data.table_kinds import TABLE_NAMES
from udespe_engine.data.trial import Trial, assigned_regimens, join_tables
from udespe_engine.numerics import fingerprint
from udespe_engine.study import TABLE_KINDS, Regimen, Study, TableKind

_ONLY_ON_REQUEST = ("FOLLOWUP:", "SAFETY2:", "STUDY:")  # roles that count only if the study asks for them


@dataclass(frozen=True)
class Reading:
    """What could be read of a study's files, and what is wrong with them. A part that could not be read is None."""

    tables: dict[TableKind, Table]  # as the files have them, before any edit or filter
    pk: PkRecords | None
    patients: PatientRecords | None
    trial: Trial | None  # None exactly when there are errors
    errors: tuple[Problem, ...]
    joined: Trial | None = None  # the joined tables, even if an error still stands in the way of the analysis
    tumours: TumourRecords | None = None
    errors_by_table: dict[TableKind, tuple[Problem, ...]] = field(default_factory=dict)
    notes: tuple[Problem, ...] = ()  # warnings that belong to no one table's records
    adverse_events: AdverseEvents | None = None
    accounts: dict[TableKind, tuple[ColumnAccount, ...]] = field(default_factory=dict)  # going by the headers

    @property
    def warnings(self) -> tuple[Problem, ...]:
        """The trial's warnings, or without a trial those of each table that was read; none is also an error."""
        parts = (self.trial,) if self.trial else (self.pk, self.patients, self.tumours)
        warnings = [*(warning for part in parts if part for warning in part.warnings), *self.notes]
        return tuple(warning for warning in dict.fromkeys(warnings) if warning not in self.errors)

    @property
    def pk_data(self) -> PkData | None:
        """What the PK model is fitted to; None if the PK records cannot be fitted, or their doses are in doubt.

        It needs no patients table, but has the added doses and covariates if there is a trial.
        """
        if self.trial:
            return self.trial.pk
        doses_in_doubt = any(answer.key == "data.dosing" for error in self.errors for answer in error.answers)
        doses_in_doubt = doses_in_doubt or bool(self.pk and self.pk.needs_sizes)
        return self.pk.data if self.pk and not (self.pk.data.unusable or doses_in_doubt) else None

    def headers_by_role(self, kind: TableKind) -> dict[str, str]:
        """Return the header that the patients' or the scans' reader took for each role; empty for any other table."""
        records = {"patients": self.patients, "tumours": self.tumours}.get(kind)
        return {role: records.table.header[column] for role, column in records.columns.items()} if records else {}

    def account_of(self, kind: TableKind) -> list[ColumnAccount]:
        """Say what became of each column of a table, now that its reader has seen the cells too."""
        roles = {header: role for role, header in self.headers_by_role(kind).items()}
        account = []
        for each in self.accounts.get(kind, ()):
            if each.header in roles and each.fate == "unused":
                each = ColumnAccount(each.header, "role", roles[each.header])
            elif roles and each.header not in roles and each.detail.startswith(_ONLY_ON_REQUEST):
                each = ColumnAccount(each.header, "unused", "not used")
            account.append(each)
        return account

    def errors_in(self, kind: TableKind) -> tuple[Problem, ...]:
        """Return the errors that were met in reading this table; or all of them, if it has none."""
        return self.errors_by_table.get(kind) or self.errors

    def require_trial(self) -> Trial:
        """Return the trial, or raise `InputError` with every error that stands in its way."""
        if self.trial is None:
            raise InputError(*self.errors)
        return self.trial


def read_study_data(study: Study, *, ask: bool = True) -> Reading:
    """Read each of a study's files into a table, then into records, and join those into a `Trial`.

    Wrong input raises nothing: each step that can still run does, and the errors are returned in the `Reading`. Without
    `ask`, unused columns raise no question.
    """
    errors: dict[TableKind | None, list[Problem]] = {kind: [] for kind in (*TABLE_KINDS, None)}

    @contextmanager
    def gathering(kind: TableKind | None = None) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            errors[kind].extend(error.problems)

    as_read: dict[TableKind, Table] = {}
    for kind, path in study.data.files.items():
        with gathering(kind):
            as_read[kind] = read_table(path, kind, study.data)
    for kind, problem in _missing_tables(study).items():
        errors[kind].append(problem)

    edited = dict(as_read)
    with gathering("patients"):
        if not errors["patients"] and (table := with_patient_edits(as_read.get("patients"), study)):
            edited["patients"] = table
    accounted = account_for_tables(edited, study, ask=ask)
    for kind, problems in accounted.errors.items():
        errors[kind].extend(problems)
    tables = {kind: table for kind, table in accounted.tables.items() if not errors[kind]}

    def usable(kind: TableKind, *helpers: TableKind) -> bool:
        return kind in tables and not any(errors[other] for other in helpers)

    notes = [] if any(errors[kind] for kind in study.data.files) else unused_sheets(as_read.values(), study.data)
    pk = patients = tumours = exposures = events = trial = None
    with gathering("patients"):
        if usable("patients"):
            patients = read_patient_records(tables["patients"], study)
            tables = _without_patients(tables, patients.set_aside, study)
    with gathering("pk"):
        if usable("pk", "doses", "demographics"):
            planned = planned_regimens(patients, study) if patients else None
            others = tables.get("doses"), tables.get("demographics"), planned
            pk = read_pk_records(tables["pk"], study.data, *others, ask=ask)
            errors["pk"].extend(pk.data.unusable)
    with gathering("tumours"):
        if usable("tumours", "lesions", "responses") and study.reads_tumours:
            tumours = read_tumour_records(tables["tumours"], study.data, tables)
    if errors["doses"] or errors["pk"]:  # once they can be read, the dose records may date the baseline
        errors["tumours"] = [p for p in errors["tumours"] if all(a.key != "data.baseline_scan" for a in p.answers)]
    with gathering("exposures"):
        if usable("exposures") and patients:
            exposures = read_given_exposures(tables["exposures"], patients, study)
    with gathering("adverse_events"):
        if usable("adverse_events"):
            events = read_adverse_events(tables["adverse_events"], study.data, tables)
            notes += [*events.warnings, *(event_warnings(events, patients, study) if patients else ())]
            errors["adverse_events"] += unreported_dlts(events, patients) if patients else []

    if patients and patients.from_counts and study.data.pk:
        message = (
            "A table of counts serves the escalation only. To use the PK records, it needs a row for each patient."
        )
        errors[None].append(patients.table.problem(message, "List the patients by ID, or remove the PK records."))
    elif patients and (exposures or (pk and not pk.data.unusable)):
        with gathering():
            trial = join_tables(
                None if exposures else pk, patients, study, tumours=tumours, events=events, tables=tables, ask=ask
            )
            if exposures:
                trial = replace(trial, exposures=exposures, warnings=(*trial.warnings, *exposures.warnings))
            trial = replace(trial, warnings=(*trial.warnings, *notes))
            require_efficacy_source(study, patients)
            require_protocol_regimen(study)
            require_safety_metric(study, trial.patients)
    elif patients and not study.data.pk:
        with gathering():
            assigned_regimens(patients, study.regimens)
    every = tuple(dict.fromkeys(problem for problems in errors.values() for problem in problems))
    return Reading(
        as_read,
        pk,
        patients,
        trial=None if every else trial,
        errors=every,
        joined=trial,
        tumours=tumours,
        errors_by_table={kind: tuple(problems) for kind, problems in errors.items() if kind},
        notes=tuple(notes),
        adverse_events=events,
        accounts={kind: table.account for kind, table in accounted.tables.items()},
    )


def _missing_tables(study: Study) -> dict[TableKind, Problem]:
    """Make an error for each table that an analysis needs and the study lacks."""
    missing: dict[TableKind, Problem] = {}
    data, remedy = study.data, "Choose it on the Data tab."
    if not (data.pk or data.exposures):
        needless = " The next cohort's dose does not need it." if data.has_patients else ""
        missing["pk"] = Problem(
            f"The study has no {TABLE_NAMES['pk']} file.", remedy + needless, in_keys="Or set data.pk."
        )
    if not data.has_patients:
        missing["patients"] = Problem("The study has no Patients file.", remedy, in_keys="Or set data.patients.")
    return missing


def planned_regimens(patients: PatientRecords, study: Study) -> dict[str, Regimen] | None:
    """Return each patient's regimen by ID; None while some regimen is unknown."""
    try:
        return dict(zip(patients.ids, assigned_regimens(patients, study.regimens), strict=True))
    except InputError:
        return None


def _without_patients(tables: dict[TableKind, Table], ids: frozenset[str], study: Study) -> dict[TableKind, Table]:
    """Take the rows of the patients who were set aside out of every other table, with a note."""
    kept = dict(tables)
    for kind, table in tables.items():
        if not ids or kind == "patients":
            continue
        if len(columns := candidate_columns(table.header, kind, study.data.columns(kind))["ID"]) != 1:
            continue
        if rows := [row for row, cells in enumerate(table.rows) if cells[columns[0]] in ids]:
            note = table.about_rows(rows, "The patients who never had the drug are left out", column=columns[0])
            kept[kind] = table.without(rows, note)
    return kept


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
        raise InputError(Problem(message, "Choose it on the Data tab.", in_keys="Or set data.tumours."))
    if study.reads_tumours and filled and not wanted:
        message = "Does efficacy come from this column, or from the tumour sizes?"
        problem = patients.table.problem(
            message, column=column, in_keys='Set efficacy.source to "column" or "tumours".'
        )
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
                "Cavg and the cycle's AUC suit a cumulative toxicity, and Cmax one that follows the peak.",
                in_keys="Set safety.metric to cavg, auc_cycle, cmax, ctrough or auc24.",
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
        (study.pd.day, efficacy.day),
        efficacy.model == "tgi" and efficacy.landmark_days,
        sorted({term.header for term in study.pk.covariate_terms}),
        (study.pooling.target, study.pooling.pk_effects, [getattr(study, name).studies for name in study.metrics]),
    )
