"""Every column that has no other role is a covariate, with one value a patient. It is judged only when used."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from udespe_engine.base import InputError, Problem, quoted
from udespe_engine.data.columns.cells import Cells, is_missing, possible_numbers
from udespe_engine.data.columns.roles import fold_header

_ALSO_COVARIATES = ("STUDY", "COHORT")


@dataclass(frozen=True)
class Covariate:
    """A column that has no other role, with each patient's value still as text."""

    header: str
    cells: dict[str, str]  # by ID: the earliest that is not missing
    lines: dict[str, int]  # by ID: the line of the file that the cell is on
    changes: tuple[str, ...] = ()  # the patients who have other values later
    file: Path | None = None
    sheet: str | None = None
    mark: str | None = None  # the table's decimal mark, if it shows one

    def problem(self, message: str, remedy: str = "", patient: str | None = None) -> Problem:
        """Make a problem that is placed in this column, and on a patient's row if one is named."""
        return Problem(message, remedy, self.file, self.sheet, row=self.lines.get(patient or ""), column=self.header)

    def of_patients(self, ids: Collection[str]) -> "Covariate":
        """Return a copy that has only these patients' values."""
        wanted = set(ids)
        return replace(self, cells={name: cell for name, cell in self.cells.items() if name in wanted})

    @property
    def is_continuous(self) -> bool:
        """Whether the values are mostly numbers, and more than two different ones."""
        distinct = set(self.cells.values())
        numbers = [max(readings.values()) for readings in map(possible_numbers, distinct) if readings]
        return len(set(numbers)) > max(2, len(distinct) / 2)

    def numbers(self) -> dict[str, float]:
        """Read each patient's value as a number. Raises `InputError` if one is not, or its decimal mark is unclear."""
        by_patient = {name: possible_numbers(cell) for name, cell in self.cells.items()}
        proofs = {next(iter(readings)) for readings in by_patient.values() if len(readings) == 1}
        mark = proofs.pop() if len(proofs) == 1 else self.mark
        for name, readings in by_patient.items():
            cell = self.cells[name]
            if not readings:
                raise InputError(
                    self.problem(f"{quoted(cell)} is not a number.", "Correct it, or leave it empty.", name)
                )
            if len(set(readings.values())) > 1 and "," in cell and not mark:
                message = f"{quoted(cell)} could be {readings['.']:g} or {readings[',']:g}."
                raise InputError(self.problem(message, 'Set data.decimal (or --decimal) to "point" or "comma".', name))
        return {name: readings.get(mark or ".", next(iter(readings.values()))) for name, readings in by_patient.items()}

    def labels(self) -> dict[str, str]:
        """Read each patient's value as a category, in one spelling: `f` and `F` are one, and so are `1` and `1.0`."""
        spelled: dict[object, str] = {}
        for cell in sorted(set(self.cells.values())):
            spelled.setdefault(_value_key(cell), cell)
        return {name: spelled[_value_key(cell)] for name, cell in self.cells.items()}

    def levels(self) -> list[str]:
        """List the categories: numbers in order, then words. The first is the reference."""
        return sorted(set(self.labels().values()), key=_value_key)


def _value_key(cell: str) -> tuple[int, float, str]:
    """Return a sort key that is equal for two spellings of one value."""
    readings = possible_numbers(cell)
    return (0, min(readings.values()), "") if readings else (1, 0.0, cell.casefold())


def read_covariates(cells: Cells, ids: Sequence[str], earliest_first: Sequence[int]) -> list[Covariate]:
    """Make a covariate of each column that has values but no role. STUDY and COHORT are covariates too.

    `earliest_first` lists the rows to use, in order of time. Each patient keeps the earliest value.
    """
    table = cells.table
    taken = {column for role, column in cells.columns.items() if role not in _ALSO_COVARIATES}
    rows, names = [table.rows[row] for row in earliest_first], [ids[row] for row in earliest_first]
    covariates = []
    for column, header in enumerate(table.header):
        if not header or column in taken:
            continue
        pairs = zip(reversed(names), (row[column] for row in reversed(rows)), strict=True)
        first_seen = dict(zip(pairs, range(len(rows) - 1, -1, -1), strict=True))
        values: dict[str, str] = {}
        lines, changes = {}, set()
        for (name, cell), position in sorted(first_seen.items(), key=lambda item: item[1]):
            if name in changes or is_missing(cell):
                continue
            if name not in values:
                values[name], lines[name] = cell, table.lines[earliest_first[position]]
            elif _value_key(cell) != _value_key(values[name]):
                changes.add(name)
        if values:
            covariates.append(
                Covariate(
                    header,
                    values,
                    lines,
                    changes=tuple(sorted(changes)),
                    file=table.path,
                    sheet=table.sheet,
                    mark=cells.usual_mark,
                )
            )
    return covariates


def merge_covariates(*groups: Iterable[Covariate]) -> tuple[Covariate, ...]:
    """Join the covariates of several tables. Where two have one header, the first is kept."""
    by_header: dict[str, Covariate] = {}
    for group in groups:
        for covariate in group:
            by_header.setdefault(covariate.header.casefold(), covariate)
    return tuple(by_header.values())


def find_covariate(covariates: Sequence[Covariate], header: str) -> Covariate | None:
    """Find a covariate by its header in any case, or else by its header without unit and punctuation.

    Returns None unless exactly one fits.
    """
    exact = [covariate for covariate in covariates if covariate.header.casefold() == header.casefold()]
    matches = exact or [covariate for covariate in covariates if fold_header(covariate.header) == fold_header(header)]
    return matches[0] if len(matches) == 1 else None
