"""A table of doses, samples or both, with its numbers read and nothing yet decided about them."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from udespe_engine.base import Answer, InputError, listing, quoted
from udespe_engine.data.columns.cells import Cells, is_missing, to_number, yes_or_no
from udespe_engine.data.columns.roles import candidate_columns, fold_header, map_columns
from udespe_engine.data.columns.units import split_dose
from udespe_engine.data.formats.table import Table
from udespe_engine.numerics import BoolArray, FloatArray
from udespe_engine.study import DataSettings

_NUMERIC = ("TIME", "AMT", "DV", "EVID", "ADDL", "II", "LLOQ", "RATE", "DUR", "SS", "END")


@dataclass(frozen=True)
class EventTable:
    """A table whose rows are doses, samples or both, with each row's patient and the columns read so far."""

    cells: Cells
    ids: list[str]  # by row
    values: dict[str, FloatArray]  # by role, in the file's units; each later step adds the columns that it reads

    @property
    def table(self) -> Table:
        """The table as text."""
        return self.cells.table

    def header_is(self, role: str, *names: str) -> bool:
        """Say whether a role has a column whose folded header is one of `names`."""
        return role in self.cells.columns and fold_header(self.cells.header(role)) in names

    def first_rows(self, role: str, rows: BoolArray) -> dict[str, int]:
        """Return each value that the marked rows have in a role's column, with the first row that has it."""
        if role not in self.cells.columns:
            return {}
        text = self.cells.text(role)
        first = {text[row]: row for row in reversed(np.flatnonzero(rows).tolist())}
        return {cell: row for cell, row in first.items() if not is_missing(cell)}

    def require_one(self, role: str, rows: BoolArray, what: str) -> None:
        """Raise `InputError`, with a question, if the marked rows differ in this role's column.

        Two analytes, or two drugs, are never pooled.
        """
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


def read_event_table(
    table: Table, kind: Literal["pk", "doses"], settings: DataSettings, doses_apart: bool = False
) -> EventTable:
    """Give a table's columns their roles, and read ID, EVID, ADDL, RATE, AMT and SS.

    With `doses_apart` the doses are in another table, so this one needs no AMT.
    """
    chosen = settings.columns(kind)
    candidates = candidate_columns(table.header, kind, chosen)
    if (
        len(candidates["DATE"]) > 1
        and candidates["TIME"]
        and not any(":" in row[candidates["TIME"][0]] for row in table.rows)
    ):
        chosen["DATE"] = ""  # times in hours need no date, so which column it is does not matter
    columns = map_columns(table, kind, chosen, excused=["AMT"] if doses_apart else [])
    if doses_apart and "AMT" in columns and "AMT" not in chosen and "dose" in fold_header(table.header[columns["AMT"]]):
        del columns["AMT"]  # it only labels the samples
    cells = Cells(table, columns, _NUMERIC, settings.decimal)
    ids = cells.ids()
    values = {role: cells.numbers(role) for role in ("EVID", "ADDL", "RATE")}
    values["AMT"] = cells.numbers("AMT", lambda cell: to_number(split_dose(cell)[0], cells.mark("AMT")))
    values["SS"] = cells.numbers("SS", lambda cell: None if yes_or_no(cell) < 0 else yes_or_no(cell))
    return EventTable(cells, ids, values)
