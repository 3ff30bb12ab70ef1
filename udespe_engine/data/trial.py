"""The tables and the regimens, checked against each other."""

import math
import re
from dataclasses import dataclass, field, replace

import numpy as np

from udespe_engine.base import Problem, Problems, counted, listing, percent, quoted, suggestion
from udespe_engine.data.columns.cells import possible_numbers
from udespe_engine.data.columns.covariates import merged
from udespe_engine.data.outcomes.patient import Patient
from udespe_engine.data.outcomes.patients_table import PatientRecords, reaches_threshold
from udespe_engine.data.outcomes.tumours_table import Scans, TumourRecords
from udespe_engine.data.records import first_cycle
from udespe_engine.data.records.dosing_checks import check_against_regimens, complete_dosing
from udespe_engine.data.records.infusions import InfusionTimes, recorded_infusions
from udespe_engine.data.records.pk_data import PkData, loose_id
from udespe_engine.data.records.pk_records import PkRecords
from udespe_engine.study import EfficacySettings, Regimen, Study


@dataclass(frozen=True)
class Trial:
    patients: tuple[Patient, ...]
    pk: PkData
    infusions: InfusionTimes
    warnings: tuple[Problem, ...] = field(compare=False)  # of both tables, and of their joining


def join_tables(pk: PkRecords, records: PatientRecords, study: Study, tumours: TumourRecords | None = None) -> Trial:
    problems = Problems()
    _check_ids(pk, records, problems)
    if tumours:
        _check_tumour_ids(tumours, records, problems)
    regimens = _match_regimens(records, study.regimens, problems)
    problems.raise_any()

    table, warnings = records.table, []
    subjects = {subject.id: subject for subject in pk.data.subjects}
    dosed = [row for row, name in enumerate(records.ids) if name in subjects and subjects[name].doses.times.size]
    taken = {name: first_cycle.with_implied_doses(subject) for name, subject in subjects.items()}
    finished = (records.dlt == 0) & ((records.followed(study) == 1) | (study.data.dosing == "sampling-days"))
    histories = [(taken[records.ids[row]], regimens[row], finished[row]) for row in dosed]
    warnings += check_against_regimens(pk, histories)
    completed, notes = complete_dosing(pk, histories, study)
    subjects, taken = subjects | completed, taken | completed
    infusions, doubts = recorded_infusions([(subject.doses, regimen) for subject, regimen, _ in histories], study)

    patients = []
    for row, (name, regimen) in enumerate(zip(records.ids, regimens, strict=True)):
        if name in subjects and (subjects[name].doses.times.size or name in pk.never_dosed):
            doses = first_cycle.doses_in_first_cycle(taken[name].doses, regimen)
        else:
            doses = first_cycle.planned_doses(regimen, regimen.dose, infusions.hours(regimen))
        scans = tumours.scans.get(name) if tumours else None
        patient = Patient(
            name,
            regimen,
            _event(records.dlt[row]),
            _known(records.pd[row]),
            _efficacy(scans, study.efficacy) if scans else _known(records.efficacy[row]),
            doses,
            evaluable=False,
            follow_up=_known(records.follow_up[row]),
            second_safety=_event(records.second_safety[row]),
            other_study=records.other_studies[row],
            scans=scans,
        )
        patients.append(patient.judged(study))

    def warn(rows: list[int], role: str, message: str, remedy: str = "") -> None:
        if rows:
            names = listing((records.ids[row] for row in rows), most=30)
            warnings.append(table.problem(f"{message}: {names}.", remedy, rows[0], records.columns.get(role)))

    listed, dose_file = list(enumerate(patients)), pk.doses.table.path.name
    without_records = sorted({*range(len(patients))} - {*dosed})
    warn(
        [row for row in without_records if patients[row].doses.times.size],
        "ID",
        f"No dose record in {dose_file}, so the regimen counts as taken in full, with the population's PK",
        "Add their dose records, or check that the ID is spelled the same in both tables.",
    )
    warn([r for r, p in listed if not p.doses.times.size], "ID", "Every dose is 0, so left out of every model")
    for_safety = [(row, patient) for row, patient in listed if patient.counts("safety", study)]
    warn(
        [r for r, p in for_safety if p.dlt is None and "DLT" in records.columns],
        "DLT",
        "Not evaluable for safety, because the DLT is empty",
        "If there is none so far, write 0: the patient then counts by follow-up." * bool(study.safety.window_days),
    )
    warn(
        [r for r, p in for_safety if p.dlt is False and not p.followed], "FOLLOWUP", "Not yet followed, so not counted"
    )
    if tumours:
        scanned = set(tumours.ids)
        absent = [r for r, p in listed if p.id not in scanned and p.counts("efficacy", study)]
        warn(absent, "ID", f"No efficacy, because there is no row in {tumours.table.path.name}")
    warn(
        [r for r, p in for_safety if p.dlt is False and not p.evaluable and p.doses.times.size and p.followed],
        "DLT",
        f"Not evaluable for safety: no DLT, but under {percent(study.safety.min_dose_fraction)} of the planned dose",
    )
    if study.safety.exposure == "planned":
        warn(
            [r for r, p in listed if p.dlt and p.evaluable and p.doses.amounts[-1] != p.doses.amounts[0]],
            "DLT",
            "The dose changed in cycle 1, and the DLT is put down to the last dose taken",
            "If the DLT came before the change, remove the later dose records.",
        )
    warn(
        [
            r
            for r, p in listed
            if p.id in subjects and any(s.time <= subjects[p.id].start for s in subjects[p.id].steady_states)
        ],
        "ID",
        "The first dose record is at steady state, yet cycle 1 is counted from it",
        "Add the record of the first dose.",
    )
    data = replace(
        pk.data, subjects=tuple(subjects.values()), covariates=merged(pk.data.covariates, records.covariates)
    )
    if others := {patient.id: patient.other_study for patient in patients if patient.other_study}:
        data = replace(data, other_studies=others, study_effects=study.pooling.pk_effects)
    warnings += tumours.warnings if tumours else ()
    return Trial(tuple(patients), data, infusions, (*pk.warnings, *records.warnings, *notes, *doubts, *warnings))


