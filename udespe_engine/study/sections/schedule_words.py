"""Schedules as clinicians write them: QD, twice daily, Q3W, 3 weeks on/1 off, or days 1, 8 and 15 of 28."""

import re
from collections.abc import Callable
from dataclasses import astuple, dataclass
from itertools import pairwise
from typing import Any

_COUNTS = {"once": 1, "one": 1, "twice": 2, "two": 2, "thrice": 3, "three": 3, "four": 4, "other": 2}
_PER_DAY = {"qd": 1, "od": 1, "qam": 1, "qpm": 1, "qhs": 1, "bid": 2, "bd": 2, "tid": 3, "tds": 3, "qid": 4, "qds": 4}
_TIMES = r"(once|twice|thrice|(?:[1-6]|one|two|three|four) ?(?:times?|x))[ -]?"
_SPAN = r"(d|days?|w|wks?|weeks?)"
_DAY_RUN = r"\d{1,3}(?: ?(?:-|to) ?d?\d{1,3})?"


@dataclass(frozen=True)
class StatedSchedule:
    """As much of a schedule as a text states. Whatever it leaves open is 0 or empty."""

    per_day: int = 0
    daily: bool = False  # the dosing days follow one another, though there may be a rest
    continuous: bool = False  # there is no rest
    every: int = 0  # the days from one dosing day to the next, or from one list of `days` to the next
    per_week: int = 0  # dosing days
    on_off: tuple[int, ...] = ()  # the days of dosing and the days of rest
    days: tuple[int, ...] = ()
    cycle_days: int = 0

    def __bool__(self) -> bool:
        return any(astuple(self))

    def fits(self, days: tuple[int, ...], cycle_days: int, per_day: int) -> bool:
        """Say whether a schedule with these dosing days, this cycle and these doses a day is as stated."""
        if self.per_day not in (0, per_day):
            return False
        if self.days or self.on_off:
            return days == self.dosing_days(cycle_days)
        gaps = [later - earlier for earlier, later in pairwise((*days, days[0] + cycle_days))]
        if self.every:  # weekly dosing may rest in the last week of a cycle
            may_rest = len(days) > 1 and not self.continuous and gaps[-1] > self.every
            return set(gaps[:-1] if may_rest else gaps) == {self.every}
        if self.per_week:
            return sum(day <= 7 for day in days) == self.per_week and cycle_days >= 7
        if self.continuous:
            return len(days) == cycle_days
        return 1 in gaps or not self.daily

    @property
    def period(self) -> int:
        """The days after which the schedule repeats; 0 if it is not stated."""
        return (self.cycle_days if self.days else 0) or sum(self.on_off) or self.every

    def dosing_days(self, cycle_days: int) -> tuple[int, ...]:
        """List the dosing days in a cycle of this length; none if the words do not settle them, or do not fit it."""
        period = self.period or cycle_days
        if self.per_week or (cycle_days % period and period != 2) or (self.days and self.days[-1] > period):
            return ()
        on = self.on_off[0] if self.on_off else period
        first = self.days or range(1, on + 1, self.every or 1)
        return tuple(day for day in range(1, cycle_days + 1) if (day - 1) % period + 1 in first)


def _count(word: str) -> int:
    word = re.sub(r" ?(?:times?|x)$", "", word)
    return _COUNTS.get(word) or int(word)


def _in_days(count: str | None, span: str) -> int:
    return _count(count or "1") * (7 if span.startswith("w") else 1)


def _on_off(match: re.Match[str]) -> dict[str, Any]:
    """Read days on and off. With no unit, they must make up a week or a usual cycle: "3 on/1 off" is not read."""
    on, on_span, off, off_span = match.groups()
    span = on_span or off_span or ("d" if int(on) + int(off) in (7, 14, 21, 28) else "")
    return {"on_off": (_in_days(on, span), _in_days(off, off_span or span))} if span else {}


