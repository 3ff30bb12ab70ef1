"""The public functions. Each returns what its command prints with `--json`, or raises `InputError`."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from udespe_engine.core.progress import Progress
from udespe_engine.report.documents import analysis_document, check_document, pk_document
from udespe_engine.workflows import analyse_file, check_file, fit_pk_file


def analyze(study: str | PathLike[str], *, seed: int | None = None) -> dict[str, Any]:
    """The main job, on a study file."""
    return analysis_document(analyse_file(Path(study), seed, None, Progress()))


def fit_pk(
    data: str | PathLike[str],
    *,
    iiv: Sequence[str] | None = None,
    error: str | None = None,
    columns: Mapping[str, str] | None = None,
    where: Mapping[str, str] | None = None,
    sheet: str | None = None,
    seed: int | None = None,
) -> dict[str, Any]:
    """Population PK alone, on one data file."""
    settings = {"pk.iiv": iiv, "pk.error": error, "seed": seed, **_reading(columns, where, sheet)}
    return pk_document(fit_pk_file(Path(data), settings, Progress()))


def check(
    data: str | PathLike[str],
    *,
    columns: Mapping[str, str] | None = None,
    where: Mapping[str, str] | None = None,
    sheet: str | None = None,
) -> dict[str, Any]:
    """What is understood from one data file, without fitting."""
    return check_document(check_file(Path(data), _reading(columns, where, sheet)))


def _reading(
    columns: Mapping[str, str] | None, where: Mapping[str, str] | None, sheet: str | None
) -> dict[str, object]:
    return {"data.pk_columns": dict(columns or {}), "data.where": dict(where or {}), "data.pk_sheet": sheet}
