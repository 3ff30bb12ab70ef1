"""The unit of a column of doses or concentrations: from its header, a column of units, or the study."""

from collections import Counter

import numpy as np

from udespe_engine.core.arrays import BoolArray, FloatArray
from udespe_engine.core.units import CONCENTRATION_UNITS, DOSE_UNITS, conversion, standard_spelling
from udespe_engine.core.wording import quoted
from udespe_engine.data.cells import Cells, is_missing
from udespe_engine.data.columns import unit_of


def read_unit(cells: Cells, role: str, rows: BoolArray, stated: str | None) -> tuple[str | None, FloatArray]:
    """The unit, and the factor that brings each marked row into it."""
    known = DOSE_UNITS if role == "AMT" else CONCENTRATION_UNITS
    in_header = unit_of(cells.header(role), known) if role in cells.columns else None
    in_study = standard_spelling(stated) if stated else None
    if in_header and in_study and abs((conversion(in_header, in_study) or 0) - 1) > 1e-9:
        message = f"The header's unit is {quoted(in_header)}, but the study's is {quoted(in_study)}."
        cells.problems.add(cells.table.problem(message, "Make them agree.", column=cells.columns[role]))
    unit = in_header or in_study
    if f"{role}U" not in cells.columns:
        return unit, np.ones(rows.size)

    text = cells.text(f"{role}U")
    spelled = {cell: standard_spelling(cell) for cell in set(text) if not is_missing(cell)}
    counts = Counter(spelled[text[row]] for row in np.flatnonzero(rows).tolist() if text[row] in spelled)
    unit = unit or max(sorted(counts), key=lambda name: counts[name], default="")
    by_cell = {cell: conversion(name, unit) for cell, name in spelled.items()}
    blank = np.nan if len(counts) > 1 else conversion(next(iter(counts), unit), unit)
    factors = np.array([by_cell.get(cell, blank) for cell in text], dtype=float)
    message = f"The unit {{cell}} cannot be converted into {quoted(unit)}."
    cells.refuse(rows & np.isnan(factors), f"{role}U", message, "Give every row a unit of the same kind.")
    cells.warn(rows & (np.abs(factors - 1) > 1e-9), f"{role}U", f"Values in other units are converted into {unit}")
    return unit or None, factors
