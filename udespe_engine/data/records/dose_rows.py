"""Which rows are doses or resets, and what each says of repeats, infusion and steady state."""

import re
from dataclasses import dataclass, replace

import numpy as np

from udespe_engine.base import DOSE_UNITS, HOURS, Answer, InputError, conversion_factor, quoted, standard_spelling
from udespe_engine.data.columns.cells import is_missing
from udespe_engine.data.columns.roles import fold, unit_of
from udespe_engine.data.columns.times import Times, durations
from udespe_engine.data.records.events import Events
from udespe_engine.numerics import BoolArray, FloatArray
from udespe_engine.study import DataSettings

RXODE_DOSES = {101: "1", 201: "2"}  # rxode2 puts the compartment in EVID
_NOT_STEADY_STATE = 99  # a filler that some simulators write in place of 0
_MODELLED_DURATION = -2
_MOST_OVERLAPPING = 100  # infusions of one record that run at once
_ONCE = ("once", "single", "singledose", "x1", "continuous")
_INTERVALS = {
    **dict.fromkeys(("qd", "od", "daily", "oncedaily", "onceaday", "qam", "qpm", "qhs"), 24.0),
    **dict.fromkeys(("bid", "bd", "twicedaily", "twiceaday"), 12.0),
    **dict.fromkeys(("tid", "tds", "threetimesdaily"), 8.0),
    **dict.fromkeys(("qid", "qds"), 6.0),
    **dict.fromkeys(("qod", "everyotherday"), 48.0),
    **dict.fromkeys(("qw", "weekly", "onceweekly", "everyweek", "1timeperweek"), 168.0),
}


@dataclass(frozen=True)
class DoseMarks:
    doses: BoolArray
    resets: BoolArray
    constant_infusions: BoolArray  # at steady state, and ending at the row
    missed: BoolArray
    labels_only: bool = False  # AMT stands on every sample, and means one dose at time 0

    @property
    def events(self) -> BoolArray:
        return self.doses | self.resets | self.constant_infusions


@dataclass(frozen=True)
class Dosing:
    """By row, in hours and in the study's unit of dose."""

    amounts: FloatArray  # for a constant infusion, the amount an hour
    further: FloatArray
    intervals: FloatArray
    durations: FloatArray
    steady: FloatArray  # 0, 1 or 2


def mark_doses(events: Events, settings: DataSettings) -> DoseMarks:
    cells, values = events.cells, events.values
    evid, amount, refuse = values["EVID"], values["AMT"], cells.refuse
    values["SS"][values["SS"] == _NOT_STEADY_STATE] = 0
    marked, nowhere = np.isin(evid, (1, 4, *RXODE_DOSES)), np.zeros(evid.size, dtype=bool)
    if _labels_only(events, settings):
        return DoseMarks(nowhere, nowhere, nowhere, nowhere, labels_only=True)
    if events.header_is("AMT", "dose") and "EVID" in cells.columns:
        amount[~marked & ~np.isnan(evid)] = np.nan  # on other rows, such a column only names the dose level
    declined = cells.flags("GIVEN") == 0
    possible = (marked | np.isnan(evid)) & ~declined
    constant = possible & ~(amount > 0) & (values["SS"] > 0) & (values["RATE"] > 0)

    refuse(amount < 0, "AMT", "The dose {cell} is negative.", "Write the amount given, or 0 for a missed dose.")
    alone = "DV" not in cells.columns  # a table of doses has no other kind of row
    empty = (marked | (alone & possible)) & np.isnan(amount) & ~constant & ~declined
    refuse(empty, "AMT", "The row is a dose, but has no amount.", "Write the amount given, or 0 for a missed dose.")
    remedy = "Set EVID to 1 if the dose was given here (4 after a reset); otherwise empty the cell."
    refuse(np.isin(evid, (0, 2, 3)) & (amount > 0), "AMT", "The row has a dose of {cell}, but EVID says not.", remedy)
    remedy = "Write 0 for a sample, 1 for a dose, 2 for another event, 3 for a reset, or 4 for a reset and a dose."
    refuse(~np.isnan(evid) & ~marked & ~np.isin(evid, (0, 2, 3)), "EVID", "EVID {cell} cannot be used.", remedy)

    missed = declined | ((marked | (alone & possible)) & (amount == 0) & ~constant)
    cells.warn(missed, "AMT", "A dose of 0, or one marked as not taken, counts as missed")
    cells.warn(evid == 2, "EVID", "Rows with EVID 2 are neither doses nor samples, and are not used")
    return DoseMarks(possible & (amount > 0), np.isin(evid, (3, 4)), constant, missed)


