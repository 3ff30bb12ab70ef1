"""The patients table: one row a patient, with the regimen and the endpoints."""

import re
from dataclasses import dataclass, replace

import numpy as np

from udespe_engine.base import Answer, InputError, Problem, listing, percent, quoted
from udespe_engine.data.columns.cells import Cells, is_missing, possible_numbers, to_number, yes_or_no
from udespe_engine.data.columns.covariates import Covariate, read_covariates
from udespe_engine.data.columns.roles import candidate_columns, map_columns, unit_of
from udespe_engine.data.formats.table import Table, too_large
from udespe_engine.data.outcomes import optional_columns
from udespe_engine.data.outcomes.counts_table import holds_counts, one_row_a_patient
from udespe_engine.data.outcomes.patient import share_followed
from udespe_engine.data.records.pk_data import MAX_PATIENTS
from udespe_engine.numerics import FloatArray
from udespe_engine.study import ReductionSettings, Study

# A reduction cannot pass 100%, though noise may carry it a little over; nothing grows elevenfold in a cycle.
_HIGHEST_FRACTION, _LOWEST_FRACTION = 1.5, -10.0
_HINTS = {  # never taken unasked, since a wrong endpoint would move the recommendation
    "DLT": r"dlt|tox",
    "PD": r"\bpd\b|inhibit|biomarker|engage|occupan|phospho",
    "EFFICACY": r"tumou?r|shrink|sld|best|recist|pchg|efficacy",
}
_RECIST = {"CR": 1.0, "PR": 1.0, "SD": 0.0, "PD": 0.0, "NON-CR/NON-PD": 0.0, "NE": np.nan}
_NOT_EVALUABLE = "A response of NE is left out"
_FEWEST_FLAGS = 6
_CLEAR_RISE = 0.2
CHECK_SIGN = "A reduction is positive: 0.3 is 30% down. If the file holds changes, set the sign to change."


@dataclass(frozen=True)
class PatientRecords:
    """Endpoints are NaN where missing; PD and efficacy are fractions of reduction from baseline, or 0 and 1."""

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
    follow_up: FloatArray  # days
    second_safety: FloatArray
    other_studies: list[str]  # empty for the target study
    from_counts: bool = False  # the file has a row for each dose, and `table` is made from it

    @property
    def target_rows(self) -> list[int]:
        return [row for row, label in enumerate(self.other_studies) if not label]

    @property
    def programme_warnings(self) -> list[Problem]:
        """Those about follow-up and studies, which matter to the escalation too."""
        found = candidate_columns(self.table.header, "patients", {})
        columns = [
            c for role in ("FOLLOWUP", "STUDY") for c in ([self.columns[role]] if role in self.columns else found[role])
        ]
        return [warning for warning in self.warnings if warning.column in [self.table.header[c] for c in columns]]

    def followed(self, study: Study) -> FloatArray:
        """Each one's share of the DLT window."""
        days = (None if np.isnan(each) else each for each in self.follow_up.tolist())
        return np.array(
            [share_followed(dlt == 1, each, study.safety.window_days) for dlt, each in zip(self.dlt, days, strict=True)]
        )


def read_patient_records(table: Table, study: Study, as_typed: bool = False) -> PatientRecords:
    """With `as_typed` the values are only to be shown, so an unstated scale or sign is a warning."""
    if len(table.rows) > MAX_PATIENTS:
        raise too_large(table.path, f"{MAX_PATIENTS:,} patients")
    chosen = optional_columns.chosen_columns(study)
    if from_counts := holds_counts(table, chosen):
        table, columns = one_row_a_patient(table, chosen, study)
    else:
        columns = map_columns(table, "patients", chosen)
    optional_columns.require_columns(table, columns, study)
    cells = Cells(table, columns, ("PD", "EFFICACY", "FOLLOWUP"), study.data.decimal)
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
    nothing, used = np.full(len(ids), np.nan), optional_columns.roles_in_use(study)
    values["PD"], pd = _responses(cells, "PD", study.pd, study.pd.threshold, as_typed)
    values["EFFICACY"] = efficacy = nothing
    if not study.reads_tumours:
        values["EFFICACY"], efficacy = _responses(
            cells, "EFFICACY", study.efficacy, study.efficacy.response_from, as_typed
        )
    follow_up = optional_columns.follow_up_days(cells) if used["FOLLOWUP"] else nothing
    second = cells.flags("SAFETY2") if used["SAFETY2"] else nothing
    studies = optional_columns.other_studies(cells, study) if used["STUDY"] else [""] * len(ids)
    cells.problems.raise_any()
    optional_columns.offer_unused(cells, study)
    if used["FOLLOWUP"]:
        unknown = np.isnan(follow_up) & ((values["DLT"] == 0) | (second == 0))
        cells.warn(
            unknown,
            "FOLLOWUP",
            "An empty follow-up counts as complete",
            "Fill it in for anyone still inside the window.",
        )

    wanted = ("DLT", "PD") if study.reads_tumours else values
    if absent := [role for role in wanted if role not in columns and not from_counts]:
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
    return PatientRecords(
        table,
        columns,
        ids,
        regimens,
        values["DLT"],
        pd,
        efficacy,
        values,
        covariates,
        warnings,
        follow_up,
        second,
        studies,
        from_counts,
    )


