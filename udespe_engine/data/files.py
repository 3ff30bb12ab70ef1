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


def assign_files(
    paths: Sequence[Path], settings: DataSettings, only: Kind | None = None
) -> dict[str, object]:
    """The study keys that put each file in its place, judged by its headers. A workbook may fill both places.

    Raises if a file is no table at all.
    """
    if len(paths) > len(ROLES):
        raise InputError(
            Problem("A study has two tables.", "Choose the PK records and the patients table only.")
        )
    unset = settings.model_copy(update={"pk_sheet": None, "patients_sheet": None})
    placed: dict[Kind, Path] = {}
    unsure = []
    for path in paths:
        try:
            table = read_table(path, only, unset)
            fits = [kind for kind in ROLES if count_recognised(table.header, [kind], {}) >= 2]
        except InputError as error:
            if not error.problems[0].answers:
                raise
            # Several sheets: each place finds its own sheet, or asks.
            fits = list(ROLES) if len(paths) == 1 else []
            placed |= dict.fromkeys([only] if only else fits, path)
            unsure += [path] * (not only and not fits)
            continue
        kind = only or (kind_of(table, {}) if fits else None)
        if kind and kind not in placed:
            placed[kind] = path
        else:
            unsure.append(path)
    # What the headers do not tell goes where there is room, and its columns are then chosen by hand.
    free = sorted(
        (kind for kind in ROLES if kind not in placed), key=lambda kind: getattr(settings, kind) is not None
    )
    placed |= dict(zip(free, unsure, strict=False))
    changes: dict[str, object] = {}
    for kind, path in placed.items():
        changes |= {f"data.{kind}": path.resolve(), f"data.{kind}_sheet": None}
    return changes