def _listed_days(match: re.Match[str]) -> dict[str, Any]:
    runs = [[int(day) for day in re.findall(r"\d+", run)] for run in re.findall(_DAY_RUN, match[1])]
    days = tuple(sorted({day for run in runs for day in range(run[0], run[-1] + 1)}))
    return {"days": days} if days and days[0] else {}


def _every(days: int) -> dict[str, Any]:
    return {"daily": True} if days == 1 else {"every": days} if days else {}


def _times_a_day(count: int) -> dict[str, Any]:
    return {"per_day": count, "daily": True}


# Each pattern with what it states, in the order in which they are taken out of a text. "Biweekly" has two meanings.
_PHRASES: tuple[tuple[str, Callable[[re.Match[str]], dict[str, Any]]], ...] = (
    (rf"([1-9]\d?)[ -]?{_SPAN}?[ -]?on[ ,/;-]*(?:and |then )?([1-9]\d?)[ -]?{_SPAN}?[ -]?off", _on_off),
    (
        r"(?:for )?([1-9]\d?) ?(?:days? )?(?:/|of|out of) ?(14|21|28|42) ?(?:d|days?)",
        lambda m: {"days": tuple(range(1, int(m[1]) + 1)), "cycle_days": int(m[2])},
    ),
    (r"(?:(?:of|in) (?:an? |each |every )?)?([1-9]\d{0,2})[ -]?days? cycles?", lambda m: {"cycle_days": int(m[1])}),
    (rf"(?:d|days?) ?({_DAY_RUN}(?: ?(?:,? and|,|&) ?d?{_DAY_RUN})*)", _listed_days),
    (r"of ([1-9]\d{0,2})(?: ?d| days)?", lambda m: {"cycle_days": int(m[1])}),
    (_TIMES + r"(?:daily|(?:a|per|/) ?day)", lambda m: _times_a_day(_count(m[1]))),
    (
        _TIMES + r"(?:weekly|(?:a|per|/) ?week)",
        lambda m: {"every": 7} if _count(m[1]) == 1 else {"per_week": _count(m[1])},
    ),
    (r"(?:q|every) ?(4|6|8|12|24) ?(?:h|hrs?|hours)", lambda m: _times_a_day(24 // int(m[1]))),
    ("|".join(_PER_DAY), lambda m: _times_a_day(_PER_DAY[m[0]])),
    (r"qod|eod|(?:on )?alternate days", lambda m: {"every": 2}),
    (r"([bt])iw", lambda m: {"per_week": 2 if m[1] == "b" else 3}),
    (rf"(?:q|(?:once )?every )(\d{{1,3}}|two|three|four|other)? ?{_SPAN}", lambda m: _every(_in_days(m[1], m[2]))),
    (r"(?<!bi-)(?<!bi )(?:([2-6])-)?weekly", lambda m: {"every": 7 * int(m[1] or 1)}),
    (r"daily", lambda m: {"daily": True}),
    (r"continuous(?:ly)?", lambda m: {"continuous": True}),
)
_PATTERNS = [(re.compile(rf"(?<![\w.])(?:{pattern})(?!\w)"), meaning) for pattern, meaning in _PHRASES]


def take_schedule(text: str) -> tuple[StatedSchedule, str]:
    """Read the schedule in a lower-case text, and return it with the text that is left.

    A phrase that contradicts an earlier one is left in the text, and so is not taken to be understood.
    """
    text = re.sub(r"\b[a-z](?:\.[a-z]){1,2}\b\.?", lambda dotted: dotted[0].replace(".", ""), text)
    stated: dict[str, Any] = {}
    for pattern, meaning in _PATTERNS:
        for match in pattern.finditer(text):
            found = meaning(match)
            if found and all(stated.get(key, value) == value for key, value in found.items()):
                stated |= found
                text = text[: match.start()] + " " * len(match[0]) + text[match.end() :]
    if stated.keys() & {"every", "per_week"}:
        stated.setdefault("per_day", 1)
    return StatedSchedule(**stated), text
