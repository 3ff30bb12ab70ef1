"""The PK records, from one table or from separate tables of samples, doses and demographics."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from udespe_engine.base import InputError, Problem, quoted
from udespe_engine.data.columns.cells import Cells
from udespe_engine.data.columns.covariates import Covariate, merge_covariates, read_covariates
from udespe_engine.data.columns.roles import map_columns
from udespe_engine.data.columns.roles.records import SUPPORTING_ROLES
from udespe_engine.data.columns.units import read_unit
from udespe_engine.data.formats.table import Table
from udespe_engine.data.records.as_planned import missing_doses, only_names_doses
from udespe_engine.data.records.dose_rows import dose_beside_samples, mark_doses
from udespe_engine.data.records.event_table import EventTable, read_event_table
from udespe_engine.data.records.exclusions import VALUE_ROLES
from udespe_engine.data.records.histories import Histories, MarkedRows, planned_histories, recorded_histories
from udespe_engine.data.records.not_given import set_placebo_aside, without_scheduled
from udespe_engine.data.records.pk_data import PkData
from udespe_engine.data.records.reference_doses import names_reference_doses, rebuild_doses, with_dose_rows
from udespe_engine.data.records.sample_rows import SampleRows, impossible_samples, read_sample_rows
from udespe_engine.numerics import BoolArray
from udespe_engine.study import SIZE_UNITS, DataSettings, Exclusion, Regimen, body_size_of

# Where the doses come from: their own rows, what the samples say of them, or the plan.
DoseSource = Literal["records", "samples", "regimens"]


@dataclass(frozen=True)
class PkRecords:
    """The PK data, with the tables that they were read from, so that a record can be traced to its row."""

    samples: EventTable
    doses: EventTable  # the same, unless the doses have their own table
    is_sample: BoolArray  # by row of `samples`, before any exclusion
    is_dose: BoolArray  # by row of `doses`, likewise
    data: PkData
    never_dosed: frozenset[str]  # the IDs whose records say that every dose was missed, as opposed to saying nothing
    warnings: tuple[Problem, ...]
    dose_source: DoseSource = "records"
    ongoing: frozenset[str] = frozenset()  # the IDs whose last run of doses has not ended
    needs_sizes: bool = False  # the amounts are right only once the patients' body sizes have been applied

    @property
    def table(self) -> Table:
        """The table of samples, as text."""
        return self.samples.table

    def about_patient(self, name: str, role: str, message: str, remedy: str) -> Problem:
        """Make a problem that is placed at the patient's first dose, or failing that at any row of the patient's."""
        events = self.doses if name in self.doses.ids else self.samples
        rows = [row for row, other in enumerate(events.ids) if other == name]
        row = next((row for row in rows if events.values["AMT"][row] > 0), rows[0] if rows else None)
        return events.table.problem(message, remedy, row, events.cells.columns.get(role))

    def exclusion(self, table: Table, row: int, reason: str) -> Exclusion | None:
        """Make the exclusion of the record in this row of `table`; None if it is neither a sample nor a dose.

        `table` may be the file as it was read, with rows that have since been left out.
        """
        line = table.lines[row]
        for events, rows, record in ((self.samples, self.is_sample, "sample"), (self.doses, self.is_dose, "dose")):
            if (events.table.path, events.table.sheet) != (table.path, table.sheet) or line not in events.table.lines:
                continue
            if rows[row := events.table.lines.index(line)]:
                time, value = (float(events.values[role][row]) for role in ("TIME", VALUE_ROLES[record]))
                given = {"id": events.ids[row], "time": time, "record": record, "reason": reason}
                return Exclusion.model_validate({**given, "value": None if np.isnan(value) else value})
        return None


def read_pk_records(
    table: Table,
    settings: DataSettings,
    doses: Table | None = None,
    demographics: Table | None = None,
    planned: Mapping[str, Regimen] | None = None,
    *,
    ask: bool = True,
) -> PkRecords:
    """Read the samples in `table`, with the doses there or in `doses`, into each patient's history.

    `planned` holds each patient's regimen by ID. Samples with no doses are read, but can be fitted only once the user
    has said that they were dosed as planned. Without `ask`, a second column of times, doses or durations raises no
    question. Raises `InputError` if the tables cannot be read, or leave a question open.
    """
    is_pc = doses is None and "PCTESTCD" in map(str.upper, table.header) and "AVAL" not in map(str.upper, table.header)
    table = table if doses else with_dose_rows(table, settings)
    samples = labelled = read_event_table(table, "pk", settings, doses_apart=is_pc or doses is not None)
    in_doubt = doses is None and dose_beside_samples(samples)
    rebuilt = in_doubt and settings.dose_rows is None and names_reference_doses(samples)
    if rebuilt or (in_doubt and only_names_doses(samples, settings)):
        samples = samples.without_roles("AMT")
    dosed = read_event_table(without_scheduled(doses, settings), "doses", settings) if doses else samples
    own = marks = mark_doses(samples, settings, has_regimens=bool(planned))
    untreated: frozenset[str] = frozenset()
    if doses:
        remedy = "Keep the doses in one table: remove these, or the table of doses."
        samples.cells.refuse(own.doses, "AMT", "This is a dose, but the doses have a table of their own.", remedy)
        placebo, untreated = set_placebo_aside(dosed)
        marks = mark_doses(dosed, settings, placebo=placebo)
    where = {
        header: wanted
        for header, wanted in settings.where.items()
        if samples.cells.has_header(header) or not dosed.cells.has_header(header)
    }
    for header in settings.where.keys() - where.keys():
        marks = replace(marks, doses=dosed.cells.matching(header, settings.where[header], marks.doses, "doses"))
    dosed.require_one("DRUG", marks.doses, "doses")
    rows = read_sample_rows(samples, own.doses, settings.model_copy(update={"where": where}))
    if rebuilt:
        dosed = rebuild_doses(labelled, rows.rows, settings)
        placebo, untreated = set_placebo_aside(dosed)
        marks = mark_doses(dosed, settings, placebo=placebo)
    of_untreated = rows.rows & np.isin(samples.ids, list(untreated))
    samples.cells.warn(of_untreated, "ID", "The samples of patients who had only placebo, or no dose, are set aside")
    marked = MarkedRows(samples, replace(rows, rows=rows.rows & ~of_untreated), dosed, marks)

    baseline, no_doses = _demographics(demographics, samples, settings), "AMT" not in dosed.cells.columns
    if by_size := any(regimen.per for regimen in (planned or {}).values()):
        settings = _in_unit_per_size(settings, labelled if no_doses else dosed)
    if no_doses and planned and settings.dosed == "as-planned":
        records = _records(
            marked, planned_histories(marked, labelled, settings, planned, ask=ask), "regimens", baseline
        )
        return replace(records, needs_sizes=by_size)
    histories = recorded_histories(marked, settings, planned or {}, ask=ask)
    if planned:  # the patients table need not list those who had only placebo
        listed = tuple(s for s in histories.subjects if s.id in planned or s.id not in untreated)
        histories = replace(histories, subjects=listed)
    lacking = missing_doses(samples, planned, has_dose_column=in_doubt) if no_doses else None
    return _records(marked, histories, "samples" if rebuilt else "records", baseline, lacking)


def _in_unit_per_size(settings: DataSettings, doses: EventTable) -> DataSettings:
    """Let a table give its doses in mg/kg, say, although the study's amounts are in mg."""
    stated = read_unit(doses.cells.quiet(), "AMT", ~np.isnan(doses.values["AMT"]), None)[0]
    if not (stated and settings.dose_unit):
        return settings
    unit, per = settings.dose_unit.partition("/")[0], body_size_of(stated)
    return settings.model_copy(update={"dose_unit": f"{unit}/{SIZE_UNITS[per]}" if per else unit})


