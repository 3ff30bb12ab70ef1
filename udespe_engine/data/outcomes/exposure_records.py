"""A table of exposures by itself, with no patients table to hold it against: what `check` shows of it."""

import math
from dataclasses import dataclass

import numpy as np

from udespe_engine.base import Problem
from udespe_engine.data.columns.cells import Cells
from udespe_engine.data.columns.roles import map_columns
from udespe_engine.data.formats.table import Table
from udespe_engine.data.outcomes.exposure_columns import read_exposure_column
from udespe_engine.numerics import FloatArray
from udespe_engine.study import MAIN_METRICS, Study


@dataclass(frozen=True)
class ExposureRecords:
    """The table of exposures as it was read, row by row."""

    table: Table
    columns: dict[str, int]  # by role
    ids: list[str]
    values: dict[str, FloatArray]  # by role: the exposure of each row's patient, or NaN
    warnings: tuple[Problem, ...]


def read_exposure_records(table: Table, study: Study) -> ExposureRecords:
    """Read every column of exposures in a table. Raises `InputError` if one cannot be used."""
    columns = map_columns(table, "exposures", study.data.columns("exposures"))
    cells = Cells(table, columns, (), None)
    ids = cells.ids()
    cells.problems.raise_any()
    roles = [role for role in map(str.upper, MAIN_METRICS) if role in columns]
    read = {role: read_exposure_column(table, columns, role, study) for role in roles}
    values = {role: np.array([column.values.get(name, math.nan) for name in ids]) for role, column in read.items()}
    warnings = (*table.warnings, *(warning for column in read.values() for warning in column.warnings))
    return ExposureRecords(table, columns, ids, values, warnings)
