"""The protocol in brief: a ladder of doses on one schedule, as the window's form asks for it."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from udespe_engine.base import InputError, Problem, quoted
from udespe_engine.study.editing import with_settings
from udespe_engine.study.sections.regimen import BodySize, Regimen, body_size_of
from udespe_engine.study.sections.schedule import Schedule
from udespe_engine.study.study import Study


@dataclass(frozen=True)
class Ladder:
    """The answers of the protocol form."""

    doses: tuple[float, ...]
    unit: str | None
    days: str  # the dosing days, as in "1-21"
    cycle_days: int
    per_day: int
    window_days: float | None  # of the DLTs
    reference_dose: float | None  # at which about 15% of patients were expected to have a DLT; None if not sure


def main_ladder(regimens: Sequence[Regimen]) -> list[Regimen]:
    """Return the regimens of the commonest schedule and kind of dose, from the lowest, without the exploratory."""
    open_to_choice = sorted((r for r in regimens if not r.exploratory), key=lambda regimen: regimen.rank)
    kinds = Counter((regimen.schedule, regimen.per) for regimen in open_to_choice)
    return [regimen for regimen in open_to_choice if (regimen.schedule, regimen.per) == kinds.most_common(1)[0][0]]


def regimen_like(listed: Sequence[Regimen], dose: float, schedule: Schedule, per: BodySize | None) -> Regimen:
    """Make a regimen that has the cap, tablets and first doses of the `listed` one that is nearest in dose.

    First doses that are the same on every level stay as they are, and any others move with the dose. It is unnamed.
    """
    alike = [regimen for regimen in listed if regimen.per == per]
    new = Regimen.model_construct(name="", dose=dose, per=per, **dict(schedule))
    if not alike:
        return new
    nearest = min(alike, key=lambda regimen: (regimen.schedule != schedule, abs(math.log(regimen.dose / dose))))
    are_fixed = len({r.first_doses for r in alike}) == 1 and len({r.dose for r in alike}) > 1
    first_doses = nearest.first_doses if are_fixed else nearest.at_dose(dose).first_doses
    kept = {key: getattr(nearest, key) for key in ("max_dose", "round_to", "typical_size")}
    return new.model_copy(update={**kept, "first_doses": tuple(float(f"{each:.10g}") for each in first_doses)})


def ladder_settings(
    study: Study, ladder: Ladder, listed: Sequence[Regimen], given: Sequence[Regimen] = ()
) -> dict[str, object]:
    """Return the study keys that put this ladder in place of the main one among the `listed` regimens.

    A dose that is already listed keeps its name, and the regimens on other schedules stay as they are. Raises
    `InputError` if the schedule is impossible, or if a regimen that patients were `given` would be lost.
    """
    schedule = {"days": ladder.days, "cycle_days": ladder.cycle_days, "per_day": ladder.per_day}
    with_settings(study, {"regimen": [{"name": "any", "dose": 1, **schedule}]})  # so that one mistake is said once
    old = {regimen.dose: regimen for regimen in main_ladder(listed)}
    for regimen in given:
        if regimen in old.values() and regimen.dose not in ladder.doses:
            raise InputError(Problem(f"Patients have had {quoted(regimen.name)}.", "Keep its dose in the list."))
    others = [regimen for regimen in listed if regimen not in old.values()]
    # A study whose amounts are themselves in mg/kg stays so. In any other, that unit means a dose by body size.
    keeps_unit = any(r.flat_but_named_per for r in listed) or bool(
        old and body_size_of(study.data.dose_unit) and not any(r.per for r in listed)
    )
    per = None if keeps_unit else body_size_of(ladder.unit)
    if not ladder.unit and old:
        per = next(iter(old.values())).per
    rows = []
    for dose in ladder.doses:
        like = old.get(dose) or regimen_like(list(old.values()), dose, Schedule.model_validate(schedule), per)
        row: dict[str, object] = like.model_dump()
        if like.per != per:
            row |= {"per": per, "max_dose": None, "round_to": (), "typical_size": None}
        if dose not in old or (
            study.data.dose_unit and like.name == _name(dose, like.unit_of_dose(study.data.dose_unit))
        ):
            name = _name(dose, ladder.unit)
            row["name"] = f"{name}, days {ladder.days}" if name in (other.name for other in others) else name
        rows.append(row | schedule)
    rows += [regimen.model_dump() for regimen in others]
    places = {regimen.name: place for place, regimen in enumerate(study.regimens)}
    if all(row["name"] in places for row in rows):  # the order gives each regimen its colour
        rows.sort(key=lambda row: places[str(row["name"])])
    changes: dict[str, object] = {
        "regimen": rows,
        "data.dose_unit": ladder.unit.partition("/")[0] if per and ladder.unit else ladder.unit,
        "safety.window_days": ladder.window_days,
    }
    if ladder.window_days and not study.safety.window_days:
        changes["data.follow_up"] = "where-given"
    return changes | _reference_settings(study, ladder, Schedule.model_validate(schedule), list(old.values()))


def _reference_settings(study: Study, ladder: Ladder, schedule: Schedule, old: list[Regimen]) -> dict[str, object]:
    """State the prior at the chosen dose, on the ladder's schedule. An answer that has not changed moves nothing."""
    escalation = study.escalation
    stated = None if escalation.reference_assumed else escalation.reference_dose
    if ladder.reference_dose != stated:
        on = schedule.model_dump() if ladder.reference_dose else None
        return {"escalation.reference_dose": ladder.reference_dose, "escalation.reference_schedule": on}
    if old and escalation.reference_schedule == old[0].schedule:
        return {"escalation.reference_schedule": schedule.model_dump()}
    return {}


def _name(dose: float, unit: str | None) -> str:
    return f"{dose:.10g} {unit or ''}".strip()
