"""Reads a study's files as far as they will go, so that a problem can be shown beside its cell."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from udespe_engine.core.errors import Answer, InputError, Problem
from udespe_engine.core.stages import fingerprint
from udespe_engine.core.study import Study
from udespe_engine.data.columns import ROLES, Kind
from udespe_engine.data.files import read_table
from udespe_engine.data.patients import PatientRecords, read_patient_records
from udespe_engine.data.pk_records import PkRecords, read_pk_records
from udespe_engine.data.table import Table
from udespe_engine.data.trial import Trial, join_tables

TABLE_NAMES: dict[Kind, str] = {"pk": "PK records", "patients": "Patients"}


@dataclass(frozen=True)
class Reading:
    """`trial` is None exactly when there are errors."""

    tables: dict[Kind, Table]
    pk: PkRecords | None
    patients: PatientRecords | None
    trial: Trial | None
    errors: tuple[Problem, ...]

    @property
    def warnings(self) -> tuple[Problem, ...]:
        parts = (self.trial,) if self.trial else (self.pk, self.patients)
        return tuple(warning for part in parts if part for warning in part.warnings)

    def require_trial(self) -> Trial:
        if self.trial is None:
            raise InputError(*self.errors)
        return self.trial


def read_study_data(study: Study) -> Reading:
    errors: list[Problem] = []

    @contextmanager
    def gathering() -> Iterator[None]:
        try:
            yield
        except InputError as error:
            errors.extend(error.problems)

    tables: dict[Kind, Table] = {}
    pk = patients = trial = None
    for kind in ROLES:
        with gathering():
            if (path := getattr(study.data, kind)) is None:
                remedy = f"Choose it on the Data tab, or set data.{kind}."
                raise InputError(Problem(f"The study has no {TABLE_NAMES[kind]} file.", remedy))
            tables[kind] = read_table(path, kind, study.data)
            if kind == "pk":
                pk = read_pk_records(tables[kind], study.data)
            else:
                patients = read_patient_records(tables[kind], study)
    if pk and patients:
        with gathering():
            trial = join_tables(pk, patients, study)
            _require_choices(study, trial)
    return Reading(tables, pk, patients, None if errors else trial, tuple(errors))


def _require_choices(study: Study, trial: Trial) -> None:
    if not study.protocol:
        raise InputError(Problem("Every regimen is exploratory.", "At least one must be open to choice."))
    schedules = {r.schedule for r in (*study.protocol, *(patient.regimen for patient in trial.patients))}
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
    """Changes whenever a setting changes that `read_study_data` depends on."""
    safety = study.safety
    endpoints = [(section.scale, section.sign) for section in (study.pd, study.efficacy)]
    return fingerprint(
        study.data, study.regimens, endpoints, safety.min_dose_fraction, safety.exposure, not safety.metric
    )
