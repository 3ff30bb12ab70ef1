"""A table of doses, samples or both, with its numbers read and nothing yet decided about them."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from udespe_engine.base import Answer, InputError, listing, quoted
from udespe_engine.data.columns.cells import Cells, is_missing, to_number, yes_or_no
from udespe_engine.data.columns.roles import candidate_columns, fold, map_columns
from udespe_engine.data.columns.units import split_dose
from udespe_engine.data.formats.table import Table
from udespe_engine.numerics import BoolArray, FloatArray
from udespe_engine.study import DataSettings

_NUMERIC = ("TIME", "AMT", "DV", "EVID", "ADDL", "II", "LLOQ", "RATE", "DUR", "SS", "END")


@dataclass(frozen=True)
class Events:
    """`values` holds the numeric roles, in the file's units; the readers of doses and samples add theirs."""

    cells: Cells
    ids: list[str]
    values: dict[str, FloatArray]

    @property
    def table(self) -> Table:
        return self.cells.table

    def header_is(self, role: str, *names: str) -> bool:
        return role in self.cells.columns and fold(self.cells.header(role)) in names

    def first_rows(self, role: str, rows: BoolArray) -> dict[str, int]:
        """Each value that the marked rows have in a column, with the first row that has it."""
        if role not in self.cells.columns:
            return {}
        text = self.cells.text(role)
        found = {text[row]: row for row in reversed(np.flatnonzero(rows).tolist())}
        return {cell: row for cell, row in found.items() if not is_missing(cell)}

    def require_one(self, role: str, rows: BoolArray, what: str) -> None:
        """Two analytes, or two drugs, are never pooled."""
        if len(kinds := self.first_rows(role, rows)) > 1:
            header = self.cells.header(role)
            problem = self.table.problem(
                f"The {what} are of several kinds: {listing(map(quoted, sorted(kinds)))}. Which is the drug?",
                f"Keep one, with --where {header}=VALUE or under data.where.",
                max(kinds.values()),
                self.cells.columns[role],
            )
            answers = tuple(Answer(f"{header} {kind}", f"data.where.{header}", kind) for kind in sorted(kinds))
            raise InputError(replace(problem, answers=answers))


def read_events(
    table: Table, kind: Literal["pk", "doses"], settings: DataSettings, doses_apart: bool = False
) -> Events:
    chosen = settings.columns(kind)
    found = candidate_columns(table.header, kind, chosen)
    if len(found["DATE"]) > 1 and found["TIME"] and not any(":" in row[found["TIME"][0]] for row in table.rows):
        chosen["DATE"] = ""  # times in hours need no date, so which column it is does not matter
    columns = map_columns(table, kind, chosen, excused=["AMT"] * doses_apart)
    if doses_apart and "AMT" in columns and "AMT" not in chosen and "dose" in fold(table.header[columns["AMT"]]):
        del columns["AMT"]  # it only labels the samples
    cells = Cells(table, columns, _NUMERIC, settings.decimal)
    ids = cells.ids()
    values = {role: cells.numbers(role) for role in ("EVID", "ADDL", "RATE")}
    values["AMT"] = cells.numbers("AMT", lambda cell: to_number(split_dose(cell)[0], cells.mark("AMT")))
    values["SS"] = cells.numbers("SS", lambda cell: None if yes_or_no(cell) < 0 else yes_or_no(cell))
    return Events(cells, ids, values)
