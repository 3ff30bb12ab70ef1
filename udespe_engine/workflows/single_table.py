"""The work on one data file, with no study: fitting its PK model, or only checking how it is read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from udespe_engine.base import InputError, Problem, Progress
from udespe_engine.data import (
    PatientRecords,
    PkRecords,
    Table,
    TumourRecords,
    guess_table_kind,
    has_doses,
    read_dose_records,
    read_headers,
    read_patient_records,
    read_pk_records,
    read_table,
    read_tumour_records,
    roles_in,
)
from udespe_engine.pk import PkDiagnostics, PkFit, PkModelRanking, diagnose_pk_fit, fit_population_pk, rank_pk_models
from udespe_engine.project import open_project
from udespe_engine.study import Study, build_study

Settings = Mapping[str, object]  # keys of the study file, as `data.where`; None leaves the default


@dataclass(frozen=True)
class PkOutcome:
    """A population PK fit, with its diagnostics and the ranking of other models where those were asked for."""

    fit: PkFit
    diagnostics: PkDiagnostics | None = None
    ranking: PkModelRanking | None = None


def fit_pk_file(
    path: Path,
    settings: Settings,
    progress: Progress,
    *,
    mapping: Path | None = None,
    exclude: Sequence[tuple[int, str]] = (),
    diagnostics: bool = False,
    find_model: bool = False,
) -> PkOutcome:
    """Fit the population PK model to one data file (Andrillon et al., section 3.1).

    `mapping` is a study file, whose [data] and [pk] serve wherever `settings` is silent. `exclude` gives the number of
    each row to leave out, with the reason. `find_model` also fits and ranks the plausible models. Raises `InputError`
    if the file cannot be read or fitted.
    """
    study = _study_from(settings, mapping)
    records = _pk_records(read_table(path, "pk", study.data), study, exclude)

    progress.stage("Fitting the PK model", 0, 1)
    fit = fit_population_pk(records.data, study.pk, study.seed, progress=progress)
    warnings = (*records.warnings, *fit.warnings)
    if study.pooling.target:
        unpooled = Problem("The studies count as one here.", "The analysis gives each its own PK factors.")
        warnings = (unpooled, *warnings)
    return PkOutcome(
        replace(fit, warnings=warnings),
        diagnose_pk_fit(fit, study.seed, progress=progress) if diagnostics else None,
        rank_pk_models(records.data, study.pk, study.seed, progress=progress) if find_model else None,
    )


def check_file(
    path: Path, settings: Settings, mapping: Path | None = None, exclude: Sequence[tuple[int, str]] = ()
) -> PkRecords | PatientRecords | TumourRecords:
    """Read one data file as whichever table it turns out to hold, without fitting.

    The arguments are those of `fit_pk_file`. Columns that are named for the PK table serve for any kind of table.
    """
    named = settings.get("data.pk_columns")
    study = _study_from({**settings, "data.patients_columns": named}, mapping)
    table = read_table(path, "pk" if study.data.doses and not mapping else None, study.data)
    if {"EXDOSE", "ECDOSE"} & set(map(str.upper, table.header)):
        return read_dose_records(table, _study_from({**settings, "data.doses_columns": named}, mapping).data)
    roles = {kind: len(roles_in(table.header, kind, study.data.columns(kind))) for kind in ("pk", "patients")}
    kind_seen = guess_table_kind(table.header, study.data)
    named_roles = set(map(str.upper, named)) if isinstance(named, dict) else set()
    if kind_seen == "tumours" or {"SIZE", "CHANGE"} & named_roles:
        return read_tumour_records(table, _study_from({**settings, "data.tumours_columns": named}, mapping).data)
    if kind_seen == "patients" or (kind_seen in (None, "demographics") and roles["patients"] > roles["pk"]):
        return read_patient_records(table, study, as_typed=True)
    return _pk_records(table, study, exclude)


def _study_from(settings: Settings, mapping: Path | None) -> Study:
    """Build a study from the settings, over any saved one.

    It is built afresh, so that a default such as the random effects follows the keys that are given.
    """
    saved = open_project(mapping).study if mapping else None
    document = saved.model_dump(mode="json", by_alias=True, exclude_none=True) if saved else {"data": {}, "pk": {}}
    for key, value in settings.items():
        section, _, name = key.rpartition(".")
        if value is not None and value not in ({}, [], ()):
            keys = document[section] if section else document
            keys[name] = {**keys.get(name, {}), **value} if isinstance(value, dict) else value
        elif key == "pk.iiv" and value is not None:  # an empty list asks for no random effects, not for the default
            document["pk"]["iiv"] = []
    return build_study(document)


def _pk_records(table: Table, study: Study, exclude: Sequence[tuple[int, str]]) -> PkRecords:
    """Read the PK records, with their doses and demographics, and without the rows to `exclude`."""
    data = study.data
    if not data.doses and table.sheet and not has_doses(table.header, data):
        sheets = read_headers(table.path, data).values()
        if any(guess_table_kind(header, data) == "doses" for header in sheets):  # beside the samples, in one workbook
            data = data.model_copy(update={"doses": table.path})
    doses, demographics = (
        read_table(data.files[kind], kind, data) if kind in data.files else None for kind in ("doses", "demographics")
    )
    records = read_pk_records(table, data, doses, demographics)
    added = []
    for line, reason in exclude:
        exclusion = records.exclusion(table, table.lines.index(line), reason) if line in table.lines else None
        if exclusion is None:
            message = "This row cannot be excluded: it is neither a sample that is in use nor a dose."
            raise InputError(Problem(message, "Give the row number that messages use.", table.path, table.sheet, line))
        added.append(exclusion)
    if not added:
        return records
    return read_pk_records(table, data.model_copy(update={"exclude": (*data.exclude, *added)}), doses, demographics)
