"""What a row with a start, an end and a frequency stands for: a run of doses, or an infusion."""

import re
from typing import NamedTuple

import numpy as np

from udespe_engine.base import Answer, InputError
from udespe_engine.data.columns.cells import is_missing
from udespe_engine.data.columns.roles import fold_header
from udespe_engine.data.columns.times import Times
from udespe_engine.data.records.event_table import EventTable
from udespe_engine.data.records.time_since_first_dose import Timing
from udespe_engine.numerics import BoolArray, FloatArray
from udespe_engine.study import DataSettings, read_regimen_words

_PER_TIME = re.compile(r"(?i)/\s*(?:d|day|24\s*h|h|hr|hour)$")
_ONCE = ("once", "single", "singledose", "x1", "continuous", "continuousinfusion", "civ")


def dosing_intervals(events: EventTable) -> FloatArray:
    """Read each row's frequency as the hours between doses: 0 for a single dose, and NaN if it fixes no times."""
    text = events.cells.text("FREQ")
    by_word = {cell: _interval(cell) for cell in set(text)}
    return np.array([by_word[cell] for cell in text], dtype=float)


def _interval(cell: str) -> float:
    word = fold_header(cell)
    if every := re.fullmatch(r"(?:q|every)([1-9]\d?)(h|d|w)[a-z]*", word):
        return int(every[1]) * {"h": 1.0, "d": 24.0, "w": 168.0}[every[2]]
    if is_missing(cell) or word in _ONCE:
        return 0.0
    said = read_regimen_words(re.sub(r"\(.*\)$|(?<=[a-z])-(?=[a-z])", " ", cell))
    stated = said.schedule
    if said.rest or said.amounts or stated.days or stated.on_off or stated.per_week:
        return np.nan
    if stated.every:
        return 24.0 * stated.every if stated.per_day == 1 else np.nan
    return 24.0 / (stated.per_day or 1) if stated.daily else np.nan


class Course(NamedTuple):
    """The fields of `Dosing` that END and FREQ can fill in."""

    further: FloatArray
    intervals: FloatArray
    durations: FloatArray


def from_periods(events: EventTable, doses: BoolArray, spans: Times, intravenous: BoolArray, course: Course) -> Course:
    """Fill in from END and FREQ what ADDL, II, RATE and DUR have not given.

    A row with a start, an end and a frequency is a run of doses; with no frequency, it is one infusion.
    """
    further, intervals, hours = course
    cells, every = events.cells, dosing_intervals(events)
    remedy = "Write QD, BID, TID, QID, QOD, QW, Q12H, Q3W or ONCE, or list each dose."
    cells.refuse(doses & np.isnan(every), "FREQ", "The frequency {cell} gives no dosing times.", remedy)
    repeated = doses & (every > 0) & (further == 0)
    span = spans.hours
    cells.refuse(doses & (span < 0), "END", "{cell} is before the start.", "Correct one of them.")
    if "END" in cells.columns:
        cells.warn(
            repeated & np.isnan(span),
            "END",
            "Without an end, only the first dose of the row counts",
            "Give the last day.",
        )
    else:
        cells.warn(repeated, "FREQ", "Each row counts as one dose, since none has an end", "Add an END column.")
    counts = np.floor(np.nan_to_num(span).clip(0) / np.where(repeated, every, 1) + 0.25 * ~spans.lacks_clock)
    single = doses & (further == 0) & ~(repeated & (counts > 0)) & ~spans.lacks_clock & (span > 0)
    only_short_spans = "ROUTE" not in cells.columns and "FREQ" not in cells.columns and np.nanmax(span, initial=0) <= 24
    infused = single & (intravenous | only_short_spans)
    remedy = "Give the frequency (FREQ), or for an infusion its route (ROUTE) and the times of day."
    cells.refuse(
        doses & ~repeated & ~infused & (further == 0) & (span >= 24 + 4 * spans.lacks_clock),
        "END",
        "How was the drug given until {cell}?",
        remedy,
    )
    is_rate = np.array([bool(_PER_TIME.search(cell)) for cell in cells.text("AMTU")])
    message, remedy = "{cell} is a rate, but the row is one infusion.", "Give the whole amount that was infused."
    cells.refuse(infused & is_rate & (np.abs(span - 24) > 2), "AMTU", message, remedy)
    return Course(
        np.where(repeated, counts, further),
        np.where(repeated, every, intervals),
        np.where(infused & (hours == 0), span, hours),
    )


def with_long_infusions(
    events: EventTable, runs: BoolArray, timing: Timing, course: Course, settings: DataSettings
) -> Course:
    """Settle whether each of the marked intravenous rows that spans an interval or more is infused throughout.

    A row that spans one interval is one infusion, if that is a day at most or the next row takes over at its end.
    Raises `InputError`, with a question, about any other.
    """
    further, intervals, hours = course
    starts, span = timing.doses.hours, timing.dose_spans.hours
    routes = [cell.casefold() for cell in events.cells.text("ROUTE")]
    at_once = np.array(["bolus" in route or "push" in route for route in routes])
    runs = runs & (further > 0) & ~at_once
    spans_interval = runs & (further == 1) & (span <= 1.25 * intervals)
    as_stated = runs & (hours > 0) & (np.abs(hours - span) <= 0.1 * span)  # the row's own duration is its whole span
    runs &= hours == 0
    ids = np.array(events.ids)
    order = np.lexsort((starts, ids))
    same_patient = ids[order[1:]] == ids[order[:-1]]
    until_next = np.full(runs.size, np.inf)
    until_next[order[:-1]] = np.where(same_patient, np.diff(starts[order]), np.inf)
    taken_over = spans_interval & (np.abs(until_next - span) < intervals / 4)
    like_those = np.isin(intervals, intervals[taken_over])
    whole = as_stated | (runs & spans_interval & ((intervals <= 24) | like_those))
    unclear = runs & ~whole
    if unclear.any() and settings.intravenous_runs is None:
        message = "This intravenous record runs across several dosing times. How was the drug given?"
        problem = events.table.problem(message, row=int(unclear.argmax()), column=events.cells.columns["END"])
        ways = {
            "separate": "The dose at each time, all at once",
            "continuous": "Without a break, the dose in each interval",
            "one-infusion": "Without a break, the dose in all",
        }
        raise InputError(problem.asking([Answer(label, "data.intravenous_runs", way) for way, label in ways.items()]))
    if settings.intravenous_runs == "one-infusion":
        whole |= unclear
    if settings.intravenous_runs == "continuous":
        bags = np.maximum(np.round(np.divide(span, intervals, out=np.ones(runs.size), where=unclear)), 1)
        further, intervals = np.where(unclear, bags - 1, further), np.where(unclear, span / bags, intervals)
        hours = np.where(unclear, intervals, hours)
    return Course(np.where(whole, 0, further), intervals, np.where(whole & (hours == 0), span, hours))
