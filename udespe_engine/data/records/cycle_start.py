"""When each patient's cycle 1 starts. Doses before it are a lead-in: they inform the PK, and not evaluability."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from udespe_engine.base import Answer, InputError, Problem, listing, quoted
from udespe_engine.data.columns.start_dates import StartDates
from udespe_engine.data.records import first_cycle
from udespe_engine.data.records.pk_data import Subject
from udespe_engine.data.records.pk_records import PkRecords
from udespe_engine.numerics import FloatArray
from udespe_engine.study import DataSettings, Regimen

_KEY = "data.cycle_start"
_EARLIEST = 6.0  # hours before TIME 0 at which a dose is still day 1's
_MOST_LEAD_IN_DOSES = 3
_LONGEST_WASHOUT = 24 * 28.5
_CLEAR_WASHOUT_DAYS = 3  # a shorter gap after the first dose may well be one missed day


def cycle_starts(
    pk: PkRecords, dosed: Mapping[str, tuple[Subject, Regimen]], dates: StartDates, settings: DataSettings, *, ask: bool
) -> tuple[dict[str, float], list[Problem]]:
    """Find the start of cycle 1 on each dosed patient's clock, by ID, with any warnings.

    Raises `InputError`, with a question, if the study does not say and the records suggest a lead-in.
    """
    first = {name: float(subject.doses.times[0]) for name, (subject, _) in dosed.items()}
    if settings.cycle_start is None:
        return first, _ask_about_lead_in(pk, dosed, dates, ask)
    if settings.cycle_start == "first-dose":
        return first, []
    if settings.cycle_start == "after-lead-in":
        starts = {name: _after_lead_in(*each) for name, each in dosed.items()}
        return {name: first[name] if start is None else start for name, start in starts.items()}, []
    if settings.cycle_start == "time-zero":
        if dates.recorded and not any(time < 0 for time in first.values()):
            message = "Cycle 1 is to start at time 0, but the dose records have dates. When does it start?"
            raise InputError(pk.doses.table.problem(message).asking(_answers(dates, at_zero=False)))
        return {name: _at_a_dose(*each, 0.0) for name, each in dosed.items()}, []
    return _on_stated_dates(pk, dosed, dates, settings.cycle_start)


def _at_a_dose(subject: Subject, regimen: Regimen, stated: float) -> float:
    """Move a stated start to the time of day of the first dose that follows it, or that comes a little early."""
    times = subject.doses.times[subject.doses.times > stated - regimen.slot_hours / 2]
    return float(times[0] - 24 * max((times[0] - stated + 2) // 24, 0)) if times.size else stated


def _on_stated_dates(
    pk: PkRecords, dosed: Mapping[str, tuple[Subject, Regimen]], dates: StartDates, header: str
) -> tuple[dict[str, float], list[Problem]]:
    first_doses = dates.recorded if dates.header == header else dates.stated | dates.recorded
    if not first_doses:
        message = f"Cycle 1 is to start on the dates under {quoted(header)}, but the dose records have no dates."
        answers = _answers(dates, at_zero=True)
        raise InputError(pk.doses.table.problem(message, "When does it start?").asking(answers))
    starts, undated = {}, []
    for name, (subject, regimen) in dosed.items():
        starts[name] = float(subject.doses.times[0])
        if name not in dates.cycle_one or name not in first_doses:
            undated.append(name)
        elif days := (dates.cycle_one[name] - first_doses[name]).days:
            starts[name] = _at_a_dose(subject, regimen, starts[name] + 24 * days)
    message = f"The start of cycle 1 has no date, so it is taken to be the first dose: {listing(undated, most=30)}."
    return starts, [pk.about_patient(undated[0], "ID", message, f"Fill in {quoted(header)}.")] if undated else []


def _is_off_plan(hours: FloatArray, position: int, regimen: Regimen, planned_position: int) -> bool:
    """Say whether the gap before an administration is not the one that is planned before `planned_position`."""
    planned = np.diff([first_cycle.planned_time(at, regimen) for at in (planned_position - 1, planned_position)])[0]
    return bool(abs(hours[position] - hours[position - 1] - planned) > 18 + 24 * first_cycle.window_days(regimen))


def _after_lead_in(subject: Subject, regimen: Regimen, *, only_if_clear: bool = False) -> float | None:
    """Find the first dose after a washout that follows the first day's; None if there is no such washout.

    It is clear only if the doses then go on as a cycle begins.
    """
    hours = first_cycle.administrations(subject.doses, regimen)[0]
    second_day = int(np.searchsorted(hours, hours[0] + 18))
    if second_day == hours.size or not _is_off_plan(hours, second_day, regimen, second_day):
        return None
    washout = hours[second_day] - hours[second_day - 1]
    is_late_second_cycle = second_day >= regimen.doses_per_cycle and washout > regimen.dosing_interval
    if is_late_second_cycle or not 42 <= washout <= _LONGEST_WASHOUT:
        return None
    for start in range(second_day, min(second_day + _MOST_LEAD_IN_DOSES, hours.size)):
        following = range(1, min(4, hours.size - start))
        if hours[start] - hours[start - 1] < 42:
            break
        if (following or regimen.doses_per_cycle == 1) and not any(
            _is_off_plan(hours, start + step, regimen, step) for step in following
        ):
            return float(hours[start])
    return None if only_if_clear else float(hours[second_day])


def _ask_about_lead_in(
    pk: PkRecords, dosed: Mapping[str, tuple[Subject, Regimen]], dates: StartDates, ask: bool
) -> list[Problem]:
    """Ask when cycle 1 starts: by an `InputError` if a lead-in is likely, and by a warning if one patient has one."""
    before_zero = [
        name
        for name, (subject, _) in dosed.items()
        if subject.doses.times[0] < -18 and (subject.doses.times >= -_EARLIEST).any()
    ]
    before_date = [name for name in dosed if name in dates.late_starters]
    starts = {name: _after_lead_in(*each, only_if_clear=True) for name, each in dosed.items()}
    washouts = {n: round((at - dosed[n][0].doses.times[0]) / 24) for n, at in starts.items() if at is not None}
    clear = {name: days for name, days in washouts.items() if days >= _CLEAR_WASHOUT_DAYS}
    half = sum(subject.doses.times.size > 1 for subject, _ in dosed.values()) / 2
    is_common = len(washouts) > half or max(Counter(clear.values()).values(), default=0) >= 3
    if before_zero:
        ids, finding = before_zero, "Doses are recorded before time 0"
    elif before_date and (len(before_date) > half or is_common):
        ids, finding = before_date, f"Doses are recorded before the date under {quoted(dates.header)}"
    else:
        ids, finding = list(washouts if is_common else clear), "The first dose stands apart from those that follow"
    if not ids:
        return []
    answers = _answers(dates, at_zero=bool(before_zero), after_lead_in=bool(washouts))
    question = f"{finding}, as a lead-in would be, for {listing(ids)}. When does cycle 1 start?"
    if ask and (before_zero or is_common or len(before_date) > half):
        remedy = "Doses before it inform the PK, and do not count towards evaluability."
        raise InputError(pk.about_patient(ids[0], "TIME", question, remedy).asking(answers))
    return [pk.about_patient(ids[0], "TIME", question, "Until you say, it is at the first dose.").asking(answers)]


def _answers(dates: StartDates, *, at_zero: bool, after_lead_in: bool = True) -> list[Answer]:
    offers = (
        (at_zero, "At time 0", "time-zero"),
        (dates.late_starters, f"On the date under {dates.header}", dates.header),
        (after_lead_in, "After the lead-in dose", "after-lead-in"),
        (True, "At the first dose", "first-dose"),
    )
    return [Answer(label, _KEY, value) for applies, label, value in offers if applies]
