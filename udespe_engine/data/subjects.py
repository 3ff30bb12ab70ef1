"""Each patient's doses and samples, in order of time."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from udespe_engine.core.arrays import BoolArray, FloatArray, IntArray
from udespe_engine.core.errors import InputError, Problem
from udespe_engine.core.units import Units
from udespe_engine.core.wording import quoted
from udespe_engine.data.cells import Cells
from udespe_engine.data.table import rows_in_words, too_large

MAX_PATIENTS = 5_000
MAX_DOSES = 2_000_000


@dataclass(frozen=True)
class Doses:
    """Every administration, with ADDL written out. Times are hours, in rising order."""

    times: FloatArray
    amounts: FloatArray


@dataclass(frozen=True)
class Subject:
    id: str
    doses: Doses
    sample_times: FloatArray
    concentrations: FloatArray
    sample_lines: IntArray


@dataclass(frozen=True)
class PkData:
    subjects: tuple[Subject, ...]
    units: Units = field(default_factory=Units)
    # Where the samples came from, for messages.
    file: Path | None = None
    sheet: str | None = None
    column: str | None = None

    @property
    def observations(self) -> int:
        return sum(subject.sample_times.size for subject in self.subjects)

    def about_samples(self, lines: IntArray, message: str, remedy: str = "") -> Problem:
        rows = sorted(lines.tolist())
        return Problem(f"{message} ({rows_in_words(rows)}).", remedy, self.file, self.sheet, rows[0], self.column)


def gather_subjects(
    cells: Cells, ids: list[str], values: dict[str, FloatArray], is_dose: BoolArray, is_sample: BoolArray
) -> tuple[Subject, ...]:
    """In order of first appearance. A patient's rows need be neither together nor sorted."""
    table = cells.table
    rows_of: dict[str, list[int]] = {}
    for row, name in enumerate(ids):
        rows_of.setdefault(name, []).append(row)
    counts = np.where(is_dose, np.nan_to_num(values["ADDL"]) + 1, 0)
    if len(rows_of) > MAX_PATIENTS:
        raise too_large(table.path, f"{MAX_PATIENTS:,} patients")
    if counts.sum() > MAX_DOSES:
        message = f"The file holds more than the limit of {MAX_DOSES:,} doses."
        raise InputError(table.problem(message, "Check this ADDL.", int(counts.argmax()), cells.columns.get("ADDL")))

    time, lines = values["TIME"], np.array(table.lines)
    repeated, undosed, twice = (np.zeros(len(ids), dtype=bool) for _ in range(3))
    subjects = []
    for name, listed in rows_of.items():
        rows = np.array(listed)
        samples = rows[is_sample[rows]]
        samples = samples[np.lexsort((values["DV"][samples], time[samples]))]
        twice[samples[1:][np.diff(time[samples]) == 0]] = True

        source = np.repeat(rows, counts[rows].astype(np.intp))
        position = np.arange(source.size) - np.searchsorted(source, source)
        times = time[source] + position * np.nan_to_num(values["II"][source])
        order = np.argsort(times, kind="stable")
        source, times = source[order], times[order]
        repeated[source[1:][np.diff(times) < 1e-6]] = True
        if not source.size:
            undosed[samples[values["DV"][samples] > 0][:1]] = True
        doses = Doses(times, values["AMT"][source])
        subjects.append(Subject(name, doses, time[samples], values["DV"][samples], lines[samples]))

    remedy = "Delete a repeated row, check ADDL, or add the amounts up on one row. TIME must not restart."
    cells.refuse(repeated, "TIME", "The patient already has a dose at this time.", remedy)
    remedy = "Add the dose records, or correct the ID."
    cells.refuse(undosed, "ID", "Patient {cell} has concentrations but no dose.", remedy)
    cells.warn(twice, "TIME", "A patient has two samples at one time; both are fitted", "Delete any repeated row.")
    _warn_of_lookalikes(cells, rows_of)
    return tuple(subjects)


def loose_id(name: str) -> str:
    """The ID without its case, punctuation and leading zeros: to point out lookalikes, never to match them."""
    parts = "".join(c if c.isdigit() else f" {c} " if c.isalpha() else " " for c in name.removesuffix(".0"))
    return " ".join(part.lstrip("0") or "0" for part in parts.casefold().split())


def _warn_of_lookalikes(cells: Cells, rows_of: dict[str, list[int]]) -> None:
    first: dict[str, str] = {}
    for name, rows in rows_of.items():
        if (other := first.setdefault(loose_id(name), name)) != name:
            message = f"{quoted(name)} and {quoted(other)} are taken to be different patients."
            remedy = "If they are one, spell the ID one way."
            cells.warnings.append(cells.table.problem(message, remedy, rows[0], cells.columns["ID"]))
