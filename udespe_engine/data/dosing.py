"""Whether the dose records can be believed, given the regimens."""

import math
from dataclasses import replace

import numpy as np

from udespe_engine.core.errors import Answer, InputError, Problem
from udespe_engine.core.regimen import Regimen
from udespe_engine.core.study import Study
from udespe_engine.core.wording import counted, listing, quoted
from udespe_engine.data import cycle
from udespe_engine.data.pk_records import PkRecords
from udespe_engine.data.subjects import Subject

_LONGEST_HISTORY_HOURS = 24 * 365 * 20

History = tuple[Subject, Regimen, bool]  # the last: whether the patient is known to have had no DLT


def check_against_regimens(pk: PkRecords, histories: list[History]) -> list[Problem]:
    """A few patients may stray from their regimen. When most do, a unit or a regimen is wrong."""
    other_dose, off_schedule = [], []
    for subject, regimen, _ in histories:
        if np.ptp(subject.doses.times) > _LONGEST_HISTORY_HOURS:
            message = f"The doses of patient {quoted(subject.id)} span more than 20 years."
            raise InputError(
                pk.about_patient(subject.id, "TIME", message, "Check TIME, ADDL and II; they are hours.")
            )
        doses = cycle.first_cycle(subject.doses, regimen)
        if not math.isclose(doses.amounts[0], regimen.dose, rel_tol=0.1):
            other_dose.append((subject, regimen))
        days = cycle.cycle_days(doses.times, regimen)
        crowded = days.size > 1.5 * regimen.per_day * np.unique(days).size
        if crowded or np.isin(days, regimen.dosing_days).mean() < 0.75:
            off_schedule.append((subject, regimen))

    warnings = []
    for strays, role in ((other_dose, "AMT"), (off_schedule, "TIME")):
        if not strays:
            continue
        subject, regimen = strays[0]
        who = f"Patient {quoted(subject.id)}"
        if role == "AMT":
            message = f"{who} starts at {subject.doses.amounts[0]:g}, but {quoted(regimen.name)} gives {regimen.dose:g}."
            remedy = "A regimen's dose is one administration, in the unit of AMT. Correct the record or the regimen."
        else:
            message = f"{who} is not dosed as {quoted(regimen.name)} says ({regimen.description})."
            remedy = (
                "TIME and II are hours, unless headed as in TIME (days). Correct the records or the regimen."
            )
        if len(strays) > 1:
            message += f" Likewise {listing(s.id for s, _ in strays[1:])}."
        problem = pk.about_patient(subject.id, role, message, remedy)
        if len(strays) > len(histories) / 2:
            raise InputError(problem)
        warnings.append(problem)
    return warnings


def complete_dosing(
    pk: PkRecords, histories: list[History], study: Study
) -> tuple[dict[str, Subject], list[Problem]]:
    """Fills in unrecorded doses if the study says to, and asks if the records leave it in doubt."""
    gapped = [h for h in histories if cycle.unrecorded_times(*h).size]
    if study.data.dosing == "sampling-days":
        filled = {h[0].id: replace(h[0], doses=cycle.with_planned_doses(*h)) for h in gapped}
        message = (
            f"Planned doses were added between the records of {counted(len(filled), 'patient')}: to the end of "
            "cycle 1 where DLT is 0, otherwise up to the last recorded dose."
        )
        return filled, [Problem(message, "", pk.table.path, pk.table.sheet)] * bool(filled)

    suspects = [subject for subject, _, _ in gapped if cycle.dosed_only_when_sampled(subject)]
    if study.data.dosing == "complete" or not suspects:
        return {}, []
    problem = pk.about_patient(
        suspects[0].id,
        "AMT",
        f"Doses are recorded only around sampling days for {listing(s.id for s in suspects)}. "
        "Were the other planned doses taken?",
        'Set data.dosing to "sampling-days" if they were, or to "complete" if the records list every dose.',
    )
    answers = (
        Answer("Yes, add the planned doses", "data.dosing", "sampling-days"),
        Answer("No, every dose is listed", "data.dosing", "complete"),
    )
    # A patient who stopped in the first days looks the same, so one or two are no reason to stop.
    resumed = [
        h
        for h in gapped
        if cycle.dosed_only_when_sampled(h[0]) and cycle.unrecorded_times(*h[:2], False).size
    ]
    sampled = [s for s, _, no_dlt in histories if no_dlt and s.sample_times.size]
    if len(resumed) > 2 or len(suspects) > len(sampled) / 2:
        raise InputError(replace(problem, answers=answers))
    return {}, [replace(problem, message=f"{problem.message} They count as not taken.", answers=answers)]
