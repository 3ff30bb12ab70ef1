"""The patients table: one row a patient, with the regimen and the three endpoints."""

import re
from dataclasses import dataclass, replace

import numpy as np

from udespe_engine.core.arrays import FloatArray
from udespe_engine.core.errors import Answer, Problem
from udespe_engine.core.study import ReductionSettings, Study
from udespe_engine.core.wording import listing, quoted
from udespe_engine.data.cells import Cells, is_missing, to_number
from udespe_engine.data.columns import map_columns, unit_of
from udespe_engine.data.covariates import Covariate, read_covariates
from udespe_engine.data.subjects import MAX_PATIENTS
from udespe_engine.data.table import Table, too_large

# A reduction cannot pass 100%, though noise may carry it a little over; nothing grows elevenfold in a cycle.
_HIGHEST_FRACTION, _LOWEST_FRACTION = 1.5, -10.0
_HINTS = {  # never taken unasked, since a wrong endpoint would move the recommendation
    "DLT": r"dlt|tox",
    "PD": r"\bpd\b|inhibit|biomarker|engage|occupan|phospho",
    "EFFICACY": r"tumou?r|shrink|sld|best|recist|pchg|efficacy",
}
CHECK_SIGN = "A reduction is positive: 0.3 is 30% down. If the file holds changes, set the sign to change."


@dataclass(frozen=True)
class PatientRecords:
    """Endpoints are NaN where missing; PD and efficacy are fractions of reduction from baseline."""

    table: Table
    columns: dict[str, int]
    ids: list[str]
    regimens: list[str]  # as typed
    dlt: FloatArray
    pd: FloatArray
    efficacy: FloatArray
    values: dict[str, FloatArray]  # the numeric roles, in the file's units
    covariates: list[Covariate]
    warnings: tuple[Problem, ...]


def read_patient_records(table: Table, study: Study, as_typed: bool = False) -> PatientRecords:
    """With `as_typed` the values are only to be shown, so an unstated scale or sign is a warning."""
    if len(table.rows) > MAX_PATIENTS:
        raise too_large(table.path, f"{MAX_PATIENTS:,} patients")
    columns = map_columns(table, "patients", study.data.columns("patients"))
    cells = Cells(table, columns, ("PD", "EFFICACY"), study.data.decimal)
    ids, regimens = cells.ids(), cells.text("REGIMEN")
    first_row: dict[str, int] = {}
    for row, name in enumerate(ids):
        if name and (first := first_row.setdefault(name, row)) != row:
            message = f"Patient {quoted(name)} is already on row {table.lines[first]}."
            cells.problems.add(table.problem(message, "Keep one row for each patient.", row, columns["ID"]))
    remedy = "Write the name of the regimen that the patient was assigned."
    unassigned = np.array([is_missing(cell) for cell in regimens])
    if as_typed and "DLT" not in columns:  # CDISC's DM lists screen failures too
        cells.warn(unassigned, "REGIMEN", "The regimen is missing", remedy)
    else:
        cells.refuse(unassigned, "REGIMEN", "The regimen is missing.", remedy)

    values = {"DLT": cells.flags("DLT")}
    values["PD"], pd = _reductions(cells, "PD", study.pd, as_typed)
    values["EFFICACY"], efficacy = _reductions(cells, "EFFICACY", study.efficacy, as_typed)
    cells.problems.raise_any()

    if absent := [role for role in values if role not in columns]:
        unused = [name for c, name in enumerate(table.header) if name and c not in columns.values()]
        remedy = f"If one of {listing(map(quoted, unused), joiner='or')} holds it, say so under data.patients_columns."
        answers = tuple(
            Answer(f"{role} is {name}", f"data.patients_columns.{role}", name)
            for role in absent
            for name in unused
            if re.search(_HINTS[role], name, re.IGNORECASE)
        )
        problem = table.problem(f"There is no {listing(absent, joiner='or')} column.", remedy * bool(unused))
        cells.warnings.append(replace(problem, answers=answers))
    covariates, warnings = read_covariates(cells, ids, range(len(ids))), tuple(cells.warnings)
    return PatientRecords(table, columns, ids, regimens, values["DLT"], pd, efficacy, values, covariates, warnings)


