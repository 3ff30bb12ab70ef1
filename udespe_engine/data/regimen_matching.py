"""Finds the study's regimen for each row of the patients table: by its name, or by dose, unit and schedule together."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from udespe_engine.base import (
    MOST_ANSWERS,
    Answer,
    Problem,
    Problems,
    conversion_factor,
    counted,
    listing,
    quoted,
    suggestion,
)
from udespe_engine.data.outcomes.assignments import Assignment
from udespe_engine.data.outcomes.patients_table import PatientRecords
from udespe_engine.study import Regimen, RegimenWords, read_regimen_words

_BY_DOSE = Answer("Go by the dose alone", "data.regimen_from", "dose")


@dataclass(frozen=True)
class Match:
    """The regimens that a row could mean. It is settled if there is exactly one."""

    regimens: Sequence[Regimen] = ()
    by_name: bool = False  # so the dose beside it was only a check
    contradicted: Sequence[Regimen] = ()  # named by the row, whose dose or schedule is not theirs


def find_regimen(row: Assignment, regimens: Sequence[Regimen]) -> Match:
    """Match a row by the user's answer, or else by name or level, or else by its dose and schedule."""
    if answered := [r for r in regimens if r.name == row.answer]:
        return Match(answered, by_name=True)
    if row.label != row.cell and (whole := _named(row.label, regimens)) and not row.level:
        return Match(whole, by_name=not row.own.amounts)

    named, to_check = _named(row.cell, regimens), [row.dose_beside, row.schedule_beside]
    of_level = [r for r in regimens if row.level and _level_of(r) == row.level]
    if not named or (row.own.amounts and of_level):
        named = _named(row.label, regimens) or [r for r in of_level if _has_words(r, row.own)]
        to_check.append(row.own)
    if agreeing := [r for r in named if all(_allows(words, r, row, regimens) for words in to_check)]:
        if not row.own.amounts or _has_words(agreeing[0], row.schedule_beside):
            return Match(agreeing, by_name=not row.own.amounts or bool(of_level))
    elif named and (of_level or not row.own.amounts or _dose_contradicts(row, named[0], regimens)):
        return Match(contradicted=named)

    found = _named(row.dosing, regimens) if not (row.own.amounts and row.dose_beside.amounts) else []
    found = found or [r for r in _of_same_dosing(row, regimens) if _has_words(r, row.dose, row.schedule_beside)]
    if row.level and (others := [r for r in found if _level_of(r) not in ("", row.level)]):
        return Match(contradicted=others)
    found = [r for r in found if not r.exploratory] or found
    if row.number and found:  # under a header such as Regimen, 2 could be a dose or the regimen named DL2
        found += [r for r in regimens if read_regimen_words(r.name).level == row.number and r not in found]
    return Match(found)


def _named(text: str, regimens: Sequence[Regimen]) -> list[Regimen]:
    def fold(name: str) -> str:
        return re.sub(r"\s", "", name).casefold()

    return [r for r in regimens if r.name == text] or [r for r in regimens if fold(r.name) == fold(text)]


def _level_of(regimen: Regimen) -> str:
    """Return the level that a regimen's name states, as "DL3" does, or as "3" does if that is not its dose."""
    is_number = re.fullmatch(r"-?[0-9]{1,2}", regimen.name) and float(regimen.name) != regimen.dose
    return regimen.name if is_number else read_regimen_words(regimen.name).level


def _has_words(regimen: Regimen, *said: RegimenWords) -> bool:
    """Say whether each word that was not understood, such as "fed", is in the regimen's name too."""
    return all(set(words.rest) <= set(read_regimen_words(regimen.name).rest) for words in said)


def unit_of_dose(regimen: Regimen) -> str | None:
    """Return the unit of a regimen's dose if its name shows it: mg for a dose of 500 named "0.5 g"."""
    unit, scale = read_regimen_words(regimen.name).unit, regimen.scale_of_name
    if not unit or not scale:
        return None
    kinds = (f"{mass}/{unit.partition('/')[2]}".rstrip("/") for mass in ("g", "mg", "µg", "ng"))
    return next((kind for kind in (unit, *kinds) if math.isclose(conversion_factor(unit, kind) or 0, scale)), None)


