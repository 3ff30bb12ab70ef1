"""The public functions. Each returns what its command prints with `--json`, or raises `InputError`."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from udespe_engine.base import Progress
from udespe_engine.output import (
    analysis_json,
    check_json,
    comparison_json,
    pk_json,
    simulation_json,
)
from udespe_engine.simulation import simulate_trials
from udespe_engine.study import Design
from udespe_engine.workflows import (
    DEFAULT_TRIALS,
    analyse_file,
    check_file,
    compare_models,
    escalate_file,
    fit_pk_file,
    plan_to_simulate,
)


def analyze(study: str | PathLike[str], *, seed: int | None = None, compare: bool = False) -> dict[str, Any]:
    """The main job, on a study file. `compare` adds the cross-validation of curves and exposure metrics."""
    analysis = analyse_file(Path(study), seed, None, Progress())
    document = analysis_json(analysis)
    return document | {"comparison": comparison_json(compare_models(analysis, Progress()))} if compare else document


def fit_pk(
    data: str | PathLike[str],
    *,
    iiv: Sequence[str] | None = None,
    error: str | None = None,
    model: Mapping[str, object] | None = None,
    columns: Mapping[str, str] | None = None,
    where: Mapping[str, str] | None = None,
    sheet: str | None = None,
    reading: Mapping[str, object] | None = None,
    seed: int | None = None,
    diagnostics: bool = False,
    find_model: bool = False,
) -> dict[str, Any]:
    """Population PK alone. `model` takes the keys of a study file's [pk], and `reading` those of its [data]."""
    keys = {**(model or {}), **{key: value for key, value in (("iiv", iiv), ("error", error)) if value is not None}}
    settings = {f"pk.{key}": value for key, value in keys.items()} | _reading(columns, where, sheet, reading)
    outcome = fit_pk_file(
        Path(data), {**settings, "seed": seed}, Progress(), diagnostics=diagnostics, find_model=find_model
    )
    return pk_json(outcome.fit, outcome.diagnostics, outcome.ranking)


def check(
    data: str | PathLike[str],
    *,
    columns: Mapping[str, str] | None = None,
    where: Mapping[str, str] | None = None,
    sheet: str | None = None,
    reading: Mapping[str, object] | None = None,
) -> dict[str, Any]:
    """What is understood from one data file, without fitting."""
    return check_json(check_file(Path(data), _reading(columns, where, sheet, reading)))


def escalate(
    study: str | PathLike[str],
    *,
    prior_from: tuple[float, float] | None = None,
    allocate: bool = False,
    design: Mapping[str, object] | None = None,
) -> dict[str, Any]:
    """The next cohort's regimen. `design` takes the keys of a study file's [design]."""
    return escalate_file(Path(study), design or {}, prior_from, allocate, Progress()).document


def simulate(
    plan: str | PathLike[str] | None = None,
    *,
    scenario: str | None = None,
    designs: Sequence[Design] = (),
    trials: int = DEFAULT_TRIALS,
    seed: int | None = None,
    workers: int | None = 1,
    scheduler: str | None = None,
) -> dict[str, Any]:
    """Operating characteristics. `workers=None` is all cores; with more than one, a script needs a `__main__` guard."""

    chosen, notes = plan_to_simulate(Path(plan) if plan else None, scenario, None, {}, seed, Progress())
    wanted = designs or [chosen.design.kind]
    return simulation_json(simulate_trials(chosen, wanted, trials, workers=workers, scheduler=scheduler, notes=notes))


def _reading(
    columns: Mapping[str, str] | None,
    where: Mapping[str, str] | None,
    sheet: str | None,
    reading: Mapping[str, object] | None,
) -> dict[str, object]:
    named = {"pk_columns": dict(columns or {}), "where": dict(where or {}), "pk_sheet": sheet}
    keys = {**(reading or {}), **{key: value for key, value in named.items() if value}}
    return {f"data.{key}": value for key, value in keys.items()}