def _labels_only(events: Events, settings: DataSettings) -> bool:
    """A column headed Dose often stands beside every concentration, though the drug was given once."""
    cells = events.cells
    if "DV" not in cells.columns or "EVID" in cells.columns or "AMT" not in cells.columns:
        return False
    if settings.dose_rows:
        return settings.dose_rows == "single"
    sampled = np.array([not is_missing(cell) and cell.strip("0.,") != "" for cell in cells.text("DV")])
    if events.header_is("AMT", "amt", "amount") or (events.values["AMT"][sampled] > 0).sum() <= max(
        sampled.sum() / 2, 1
    ):
        return False
    problem = events.table.problem(
        "This column has a dose beside the concentrations. Was a dose given at each of those times?",
        'Set data.dose_rows to "every" if so, or to "single" if each patient had one dose, at time 0. '
        "Otherwise list the doses in a table of their own (data.doses).",
        int(sampled.argmax()),
        cells.columns["AMT"],
    )
    answers = (
        Answer("No, one dose at time 0", "data.dose_rows", "single"),
        Answer("Yes, at each", "data.dose_rows", "every"),
    )
    raise InputError(replace(problem, answers=answers))


def read_dosing(
    events: Events, marks: DoseMarks, starts: Times, spans: Times, intravenous: BoolArray, dose_unit: str | None
) -> Dosing:
    """Adds II and DUR to the table's values. Amounts are still in each row's own unit."""
    cells, values, doses, refuse = events.cells, events.values, marks.doses, events.cells.refuse
    values["II"], intervals = durations(cells, "II", starts.unit)
    values["DUR"], typed_hours = durations(cells, "DUR", starts.unit)
    if events.header_is("DUR", "exdur"):  # of a course of tablets, it is no infusion
        typed_hours = np.where(intravenous, typed_hours, np.nan)
    further = np.nan_to_num(values["ADDL"])
    not_a_count = (further < 0) | (further != np.round(further))
    refuse(doses & not_a_count, "ADDL", "{cell} is not a count of doses.", "Write how many further doses follow.")

    rates = values["RATE"] * _rate_factor(events, starts.unit, dose_unit)
    hours = _infusion_hours(events, doses, rates, typed_hours)
    if "END" in cells.columns or "FREQ" in cells.columns:
        further, intervals, hours = _from_periods(events, doses, spans, intravenous, further, intervals, hours)

    steady = np.where(doses | marks.constant_infusions, np.nan_to_num(values["SS"]), 0)
    if events.header_is("TIME", "afrlt") and (doses & (steady > 0) & (starts.hours == 0)).any():
        message = "SS is not used: it is set on first doses, which cannot be at steady state"
        cells.warn(steady > 0, "SS", message, "Every dose is taken as listed.")
        steady[:] = 0
        values["SS"][values["SS"] > 0] = 0
    refuse(
        ~np.isin(steady, (0, 1, 2)), "SS", "SS {cell} cannot be used.", "Write 1 for steady state, 2 to add one, or 0."
    )
    for needs, name, role in (
        (further > 0, "Further doses (ADDL) need", "ADDL"),
        (steady > 0, "A steady state needs", "SS"),
    ):
        role = "II" if "II" in cells.columns else role
        refuse(
            doses & needs & ~(intervals > 0), role, f"{name} an interval (II).", "Write the time between doses in II."
        )
    crowded = doses & ((further > 0) | (steady > 0)) & (intervals > 0) & (hours > _MOST_OVERLAPPING * intervals)
    refuse(crowded, "II", "The infusion lasts far longer than the interval {cell}.", "Check RATE, DUR and II.")
    amounts = np.where(marks.constant_infusions, rates, values["AMT"])
    return Dosing(amounts, further, np.where(doses, np.nan_to_num(intervals), 0), hours, steady)


