"""Dosing schedules: when in a cycle the doses are given."""

import re
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache
from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from udespe_engine.numerics import FloatArray
from udespe_engine.study.sections.schedule_words import StatedSchedule
from udespe_engine.study.sections.section import Count, Section

USUAL_CYCLE_DAYS = 28
MAX_CYCLE_DAYS = 180  # the longest cycle that a schedule may have


@lru_cache(maxsize=256)
def parse_days(text: str) -> tuple[int, ...]:
    """Read dosing days such as `1-3,8-10` into rising day numbers. Raises `ValueError` if they are not written so."""
    days: set[int] = set()
    for part in re.split("[,;]", text):
        match = re.fullmatch(r"\s*([0-9]{1,3})\s*(?:[-–]\s*([0-9]{1,3})\s*)?", part)
        if not match or not 1 <= int(match[1]) <= int(match[2] or match[1]):
            raise ValueError('write the dosing days from day 1, as in "1-28" or "1-3,8-10"')
        days.update(range(int(match[1]), int(match[2] or match[1]) + 1))
    return tuple(sorted(days))


def format_days(days: Iterable[int]) -> str:
    """Write day numbers as runs, as in `1-3,8-10`."""
    runs: list[list[int]] = []
    for day in sorted(set(days)):
        if runs and day == runs[-1][1] + 1:
            runs[-1][1] = day
        else:
            runs.append([day, day])
    return ",".join(str(first) if first == last else f"{first}-{last}" for first, last in runs)


class Schedule(Section):
    """When in a cycle doses are given. A day's doses are evenly spaced over its 24 hours."""

    days: str = "1-28"  # the dosing days, as in "1-3,8-10"
    cycle_days: Annotated[Count, Field(le=MAX_CYCLE_DAYS)] = USUAL_CYCLE_DAYS
    per_day: Annotated[Count, Field(le=6)] = 1  # doses on each dosing day

    @field_validator("days", mode="before")
    @classmethod
    def _one_spelling(cls, days: object) -> object:
        return format_days(parse_days(str(days))) if type(days) in (str, int) else days

    @model_validator(mode="after")
    def _within_cycle(self) -> Self:
        if self.dosing_days[-1] > self.cycle_days:
            raise ValueError(f'days "{self.days}" run past the {self.cycle_days}-day cycle; change days or cycle_days')
        return self

    @property
    def dosing_days(self) -> tuple[int, ...]:
        """The days of the cycle that have doses, counted from 1."""
        return parse_days(self.days)

    @property
    def cycle_hours(self) -> float:
        """The length of a cycle, in hours."""
        return 24.0 * self.cycle_days

    @property
    def slot_hours(self) -> float:
        """The hours between one day's doses: 24 if there is one a day."""
        return 24.0 / self.per_day

    @property
    def dosing_interval(self) -> float:
        """The usual hours from one dose to the next, τ: 24 for daily doses with or without a rest, 168 for weekly."""
        return self.slot_hours if self.per_day > 1 else 24.0 * _usual_gap(self.days, self.cycle_days)

    @property
    def is_spaced(self) -> bool:
        """Whether the doses are usually more than a day apart, as weekly ones are."""
        return self.dosing_interval > 24

    @property
    def period_days(self) -> int:
        """The fewest days after which the dosing repeats: 1 for daily doses, and 7 for five days in each week."""
        return _period(self.days, self.cycle_days)

    @property
    def doses_per_cycle(self) -> int:
        """The number of administrations in one cycle."""
        return len(self.dosing_days) * self.per_day

    @property
    def dose_times(self) -> FloatArray:
        """The time of each dose of one cycle, in hours from the start of day 1."""
        return np.add.outer(24.0 * (np.array(self.dosing_days) - 1), self.slot_hours * np.arange(self.per_day)).ravel()

    def dose_times_before(self, hours: float) -> FloatArray:
        """List the time of every dose that is planned before this hour, in as many cycles as that takes."""
        times = np.add.outer(np.arange(0, hours, self.cycle_hours), self.dose_times).ravel()
        return times[times < hours]

    @property
    def description(self) -> str:
        """The schedule in words, as in "twice daily on days 1-3 of 28" or "every 3 weeks"."""
        often = {1: "once", 2: "twice"}.get(self.per_day, f"{self.per_day} times")
        if len(self.dosing_days) == self.cycle_days:
            return f"{often} daily, in {self.cycle_days}-day cycles"
        if every := self.every_weeks:
            how = "once a week" if every == 1 else f"every {every} weeks"
            return how if self.doses_per_cycle == 1 else f"{how}, in {self.cycle_days}-day cycles"
        days = "day" if len(self.dosing_days) == 1 else "days"
        return f"{often} daily on {days} {self.days.replace(',', ', ')} of {self.cycle_days}"

    @property
    def every_weeks(self) -> int:
        """The weeks from each dose to the next, if they are evenly spaced from day 1 by whole weeks; otherwise 0."""
        is_even = self.doses_per_cycle * self.period_days == self.cycle_days and self.dosing_days[0] == 1
        return self.period_days // 7 if is_even and self.period_days % 7 == 0 else 0


@lru_cache(maxsize=256)
def _usual_gap(days: str, cycle_days: int) -> int:
    """Find the commonest gap between dosing days, or the shortest among equals. It never passes the next cycle."""
    listed = parse_days(days)
    gaps = Counter(later - earlier for earlier, later in pairwise(listed))
    usual = min(gaps, key=lambda gap: (-gaps[gap], gap), default=cycle_days)
    return min(usual, cycle_days + listed[0] - listed[-1])


@lru_cache(maxsize=256)
def _period(days: str, cycle_days: int) -> int:
    listed = set(parse_days(days))
    return next(
        period
        for period in range(1, cycle_days + 1)
        if all((day + period - 1) % cycle_days + 1 in listed for day in listed)
    )


def schedule_keys(stated: StatedSchedule, cycle_days: int | None = None) -> dict[str, Any] | None:
    """Give the keys of a schedule that words state; None if they leave its days open, or do not fit the cycle.

    Without `cycle_days`, the cycle is as stated, or else the whole number of repeats that is nearest to four weeks.
    """
    period = stated.period
    usual = period * max(round(USUAL_CYCLE_DAYS / period), 1) if period > 2 else USUAL_CYCLE_DAYS
    cycle_days = cycle_days or stated.cycle_days or usual
    days = stated.dosing_days(cycle_days) if cycle_days <= MAX_CYCLE_DAYS else ()
    return {"days": format_days(days), "cycle_days": cycle_days, "per_day": stated.per_day or 1} if days else None
