"""The last step of reading: the tables and the regimens, checked against each other and joined into a `Trial`."""

import datetime
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from udespe_engine.base import Problem, Problems, listing, quoted
from udespe_engine.data.columns.covariates import merge_covariates
from udespe_engine.data.columns.start_dates import StartDates, read_start_dates
from udespe_engine.data.formats.table import Table
from udespe_engine.data.joined_dosing import JoinedDosing, join_dosing
from udespe_engine.data.outcomes.adverse_events import AdverseEvents
from udespe_engine.data.outcomes.assignments import Assignment, plain_assignment
from udespe_engine.data.outcomes.doses_behind import day_of_rise_after
from udespe_engine.data.outcomes.exposures_table import GivenExposures
from udespe_engine.data.outcomes.outcome_days import DayOne, OutcomeDays, read_outcome_days, unused_days
from udespe_engine.data.outcomes.patient import Patient
from udespe_engine.data.outcomes.patients_table import PatientRecords
from udespe_engine.data.outcomes.timing_warnings import timing_warnings
from udespe_engine.data.outcomes.tumours_table import TumourRecords
from udespe_engine.data.records.body_size import BodySizes
from udespe_engine.data.records.infusions import InfusionTimes
from udespe_engine.data.records.pk_data import PkData, loose_id
from udespe_engine.data.records.pk_records import PkRecords
from udespe_engine.data.regimen_matching import find_regimen, match_regimens
from udespe_engine.data.trial_warnings import patient_warnings, regimen_warnings
from udespe_engine.study import BodySize, Regimen, Study, TableKind


@dataclass(frozen=True)
class Trial:
    """A study's data, checked and joined: all that an analysis needs besides the settings."""

    patients: tuple[Patient, ...]  # in the order of the patients table
    pk: PkData
    infusions: InfusionTimes
    warnings: tuple[Problem, ...] = field(compare=False)  # of every table, and of their joining
    exposures: GivenExposures | None = None  # if they were worked out elsewhere; `pk` is then empty
    sizes: BodySizes = field(default_factory=dict)  # whichever the tables give
    doses_per: BodySize | None = None  # if set, the amounts are per this size, for want of it, and every size is 1


def join_tables(
    pk: PkRecords | None,
    records: PatientRecords,
    study: Study,
    *,
    tumours: TumourRecords | None,
    events: AdverseEvents | None,
    tables: Mapping[TableKind, Table],
    ask: bool,
) -> Trial:
    """Join the tables by ID, giving each patient a regimen, the doses, and the outcomes with their days.

    A patient with no dose record is taken to have had the regimen in full. Raises `InputError` if an ID or a regimen
    has no match, or the dose records cannot be believed. Without `ask`, a likely lead-in gets only a warning.
    """
    problems = Problems()
    if pk:
        _check_ids(pk, records, problems)
    if tumours:
        _check_tumour_ids(tumours, records, problems)
    regimens = match_regimens(records, study.regimens, problems)
    problems.raise_any()

    dates = read_start_dates(tables, study.data) if pk else StartDates()
    dosing = join_dosing(pk, records, regimens, dates, study, ask=ask)
    day_one = _day_one(dates, dosing)
    days = read_outcome_days(records, regimens, study, day_one, events) if pk else unused_days(records)
    patients = [_patient(records, row, regimen, dosing, days, study) for row, regimen in enumerate(regimens)]
    scan_warnings: list[Problem] = []
    if tumours:
        patients, scan_warnings = _with_scans(patients, tumours, day_one, study)

    data = replace(dosing.data, covariates=merge_covariates(dosing.data.covariates, records.covariates))
    if others := {patient.id: patient.other_study for patient in patients if patient.other_study}:
        data = replace(data, other_studies=others, study_effects=study.pooling.pk_effects)
    subjects, dose_file = {subject.id: subject for subject in data.subjects}, pk.doses.table.path.name if pk else None
    warnings = (
        *(pk.warnings if pk else ()),
        *records.warnings,
        *regimen_warnings(study),
        *dosing.warnings,
        *patient_warnings(patients, records, study, subjects=subjects, dose_file=dose_file, tumours=tumours),
        *days.warnings,
        *_assumed_later_doses(patients, dosing),
        *(timing_warnings(patients, records, study) if pk else ()),
        *(tumours.warnings if tumours else ()),
        *scan_warnings,
    )
    return Trial(tuple(patients), data, dosing.infusions, warnings, sizes=dosing.sizes, doses_per=dosing.doses_per)


def _day_one(dates: StartDates, dosing: JoinedDosing) -> DayOne:
    """Date each patient's first day of cycle 1, which a lead-in puts after the first dose record."""
    after_lead_in = {
        name: dates.recorded[name] + datetime.timedelta(round((h.start - h.subject.doses.times[0]) / 24))
        for name, h in dosing.histories.items()
        if name in dates.recorded
    }
    had_lead_in = frozenset(name for name, history in dosing.histories.items() if history.course.lead_in.times.size)
    return DayOne(dates.stated | after_lead_in | dates.cycle_one, had_lead_in)


