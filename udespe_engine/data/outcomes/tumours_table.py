"""The tumour tables: each patient's sizes over baseline, and best recorded response. `scans` has the steps."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from udespe_engine.base import Answer, InputError, Problem, listing
from udespe_engine.data.columns.cells import Cells
from udespe_engine.data.columns.roles import map_columns
from udespe_engine.data.formats.table import Table, too_large
from udespe_engine.data.outcomes.response_columns import reaches_threshold
from udespe_engine.data.outcomes.scans.lesions import Lesions
from udespe_engine.data.outcomes.scans.measurements import lesion_columns, read_measurements
from udespe_engine.data.outcomes.scans.readers import ReaderRows, rows_of_one_reader
from udespe_engine.data.outcomes.scans.responses import (
    RESPONDING,
    Assessment,
    best_response,
    category_of,
    read_assessments,
    response_rows,
)
from udespe_engine.data.outcomes.scans.row_kinds import size_kinds, without_imputed
from udespe_engine.data.outcomes.scans.series import SeriesReader
from udespe_engine.data.outcomes.scans.timeline import Timeline, TimelineReader
from udespe_engine.numerics import BoolArray, FloatArray
from udespe_engine.study import DataSettings, EfficacySettings, TableKind

MAX_SCANS = 50_000
MAX_LESION_ROWS = 250_000  # of a table with several rows a scan, as CDISC's TR has
_PARTIAL_RESPONSE = 0.3  # the shrinkage that RECIST asks for
_ROUNDING = 0.01
_RESPONSE_BY = (
    Answer("The recorded response", "data.response_by", "recorded"),
    Answer("The recorded response, if confirmed", "data.response_by", "confirmed"),
    Answer("The sums of diameters", "data.response_by", "sizes"),
)


@dataclass(frozen=True)
class Scans:
    """One patient's tumour sizes after baseline, in order of time."""

    days: FloatArray  # study days
    sizes: FloatArray  # over baseline, so that 0.7 is a shrinkage of 30%

    @property
    def best_shrinkage(self) -> float:
        """The greatest fall from baseline, as a fraction; negative if every scan shows growth."""
        return float(1 - self.sizes.min())

    def nearest(self, day: float) -> int:
        """Return the position of the scan that is nearest to a day."""
        return int(np.abs(self.days - day).argmin())


@dataclass(frozen=True)
class TumourRecords:
    """The tumours table as it was read, with each patient's scans and best response."""

    table: Table
    columns: dict[str, int]  # by role
    ids: list[str]  # by row
    values: dict[str, FloatArray]  # by role, as typed
    scans: dict[str, Scans]  # of the patients who have a baseline and a later scan
    warnings: tuple[Problem, ...]
    best_response: dict[str, str] = field(default_factory=dict)  # by ID, as a RECIST category
    confirmed_response: dict[str, str] = field(default_factory=dict)  # likewise, but a CR or PR must be seen again
    response_by: str | None = "sizes"  # what a binary efficacy goes by; None if that is to be asked where it matters
    has_sizes: bool = True  # or else the table holds responses alone
    undated: frozenset[str] = frozenset()  # the patients whose study days are only estimates
    assessments: dict[str, list[Assessment]] = field(default_factory=dict)  # the recorded responses, by ID
    day_ones: dict[str, datetime.date] = field(default_factory=dict)  # as in `Timeline`

    def days_of(self, name: str) -> list[float]:
        """List the study days of a patient's scans and recorded responses after baseline, in order."""
        sized = self.scans[name].days.tolist() if name in self.scans else []
        return sorted({*sized, *(assessment.day for assessment in self.assessments.get(name, ()))})

    def up_to(self, last_days: Mapping[str, float], settings: DataSettings) -> "TumourRecords":
        """Leave out these patients' scans and responses after their last days."""
        scans, assessments = dict(self.scans), dict(self.assessments)
        for name, day in last_days.items():
            assessments[name] = [each for each in assessments.get(name, ()) if each.day <= day]
            if (own := scans.pop(name, None)) and (kept := own.days <= day).any():
                scans[name] = Scans(own.days[kept], own.sizes[kept])
        return replace(self, scans=scans).with_responses({n: own for n, own in assessments.items() if own}, settings)

    def with_responses(self, assessments: dict[str, list[Assessment]], settings: DataSettings) -> "TumourRecords":
        """Add these recorded responses, and each patient's best."""
        return replace(
            self,
            assessments=assessments,
            best_response={name: best_response(own, settings) for name, own in assessments.items()},
            confirmed_response={
                name: best_response(own, settings, confirmed=True) for name, own in assessments.items()
            },
        )

    def efficacy(self, name: str, settings: EfficacySettings) -> float | None:
        """Sum up a patient's scans as the best shrinkage, or as 0 or 1 if efficacy is binary; None if it is unknown.

        The tumour growth model is fitted to every scan, and is shown beside the one nearest its landmark. Raises
        `InputError`, with a question, if the tables cannot give the endpoint that is set, or could in two ways.
        """
        if settings.binary:
            return self._responded(name, settings)
        if not self.has_sizes:
            raise self._needs_binary(settings)
        if (scans := self.scans.get(name)) is None:
            return None
        if settings.model != "tgi":
            return scans.best_shrinkage
        if name in self.undated:
            names = listing(sorted(self.undated))
            message = f"The tumour growth model needs study days, but the first dose has no date: {names}."
            problem = self.table.problem(message, "Add the date to the patients table, or model the best shrinkage.")
            raise InputError(problem.asking([_without_growth_model()]))
        return float(1 - scans.sizes[scans.nearest(settings.landmark_days)])

    def _responded(self, name: str, settings: EfficacySettings) -> float | None:
        category = (self.confirmed_response if self.response_by == "confirmed" else self.best_response).get(name, "NE")
        recorded = None if category == "NE" else float(category in RESPONDING)
        scans = self.scans.get(name)
        by_size = float(reaches_threshold(np.array(scans.best_shrinkage), settings.response_from)) if scans else None
        if self.response_by is None and recorded != by_size:
            message = (
                f"The sums of diameters and the recorded responses do not give the same answer, as for patient {name}. "
                "Which says whether a patient responded?"
            )
            remedy = "The recorded response also allows for new lesions, and for lesions that are not measured."
            raise InputError(self.table.problem(message, remedy).asking(_RESPONSE_BY))
        return by_size if self.response_by == "sizes" else recorded

    def _needs_binary(self, settings: EfficacySettings) -> InputError:
        message = "This table holds responses but no sizes, so it gives a response rate and no shrinkage."
        problem = self.table.problem(message, "Model the response rate, or add the table of tumour sizes.")
        binary = Answer("Model the response rate", "efficacy.distribution", "binary")
        return InputError(problem.asking([_without_growth_model() if settings.model == "tgi" else binary]))


