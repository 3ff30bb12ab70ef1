"""A regimen: the planned sequence of doses on a schedule, flat or by body size."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, StrictBool, StringConstraints, field_validator, model_validator

from udespe_engine.base import listing, quoted
from udespe_engine.numerics import FloatArray
from udespe_engine.study.sections.regimen_words import names_placebo, read_regimen_words
from udespe_engine.study.sections.schedule import MAX_CYCLE_DAYS, Schedule, schedule_keys
from udespe_engine.study.sections.tablets import in_whole_tablets

BodySize = Literal["kg", "m2"]
SIZE_UNITS: dict[BodySize, str] = {"kg": "kg", "m2": "m²"}
SIZE_NAMES: dict[BodySize, str] = {"kg": "weight", "m2": "body surface area"}
TYPICAL_SIZES: dict[BodySize, float] = {"kg": 70.0, "m2": 1.8}  # of an adult
MAX_FIRST_DOSES = 28
_Amount = Annotated[float, Field(strict=True, gt=0, le=1e12)]
_BY_SIZE_ONLY = ("max_dose", "round_to", "typical_size")


@lru_cache(maxsize=256)
def _schedule(days: str, cycle_days: int, per_day: int) -> Schedule:
    return Schedule.model_construct(days=days, cycle_days=cycle_days, per_day=per_day)


class Regimen(Schedule):
    """A planned sequence of doses. `dose` is one administration: in the unit of AMT, or in that for each kg or m².

    An amount is what a patient is given, in the unit of AMT. For a flat regimen, it is the dose itself.
    """

    name: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=80)]
    dose: _Amount
    per: BodySize | None = None
    # Step-up or loading doses, in place of the first administrations and in the unit of `dose`.
    first_doses: Annotated[tuple[_Amount, ...], Field(max_length=MAX_FIRST_DOSES)] = ()
    max_dose: _Amount | None = None  # the cap on an amount
    round_to: Annotated[tuple[_Amount, ...], Field(max_length=6)] = ()  # the tablet sizes that an amount is made of
    typical_size: Annotated[float, Field(strict=True, gt=0, le=500)] | None = None  # unset: 70 kg, or 1.8 m²
    # How long one dose takes to give; None means as long as in the dose records.
    infusion_hours: Annotated[float, Field(strict=True, ge=0, le=24 * MAX_CYCLE_DAYS)] | None = None
    exploratory: StrictBool = False  # predicted and shown, but never chosen
    allow_untried_schedule: StrictBool = False  # may be admissible although nobody has had its schedule

    @model_validator(mode="before")
    @classmethod
    def _schedule_by_name(cls, keys: Any) -> Any:
        """Put the dosing days in place of a key such as `schedule = "Q3W"`."""
        if not isinstance(keys, dict) or "schedule" not in keys:
            return keys
        name, others = str(keys["schedule"]), {key: value for key, value in keys.items() if key != "schedule"}
        if others.keys() & {"days", "per_day"}:
            raise ValueError("give either the schedule's name, or its days and per_day")
        words = read_regimen_words(name)
        if not words.schedule or words.rest or words.amounts or not schedule_keys(words.schedule):
            raise ValueError(f'the schedule {quoted(name)} is not known; write QD, BID, QW, Q3W or "5 days on, 2 off"')
        if not (named := _keys_in_cycle(name, others)):
            raise ValueError(f"the schedule {quoted(name)} does not fit its cycle; change cycle_days")
        return named | others

    @field_validator("per", mode="before")
    @classmethod
    def _one_spelling_of_size(cls, per: object) -> object:
        return "m2" if per in ("m²", "m^2") else per

    @field_validator("first_doses", "round_to", mode="before")
    @classmethod
    def _one_number_as_a_list(cls, amounts: object) -> object:
        return (amounts,) if type(amounts) in (int, float) else amounts

    @model_validator(mode="after")
    def _can_be_given(self) -> Self:
        if not self.per and any(getattr(self, key) for key in _BY_SIZE_ONLY):
            raise ValueError("a cap, tablet sizes and a typical size are for a dose per kg or per m², not a flat one")
        if self.per == "m2" and self.usual_size > 4:
            raise ValueError(f"{self.usual_size:g} m² is not a body surface area")
        least = min(min((self.dose, *self.first_doses)) * self.usual_size, self.max_dose or math.inf)
        if self.round_to and min(self.round_to) > least * (1 + 1e-9):
            raise ValueError(f"the smallest tablet is more than a typical patient's smallest amount, {least:g}")
        return self

    @property
    def schedule(self) -> Schedule:
        """The schedule alone, which is equal for regimens that are dosed at the same times."""
        return _schedule(self.days, self.cycle_days, self.per_day)

    @property
    def usual_size(self) -> float:
        """The body size at which the regimen is compared with others, in kg or m²; 1 for a flat regimen."""
        return (self.typical_size or TYPICAL_SIZES[self.per]) if self.per else 1.0

    def amount_steps(self, size: ArrayLike | None = None) -> FloatArray:
        """Give the amounts of the first doses and then of the full dose, along a last axis, for each body size.

        Without a size, they are the typical patient's.
        """
        doses = np.array([*self.first_doses, self.dose])
        if not self.per:
            return doses
        amounts = np.multiply.outer(self.usual_size if size is None else size, doses)
        if self.round_to:
            return in_whole_tablets(amounts, self.round_to, self.max_dose)
        return amounts.clip(max=self.max_dose or math.inf)

    def amounts(self, count: int, size: float | None = None) -> FloatArray:
        """Give the planned amount of each of the first `count` administrations, for a patient of this size."""
        return self.amount_steps(size)[np.arange(count).clip(max=len(self.first_doses))]

    def _typical(self, dose: float) -> float:
        return min(dose * self.usual_size, self.max_dose or math.inf) if self.per else dose

    @property
    def typical_amount(self) -> float:
        """The amount of the full dose in the typical patient, under any cap and before any rounding."""
        return self._typical(self.dose)

    @property
    def first_amount(self) -> float:
        """The amount of the first administration, likewise."""
        return self._typical((*self.first_doses, self.dose)[0])

    @property
    def largest_amount(self) -> float:
        """The amount of the largest administration, likewise."""
        return self._typical(max((self.dose, *self.first_doses)))

    @property
    def daily_amount(self) -> float:
        """The typical patient's amount on one dosing day at the full dose."""
        return self.typical_amount * self.per_day

    @property
    def daily_dose(self) -> float:
        """The total of one dosing day, in the unit of `dose`."""
        return self.dose * self.per_day

    @property
    def intensity(self) -> float:
        """The typical patient's mean amount a day over a cycle, days of rest included.

        It is that of the full dose, unless loading doses make cycle 1's higher.
        """
        full, count = self.typical_amount, self.doses_per_cycle
        loading = sum(self._typical(dose) - full for dose in self.first_doses[:count])
        return (full * count + max(loading, 0)) / self.cycle_days

    @property
    def rank(self) -> tuple[Any, ...]:
        """The key that sorts regimens from the lowest: by intensity, then by daily amount, then by single amount.

        It is equal only for regimens that give every patient the same amounts.
        """
        key = float(f"{self.intensity:.12g}"), self.daily_amount, self.typical_amount, self.dosing_days, self.cycle_days
        if not (self.per or self.first_doses):
            return key
        return *key, self.dose, self.max_dose or math.inf, min(self.round_to, default=0), *self.first_doses

    def at_dose(self, dose: float, schedule: Schedule | None = None) -> "Regimen":
        """Copy the regimen to another dose, and perhaps another schedule, with its first doses in proportion."""
        first = self.first_doses if dose == self.dose else tuple(each * dose / self.dose for each in self.first_doses)
        return self.model_copy(update={"dose": dose, "first_doses": first, **dict(schedule or self.schedule)})

    def unit_of_dose(self, amount_unit: str | None) -> str | None:
        """Give the unit of `dose`, such as mg/kg, from that of the amounts or else the name; None if it is unknown."""
        in_name = read_regimen_words(self.name).unit if self.per and self.scale_of_name == 1 else None
        unit = amount_unit or in_name
        return f"{unit.partition('/')[0]}/{SIZE_UNITS[self.per]}" if unit and self.per else unit

    def dose_in_words(self, amount_unit: str | None, figures: int = 6) -> str:
        """Write the full dose with its unit, if that is known, as in "3 mg/kg" or "3 per kg"."""
        unit = self.unit_of_dose(amount_unit) or (f"per {SIZE_UNITS[self.per]}" if self.per else "")
        return f"{self.dose:.{figures}g} {unit}".strip()

    def details_in_words(self, amount_unit: str | None) -> list[str]:
        """Describe the first doses, the cap and the rounding, with a phrase for each that the regimen has."""
        of_dose = self.unit_of_dose(amount_unit) or ""
        of_amount = of_dose.partition("/")[0] if self.per else of_dose
        first = listing((f"{dose:.6g}" for dose in self.first_doses), most=MAX_FIRST_DOSES)
        tablets = listing(f"{size:g}" for size in sorted(self.round_to))
        phrases = (
            first and f"starting with {first} {of_dose}",
            self.max_dose and f"at most {self.max_dose:g} {of_amount}",
            tablets and f"rounded to units of {tablets} {of_amount}",
        )
        return [phrase.strip() for phrase in phrases if phrase]

    def in_words(self, amount_unit: str | None) -> str:
        """Describe the whole regimen, as in "3 mg/kg every 3 weeks, starting with 1 mg/kg, at most 300 mg"."""
        dose = self.dose_in_words(amount_unit)
        opening = dose if self.unit_of_dose(amount_unit) else f"a dose of {dose},"
        return ", ".join([f"{opening} {self.description}", *self.details_in_words(amount_unit)])

    @property
    def size_in_name(self) -> BodySize | None:
        """The body size that the dose in the name goes by, as kg does in "3 mg/kg"; None if there is none."""
        return body_size_of(read_regimen_words(self.name).unit)

    @property
    def flat_but_named_per(self) -> BodySize | None:
        """The body size in the name of a regimen that has no `per`, as where the amounts are themselves in mg/kg."""
        return None if self.per else self.size_in_name

    @property
    def name_conflict(self) -> str | None:
        """A sentence if the name states a dose or a schedule that is not the regimen's; None if it does not.

        The name may use another unit, as "0.5 g" does for a dose of 500. A bare number may be a level.
        """
        said, opening = read_regimen_words(self.name), f"The regimen named {quoted(self.name)}"
        states_dose = said.amounts and (said.unit or said.schedule)
        other_size = self.per and said.unit and self.size_in_name != self.per
        if names_placebo(self.name) or other_size or (states_dose and self.scale_of_name is None):
            dose = f"{self.dose:g} per {SIZE_UNITS[self.per]}" if self.per else f"{self.dose:g}"
            return f"{opening} has a dose of {dose}, which is not what its name says."
        if not said.schedule.fits(self.dosing_days, self.cycle_days, self.per_day):
            return f"{opening} is given {self.description}, which is not what its name says."
        return None

    @property
    def scale_of_name(self) -> float | None:
        """The power of 1,000 that takes the amount in the name to the dose; None if none does, or it has no amount."""
        said = read_regimen_words(self.name)
        doses = [self.daily_dose if said.for_the_day else self.dose]
        if said.schedule.daily and not said.schedule.per_day:  # "50 mg daily" may be taken in parts
            doses.append(self.daily_dose)
        for scale in (1.0, 1e3, 1e-3, 1e6, 1e-6) if said.unit else (1.0,):
            if any(math.isclose(amount * scale, dose, rel_tol=1e-3) for amount in said.amounts for dose in doses):
                return scale
        return None


