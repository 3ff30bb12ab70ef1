"""The one way in for every data file."""

from collections.abc import Sequence
from itertools import permutations
from pathlib import Path

from udespe_engine.core.errors import InputError, Problem
from udespe_engine.core.files import read_bytes
from udespe_engine.core.study import DataSettings
from udespe_engine.data.columns import ROLES, Kind, count_recognised
from udespe_engine.data.delimited import read_delimited
from udespe_engine.data.table import MAX_FILE_MIB, Table


def read_table(path: Path, kind: Kind | None, settings: DataSettings) -> Table:
    """Goes by the file's content, not by its name. Without `kind`, either table will do."""
    kinds = [kind] if kind else list(ROLES)
    chosen = {role: header for k in kinds for role, header in getattr(settings, f"{k}_columns").items()}

    def recognise(cells: Sequence[str]) -> int:
        return count_recognised(cells, kinds, chosen)

    content = read_bytes(path, MAX_FILE_MIB)
    if content.startswith(b"PK\x03\x04"):
        from udespe_engine.data.workbook import read_workbook  # openpyxl is slow to load

        key = f"{kinds[0]}_sheet"
        return read_workbook(content, path, recognise, getattr(settings, key), f"data.{key}")
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        message = "This is an old Excel file (xls), or a workbook with a password."
        raise InputError(Problem(message, "Save it as xlsx or CSV, without a password.", path))
    return read_delimited(content, path, recognise)


def kind_of(table: Table, chosen: dict[str, str]) -> Kind:
    return max(ROLES, key=lambda kind: count_recognised(table.header, [kind], chosen))


def assign_files(paths: Sequence[Path], settings: DataSettings, only: Kind | None = None) -> dict[str, object]:
    """The study keys that put each file in its place, judged by its headers. Raises if a file is no table at all."""
    if len(paths) > len(ROLES):
        raise InputError(Problem("A study has two tables.", "Choose the PK records and the patients table only."))
    kinds = [only] if only else list(ROLES)
    looks = {(kind, path): _look(path, kind, settings) for kind in kinds for path in paths}
    empty = [kind for kind in kinds if getattr(settings, kind) is None]
    if len(paths) == len(kinds):
        orders = (list(zip(kinds, order, strict=True)) for order in permutations(paths))
        placed = max(orders, key=lambda order: sum(looks[place][0] for place in order))
    elif len({sheet for _, sheet in looks.values()}) > 1:  # one workbook, with a sheet for each
        placed = [place for place, (recognised, _) in looks.items() if recognised or place[0] in empty] or list(looks)
    else:
        placed = [max(looks, key=lambda place: (looks[place][0], place[0] in empty))]
    changes: dict[str, object] = {"data.where": {}} if any(kind == "pk" for kind, _ in placed) else {}
    for kind, path in placed:
        changes |= {f"data.{kind}": path.resolve(), f"data.{kind}_sheet": None}
    return changes


def _look(path: Path, kind: Kind, settings: DataSettings) -> tuple[int, object]:
    """How many of this table's roles the file has besides ID, and on which sheet."""
    try:
        table = read_table(path, kind, settings.model_copy(update={f"{kind}_sheet": None}))
    except InputError as error:
        if not error.problems[0].answers:
            raise
        return 0, error  # the user will be asked which sheet
    return max(0, count_recognised(table.header, [kind], getattr(settings, f"{kind}_columns")) - 1), table.sheet