def read_tumour_records(
    table: Table, settings: DataSettings, related: Mapping[TableKind, Table] | None = None
) -> TumourRecords:
    """Read the tumours table, which holds sizes, responses or both. Raises `InputError` if it cannot be used.

    Of the study's other tables, which are `related`, the lesions say what to sum, the responses take the place of any
    in this table, and the rest date the first doses. A patient with no baseline, or no later scan, gets a warning.
    """
    related = related or {}
    cells = _cells(table, "tumours", settings)
    apart = _cells(related["responses"], "responses", settings) if "responses" in related else None
    readers = rows_of_one_reader([cells, apart] if apart else [cells], settings)
    records, timeline, own = _read_sizes(cells, readers[0], settings, related, reads_responses=apart is None)
    source, rows, day_ones = cells, own, timeline.day_ones
    if apart:
        source, rows = apart, response_rows(apart, without_imputed(apart, readers[1].counted), is_strict=True)
        timeline = TimelineReader(apart, settings, related).read(rows, rows, "responses", timeline.estimated)
    is_strict = bool(apart) or _depends_on_responses(records.has_sizes, settings)
    assessments = read_assessments(source, rows, timeline.days, is_strict)
    source.problems.raise_any()

    response_by = settings.response_by or (None if apart else "sizes")
    if not records.has_sizes and response_by != "confirmed":
        response_by = "recorded"
    elif "RESPONSE" not in source.columns and response_by != "sizes":
        message = "A response is to be the one recorded, but the tumour tables record none."
        raise InputError(table.problem(message, "Add the table of responses.").asking(_RESPONSE_BY[2:]))
    records = replace(records, response_by=response_by, day_ones=day_ones if records.has_sizes else timeline.day_ones)
    records = records.with_responses(assessments, settings)
    warnings = (*cells.warnings, *(apart.warnings if apart else ()), *_response_warnings(records, source))
    return replace(records, warnings=tuple(dict.fromkeys(warnings)))


def _cells(table: Table, kind: TableKind, settings: DataSettings) -> Cells:
    """Find a table's columns, and refuse it if it lacks the times or the results."""
    columns = map_columns(table, kind, settings.columns(kind))
    most = MAX_LESION_ROWS if columns.keys() & {"TEST", "LESION"} else MAX_SCANS
    if len(table.rows) > most:
        raise too_large(table.path, f"{most:,} {'scans' if most == MAX_SCANS else 'rows of lesions'}")
    has_sizes = bool(columns.keys() & {"SIZE", "CHANGE", "RESULT"})
    if has_sizes and "RESPONSE" in columns and not any(map(category_of, {r[columns["RESPONSE"]] for r in table.rows})):
        del columns["RESPONSE"]
    remedy, in_keys = "Add one, or say which it is on the Data tab.", f"The roles are set under data.{kind}_columns."
    if not has_sizes and "RESPONSE" not in columns:
        what = "the tumour sizes, or their change from baseline" if kind == "tumours" else "the overall responses"
        raise InputError(table.problem(f"No column holds {what}.", remedy, in_keys=in_keys))
    if not columns.keys() & {"DAY", "DATE", "VISIT", "CYCLE"}:
        message = "No column says when each scan was made, by its study day, its date or its visit."
        raise InputError(table.problem(message, remedy, in_keys=in_keys))
    by_lesion = lesion_columns(table, columns) if has_sizes else {}
    numeric = ("DAY", "SIZE", "CHANGE", "RESULT", "BASE", "DIAMETER", "SHORT_AXIS", *by_lesion)
    cells = Cells(table, columns | by_lesion, numeric, settings.decimal)
    cells.ids()
    return cells


