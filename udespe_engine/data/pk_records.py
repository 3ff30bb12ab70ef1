"""The PK table, in the NONMEM layout: what each row is, and whether it can be believed."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from udespe_engine.core.arrays import BoolArray, FloatArray
from udespe_engine.core.errors import Answer, InputError, Problem
from udespe_engine.core.study import DataSettings
from udespe_engine.core.units import HOURS, Units, standard_spelling
from udespe_engine.core.wording import listing, quoted, suggestion
from udespe_engine.data.cells import Cells, is_missing, to_number
from udespe_engine.data.columns import map_columns, unit_of
from udespe_engine.data.subjects import PkData, gather_subjects
from udespe_engine.data.table import Table

_NUMERIC = ("TIME", "AMT", "DV", "EVID", "ADDL", "II", "LLOQ", "RATE", "DUR", "SS")
_BELOW_LIMIT = re.compile(r"<?\s*(blq|bql|bloq|lloq|loq)|<\s*[0-9.,]+", re.IGNORECASE)
_RXODE_ORAL_DOSE = 101
_NOT_STEADY_STATE = 99  # a filler that some simulators write in place of 0
_NOT_IN_THIS_VERSION = "This version fits oral doses, listed one by one or with ADDL and II."


@dataclass(frozen=True)
class PkRecords:
    table: Table
    columns: dict[str, int]
    values: dict[str, FloatArray]  # the numeric roles, in the file's units
    data: PkData
    warnings: tuple[Problem, ...]

    def about_patient(self, name: str, role: str, message: str, remedy: str) -> Problem:
        """A problem placed at the patient's first dose, or failing that the patient's first row."""
        rows = [row for row, cells in enumerate(self.table.rows) if cells[self.columns["ID"]] == name]
        row = next((row for row in rows if self.values["AMT"][row] > 0), rows[0])
        return self.table.problem(message, remedy, row, self.columns[role])


def read_pk_records(table: Table, settings: DataSettings) -> PkRecords:
    columns = map_columns(table, "pk", settings.pk_columns)
    cells = Cells(table, columns, _NUMERIC, settings.decimal)
    ids = cells.ids()
    values = {role: cells.numbers(role, _below_limit if role == "DV" else None) for role in _NUMERIC}
    values |= {role: cells.flags(role) for role in ("MDV", "BLQ")}
    cells.problems.raise_any()

    below_limit = np.isneginf(values["DV"]) | (values["BLQ"] == 1) | (values["DV"] < values["LLOQ"])
    values["DV"][np.isneginf(values["DV"])] = math.nan
    is_dose = _dose_rows(cells, values)
    is_sample = _sample_rows(cells, values, is_dose, below_limit, settings)
    used = is_dose | is_sample
    cells.refuse(used & np.isnan(values["TIME"]), "TIME", "The time is missing.", "Give every dose and sample a time.")
    _check_compartments(cells, is_dose, is_sample)
    cells.problems.raise_any()

    hours = _hours_per_unit(cells, "TIME", 1.0)
    in_hours = {**values, "TIME": values["TIME"] * hours, "II": values["II"] * _hours_per_unit(cells, "II", hours)}
    subjects = gather_subjects(cells, ids, in_hours, is_dose, is_sample)
    units = Units(_unit(cells, "AMT", settings.dose_unit), _unit(cells, "DV", settings.concentration_unit))
    cells.problems.raise_any()
    data = PkData(subjects, units, table.path, table.sheet, cells.header("DV"))
    return PkRecords(table, columns, values, data, tuple(cells.warnings))


def _below_limit(cell: str) -> float | None:
    return -math.inf if _BELOW_LIMIT.fullmatch(cell) else None


def _dose_rows(cells: Cells, values: dict[str, FloatArray]) -> BoolArray:
    evid, amount = values["EVID"], values["AMT"]
    further, steady = np.nan_to_num(values["ADDL"]), np.nan_to_num(values["SS"])
    marked = np.isin(evid, (1, _RXODE_ORAL_DOSE))
    is_dose = (amount > 0) & (marked | np.isnan(evid))
    refuse = cells.refuse

    refuse(amount < 0, "AMT", "The dose {cell} is negative.", "Write the amount given, or 0 for a missed dose.")
    refuse(marked & np.isnan(amount), "AMT", "EVID marks a dose, but it has no amount.", "Write the amount given.")
    remedy = "Set EVID to 1 if the dose was given here; otherwise empty the cell."
    refuse(np.isin(evid, (0, 2)) & (amount > 0), "AMT", "The row has a dose of {cell}, but EVID says not.", remedy)
    unknown = ~np.isnan(evid) & ~marked & ~np.isin(evid, (0, 2))
    remedy = "Write 0 for a sample, 1 for a dose or 2 for another event. This version has no resets (3 and 4)."
    refuse(unknown, "EVID", "EVID {cell} cannot be used.", remedy)

    not_a_count = (further < 0) | (further != np.round(further))
    refuse(is_dose & not_a_count, "ADDL", "{cell} is not a count of doses.", "Write how many further doses follow.")
    no_interval = is_dose & (further > 0) & ~(values["II"] > 0)
    role = "II" if "II" in cells.columns else "ADDL"
    refuse(no_interval, role, "Further doses (ADDL) need an interval (II).", "Write the time between doses in II.")
    for role in ("RATE", "DUR"):
        refuse(is_dose & (np.nan_to_num(values[role]) != 0), role, "{cell} marks an infusion.", _NOT_IN_THIS_VERSION)
    at_steady_state = is_dose & (steady != 0) & (steady != _NOT_STEADY_STATE)
    refuse(at_steady_state, "SS", "{cell} marks a steady-state dose.", _NOT_IN_THIS_VERSION)

    cells.warn(marked & (amount == 0), "AMT", "A dose of 0 counts as missed")
    cells.warn(evid == 2, "EVID", "Rows with EVID 2 are neither doses nor samples, and are not used")
    return is_dose


def _sample_rows(
    cells: Cells, values: dict[str, FloatArray], is_dose: BoolArray, below_limit: BoolArray, settings: DataSettings
) -> BoolArray:
    evid, measured, switched_off = values["EVID"], values["DV"], values["MDV"] == 1
    # On a dose row a DV of 0 is a filler. Any other value is a sample too, unless EVID says otherwise.
    on_dose_row = is_dose & (np.nan_to_num(measured) != 0) & ~switched_off
    cells.warn(on_dose_row & np.isnan(evid), "DV", "A concentration on a dose row counts as a pre-dose sample")
    remedy = "To fit it, give it a row of its own with EVID 0."
    cells.warn(on_dose_row & ~np.isnan(evid), "DV", "A concentration on a row with EVID 1 is not fitted", remedy)
    rows = (evid == 0) | (np.isnan(evid) & (on_dose_row | ~is_dose))

    for header, wanted in settings.where.items():
        rows &= _matching(cells, header, wanted, rows)
    cells.warn(rows & below_limit, "DV", "Samples below the limit of quantification are not fitted")
    rows &= ~below_limit
    cells.warn(rows & switched_off, "MDV", "Samples with MDV 1 are not fitted")
    rows &= ~switched_off
    cells.warn(rows & np.isnan(measured), "DV", "Rows with neither a dose nor a concentration are not used")
    rows &= ~np.isnan(measured)

    # Assay noise can dip below zero; a code such as -99 goes far further.
    positive = measured[rows & (measured > 0)]
    is_code = rows & ((measured < -np.median(positive) if positive.size else measured < 0) | (measured == -99))
    cells.refuse(is_code, "DV", "{cell} cannot be a concentration.", "Leave a missing value empty; do not use logs.")
    cells.warn(rows & (measured < 0), "DV", "Some concentrations are negative", "Check them.")
    return rows


def _matching(cells: Cells, header: str, wanted: str, rows: BoolArray) -> BoolArray:
    table = cells.table
    folded = [name.casefold() for name in table.header]
    if header.casefold() not in folded:
        message = f"There is no column {quoted(header)} to select samples by.{suggestion(header, table.header)}"
        raise InputError(table.problem(message, "Correct --where or data.where."))
    column = folded.index(header.casefold())
    number = to_number(wanted)
    found = dict.fromkeys(row[column] for row in table.rows)
    same = {c for c in found if c.casefold() == wanted.casefold() or (number is not None and to_number(c) == number)}
    matches = np.array([row[column] in same for row in table.rows])
    if not (matches & rows).any():
        message = f"No sample has {quoted(wanted)} here; the values are {listing(map(quoted, found))}."
        raise InputError(table.problem(message, "Correct --where or data.where.", column=column))
    if others := np.flatnonzero(rows & ~matches).tolist():
        message = f"Only samples with {quoted(wanted)} here are fitted; the others are left out"
        cells.warnings.append(table.about_rows(others, message, column=column))
    return matches


def _check_compartments(cells: Cells, is_dose: BoolArray, is_sample: BoolArray) -> None:
    def first_rows(role: str, rows: BoolArray) -> dict[str, int]:
        text = cells.text(role)
        return {text[r]: r for r in reversed(np.flatnonzero(rows).tolist()) if not is_missing(text[r])}

    for role in ("DVID", "CMT"):
        if len(kinds := first_rows(role, is_sample)) > 1:
            header = cells.header(role)
            problem = cells.table.problem(
                f"The samples are of several kinds: {listing(map(quoted, sorted(kinds)))}. Which is the drug?",
                f"Keep one, with --where {header}=VALUE or under data.where.",
                max(kinds.values()),
                cells.columns[role],
            )
            answers = tuple(Answer(f"{header} {kind}", f"data.where.{header}", kind) for kind in sorted(kinds))
            raise InputError(replace(problem, answers=answers))
    dosed = first_rows("CMT", is_dose)
    if len(dosed) > 1:
        message = "Doses go into more than one compartment."
        raise InputError(cells.table.problem(message, _NOT_IN_THIS_VERSION, max(dosed.values()), cells.columns["CMT"]))
    for compartment in dosed.keys() & first_rows("CMT", is_sample).keys():
        message = "Doses go into the compartment that is sampled, as intravenous doses do. They are fitted as oral."
        cells.warnings.append(cells.table.problem(message, "", dosed[compartment], cells.columns["CMT"]))


def _hours_per_unit(cells: Cells, role: str, unstated: float) -> float:
    unit = unit_of(cells.header(role)) if role in cells.columns else None
    if unit is not None and unit not in HOURS:
        message, remedy = f"The unit of time {quoted(unit)} is not known.", "Give times in h, min or days."
        raise InputError(cells.table.problem(message, remedy, column=cells.columns[role]))
    return HOURS[unit] if unit else unstated


def _unit(cells: Cells, role: str, stated: str | None) -> str | None:
    in_header, in_study = unit_of(cells.header(role)), standard_spelling(stated) if stated else None
    if in_header and in_study and in_header != in_study:
        message = f"The header's unit is {quoted(in_header)}, but the study's is {quoted(in_study)}."
        cells.problems.add(cells.table.problem(message, "Make them agree.", column=cells.columns[role]))
    return in_header or in_study
