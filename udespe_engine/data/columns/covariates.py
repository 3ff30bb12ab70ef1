"""Every column that has no other role is a covariate, with one value a patient. It is judged only when used."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from udespe_engine.base import InputError, Problem, quoted
from udespe_engine.data.columns.cells import Cells, is_missing, possible_numbers
from udespe_engine.data.columns.roles import fold

_ALSO_COVARIATES = ("STUDY", "COHORT")


@dataclass(frozen=True)
class Covariate:
    header: str
    cells: dict[str, str]  # by ID: the earliest that is not missing
    lines: dict[str, int]
    changes: tuple[str, ...] = ()  # the patients who have other values later
    file: Path | None = None
    sheet: str | None = None
    mark: str | None = None  # the table's decimal mark, if it shows one

    def problem(self, message: str, remedy: str = "", patient: str | None = None) -> Problem:
        return Problem(message, remedy, self.file, self.sheet, self.lines.get(patient or ""), self.header)

    def of_patients(self, ids: Collection[str]) -> "Covariate":
        wanted = set(ids)
        return replace(self, cells={name: cell for name, cell in self.cells.items() if name in wanted})

    @property
    def is_continuous(self) -> bool:
        """Mostly numbers, of more than two values."""
        distinct = set(self.cells.values())
        numbers = [max(found.values()) for found in map(possible_numbers, distinct) if found]
        return len(set(numbers)) > max(2, len(distinct) / 2)

    def numbers(self) -> dict[str, float]:
        found = {name: possible_numbers(cell) for name, cell in self.cells.items()}
        proofs = {next(iter(each)) for each in found.values() if len(each) == 1}
        mark = proofs.pop() if len(proofs) == 1 else self.mark
        for name, each in found.items():
            cell = self.cells[name]
            if not each:
                raise InputError(
                    self.problem(f"{quoted(cell)} is not a number.", "Correct it, or leave it empty.", name)
                )
            if len(set(each.values())) > 1 and "," in cell and not mark:
                message = f"{quoted(cell)} could be {each['.']:g} or {each[',']:g}."
                raise InputError(self.problem(message, 'Set data.decimal (or --decimal) to "point" or "comma".', name))
        return {name: each.get(mark or ".", next(iter(each.values()))) for name, each in found.items()}

    def labels(self) -> dict[str, str]:
        """As categories: `f` and `F` are one, and so are `1` and `1.0`."""
        spelled: dict[object, str] = {}
        for cell in sorted(set(self.cells.values())):
            spelled.setdefault(_same(cell), cell)
        return {name: spelled[_same(cell)] for name, cell in self.cells.items()}

    def levels(self) -> list[str]:
        """Numbers in order, then words. The first is the reference."""
        return sorted(set(self.labels().values()), key=_same)


def _same(cell: str) -> tuple[int, float, str]:
    found = possible_numbers(cell)
    return (0, min(found.values()), "") if found else (1, 0.0, cell.casefold())


def read_covariates(cells: Cells, ids: Sequence[str], earliest_first: Sequence[int]) -> list[Covariate]:
    """`earliest_first` lists the rows to use."""
    table = cells.table
    taken = {column for role, column in cells.columns.items() if role not in _ALSO_COVARIATES}
    rows, names = [table.rows[row] for row in earliest_first], [ids[row] for row in earliest_first]
    found = []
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
            elif _same(cell) != _same(values[name]):
                changes.add(name)
        if values:
            found.append(
                Covariate(header, values, lines, tuple(sorted(changes)), table.path, table.sheet, cells.usual_mark)
            )
    return found


def merged(*groups: Iterable[Covariate]) -> tuple[Covariate, ...]:
    """Where two tables have one header, the first is kept."""
    by_header: dict[str, Covariate] = {}
    for group in groups:
        for covariate in group:
            by_header.setdefault(covariate.header.casefold(), covariate)
    return tuple(by_header.values())


def find_covariate(covariates: Sequence[Covariate], header: str) -> Covariate | None:
    """By its header in any case, or else by its header without the unit, if that fits only one."""
    exact = [each for each in covariates if each.header.casefold() == header.casefold()]
    found = exact or [each for each in covariates if fold(each.header) == fold(header)]
    return found[0] if len(found) == 1 else None
