"""The questions about an outcome whose day is not known, or is at odds with the doses, where that would matter."""

from collections.abc import Sequence

from udespe_engine.base import Answer, Problem, listing
from udespe_engine.data.outcomes import doses_behind
from udespe_engine.data.outcomes.doses_behind import NOTABLE_CHANGE
from udespe_engine.data.outcomes.patient import Patient
from udespe_engine.data.outcomes.patients_table import PatientRecords
from udespe_engine.data.records.first_cycle import window_days
from udespe_engine.study import Study

_USUAL_SCAN_DAYS = (43, 57, 64, 85)


def timing_warnings(patients: Sequence[Patient], records: PatientRecords, study: Study) -> list[Problem]:
    """Warn of the DLTs, biopsies and scans whose doses are in doubt. `patients` are in the order of the rows."""
    dosed, warnings = [patient for patient in patients if patient.doses.times.size], []

    def warn(
        these: Sequence[Patient],
        role: str,
        message: str,
        remedy: str,
        in_keys: str = "",
        answers: Sequence[Answer] = (),
    ) -> None:
        if these:
            text, row = f"{message}: {listing((p.id for p in these), most=30)}.", records.ids.index(these[0].id)
            problem = records.table.problem(text, remedy, row, records.columns.get(role), in_keys=in_keys)
            warnings.append(problem.asking(answers))

    with_dlt = [patient for patient in dosed if patient.dlt and patient.evaluable]
    warn(
        [p for p in with_dlt if p.dlt_day is None and _changed_in_dlt_window(p, study)],
        "DLT",
        "The dose changed and the DLT has no day, so it goes to the dose before any hold or reduction",
        "On which day did it begin? Give that among the patients, in a column headed DLT_DAY.",
    )
    warn(
        [p for p in with_dlt if not 1 / NOTABLE_CHANGE < doses_behind.level_at_dlt(p) < NOTABLE_CHANGE],
        "DLT",
        "The DLT began on another dose than the regimen's. It counts at that dose's exposure, and in the escalation "
        "against the regimen",
        "",
    )
    warn(
        [p for p in with_dlt if (p.dlt_day or 0) > (study.safety.window_days or p.regimen.cycle_days)],
        "DLT_DAY",
        f"The DLT began after {'the DLT window' if study.safety.window_days else 'cycle 1'}, and counts all the same",
        "If the protocol does not count it, correct the DLT column.",
    )
    warn(
        [p for p in dosed if p.pd is not None and _records_end_before_biopsy(p)],
        "PD_DAY",
        "The dose records end before the biopsy, so dosing is taken to have stopped",
        "If it went on, add those records.",
    )
    warn(
        undated_scans_that_matter(dosed, study),
        "EFFICACY",
        "The dose changed after cycle 1, and efficacy has no day, so it is taken to follow the doses up to "
        f"day {listing(sorted({f'{doses_behind.assumed_scan_day(p):g}' for p in dosed}), joiner='or')}",
        "On which day was the first scan? If that varied, give it in a column headed EFFICACY_DAY.",
        "Or set efficacy.day.",
        [
            Answer(f"Day {day}", "efficacy.day", day)
            for day in sorted(
                {*(p.regimen.cycle_days for p in dosed[:1] if p.regimen.cycle_days > 1), *_USUAL_SCAN_DAYS}
            )
        ],
    )
    return warnings


def undated_scans_that_matter(patients: Sequence[Patient], study: Study) -> list[Patient]:
    """List the patients whose efficacy has no day, although their dose changed after cycle 1."""
    undated = (p for p in patients if p.scan_day is None and p.outcome("efficacy", study) is not None)
    return [patient for patient in undated if patient.doses.times.size and _changed_after_first_cycle(patient)]


def _changed_in_dlt_window(patient: Patient, study: Study) -> bool:
    days, levels, count = doses_behind.dose_levels(patient)
    levels = levels[: max(count, int((days <= (study.safety.window_days or 0)).sum()))]
    return bool(levels.max() > NOTABLE_CHANGE * levels.min())


def _changed_after_first_cycle(patient: Patient) -> bool:
    _, levels, count = doses_behind.dose_levels(patient)
    ratios = levels[count:] / levels[:count].mean()
    return bool((ratios > NOTABLE_CHANGE).any() or (ratios < 1 / NOTABLE_CHANGE).any())


def _records_end_before_biopsy(patient: Patient) -> bool:
    if patient.pd_day is None or patient.dlt:  # after a DLT, nobody doubts that dosing stopped
        return False
    regimen, last_day = patient.regimen, doses_behind.dose_levels(patient).days[-1]
    due = regimen.dose_times_before(24 * (patient.pd_day - window_days(regimen) - 1))
    return bool(due.size and due[-1] >= 24 * (last_day - 1) + max(regimen.dosing_interval / 2, 24))