def read_dose_records(table: Table, settings: DataSettings) -> PkRecords:
    """Read a table of doses alone, to be shown. Raises `InputError` if it cannot be read.

    With no sample to time them against, their time of day does not matter.
    """
    doses = read_event_table(without_scheduled(table, settings), "doses", settings)
    marks = mark_doses(doses, settings, placebo=set_placebo_aside(doses)[0])
    doses.values["DV"] = np.full(len(doses.ids), np.nan)
    settings = settings.model_copy(update={"dose_time": settings.dose_time or "00:00"})
    marked = MarkedRows(doses, SampleRows.none(len(doses.ids)), doses, marks)
    return _records(marked, recorded_histories(marked, settings, {}, ask=True), "records", ([], []))


def _records(
    marked: MarkedRows,
    histories: Histories,
    source: DoseSource,
    demographics: tuple[list[Covariate], list[Problem]],
    lacking_doses: Problem | None = None,
) -> PkRecords:
    """Put the patients' histories together with their covariates, their warnings and the tables that they came from."""
    samples, doses, marks, subjects = marked.samples, marked.doses, marked.marks, histories.subjects
    unusable = (lacking_doses,) if lacking_doses else impossible_samples(samples, histories.rows)
    baseline_covariates, baseline_warnings = demographics
    files = [samples] if source == "samples" else marked.tables
    data = PkData(
        subjects,
        histories.units,
        file=samples.table.path,
        sheet=samples.table.sheet,
        column=samples.cells.header("DV") if "DV" in samples.cells.columns else None,
        covariates=merge_covariates(*map(_covariates, files), baseline_covariates),
        route=histories.route,
        unusable=unusable,
    )
    for events, times in ((samples, histories.timing.samples), (doses, histories.timing.doses)):
        needed = {*times.roles, "ENDTIME", *(("TAD", "DOSETIME", "DOSEDATE") if source == "samples" else ())}
        for role in SUPPORTING_ROLES - needed:
            events.cells.columns.pop(role, None)
    missed = {doses.ids[row] for row in np.flatnonzero(marks.missed)} - {s.id for s in subjects if s.doses.times.size}
    noted = (warning for events in marked.tables for warning in events.cells.warnings)
    warnings = tuple({str(w): w for w in (*noted, *baseline_warnings, *_unit_warnings(data), *unusable)}.values())
    return PkRecords(
        samples, doses, marked.rows.rows, marks.doses, data, frozenset(missed), warnings, source, histories.ongoing
    )


