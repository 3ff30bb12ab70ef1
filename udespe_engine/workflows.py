"""From file names and options to results: what the command line and the public API both do.

The numerical libraries load only when a fit is asked for.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from udespe_engine.core.errors import InputError, Problem
from udespe_engine.core.progress import Progress
from udespe_engine.core.study import Study
from udespe_engine.core.study_edit import build_study, with_settings
from udespe_engine.data.columns import roles_in
from udespe_engine.data.files import looks_like, read_headers, read_table
from udespe_engine.data.patients import PatientRecords, read_patient_records
from udespe_engine.data.pk_records import PkRecords, read_dose_records, read_pk_records
from udespe_engine.data.placing import has_doses
from udespe_engine.data.reading import read_study_data
from udespe_engine.data.table import Table
from udespe_engine.data.tumours import TumourRecords, read_tumour_records
from udespe_engine.storage.history import noting_changes, noting_run
from udespe_engine.storage.project import Project, open_project

if TYPE_CHECKING:
    from udespe_engine.analysis import Analysis
    from udespe_engine.meeting.comparison import Contest
    from udespe_engine.pk.diagnostics import PkDiagnostics
    from udespe_engine.pk.fit import PkFit
    from udespe_engine.pk.search import Ranking

Settings = Mapping[str, object]  # keys of the study file, as `data.where`; None leaves the default
_REFITTED = "The project's saved results do not fit its data, as this version reads it, so the models were refitted."


@dataclass(frozen=True)
class PkOutcome:
    fit: "PkFit"
    diagnostics: "PkDiagnostics | None" = None
    ranking: "Ranking | None" = None


def analyse_file(path: Path, seed: int | None, runner: str | None, progress: Progress) -> "Analysis":
    return analyse_project(open_project(path), seed, runner, progress)[0]


def analyse_project(
    project: Project, seed: int | None, runner: str | None, progress: Progress
) -> tuple["Analysis", Project]:
    """Saved results serve while they are current, unless a seed or a runner is named. Also gives the project after."""
    study = with_settings(project.study, {} if seed is None else {"seed": seed})
    reading = read_study_data(study)
    trial = reading.require_trial()

    from udespe_engine.analysis import analyse, settings_key
    from udespe_engine.stan_runtime.selection import choose_runner
    from udespe_engine.storage.record import record_of, restore

    saved, unusable = project.results, None
    if saved and seed is None and runner is None and saved.study.data == study.data:
        try:
            analysis = restore(saved, progress)[0]
        except InputError:
            unusable = Problem(f"{_REFITTED} The saved result was: {saved.document.get('reason')}")
        else:
            if settings_key(saved.study, analysis.trial) == settings_key(study, trial):
                analysis = analysis.following(study)
                return replace(analysis, study=study), replace(project, results=saved.weighed_as(analysis))
    analysis = analyse(study, trial, runner=choose_runner(runner), progress=progress)
    record = record_of(analysis, reading)
    history = noting_run(noting_changes(project.history, project.study, study), record)
    earlier = saved if saved and not saved.has_data_of(record) else project.earlier
    if unusable:  # not in the record, which holds the new fits
        analysis = replace(analysis, trial=replace(analysis.trial, warnings=(unusable, *analysis.trial.warnings)))
    return analysis, replace(project, study=study, results=record, earlier=earlier, history=history)


def compare_models(analysis: "Analysis", progress: Progress) -> tuple["Contest", ...]:
    from udespe_engine.meeting.comparison import compare

    return compare(analysis, analysis.responses.fitted, progress)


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
    """`mapping` is a study file, whose [data] and [pk] serve wherever `settings` is silent. `exclude` names rows."""
    study = _study(settings, mapping)
    records = _pk_records(read_table(path, "pk", study.data), study, exclude)

    from udespe_engine.pk.diagnostics import diagnose
    from udespe_engine.pk.fit import fit_population
    from udespe_engine.pk.search import find_models

    progress.stage("Fitting the PK model", 0, 1)
    fit = fit_population(records.data, study.pk, study.seed, progress=progress)
    unpooled = Problem("The studies count as one here.", "The analysis gives each its own PK factors.")
    return PkOutcome(
        replace(fit, warnings=(*[unpooled] * bool(study.pooling.target), *records.warnings, *fit.warnings)),
        diagnose(fit, study.seed, progress=progress) if diagnostics else None,
        find_models(records.data, study.pk, study.seed, progress=progress) if find_model else None,
    )


def check_file(
    path: Path, settings: Settings, mapping: Path | None = None, exclude: Sequence[tuple[int, str]] = ()
) -> PkRecords | PatientRecords | TumourRecords:
    """As `fit_pk_file`. Columns named for the PK table serve for whichever table the file turns out to hold."""
    named = settings.get("data.pk_columns")
    study = _study({**settings, "data.patients_columns": named}, mapping)
    table = read_table(path, "pk" if study.data.doses and not mapping else None, study.data)
    if {"EXDOSE", "ECDOSE"} & set(map(str.upper, table.header)):
        return read_dose_records(table, _study({**settings, "data.doses_columns": named}, mapping).data)
    counts = [len(roles_in(table.header, kind, study.data.columns(kind))) for kind in ("pk", "patients")]
    look = looks_like(table.header, study.data)
    if look == "tumours" or {"SIZE", "CHANGE"} & set(map(str.upper, named if isinstance(named, dict) else ())):
        return read_tumour_records(table, _study({**settings, "data.tumours_columns": named}, mapping).data)
    if look == "patients" or (look in (None, "demographics") and counts[1] > counts[0]):
        return read_patient_records(table, study, as_typed=True)
    return _pk_records(table, study, exclude)


def _study(settings: Settings, mapping: Path | None) -> Study:
    """Built afresh, so that a default such as the random effects follows the keys that are given."""
    saved = open_project(mapping).study if mapping else None
    document = saved.model_dump(mode="json", by_alias=True, exclude_none=True) if saved else {"data": {}, "pk": {}}
    for key, value in settings.items():
        section, _, name = key.rpartition(".")
        if value is not None and value not in ({}, [], ()):
            holder = document[section] if section else document
            holder[name] = {**holder.get(name, {}), **value} if isinstance(value, dict) else value
        elif key == "pk.iiv" and value is not None:
            document["pk"]["iiv"] = []
    return build_study(document)


def _pk_records(table: Table, study: Study, exclude: Sequence[tuple[int, str]]) -> PkRecords:
    data = study.data
    if not data.doses and table.sheet and not has_doses(table.header, data):
        sheets = read_headers(table.path, data).values()
        if any(looks_like(header, data) == "doses" for header in sheets):  # beside the samples, in one workbook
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
