"""The unit of a column of doses or concentrations: from its header, a column of units, or the study."""

import re
from collections import Counter

import numpy as np

from udespe_engine.base import CONCENTRATION_UNITS, DOSE_UNITS, conversion_factor, quoted, standard_spelling
from udespe_engine.data.columns.cells import Cells, is_missing
from udespe_engine.data.columns.roles import unit_of
from udespe_engine.numerics import BoolArray, FloatArray


def split_dose(cell: str) -> tuple[str, str]:
    """Split a cell such as `50 mg` into its number and its unit. Any other cell comes back whole, with no unit."""
    match = re.fullmatch(r"([\d.,]+)\s*(\D.{0,9})", cell)
    return (match[1], match[2]) if match and standard_spelling(match[2]) in DOSE_UNITS else (cell, "")


def read_unit(cells: Cells, role: str, rows: BoolArray, stated: str | None) -> tuple[str | None, FloatArray]:
    """Settle the unit of AMT or DV, and return it with the factor that brings each row into it.

    The header's unit comes first, then the study's (`stated`), then the commonest of the marked rows; None if there is
    none. A marked row that cannot be converted is noted as an error.
    """
    possible = DOSE_UNITS if role == "AMT" else CONCENTRATION_UNITS
    in_header = unit_of(cells.header(role), possible) if role in cells.columns else None
    in_study = standard_spelling(stated) if stated else None
    if in_header and in_study and abs((conversion_factor(in_header, in_study) or 0) - 1) > 1e-9:
        message = f"The header's unit is {quoted(in_header)}, but the study's is {quoted(in_study)}."
        cells.problems.add(cells.table.problem(message, "Make them agree.", column=cells.columns[role]))
    unit = in_header or in_study
    source, text = f"{role}U", cells.text(f"{role}U")
    if role == "AMT" and (typed := {cell: suffix for cell in set(cells.text(role)) if (suffix := split_dose(cell)[1])}):
        source, text = role, [typed.get(cell, other) for cell, other in zip(cells.text(role), text, strict=True)]
    if source not in cells.columns:
        return unit, np.ones(rows.size)

    spelled = {cell: standard_spelling(cell) for cell in set(text) if not is_missing(cell)}
    counts = Counter(spelled[text[row]] for row in np.flatnonzero(rows).tolist() if text[row] in spelled)
    unit = unit or max(sorted(counts), key=lambda name: counts[name], default="")
    by_cell = {cell: conversion_factor(name, unit) for cell, name in spelled.items()}
    # A row that names no unit has the header's, or else the only one that the others name.
    blank: float | None = 1.0
    if not in_header:
        blank = np.nan if len(counts) > 1 else conversion_factor(next(iter(counts), unit), unit)
    factors = np.array([by_cell.get(cell, blank) for cell in text], dtype=float)
    message = f"The unit {{cell}} cannot be converted into {quoted(unit)}."
    cells.refuse(rows & np.isnan(factors), source, message, "Give every row a unit of the same kind.")
    cells.warn(rows & (np.abs(factors - 1) > 1e-9), source, f"Values in other units are converted into {unit}")
    return unit or None, factors