def _rate_factor(events: Events, time_unit: float, dose_unit: str | None) -> float:
    """From RATE to the amount an hour."""
    unit = unit_of(events.cells.header("RATE")) if "RATE" in events.cells.columns else None
    if unit is None:
        return 1 / time_unit
    amount, _, per = (standard_spelling(part) for part in unit.rpartition("/"))
    factor = conversion_factor(amount, dose_unit) if dose_unit else float(amount in DOSE_UNITS)
    if not factor or per not in HOURS:
        message, remedy = f"The unit of rate {quoted(unit)} cannot be used.", "Give it as dose per time, as in mg/h."
        raise InputError(events.table.problem(message, remedy, column=events.cells.columns["RATE"]))
    return factor / HOURS[per]


def _infusion_hours(events: Events, doses: BoolArray, rates: FloatArray, typed: FloatArray) -> FloatArray:
    refuse, code = events.cells.refuse, events.values["RATE"]
    by_duration = doses & (code == _MODELLED_DURATION)
    remedy = "Write the rate, or the infusion's duration in a DUR column. They are not estimated."
    refuse(
        doses & (code < 0) & ~(by_duration & (typed > 0)),
        "RATE",
        "RATE {cell} leaves the infusion's length open.",
        remedy,
    )
    refuse(doses & (typed < 0), "DUR", "The duration {cell} is negative.", "Write 0 for a bolus.")
    if by_duration.any() or events.header_is("DUR", "dur1", "dur2"):  # as in NONMEM, only RATE −2 calls on it
        typed = np.where(by_duration, typed, np.nan)
    by_rate = np.divide(events.values["AMT"], rates, out=np.full(doses.size, np.nan), where=doses & (rates > 0))
    remedy = "Correct one, or give only one of them."
    refuse((typed > 0) & (np.abs(by_rate - typed) > 0.05 * typed), "DUR", "{cell} is not AMT over RATE.", remedy)
    return np.nan_to_num(np.where(doses & (typed > 0), typed, by_rate))


def _interval(cell: str) -> float:
    """Hours between doses; 0 for a single dose, and NaN for a frequency that fixes no times."""
    word = fold(cell)
    if every := re.fullmatch(r"(?:q|every)([1-9]\d?)(h|d|w)[a-z]*", word):
        return int(every[1]) * {"h": 1.0, "d": 24.0, "w": 168.0}[every[2]]
    return 0.0 if is_missing(cell) or word in _ONCE else _INTERVALS.get(word, np.nan)


def _from_periods(
    events: Events,
    doses: BoolArray,
    spans: Times,
    intravenous: BoolArray,
    further: FloatArray,
    intervals: FloatArray,
    hours: FloatArray,
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """A row with a start, an end and a frequency is a run of doses; with no frequency, it is one infusion."""
    cells, text = events.cells, events.cells.text("FREQ")
    by_word = {cell: _interval(cell) for cell in set(text)}
    every = np.array([by_word[cell] for cell in text])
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
    infused = single & (
        intravenous
        | ("ROUTE" not in cells.columns and "FREQ" not in cells.columns and np.nanmax(span, initial=0) <= 24)
    )
    remedy = "Give the frequency (FREQ), or for an infusion its route (ROUTE) and the times of day."
    cells.refuse(
        doses & ~repeated & ~infused & (further == 0) & (span >= 24 + 4 * spans.lacks_clock),
        "END",
        "How was the drug given until {cell}?",
        remedy,
    )
    return (
        np.where(repeated, counts, further),
        np.where(repeated, every, intervals),
        np.where(infused & (hours == 0), span, hours),
    )