def _patient(
    records: PatientRecords, row: int, regimen: Regimen, dosing: JoinedDosing, days: OutcomeDays, study: Study
) -> Patient:
    name, pd_day = records.ids[row], _or_none(days.pd[row])
    course = dosing.course_of(name, regimen, through_day=pd_day or 0)
    return Patient(
        id=name,
        regimen=regimen,
        dlt=_event(records.dlt[row]),
        pd=_or_none(records.pd[row]),
        efficacy=_or_none(records.efficacy[row]),
        doses=course.first_cycle,
        evaluable=False,
        follow_up=_or_none(records.follow_up[row]),
        second_safety=_event(records.second_safety[row]),
        other_study=records.other_studies[row],
        marked_out=bool(records.evaluability.barred[row]),
        size=dosing.dosing_sizes.get(name),
        lead_in=course.lead_in,
        later=course.later,
        cycle_start=dosing.histories[name].start if name in dosing.histories else 0.0,
        dlt_day=_or_none(days.dlt[row]),
        pd_day=pd_day,
        scan_day=_or_none(days.efficacy[row]),
    ).with_evaluability(study)


def _assumed_later_doses(patients: list[Patient], dosing: JoinedDosing) -> list[Problem]:
    ids = [patient.id for patient in patients if dosing.is_taken_to_go_on(patient.id, patient.pd_day or 0)]
    message = "The dose records cover only cycle 1, so dosing is taken to have gone on as planned up to the biopsy"
    return [Problem(f"{message}: {listing(ids, most=30)}.", "If it did not, add the later doses.")] if ids else []


def _with_scans(
    patients: list[Patient], tumours: TumourRecords, day_one: DayOne, study: Study
) -> tuple[list[Patient], list[Problem]]:
    """Give each patient the efficacy of their scans, which is set against the doses up to the first of them.

    A dose that was raised later would be credited to the lower one, so the scans that follow it are left out.
    """
    ahead = {p.id: day_one.days_after(p.id, tumours.day_ones.get(p.id)) for p in patients}
    days = {p.id: [max(day - ahead[p.id], 1) for day in own] for p in patients if (own := tumours.days_of(p.id))}
    rises = {p.id: day_of_rise_after(p, days[p.id][0]) for p in patients if p.id in days}
    last_days = {name: day + ahead[name] for name, day in rises.items() if day is not None and day < days[name][-1]}
    kept = tumours.up_to(last_days, study.data)
    scanned = [
        replace(
            p,
            efficacy=kept.efficacy(p.id, study.efficacy),
            scans=kept.scans.get(p.id),
            scan_day=days.get(p.id, [None])[0],
        )
        for p in patients
    ]
    message = "The dose was raised after the first scan, so the scans that follow the rise are left out"
    return scanned, [tumours.table.problem(f"{message}: {listing(last_days, most=30)}.")] if last_days else []


def _or_none(value: float) -> float | None:
    return None if math.isnan(value) else float(value)


def _event(value: float) -> bool | None:
    return None if math.isnan(value) else bool(value)


def _check_tumour_ids(tumours: TumourRecords, records: PatientRecords, problems: Problems) -> None:
    lookalikes = {loose_id(name): name for name in records.ids}
    for name in sorted(set(tumours.ids) - set(records.ids)):
        near = f"That has {quoted(lookalikes[loose_id(name)])}. " if loose_id(name) in lookalikes else ""
        message = f"Patient {quoted(name)} is not in the patients table ({records.table.path.name})."
        remedy = f"{near}Spell the ID the same in both tables, or add the patient there."
        problems.add(tumours.table.problem(message, remedy, tumours.ids.index(name), tumours.columns["ID"]))


def _check_ids(pk: PkRecords, records: PatientRecords, problems: Problems) -> None:
    """Note an error for each patient of the PK records who is not in the patients table."""
    in_pk, listed = {subject.id for subject in pk.data.subjects}, set(records.ids)
    unmatched = {name: row for row, name in enumerate(records.ids) if name not in in_pk}
    lookalikes = {loose_id(name): name for name in unmatched}
    for subject in pk.data.subjects:
        if subject.id not in listed:
            remedy = "Spell the ID the same in both tables, or add the patient there (endpoints may be empty)."
            near = lookalikes.get(loose_id(subject.id)) or (next(iter(unmatched)) if len(unmatched) == 1 else None)
            if near:
                remedy = f"Its row {records.table.lines[unmatched[near]]} has {quoted(near)}. {remedy}"
            message = f"Patient {quoted(subject.id)} is not in the patients table ({records.table.path.name})."
            problems.add(pk.about_patient(subject.id, "ID", message, remedy))


def assigned_regimens(records: PatientRecords, regimens: tuple[Regimen, ...]) -> list[Regimen]:
    """Return each patient's regimen. Raises `InputError` if a row matches none, or several."""
    problems = Problems()
    matched = match_regimens(records, regimens, problems)
    problems.raise_any()
    return matched


def matching_regimens(typed: str | Assignment, regimens: Sequence[Regimen]) -> Sequence[Regimen]:
    """List the regimens that a cell, or a whole row, could mean."""
    return find_regimen(plain_assignment(typed) if isinstance(typed, str) else typed, regimens).regimens
