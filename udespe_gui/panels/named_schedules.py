"""The schedules that the window offers by name. The start page needs them before the numerical libraries load."""

from collections.abc import Sequence
from typing import NamedTuple


class NamedSchedule(NamedTuple):
    """A pattern of dosing days, which fills a cycle."""

    per_day: int
    every: int | None  # the days from one round of dosing to the next; None for once a cycle
    days: Sequence[int]  # in each round

    def cycle_for(self, cycle_days: int) -> int:
        """Keep a cycle's length, unless its weeks do not fit the pattern; then give the nearest that does."""
        every = self.every or 1
        return every * max(round(cycle_days / every), 1) if every >= 14 else cycle_days

    def dosing_days(self, cycle_days: int) -> list[int]:
        """List the dosing days in a cycle of this length."""
        if self.every is None:
            return list(self.days)
        return [day for day in range(1, cycle_days + 1) if (day - 1) % self.every + 1 in self.days]


SCHEDULES = {
    "Once daily (QD)": NamedSchedule(1, 1, [1]),
    "Twice daily (BID)": NamedSchedule(2, 1, [1]),
    "Daily for 21 days, then rest": NamedSchedule(1, None, range(1, 22)),
    "Daily for 14 days, then rest": NamedSchedule(1, None, range(1, 15)),
    "5 days on, 2 days off": NamedSchedule(1, 7, range(1, 6)),
    "4 days on, 3 days off": NamedSchedule(1, 7, range(1, 5)),
    "3 days on, 4 days off": NamedSchedule(1, 7, range(1, 4)),
    "Once a week (QW)": NamedSchedule(1, 7, [1]),
    "Every 2 weeks (Q2W)": NamedSchedule(1, 14, [1]),
    "Every 3 weeks (Q3W)": NamedSchedule(1, 21, [1]),
    "Every 4 weeks (Q4W)": NamedSchedule(1, 28, [1]),
    "Days 1 and 8": NamedSchedule(1, None, [1, 8]),
    "Days 1, 8 and 15": NamedSchedule(1, None, [1, 8, 15]),
}


def name_of_schedule(dosing_days: Sequence[int], cycle_days: int, per_day: int) -> str | None:
    """Name the usual schedule that has these doses in a cycle of this length; None if none has."""
    for name, schedule in SCHEDULES.items():
        fits = schedule.cycle_for(cycle_days) == cycle_days and schedule.per_day == per_day
        if fits and schedule.dosing_days(cycle_days) == list(dosing_days):
            return name
    return None