def _covariates(events: EventTable) -> list[Covariate]:
    cells = events.without_roles(*SUPPORTING_ROLES).cells
    return read_covariates(cells, events.ids, np.argsort(events.values["TIME"], kind="stable").tolist())


def _demographics(
    table: Table | None, samples: EventTable, settings: DataSettings
) -> tuple[list[Covariate], list[Problem]]:
    if table is None:
        return [], []
    cells = Cells(table, map_columns(table, "demographics", settings.columns("demographics")), (), settings.decimal)
    ids = cells.ids()
    cells.problems.raise_any()
    if set(ids).isdisjoint(samples.ids):
        message = f"No ID here is in the PK records, whose first is {quoted(samples.ids[0])}."
        raise InputError(table.problem(message, "Choose the column that spells them so.", 0, cells.columns["ID"]))
    return read_covariates(cells, ids, range(len(ids))), cells.warnings


def _unit_warnings(data: PkData) -> list[Problem]:
    """Warn if both units are stated, but the dose's cannot be converted into the concentration's."""
    units = data.units
    if units.convertible or not (units.dose and units.concentration):
        return []
    message = f"{quoted(units.dose)} and {quoted(units.concentration)} are not converted, so volumes are not in litres."
    problem = Problem(message, "", data.file, data.sheet, column=data.column)
    if replace(units, molar_mass=1.0).convertible:
        return [replace(problem, remedy="Give the drug's molar mass.", in_keys="Set data.molar_mass, in g/mol.")]
    return [problem]
