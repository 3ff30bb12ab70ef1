"""The doses behind a laboratory's sheet that lists none: each patient's regimen, once the user confirms it."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from udespe_engine.base import DOSE_UNITS, Answer, InputError, Problem, quoted, standard_spelling
from udespe_engine.data.columns.date_parsing import elapsed_hours
from udespe_engine.data.columns.time_units import read_durations
from udespe_engine.data.columns.units import read_unit
from udespe_engine.data.columns.visit_times import is_after_dose, is_time_point
from udespe_engine.data.columns.visits import holds_labels, read_visits
from udespe_engine.data.formats.table import too_large
from udespe_engine.data.records.by_patient import rows_by_patient
from udespe_engine.data.records.dose_rows import AS_PLANNED
from udespe_engine.data.records.dose_time_of_day import ask_time_of_day, told_dose_times
from udespe_engine.data.records.event_table import EventTable
from udespe_engine.data.records.pk_data import MAX_DOSES, SAME_HOURS, Doses
from udespe_engine.data.records.time_since_first_dose import Timing
from udespe_engine.numerics import BoolArray
from udespe_engine.study import DataSettings, Regimen


def only_names_doses(samples: EventTable, settings: DataSettings) -> bool:
    """Say whether a dose column beside the samples is no record of doses, as in a sheet that is timed by its visits."""
    cells = samples.cells
    if settings.dose_rows or settings.dosed or "TIME" not in cells.columns:
        return settings.dosed is not None and settings.dose_rows is None
    from_doses = (
        is_after_dose(cells.header("TIME")) or is_time_point(cells.header("TIME")) or holds_labels(cells, "TIME")
    )
    return from_doses and not np.isnan(read_visits(cells).day).all()


def missing_doses(samples: EventTable, planned: Mapping[str, Regimen] | None, has_dose_column: bool) -> Problem:
    """Make the error that keeps a table with no doses from being fitted; a question, if the regimens can stand in."""
    message, in_keys = "The table has no doses.", "Give a table of doses with --doses, or as data.doses."
    if has_dose_column:
        message = "The table names each sample's dose, but does not list when the doses were taken."
    answers = [Answer("They had one dose, on day 1", "data.dose_rows", "single")] if has_dose_column else []
    if planned:
        remedy = "If any dose was missed, delayed or reduced, add a table of the doses instead."
        question = samples.table.problem(f"{message} Were the patients dosed as planned?", remedy)
        return question.asking([AS_PLANNED, *answers])
    remedy = (
        "Add the table that holds them, such as EX. Or, if the patients were dosed as planned, "
        "add the patients table and their regimens to the study."
    )
    return samples.table.problem(message, remedy, in_keys=in_keys)


def on_planned_clock(samples: EventTable, is_sample: BoolArray, timing: Timing, settings: DataSettings) -> Timing:
    """Count dates and times of day from each patient's first dose, which the visits and time points place.

    Raises `InputError` if they do not show its day, and with a question if they do not show its time.
    """
    times, visits = timing.samples, timing.visits
    if not (times.calendar or times.of_day):
        return timing
    told = told_dose_times(samples, times, visits, timing.origins)
    clocks = {name: (doses[0].time + timing.origins.get(name, 0)) % 24 for name, doses in told.items()}
    if not (clocks or settings.dose_time or times.after_dose):
        raise ask_time_of_day(samples.table.problem("The samples have times of day, but the doses have none."))
    usual = float(np.median(list(clocks.values()))) if clocks else 0.0
    stated = elapsed_hours(settings.dose_time or "")
    hours, origins = times.hours.copy(), {}
    dated = is_sample & ~(visits.cycle > 1) & (visits.day > 0) & ~(visits.hours >= 12)
    for name, rows in rows_by_patient(samples).items():
        if not is_sample[rows].any():
            continue
        absolute, first_day = hours[rows] + timing.origins.get(name, 0), 0.0
        if times.calendar and not dated[rows].any():
            message = f"The date of the first dose of patient {quoted(name)} is not known."
            remedy = "Add a table of the doses, or give each sample's study day or visit."
            raise InputError(samples.table.problem(message, remedy, int(rows[0])))
        if times.calendar:
            first_days = (absolute // 24 - visits.day[rows] + 1)[dated[rows]]
            first_day = first_days[np.lexsort((visits.before[rows][dated[rows]], visits.day[rows][dated[rows]]))[0]]
        clock = clocks.get(name, usual) if stated is None else stated
        origins[name] = 24 * first_day + (0 if times.after_dose else clock)
        hours[rows] = np.round((absolute - origins[name]) * 360_000) / 360_000
    samples.values["TIME"] = hours
    return replace(timing, samples=replace(times, hours=hours), origins=origins)


def planned_doses_by_patient(
    samples: EventTable, is_sample: BoolArray, timing: Timing, planned: Mapping[str, Regimen]
) -> dict[str, Doses]:
    """List each patient's planned doses, through cycle 1 and on through the last sample.

    Amounts by body size are the typical patient's, until the tables are joined.
    """
    durations = read_durations(samples.cells, "DUR", is_sample, timing.samples.unit)[1]
    given, count = {}, 0.0
    sampled, infused = rows_by_patient(samples), durations[durations > 0]
    for name, regimen in planned.items():
        rows = sampled.get(name, np.empty(0, dtype=np.intp))
        last = timing.samples.hours[rows[is_sample[rows]]].max(initial=0)
        cycles = int(last // regimen.cycle_hours) + 1
        if (count := count + cycles * regimen.doses_per_cycle) > MAX_DOSES:
            raise too_large(samples.table.path, f"{MAX_DOSES:,} doses")
        times = np.add.outer(regimen.cycle_hours * np.arange(cycles), regimen.dose_times).ravel()
        needed = (times < regimen.cycle_hours) | (times <= last + regimen.slot_hours / 2 - SAME_HOURS)
        stated = durations[rows][durations[rows] > 0]
        if not stated.size and regimen.infusion_hours is None:
            stated = infused
        duration = float(np.median(stated)) if stated.size else regimen.infusion_hours or 0.0
        given[name] = Doses.of(times[needed], regimen.amounts(int(needed.sum())), duration)
    return given


def planned_dose_unit(
    labelled: EventTable, is_sample: BoolArray, planned: Mapping[str, Regimen], settings: DataSettings
) -> str | None:
    """Find the unit of the planned doses, and note an error where the table's dose column is not the regimen's dose.

    Failing the table and the study, the unit is the one in the regimens' names, as in "25 mg QD".
    """
    named = is_sample & ~np.isnan(labelled.values["AMT"])
    unit, factors = read_unit(labelled.cells, "AMT", named, settings.dose_unit)
    amounts, seen = labelled.values["AMT"] * factors, set()
    for row in np.flatnonzero(named).tolist():
        name = labelled.ids[row]
        if name in planned and name not in seen and not _could_be_planned(amounts[row], planned[name]):
            seen.add(name)
            message = (
                f"The dose here is {amounts[row]:g}, so patient {quoted(name)} was not dosed as planned: "
                f"the regimen {quoted(planned[name].name)} gives {planned[name].dose:g} at a time."
            )
            remedy = "Correct the dose or the regimen, or add a table of the doses that were taken."
            labelled.cells.problems.add(labelled.table.problem(message, remedy, row, labelled.cells.columns["AMT"]))
    in_names = {_unit_in_name(regimen) for regimen in planned.values()}
    return unit or (in_names.pop() if len(in_names) == 1 else None)


def _could_be_planned(amount: float, regimen: Regimen) -> bool:
    """Say whether a sample's label is one of the regimen's doses, or what one could come to for some body size."""
    doses = np.array([regimen.dose, *regimen.first_doses])
    of_typical = amount / regimen.amount_steps()
    is_by_size = regimen.per is not None and bool(((of_typical > 0.5) & (of_typical < 2)).any())
    return is_by_size or bool((np.abs(amount / doses - 1) <= 0.01).any())


def _unit_in_name(regimen: Regimen) -> str | None:
    if regimen.per:
        return (regimen.unit_of_dose(None) or "").partition("/")[0] or None
    match = re.search(rf"(?<![\d.]){re.escape(f'{regimen.dose:g}')}\s*([^\s,;()]+)", regimen.name)
    return unit if match and (unit := standard_spelling(match[1])) in DOSE_UNITS else None