def body_size_of(unit: str | None) -> BodySize | None:
    """Say which body size a unit of dose goes by, as kg for mg/kg; None for any other unit."""
    return next((per for per, name in SIZE_UNITS.items() if (unit or "").endswith(f"/{name}")), None)


def _keys_in_cycle(words: str, keys: dict[str, Any]) -> dict[str, Any] | None:
    cycle_days = keys.get("cycle_days")
    return schedule_keys(read_regimen_words(words).schedule, cycle_days if type(cycle_days) is int else None)


def with_schedule_of_name(keys: object) -> object:
    """Give a regimen's keys the schedule in its name, as in "3 mg/kg Q3W", unless they state one themselves."""
    if not isinstance(keys, dict) or keys.keys() & {"schedule", "days", "per_day"}:
        return keys
    name = str(keys.get("name"))
    return (_keys_in_cycle(name, keys) or {}) | keys if read_regimen_words(name).schedule else keys


def without_placebo(listed: object, validate: Callable[[object], tuple[Regimen, ...]]) -> tuple[Regimen, ...]:
    """Check a study's list of regimens, and leave out any placebo that has a dose of 0. Its patients are set aside."""
    if not isinstance(listed, list | tuple):
        return validate(listed)
    is_placebo = [isinstance(r, dict) and r.get("dose") == 0 and names_placebo(str(r.get("name"))) for r in listed]
    # Each keeps its place while the list is checked, so that an error gives the right regimen's number.
    checked = validate([{**r, "dose": 1} if placebo else r for r, placebo in zip(listed, is_placebo, strict=True)])
    return tuple(regimen for regimen, placebo in zip(checked, is_placebo, strict=True) if not placebo)
