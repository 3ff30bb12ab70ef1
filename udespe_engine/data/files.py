"""The one way in for every data file."""

from collections.abc import Sequence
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
