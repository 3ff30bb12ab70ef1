"""The time of day of doses that are recorded by date alone, as CDISC's EX often has them."""

import math
import re
import statistics
from dataclasses import replace

import numpy as np

from udespe_engine.base import Answer, InputError
from udespe_engine.data.columns.date_parsing import elapsed_hours, parse_moment
from udespe_engine.data.columns.row_times import Times
from udespe_engine.data.records.event_table import EventTable
from udespe_engine.numerics import BoolArray, FloatArray

_AFTER_DOSE = re.compile(r"([\d.]{1,8})\s*(m|h)[a-z]*\.?\s*(?:post|after)[- ]?dos", re.IGNORECASE)


def with_dose_time_of_day(
    doses: EventTable, times: Times, rows: BoolArray, *, samples: EventTable, sampled: Times, stated: str | None
) -> Times:
    """Give a time of day to each of the marked dose rows that has only a day.

    The study's `dose_time` (`stated`) comes first; then what the samples say of when the dose was taken. Raises
    `InputError`, with a question, if neither says.
    """
    lacking = rows & times.lacks_clock
    if not lacking.any():
        return times
    role = times.roles[-1]
    if stated:
        return replace(times, hours=times.hours + lacking * (elapsed_hours(stated) or 0.0))
    inferred = _dose_times(samples, sampled) if times.calendar and sampled.calendar else {}
    if not inferred:
        problem = doses.table.about_rows(
            np.flatnonzero(lacking).tolist(),
            "Doses have a day but no time of day",
            'When were they taken? Add the times, or set data.dose_time (--dose-time), as in "08:00".',
            doses.cells.columns[role],
        )
        answers = tuple(Answer(f"At {clock}", "data.dose_time", clock) for clock in ("08:00", "09:00", "20:00"))
        raise InputError(replace(problem, answers=answers))

    usual = statistics.median_low(hour % 24 for hours in inferred.values() for hour in hours)
    hours = times.hours.copy()
    for row in np.flatnonzero(lacking).tolist():
        nearest = min(inferred.get(doses.ids[row], [usual]), key=lambda hour: abs(hour - 12 - times.hours[row]))
        hours[row] += nearest % 24  # the time of day of the dose that is nearest to this day's noon
    message = "Doses have no time of day, so it is worked out from the samples' planned times after the dose"
    doses.cells.warn(lacking, role, message, "Add the times, or set data.dose_time, if that is wrong.")
    return replace(times, hours=hours)


def _dose_times(samples: EventTable, sampled: Times) -> dict[str, list[float]]:
    """Work out when each patient was dosed, in the calendar's hours, with at most one time a day.

    It comes from CDISC's reference time (PCRFTDTC), or else from the sample soonest after the dose.
    """
    header = [name.upper() for name in samples.table.header]
    reference, elapsed, label = (header.index(n) if n in header else None for n in ("PCRFTDTC", "PCELTM", "PCTPT"))
    soonest: dict[tuple[str, float], tuple[float, float]] = {}
    clocked: FloatArray = np.where(sampled.lacks_clock, np.nan, sampled.hours)
    for name, row, taken in zip(samples.ids, samples.table.rows, clocked.tolist(), strict=True):
        after = None if elapsed is None else elapsed_hours(row[elapsed])
        if after is None and label is not None and (words := _AFTER_DOSE.match(row[label])):
            after = elapsed_hours(f"PT{words[1]}{words[2]}")
        if (
            reference is not None
            and (dose := parse_moment(row[reference], "day-month"))
            and dose.day
            and dose.hours is not None
        ):
            after, taken = 0.0, 24 * dose.day + dose.hours
        if after is not None and after < 24 and not math.isnan(taken):
            given = round((taken - after) * 3600) / 3600
            key = name, given // 24
            soonest[key] = min(soonest.get(key, (np.inf, 0.0)), (after, given))
    by_patient: dict[str, list[float]] = {}
    for (name, _), (_, given) in sorted(soonest.items()):
        by_patient.setdefault(name, []).append(given)
    return by_patient