def shared_unit(row: Assignment, regimens: Sequence[Regimen]) -> str | None:
    """Return the unit of the regimens' doses, as the study states it or as their names agree; otherwise None."""
    shown = set(filter(None, map(unit_of_dose, regimens)))
    return row.stated_unit or (shown.pop() if len(shown) == 1 else None)


def _has_dose(words: RegimenWords, regimen: Regimen, unit: str | None, in_a_day: bool = False) -> bool:
    """Say whether the words state the regimen's dose, which is in this unit."""
    factor = conversion_factor(words.unit, unit or "") if words.unit else 1.0
    # "25 mg daily" is one dose a day, unless more are stated.
    if words.schedule.daily and not (words.schedule.per_day or words.for_the_day or in_a_day) and regimen.per_day > 1:
        return False
    dose = regimen.daily_dose if words.for_the_day or in_a_day else regimen.dose
    return factor is not None and any(math.isclose(amount * factor, dose) for amount in words.amounts)


def _has_schedule(words: RegimenWords, regimen: Regimen) -> bool:
    return words.schedule.fits(regimen.dosing_days, regimen.cycle_days, regimen.per_day)


def _allows(words: RegimenWords, regimen: Regimen, row: Assignment, regimens: Sequence[Regimen]) -> bool:
    """Say whether words beside a regimen's name could be true of it.

    A dose there may be the day's total, and milligrams say nothing against a dose for each kilogram.
    """
    unit = unit_of_dose(regimen) or regimen.unit_of_dose(shared_unit(row, regimens))
    if not _has_schedule(words, regimen):
        return False
    if not words.amounts or (words.unit and unit and conversion_factor(words.unit, unit) is None):
        return True
    units = [unit] if unit else [words.unit, row.usual_unit]
    return any(_has_dose(words, regimen, each, in_a_day) for each in units for in_a_day in (False, True))


def _dose_contradicts(row: Assignment, regimen: Regimen, regimens: Sequence[Regimen]) -> bool:
    return not _allows(row.dose_beside, regimen, row, regimens)


def _of_same_dosing(row: Assignment, regimens: Sequence[Regimen], any_unit: bool = False) -> list[Regimen]:
    """List the regimens with the row's dose and schedule. With `any_unit`, an unknown unit is taken to be the row's."""
    usual = shared_unit(row, regimens) or (row.dose.unit if any_unit else row.usual_unit)
    return [
        r
        for r in regimens
        if _has_dose(row.dose, r, unit_of_dose(r) or r.unit_of_dose(usual))
        and all(_has_schedule(words, r) for words in (row.own, row.dose_beside, row.schedule_beside))
        and not (row.own.amounts and _dose_contradicts(row, r, regimens))
    ]


def match_regimens(records: PatientRecords, regimens: tuple[Regimen, ...], problems: Problems) -> list[Regimen]:
    """Return each patient's regimen, and note an error for each that is in doubt. The list is then of no use."""
    first_rows: dict[Assignment, int] = {}
    for position, row in enumerate(records.assignments):
        first_rows.setdefault(row, position)
    sizes, matches = Counter(records.assignments), {}
    for row, position in first_rows.items():
        match = matches[row] = find_regimen(row, regimens)
        if len(match.regimens) != 1:
            message, remedy, answers = _doubt(row, match, regimens, sizes[row])
            if row.number and not row.dose.amounts and any(r.dose == float(row.number) for r in regimens):
                answers = [
                    *answers[: MOST_ANSWERS - 1],
                    Answer("The numbers are doses", "data.level_numbers", "doses"),
                ]
            problem = records.table.problem(message, remedy, position, records.columns["REGIMEN"])
            problems.add(problem.asking(answers[:MOST_ANSWERS]))
    by_dose = {row: m.regimens[0] for row, m in matches.items() if len(m.regimens) == 1 and not m.by_name and row.group}
    for problem in _not_one_to_one(records, by_dose, first_rows):
        problems.add(problem)
    return [found[0] for row in records.assignments if (found := matches[row].regimens)]