def _responses(
    cells: Cells, role: str, settings: ReductionSettings, threshold: float, as_typed: bool
) -> tuple[FloatArray, FloatArray]:
    """The column as typed, and as its model takes it. A binary endpoint may be given as the reductions behind it."""
    text = [cell for cell in cells.text(role) if not is_missing(cell)]
    numbers = {next(iter(possible_numbers(cell).values()), None) for cell in text}
    in_words = bool(text) and all(_answer(cell, role) is not None for cell in text)
    if not settings.binary:
        if in_words or (numbers == {0, 1} and len(text) >= _FEWEST_FLAGS and not as_typed):
            key, column = f"{role.lower()}.distribution", cells.columns[role]
            problem = cells.table.problem(
                "These look like responses, not reductions.", f'Set {key} to "binary".', column=column
            )
            problem = replace(problem, answers=(Answer("They are yes or no", key, "binary"),))
            if in_words:
                raise InputError(problem)
            cells.warnings.append(problem)
        return _reductions(cells, role, settings, as_typed)
    if numbers <= {0, 1, None} and not any("%" in cell for cell in text):
        values = cells.numbers(role, lambda cell: -1 if (found := _answer(cell, role)) is None else found)
        remedy = "Write 1 or 0, or yes or no" + (", or one of CR, PR, SD, PD and NE." if role == "EFFICACY" else ".")
        cells.refuse(values == -1, role, "{cell} is not a response.", remedy)
        cells.warn(
            np.isnan(values) & ~np.array([*map(is_missing, cells.text(role))]),
            role,
            _NOT_EVALUABLE,
            "To count it as no response, write 0.",
        )
        return values, values
    typed, reduction = _reductions(cells, role, settings, as_typed)
    message = f"A reduction of {100 * threshold:g}% or more counts as a response."
    cells.warnings.append(cells.table.problem(message, column=cells.columns[role]))
    return typed, reaches_threshold(reduction, threshold)


def reaches_threshold(reduction: FloatArray, threshold: float) -> FloatArray:
    return np.where(np.isnan(reduction), np.nan, reduction >= threshold - 1e-9)


def _answer(cell: str, role: str) -> float | None:
    if role == "EFFICACY" and cell.upper() in _RECIST:
        return _RECIST[cell.upper()]
    return None if yes_or_no(cell) < 0 else yes_or_no(cell)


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
        _warn_of_sign(cells, role, reduction[present], as_typed)
    return typed, reduction


def _warn_of_odd_values(cells: Cells, role: str, reduction: FloatArray, scale: str) -> None:
    cells.warn(reduction > 1, role, "A reduction of more than 100% is fitted as given", "Check it.")
    cells.warn(reduction < -3, role, "A rise of more than 300% is fitted as given", "Check that it is no percentage.")
    known = reduction[~np.isnan(reduction)]
    column = cells.columns[role]
    if scale == "percent" and 0 < np.abs(known).max() <= _HIGHEST_FRACTION / 100:
        message = "The values are read as percentages, but look like fractions."
        cells.warnings.append(cells.table.problem(message, f"Check {role.lower()}.scale.", column=column))


def _warn_of_sign(cells: Cells, role: str, known: FloatArray, as_typed: bool) -> None:
    """An inactive drug leaves a biomarker where it was, and lets tumours grow. Neither suggests a wrong sign."""
    if known.size < 3 or np.mean(known < 0) < 2 / 3:
        return
    mean, error = known.mean(), known.std(ddof=1) / np.sqrt(known.size)
    if role == "PD" and mean < -_CLEAR_RISE and mean < -4 * error:
        message = f"The biomarker is read as rising by {percent(-mean)} on average: the sign may be reversed."
    elif role == "EFFICACY" and as_typed:
        message = "Most tumours are read as growing, as they do on an inactive drug."
    else:
        return
    cells.warnings.append(cells.table.problem(message, CHECK_SIGN, column=cells.columns[role]))