def _known(value: float) -> float | None:
    return None if math.isnan(value) else float(value)


def _event(value: float) -> bool | None:
    return None if math.isnan(value) else bool(value)


def _efficacy(scans: Scans, settings: EfficacySettings) -> float:
    """The tumour growth model is fitted to every scan, and shown beside the one nearest its landmark."""
    if settings.model == "tgi":
        return float(1 - scans.sizes[scans.nearest(settings.landmark_days)])
    best = scans.best_shrinkage
    return float(reaches_threshold(np.array(best), settings.response_from)) if settings.binary else best


def _check_tumour_ids(tumours: TumourRecords, records: PatientRecords, problems: Problems) -> None:
    lookalikes = {loose_id(name): name for name in records.ids}
    for name in sorted(set(tumours.ids) - set(records.ids)):
        near = f"That has {quoted(lookalikes[loose_id(name)])}. " if loose_id(name) in lookalikes else ""
        message = f"Patient {quoted(name)} is not in the patients table ({records.table.path.name})."
        remedy = f"{near}Spell the ID the same in both tables, or add the patient there."
        problems.add(tumours.table.problem(message, remedy, tumours.ids.index(name), tumours.columns["ID"]))


def _check_ids(pk: PkRecords, records: PatientRecords, problems: Problems) -> None:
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


def regimens_called(typed: str, regimens: tuple[Regimen, ...]) -> list[Regimen]:
    """The regimens that a REGIMEN cell could mean: by name, or else by dose."""

    def fold(name: str) -> str:
        return re.sub(r"\s", "", name).casefold()

    doses = possible_numbers(typed).values()
    by_dose = [r for r in regimens if r.dose in doses]
    return (
        [r for r in regimens if r.name == typed]
        or [r for r in regimens if fold(r.name) == fold(typed)]
        or [r for r in by_dose if not r.exploratory]
        or by_dose
    )


def assigned_regimens(records: PatientRecords, regimens: tuple[Regimen, ...]) -> list[Regimen]:
    problems = Problems()
    matched = _match_regimens(records, regimens, problems)
    problems.raise_any()
    return matched


def _match_regimens(records: PatientRecords, regimens: tuple[Regimen, ...], problems: Problems) -> list[Regimen]:
    matches = {typed: regimens_called(typed, regimens) for typed in records.regimens}
    names = [regimen.name for regimen in regimens]
    for typed, found in matches.items():
        if len(found) == 1:
            continue
        if found:
            message = f"{quoted(typed)} could be {listing((quoted(r.name) for r in found), joiner='or')}."
            remedy = "Write the regimen's name."
        else:
            patients = counted(records.regimens.count(typed), "patient")
            message = f"The study has no regimen {quoted(typed)} ({patients}).{suggestion(typed, names)}"
            remedy = "Add it to the regimens" + (f", or write one of {listing(map(quoted, names))}." if names else ".")
        problems.add(records.table.problem(message, remedy, records.regimens.index(typed), records.columns["REGIMEN"]))
    return [found[0] for typed in records.regimens if (found := matches[typed])]
