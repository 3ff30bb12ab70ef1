"""Exposures that were worked out elsewhere, one for each patient, in place of a PK fit."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from udespe_engine.base import Answer, InputError, Problem, Problems, listing, quoted
from udespe_engine.data.columns.cells import Cells
from udespe_engine.data.columns.roles import map_columns
from udespe_engine.data.formats.table import Table
from udespe_engine.data.outcomes.exposure_columns import ExposureColumn, read_exposure_column, time_that_it_grows_with
from udespe_engine.data.outcomes.patient import Patient
from udespe_engine.data.outcomes.patients_table import PatientRecords
from udespe_engine.data.records.pk_data import loose_id
from udespe_engine.study import MAIN_METRICS, METRIC_NAMES, Metric, Study

_SPANS = {"auc24": "over 24 hours", "auc_cycle": "over cycle 1"}
_AUC_HEADER = re.compile(r"auc|area under", re.IGNORECASE)
_CUMULATIVE_HEADER = re.compile(r"cum|total", re.IGNORECASE)
_MOST_AUC_COLUMNS = 4  # that a question offers


@dataclass(frozen=True)
class GivenExposures:
    """The table of exposures as it was read. It has at least one metric, and a metric has at least one patient."""

    values: dict[Metric, dict[str, float]]  # by metric, and then by patient ID
    units: dict[Metric, str]  # as the table writes them; empty where it does not
    per_interval: tuple[Metric, ...] = ()  # the AUCs whose `values` are over one dosing interval
    warnings: tuple[Problem, ...] = field(default=(), compare=False)

    def of_patients(self, metric: Metric, patients: Sequence[Patient]) -> dict[str, float]:
        """Give a metric by ID, for those who have it. An interval's AUC is multiplied up to a day's or a cycle's."""
        given, exposures = self.values.get(metric, {}), {}
        for patient in patients:
            if patient.id in given:
                doses = patient.regimen.per_day if metric == "auc24" else patient.regimen.doses_per_cycle
                exposures[patient.id] = given[patient.id] * (doses if metric in self.per_interval else 1)
        return exposures


def read_given_exposures(table: Table, patients: PatientRecords, study: Study) -> GivenExposures:
    """Read each patient's exposures. Raises `InputError` if they cannot be used, or lack an endpoint's metric.

    A column that cannot be read is left out, with a warning, as long as no endpoint is modelled on it.
    """
    columns = map_columns(table, "exposures", study.data.columns("exposures"))
    table = _rows_of_listed_patients(table, columns["ID"], patients)
    needed = _needed_metrics(patients, study)
    read: dict[Metric, ExposureColumn] = {}
    warnings = list(table.warnings)
    for metric in MAIN_METRICS:
        if metric.upper() not in columns:
            continue
        try:
            column = read_exposure_column(table, columns, metric.upper(), study)
        except InputError as error:
            if metric in needed.values() or error.problems[0].answers:
                raise
            first = error.problems[0]
            message = f"{METRIC_NAMES[metric]} is not used, and no endpoint needs it. {first.message}"
            warnings.append(Problem(message, "", first.file, first.sheet, first.row, first.column))
        else:
            if column.values:
                read[metric] = column
                warnings += column.warnings
    _require_metrics(table, columns, list(read), needed, study)

    in_use = dict.fromkeys(needed.values())
    gaps = [gap for metric in in_use for gap in _gaps(table, columns, metric, read[metric], patients)]
    if study.data.pk:
        message = "The exposures come from this table, so the PK records are not fitted."
        remedy = "To fit them instead, remove this table."
        gaps.insert(0, Problem(message, remedy, table.path, table.sheet, in_keys="Its key is data.exposures."))
    return GivenExposures(
        values={metric: dict(sorted(column.values.items())) for metric, column in read.items()},
        units={metric: column.unit for metric, column in read.items()},
        per_interval=tuple(metric for metric, column in read.items() if column.per_interval),
        warnings=(*gaps, *(warning for warning in warnings if warning not in patients.warnings)),
    )


def _needed_metrics(patients: PatientRecords, study: Study) -> dict[str, Metric]:
    """Return the metric of safety, and of each other endpoint that the study has data on."""
    has_data = {
        "pd": not np.isnan(patients.pd).all(),
        "efficacy": study.reads_tumours or not np.isnan(patients.efficacy).all(),
    }
    return {endpoint: metric for endpoint, metric in study.metrics.items() if has_data.get(endpoint, True)}


