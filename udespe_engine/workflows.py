"""From file names and options to results: what the command line and the public API both do.

The numerical libraries load only when a fit is asked for.
"""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from udespe_engine.core.progress import Progress
from udespe_engine.core.study import Study
from udespe_engine.core.study_edit import with_settings
from udespe_engine.core.study_file import load_study
from udespe_engine.data.files import kind_of, read_table
from udespe_engine.data.patients import PatientRecords, read_patient_records
from udespe_engine.data.pk_records import PkRecords, read_pk_records
from udespe_engine.data.reading import read_study_data

if TYPE_CHECKING:
    from udespe_engine.analysis import Analysis
    from udespe_engine.pk.fit import PkFit


def analyse_file(path: Path, seed: int | None, runner: str | None, progress: Progress) -> "Analysis":
    study = _given(load_study(path), {"seed": seed})
    trial = read_study_data(study).require_trial()

    from udespe_engine.analysis import analyse
    from udespe_engine.stan_runtime.selection import choose_runner

    return analyse(study, trial, runner=choose_runner(runner), progress=progress)


def fit_pk_file(path: Path, settings: Mapping[str, object], progress: Progress) -> "PkFit":
    """`settings` holds dotted keys of the study file; None leaves the default."""
    study = _given(Study(), settings)
    records = read_pk_records(read_table(path, "pk", study.data), study.data)

    from udespe_engine.pk.fit import fit_population

    progress.stage("Fitting the PK model", 0, 1)
    fit = fit_population(records.data, study.pk, study.seed, progress=progress)
    return replace(fit, warnings=(*records.warnings, *fit.warnings))


def check_file(path: Path, settings: Mapping[str, object]) -> PkRecords | PatientRecords:
    """As `fit_pk_file`. The PK table's keys serve for whichever table the file turns out to hold."""
    study = _given(Study(), {**settings, "data.patients_columns": settings.get("data.pk_columns")})
    table = read_table(path, None, study.data)
    if kind_of(table, study.data.pk_columns) == "pk":
        return read_pk_records(table, study.data)
    return read_patient_records(table, study, as_typed=True)


def _given(study: Study, settings: Mapping[str, object]) -> Study:
    return with_settings(study, {key: value for key, value in settings.items() if value is not None})
