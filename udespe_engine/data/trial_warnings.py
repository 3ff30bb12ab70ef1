"""The warnings about a study's regimens, and about the patients who count only in part or under an assumption."""

from collections.abc import Callable

from udespe_engine.base import Problem, listing, percent, quoted
from udespe_engine.data.outcomes.patient import Patient
from udespe_engine.data.outcomes.patients_table import PatientRecords
from udespe_engine.data.outcomes.tumours_table import TumourRecords
from udespe_engine.data.records.pk_data import Subject
from udespe_engine.study import Study, read_regimen_words


def regimen_warnings(study: Study) -> list[Problem]:
    """Warn of each regimen whose name is at odds with its dosing, and of a full dose that cycle 1 never reaches."""
    remedy = "The models go by the dose and the schedule, so correct whichever is wrong."
    warnings = [Problem(conflict, remedy) for regimen in study.regimens if (conflict := regimen.name_conflict)]
    in_names = {r.size_in_name: r for r in study.regimens if not r.per and read_regimen_words(r.name).unit}
    if len(in_names) > 1:
        names = listing(quoted(regimen.name) for regimen in in_names.values())
        message = f"The doses of {names} are compared as if they had one unit."
        warnings.append(Problem(message, "Say which are by body size.", in_keys='Set per = "kg" or "m2" in those.'))
    if unreached := [
        r.name for r in study.regimens if len(r.first_doses) >= r.doses_per_cycle and r.first_amount < r.typical_amount
    ]:
        message = (
            f"Cycle 1 ends before the full dose of {listing(unreached, most=3)}, so its DLTs do not test that dose."
        )
        warnings.append(Problem(message, "If DLTs are counted for longer, make the cycle that long."))
    return warnings


def patient_warnings(
    patients: list[Patient],
    records: PatientRecords,
    study: Study,
    *,
    subjects: dict[str, Subject],
    dose_file: str | None,
    tumours: TumourRecords | None,
) -> list[Problem]:
    """Warn of the patients who are left out of a model, or who count only under an assumption."""
    warnings = []

    def warn(applies: Callable[[Patient], object], role: str, message: str, remedy: str = "") -> None:
        if rows := [row for row, patient in enumerate(patients) if applies(patient)]:
            names = listing((records.ids[row] for row in rows), most=30)
            warnings.append(records.table.problem(f"{message}: {names}.", remedy, rows[0], records.columns.get(role)))

    def has_dose_records(patient: Patient) -> bool:
        return patient.id in subjects and subjects[patient.id].doses.times.size > 0

    def had_no_dlt(patient: Patient) -> bool:
        return patient.dlt is False and not patient.marked_out and patient.counts("safety", study)

    def starts_at_steady_state(patient: Patient) -> bool:
        subject = subjects.get(patient.id)
        return subject is not None and any(state.time <= subject.start for state in subject.steady_states)

    warn(
        lambda p: dose_file and p.doses.times.size and not has_dose_records(p),
        "ID",
        f"No dose record in {dose_file}, so the regimen counts as taken in full, with the population's PK",
        "Add their dose records, or check that the ID is spelled the same in both tables.",
    )
    warn(lambda p: not p.dosed, "ID", "Every dose is 0, so left out of every model")
    if "DLT" in records.columns:
        remedy = "If there is none so far, write 0: the patient then counts by follow-up."
        empty = {records.ids[row] for row in records.empty_dlt_rows}
        warn(
            lambda p: p.id in empty and p.counts("safety", study),
            "DLT",
            "Not evaluable for safety, because the DLT is empty",
            remedy if study.safety.window_days else "",
        )
    warn(lambda p: had_no_dlt(p) and not p.followed, "FOLLOWUP", "Not yet followed, so not counted")
    if tumours:
        scanned = set(tumours.ids)
        message = f"No efficacy, because there is no row in {tumours.table.path.name}"
        warn(lambda p: p.id not in scanned and p.counts("efficacy", study), "ID", message)
    warn(
        lambda p: had_no_dlt(p) and not p.evaluable and p.dosed and p.followed,
        "DLT",
        f"Not evaluable for safety: no DLT, but under {percent(study.safety.min_dose_fraction)} of the planned dose",
        records.overruled_remedy,
    )
    warn(
        starts_at_steady_state,
        "ID",
        "The first dose record is at steady state, yet cycle 1 is counted from it",
        "Add the record of the first dose.",
    )
    return warnings
