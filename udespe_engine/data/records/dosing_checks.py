"""Whether the dose records can be believed, given the regimens."""

import math

import numpy as np

from udespe_engine.base import Answer, InputError, Problem, counted, listing, quoted
from udespe_engine.data.records import first_cycle
from udespe_engine.data.records.body_size import BodySizes
from udespe_engine.data.records.dosing_history import DosingHistory
from udespe_engine.data.records.other_amounts import TOLERANCE, with_likely_cause
from udespe_engine.data.records.pk_data import Subject
from udespe_engine.data.records.pk_records import PkRecords
from udespe_engine.study import SIZE_UNITS, Study

_LONGEST_HISTORY_HOURS = 24 * 365 * 20


def check_against_regimens(
    pk: PkRecords, histories: list[DosingHistory], sizes: BodySizes, study: Study
) -> list[Problem]:
    """Warn of patients whose first dose, or whose dosing days, are not their regimen's.

    A few patients may stray. When most do, a unit or a regimen is wrong, and this raises `InputError`.
    """
    other_dose = [h for h in histories if not math.isclose(h.amounts[0], _first_planned(h), rel_tol=TOLERANCE)]
    off_schedule = [h for h in histories if not first_cycle.follows_schedule(h.course.first_cycle.times, h.regimen)]
    warnings = []
    for strays, role in ((off_schedule, "TIME"), (other_dose, "AMT")):
        if not strays:
            continue
        first, regimen = strays[0], strays[0].regimen
        who = f"Patient {quoted(first.subject.id)}"
        if role == "AMT":
            size = f" for {first.size:.3g} {SIZE_UNITS[regimen.per]}" if regimen.per and first.size else ""
            message = f"{who} starts at {first.amounts[0]:g}, not at the regimen's {_first_planned(first):.6g}{size}."
            remedy = "A regimen's dose is one administration, in the unit of AMT. Correct the record or the regimen."
        else:
            message = f"{who} is not dosed as {quoted(regimen.name)} says ({regimen.description})."
            remedy = "TIME and II are hours, unless headed as in TIME (days). Correct the records or the regimen."
        if len(strays) > 1:
            message += f" Likewise {listing(h.subject.id for h in strays[1:])}."
        problem = pk.about_patient(first.subject.id, role, message, remedy)
        if len(strays) > len(histories) / 2:
            raise InputError(with_likely_cause(problem, histories, sizes, study) if role == "AMT" else problem)
        warnings.append(problem)
    return warnings


def require_possible_span(pk: PkRecords) -> None:
    """Raise `InputError` if some patient's doses span longer than any trial."""
    for subject in pk.data.subjects:
        if subject.doses.times.size and np.ptp(subject.doses.times) > _LONGEST_HISTORY_HOURS:
            message = f"The doses of patient {quoted(subject.id)} span more than 20 years."
            raise InputError(pk.about_patient(subject.id, "TIME", message, "Check TIME, ADDL and II; they are hours."))


def _first_planned(history: DosingHistory) -> float:
    return float(history.regimen.amounts(1, history.size)[0])


def complete_dosing(
    pk: PkRecords, histories: list[DosingHistory], study: Study
) -> tuple[dict[str, Subject], list[Problem]]:
    """Fill in unrecorded doses if the study says to. Returns the patients who gained some, by ID, and any warnings.

    If the study does not say and the records look incomplete, the user is asked: by an `InputError` where many doses
    are in doubt, and otherwise by a warning.
    """
    if pk.dose_source == "regimens":
        return {}, _likely_exceptions(pk, histories)
    ongoing = [h for h in histories if h.no_dlt and h.subject.id in pk.ongoing]
    continued = {h.subject.id: h for h in map(_through_first_cycle, ongoing) if h}
    histories = [continued.get(h.subject.id, h) for h in histories]
    filled, warnings = _with_unrecorded_doses(pk, histories, study)
    if continued:
        message = f"Dosing is ongoing with no DLT, so it is taken to run to the end of cycle 1: {listing(continued)}."
        warnings.append(pk.about_patient(next(iter(continued)), "END", message, "Give the last day, if it did not."))
    return {name: h.subject for name, h in continued.items()} | filled, warnings


def _through_first_cycle(history: DosingHistory) -> DosingHistory | None:
    """Repeat the last dose as planned to the end of cycle 1; None if the records are there already."""
    times = history.unrecorded_times()
    return history.with_doses_at(times) if (times := times[times > history.subject.doses.times[-1]]).size else None


def _likely_exceptions(pk: PkRecords, histories: list[DosingHistory]) -> list[Problem]:
    """Warn of the patients who are the least likely to have been dosed as planned."""
    if not (ids := [h.subject.id for h in histories if not h.no_dlt]):
        return []
    message = (
        "These patients had a DLT or are not known to have finished cycle 1, so they may not have been dosed as "
        f"planned: {listing(ids, most=30)}."
    )
    return [pk.about_patient(ids[0], "ID", message, "If they stopped or had less, add a table of the doses.")]


def _with_unrecorded_doses(
    pk: PkRecords, histories: list[DosingHistory], study: Study
) -> tuple[dict[str, Subject], list[Problem]]:
    gapped = [h for h in histories if h.unrecorded_times().size]
    if study.data.dosing == "sampling-days":
        filled = {h.subject.id: h.with_doses_at(h.unrecorded_times()).subject for h in gapped}
        message = (
            f"Planned doses were added between the records of {counted(len(filled), 'patient')}: to the end of "
            "cycle 1 where DLT is 0, otherwise up to the last recorded dose."
        )
        return filled, [Problem(message, "", pk.table.path, pk.table.sheet)] if filled else []

    if study.data.dosing == "complete":
        return {}, []
    if gapped and pk.dose_source == "samples":
        raise InputError(_question(pk, gapped, "Only the doses that the samples refer to are known"))
    suspects = [h for h in gapped if h.dosed_only_when_sampled]
    # A patient who stopped in the first days looks the same, so a few of those are no reason to stop.
    resumed = [h for h in suspects if h.unrecorded_times(whole_cycle=False).size]
    sampled = [h for h in histories if h.no_dlt and h.subject.sample_times.size]
    if len(resumed) > 2 or len(suspects) > max(len(sampled) / 2, 1):
        raise InputError(_question(pk, suspects, "Doses are recorded only around sampling days"))

    tolerated = [h for h in histories if h.no_dlt]
    if len(short := [h for h in tolerated if _share_recorded(h) < 0.75]) > max(len(tolerated) / 2, 1):
        raise InputError(_question(pk, short, "Under 75% of the doses of cycle 1 are recorded, with no DLT,"))
    if len(short := [h for h in tolerated if _share_recorded(h) < 1]) > max(len(tolerated) * 0.75, 2):
        finding = "Some planned doses of cycle 1 are not recorded"
        return {}, [_question(pk, short, finding, " They count as not taken.")]
    finding = "Doses are recorded only around sampling days"
    return {}, [_question(pk, suspects, finding, " They count as not taken.")] if suspects else []


def _share_recorded(history: DosingHistory) -> float:
    return history.course.first_cycle.times.size / history.regimen.doses_per_cycle


def _question(pk: PkRecords, histories: list[DosingHistory], finding: str, meanwhile: str = "") -> Problem:
    ids = [history.subject.id for history in histories]
    message = f"{finding} for {listing(ids)}. Were the other planned doses taken?{meanwhile}"
    answers = (
        Answer("Yes, add the planned doses", "data.dosing", "sampling-days"),
        Answer("No, every dose is listed", "data.dosing", "complete"),
    )
    return pk.about_patient(ids[0], "AMT", message, "").asking(answers)