def _rows_of_listed_patients(table: Table, id_column: int, patients: PatientRecords) -> Table:
    """Leave out, with a warning, the rows of anybody who is not in the patients table.

    Raises `InputError` if an ID is missing, if one looks like a misspelling of a listed patient's, or if none matches.
    """
    cells = Cells(table, {"ID": id_column}, (), None)
    ids, listed, problems = cells.ids(), set(patients.ids), Problems()
    cells.problems.raise_any()
    if not (rows := [row for row, name in enumerate(ids) if name not in listed]):
        return table
    strangers = {ids[row]: row for row in reversed(rows)}
    lookalikes = {loose_id(name): name for name in listed - set(ids)}
    remedy = "Spell the ID the same in both tables, or add the patient there."
    for name, row in sorted(strangers.items(), key=lambda pair: pair[1]):
        near = lookalikes.get(loose_id(name))
        if near or (len(rows) == len(ids) and row == 0):
            message = f"Patient {quoted(name)} is not in the patients table ({patients.table.path.name})"
            message += f", which has {quoted(near)}." if near else ", and nor is any other."
            problems.add(table.problem(message, remedy, row, id_column))
    problems.raise_any()
    message = f"Not in the patients table, so left out: {listing(sorted(strangers), most=30)}."
    return table.without(rows, table.problem(message, remedy, rows[0], id_column))


def _require_metrics(
    table: Table, columns: dict[str, int], available: list[Metric], needed: dict[str, Metric], study: Study
) -> None:
    """Raise `InputError`, with a question, for the first endpoint whose metric the table lacks."""
    others = [
        column
        for column, header in enumerate(table.header)
        if column not in columns.values() and _AUC_HEADER.search(header) and table.header.count(header) == 1
    ]
    cumulative = [c for c in others if _CUMULATIVE_HEADER.search(table.header[c]) or time_that_it_grows_with(table, c)]
    unclear = [column for column in others if column not in cumulative][:_MOST_AUC_COLUMNS]
    remarks = []
    if unclear:
        remarks.append(f"It is not clear what time is covered by {listing(quoted(table.header[c]) for c in unclear)}.")
    if cumulative:
        headers = listing(quoted(table.header[column]) for column in cumulative)
        remarks.append(
            f"{headers} cannot serve: an AUC summed over the whole treatment mostly shows how long that was."
        )
    place = next(iter(unclear or cumulative), None)

    def as_span(metric: str) -> list[Answer]:
        key = f"data.exposures_columns.{metric.upper()}"
        return [Answer(f"{table.header[c]} is {_SPANS[metric]}", key, table.header[c]) for c in unclear]

    def instead(endpoint: str) -> list[Answer]:
        return [Answer(METRIC_NAMES[metric], f"{endpoint}.metric", metric) for metric in available]

    if not available:
        message = " ".join(["The table has no exposure that can be used as it stands.", *remarks])
        remedy = "Give AUC24, the cycle's AUC, Cavg, Cmax or Ctrough, or say which column holds one."
        raise InputError(
            table.problem(message, remedy, column=place).asking([*as_span("auc24"), *as_span("auc_cycle")])
        )
    if study.safety.metric is None and len({regimen.schedule for regimen in study.protocol}) > 1:
        message = "The study has several schedules. Which exposure drives toxicity?"
        remedy = "AUC24, Cmax and Ctrough barely see the number of dosing days; Cavg and the cycle's AUC do."
        raise InputError(table.problem(message, remedy).asking(instead("safety")))
    for endpoint, metric in needed.items():
        if metric not in available:
            name = study.endpoint_names[endpoint]
            question = (
                f"{name} is modelled on {METRIC_NAMES[metric]}, which the table lacks. Which exposure shall it use?"
            )
            answers = [*(as_span(metric) if metric in _SPANS else ()), *instead(endpoint)]
            message = " ".join([question, *(remarks if metric in _SPANS else ())])
            raise InputError(table.problem(message, column=place if metric in _SPANS else None).asking(answers))


def _gaps(
    table: Table, columns: dict[str, int], metric: Metric, column: ExposureColumn, patients: PatientRecords
) -> list[Problem]:
    """Warn of the patients who lack a metric, and first of those among them who had a DLT."""
    warnings = []
    for had_dlt, who in ((True, "Had a DLT but no"), (False, "No")):
        outcomes = zip(patients.ids, patients.dlt, strict=True)
        if names := [name for name, dlt in outcomes if name not in column.values and (dlt == 1) == had_dlt]:
            listed = listing(names, most=30)
            message = f"{who} {METRIC_NAMES[metric]}, so counted at the regimen's typical exposure: {listed}."
            warnings.append(table.problem(message, "Add theirs when it is known.", column=columns[metric.upper()]))
    return warnings