def _reductions(cells: Cells, role: str, settings: ReductionSettings, as_typed: bool) -> tuple[FloatArray, FloatArray]:
    """The column as typed, and as fractions of reduction."""
    typed = cells.numbers(role, lambda cell: to_number(cell.removesuffix("%").rstrip(), cells.mark(role)))
    present = ~np.isnan(typed)
    if not present.any():
        return typed, typed
    marked = np.array([cell.endswith("%") for cell in cells.text(role)])
    header, key = cells.header(role), role.lower()
    standard = header.upper() == role
    in_percent = marked[present].all() or unit_of(header) == "%"
    scale = settings.scale or ("percent" if in_percent else "fraction" if standard else None)
    sign = settings.sign or ("reduction" if standard else None)
    scales = (Answer("Fractions (0.3)", f"{key}.scale", "fraction"), Answer("Percent (30)", f"{key}.scale", "percent"))
    signs = (
        Answer("Positive (a reduction)", f"{key}.sign", "reduction"),
        Answer("Negative (a change)", f"{key}.sign", "change"),
    )

    def ask(message: str, remedy: str, answers: tuple[Answer, ...], row: int | None = None) -> None:
        report = cells.warnings.append if as_typed and row is None else cells.problems.add
        report(replace(cells.table.problem(message, remedy, row, cells.columns[role]), answers=answers))

    if scale is None:
        ask("Are these values fractions or percentages?", f'Set {key}.scale to "fraction" or "percent".', scales)
    if sign is None:
        ask("Is a fall from baseline positive or negative here?", f'Set {key}.sign to "reduction" or "change".', signs)
    if scale is None or sign is None:
        return typed, typed

    reduction = typed / np.where(marked | (scale == "percent"), 100, 1) * (1 if sign == "reduction" else -1)
    impossible = (reduction > _HIGHEST_FRACTION) | (reduction < _LOWEST_FRACTION)
    if scale == "fraction" and np.median(np.abs(reduction[present])) > _HIGHEST_FRACTION:
        row = int(np.flatnonzero(np.abs(reduction) > _HIGHEST_FRACTION)[0])
        message = f"{quoted(cells.text(role)[row])} looks like a percentage, but fractions are expected (0.3 for 30%)."
        ask(message, f'Divide the column by 100, or set {key}.scale to "percent".', scales[1:], row)
    elif impossible.any():
        remedy = f"Write it as a {scale}. If all are percentages or changes, set {key}.scale and {key}.sign."
        cells.refuse(impossible, role, "{cell} is not a possible reduction from baseline.", remedy)
    else:
        _warn_of_odd_values(cells, role, reduction, scale)
    return typed, reduction


def _warn_of_odd_values(cells: Cells, role: str, reduction: FloatArray, scale: str) -> None:
    cells.warn(reduction > 1, role, "A reduction of more than 100% is fitted as given", "Check it.")
    cells.warn(reduction < -3, role, "A rise of more than 300% is fitted as given", "Check that it is no percentage.")
    known = reduction[~np.isnan(reduction)]
    column = cells.columns[role]
    if known.size >= 3 and np.mean(known < 0) >= 2 / 3:
        message = f"Most values mean {'a rise' if role == 'PD' else 'growth'} from baseline: the sign may be reversed."
        cells.warnings.append(cells.table.problem(message, CHECK_SIGN, column=column))
    if scale == "percent" and 0 < np.abs(known).max() <= _HIGHEST_FRACTION / 100:
        message = "The values are read as percentages, but look like fractions."
        cells.warnings.append(cells.table.problem(message, f"Check {role.lower()}.scale.", column=column))