def _read_sizes(
    cells: Cells, reader: ReaderRows, settings: DataSettings, related: Mapping[TableKind, Table], reads_responses: bool
) -> tuple[TumourRecords, Timeline, BoolArray]:
    """Read the tumours table's sizes, if it has any. Its times, and the rows of its own responses, come with them."""
    used = without_imputed(cells, reader.needed)
    kinds = size_kinds(cells, used, settings)
    sized = np.array([bool(kind) for kind in kinds])
    is_strict, responses = _depends_on_responses(any(kinds), settings), np.zeros(used.size, dtype=bool)
    if reads_responses and "RESPONSE" in cells.columns:
        responses = response_rows(cells, used & reader.counted, is_strict)
    records = TumourRecords(cells.table, cells.columns, cells.text("ID"), {}, {}, (), has_sizes=any(kinds))
    times = TimelineReader(cells, settings, related)
    if not sized.any():
        if "RESPONSE" not in cells.columns:
            raise InputError(cells.table.problem("No row is left that holds a tumour size.", "Check the table."))
        timeline = times.read(responses, responses, "responses")
        return records, timeline, responses

    cells.warn(used & ~sized & ~responses, "TEST", "Rows of other results than the diameters are not used")
    lesions = Lesions(cells, related.get("lesions"), settings)
    measured = read_measurements(cells, kinds, lesions, settings)
    needed = measured.rows(with_value=True) | (responses & is_strict)
    timeline = times.read(measured.rows() | responses, needed, "changes" if measured.role == "CHANGE" else "sizes")
    points = SeriesReader(cells, measured, timeline, lesions, reader, settings).read()
    scans = {
        name: Scans(np.array([point.day for point in own]), np.array([point.size for point in own]))
        for name, own in points.items()
    }
    values = {"DAY": timeline.typed} if not np.isnan(timeline.typed).all() else {}
    records = replace(records, values=values | measured.typed, scans=scans, undated=frozenset(timeline.estimated))
    return records, timeline, responses


def _depends_on_responses(has_sizes: bool, settings: DataSettings) -> bool:
    return not has_sizes or settings.response_by in ("recorded", "confirmed")


def _without_growth_model() -> Answer:
    return Answer("Do without the tumour growth model", "efficacy.model", EfficacySettings().model)


def _response_warnings(records: TumourRecords, cells: Cells) -> list[Problem]:
    """Warn where the recorded responses and the sums clearly disagree, and of patients whom one of them lacks."""
    if "RESPONSE" not in cells.columns:
        return []
    warnings, best = [], records.best_response

    def warn(names: list[str], message: str, remedy: str = "") -> None:
        if names:
            column = cells.columns["RESPONSE"]
            warnings.append(cells.table.problem(f"{message}: {listing(names, most=30)}.", remedy, column=column))

    def disagrees(category: str, shrinkage: float) -> bool:
        if category in RESPONDING:  # lymph nodes keep a size in a complete response
            return shrinkage < (_PARTIAL_RESPONSE - _ROUNDING if category == "PR" else 0)
        return category != "NE" and shrinkage >= _PARTIAL_RESPONSE + _ROUNDING

    source = {"sizes": "the sums", None: "whichever is chosen"}.get(records.response_by, "the recorded response")
    warn(
        [name for name, scans in records.scans.items() if disagrees(best.get(name, "NE"), scans.best_shrinkage)],
        "The best recorded response and the sums of diameters disagree on whether there was a response",
        f"A new lesion can explain it. A shrinkage goes by the sums, and a response rate by {source}.",
    )
    if warnings and records.response_by == "sizes":
        warnings[0] = warnings[0].asking(_RESPONSE_BY[:2])
    listed = dict.fromkeys(records.ids)
    warn([name for name in best if name not in listed], f"These have responses but no row in {records.table.path.name}")
    if records.response_by != "sizes":
        chosen = records.confirmed_response if records.response_by == "confirmed" else best
        unknown = [name for name in listed if chosen.get(name, "NE") == "NE"]
        warn(unknown, "No recorded response can be evaluated, so it does not count in a response rate")
    return warnings