def _doubt(row: Assignment, match: Match, regimens: Sequence[Regimen], size: int) -> tuple[str, str, list[Answer]]:
    """Write the message, the remedy and the answers for a row that has no regimen, or several."""
    label, names = quoted(row.label), [regimen.name for regimen in regimens]

    def offers(choices: Sequence[Regimen]) -> list[Answer]:
        return [Answer(f"It is {r.name}", f"data.regimen_of.{row.label}", r.name) for r in choices]

    if match.regimens:
        message = f"{label} could be {listing((quoted(r.name) for r in match.regimens), joiner='or')}."
        return message, "Say which, or write the regimen's name.", offers(match.regimens)
    if match.contradicted:
        regimen = match.contradicted[0]
        said = " ".join(filter(None, (row.level and f"level {row.level},", label)))
        message = (
            f"The table has {label if row.own.level or not row.level else said} ({counted(size, 'patient')}), but the "
            f"study's {quoted(regimen.name)} is {regimen.in_words(unit_of_dose(regimen))}."
        )
        by_dose = [_BY_DOSE] if row.dose.amounts and (row.level or row.dose_beside.amounts) else []
        return message, "Correct the table or the regimen, or say which is right.", offers([regimen]) + by_dose

    message = f"The study has no regimen {label} ({counted(size, 'patient')})."
    if row.level and not row.dose.amounts:
        ladder = [r for r in sorted(regimens, key=lambda r: r.rank) if _has_schedule(row.schedule_beside, r)]
        step = int(float(re.sub("[a-z]", "", row.level)))
        start = max(min(step - MOST_ANSWERS // 2, len(ladder) - MOST_ANSWERS), 0)
        remedy = "Say which regimen it is, add a column of doses, or name a regimen after the level."
        return f"{message} A dose level does not say what the dose was.", remedy, offers(ladder[start:])
    if row.own.amounts and row.dose_beside.amounts and not set(row.own.amounts) & set(row.dose_beside.amounts):
        return f"{message} Its two columns give different doses.", "Correct one, or say which is right.", [_BY_DOSE]
    if alike := _of_same_dosing(row, regimens, any_unit=True):
        return message, "Add it to the regimens, or say that it is one of those with its dose.", offers(alike)
    remedy = "Add it to the regimens" + (f", or write one of {listing(map(quoted, names))}." if names else ".")
    # The nearest spelling of a dose is another dose, which must not be suggested.
    return message + ("" if row.dose.amounts else suggestion(row.cell, names)), remedy, []


def _not_one_to_one(
    records: PatientRecords, by_dose: dict[Assignment, Regimen], first_rows: dict[Assignment, int]
) -> Iterator[Problem]:
    """Ask about a level that has two doses, and about a regimen that two levels or two arms would share."""
    of_level: dict[str, dict[float, Assignment]] = defaultdict(dict)
    of_regimen: dict[str, dict[str, Assignment]] = defaultdict(dict)
    for row, regimen in by_dose.items():
        of_regimen[regimen.name].setdefault(row.group, row)
        if row.level:
            of_level[row.level].setdefault(regimen.dose, row)
    findings = [
        (list(rows.values()), f"Level {level} has more than one dose: {listing(r.dosing for r in rows.values())}.")
        for level, rows in of_level.items()
    ]
    for name, groups in of_regimen.items():
        named = (f"level {row.level}" if row.level else quoted(row.cell) for row in groups.values())
        findings.append((list(groups.values()), f"By their dose, {listing(named)} would count as one, {quoted(name)}."))
    for rows, message in findings:
        if len(rows) > 1:
            remedy = "Correct whichever is mistyped. If they are different regimens, name a regimen after each."
            problem = records.table.problem(message, remedy, first_rows[rows[1]], records.columns["REGIMEN"])
            yield problem.asking([_BY_DOSE])
