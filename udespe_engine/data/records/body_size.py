"""Each patient's weight and body surface area, which doses per kg and per m² go by."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

from udespe_engine.base import Answer, InputError, Problem, listing, quoted, suggestion
from udespe_engine.data.columns.covariates import Covariate
from udespe_engine.data.columns.roles import fold_header, unit_of
from udespe_engine.data.records.pk_data import Subject
from udespe_engine.study import SIZE_NAMES, BodySize, DataSettings

BodySizes = dict[BodySize, dict[str, float]]  # by what is measured, and then by ID
_AGREEMENT = 0.1  # two columns that are this near are the same measurement


class _Measure(NamedTuple):
    name: str
    stems: tuple[str, ...]  # of its folded headers
    units: dict[str, float]  # the factor into the first of them, which a header with no unit has
    possible: tuple[float, float]
    key: str = ""  # the one under [data] that names its column


_WEIGHT = _Measure(
    "weight",
    ("wt", "weight", "bw", "bwt", "wgt", "bodyweight", "bodywt"),
    {"kg": 1.0, "lb": 0.45359237, "lbs": 0.45359237, "pounds": 0.45359237},
    (2, 300),
    "weight_column",
)
_AREA = _Measure(
    "body surface area", ("bsa", "bodysurfacearea"), {"m²": 1.0, "m2": 1.0, "m^2": 1.0}, (0.15, 3.5), "bsa_column"
)
_HEIGHT = _Measure("height", ("ht", "height", "hgt"), {"cm": 1.0, "m": 100.0, "in": 2.54, "inches": 2.54}, (40, 240))
_MEASURES: dict[BodySize, _Measure] = {"kg": _WEIGHT, "m2": _AREA}
# How a header may dress its stem, from the most preferred.
_DRESSINGS = (
    ("dosing{}", "dose{}"),
    ("{}bl", "bl{}", "baseline{}", "{}baseline", "{}atbaseline", "{}0", "b{}"),
    ("{}", "screening{}"),
)


def read_body_sizes(covariates: Sequence[Covariate], settings: DataSettings, needed: Collection[BodySize]) -> BodySizes:
    """Read each patient's earliest weight and body surface area, where the tables have them.

    An area that no column gives is worked out from height and weight, by Mosteller's formula. Raises `InputError` if a
    `needed` size is in no table, is in two columns that disagree, or cannot be right. Any other is then left out.
    """
    sizes: BodySizes = {}
    for per, measure in _MEASURES.items():
        try:
            found = _read(measure, covariates, settings)
            if per == "m2" and not found:
                weights, heights = _read(_WEIGHT, covariates, settings), _read(_HEIGHT, covariates, settings)
                found = {name: math.sqrt(kg * heights[name] / 3600) for name, kg in weights.items() if name in heights}
        except InputError:
            if per in needed:
                raise
        else:
            if found:
                sizes[per] = found
            elif per in needed:
                raise InputError(_no_column(per, covariates))
    return sizes


def size_given_by(header: str, settings: DataSettings) -> BodySize | None:
    """Say which body size a column with this header holds; None if it holds neither."""
    for per, measure in _MEASURES.items():
        chosen = getattr(settings, measure.key)
        if header.casefold() == chosen.casefold() if chosen else _preference(header, measure) is not None:
            return per
    return None


def with_amounts_times(subject: Subject, size: float) -> Subject:
    """Turn a patient's doses per kg or per m² into the amounts that were given."""
    states = tuple(replace(state, amount=state.amount * size) for state in subject.steady_states)
    return replace(subject, doses=replace(subject.doses, amounts=subject.doses.amounts * size), steady_states=states)


def _split_unit(header: str, measure: _Measure) -> tuple[str, str]:
    """Split a header into its folded name and its unit, which is empty if it states none of this measure's."""
    name, bracketed = fold_header(header), (unit_of(header) or "").casefold()
    return (name, bracketed) if bracketed else _cut_off_unit(name, measure)


def _cut_off_unit(text: str, measure: _Measure) -> tuple[str, str]:
    """Split a cell such as "75 kg", or a folded header. The unit is empty if it ends in none of this measure's."""
    unit = next((u for u in sorted(measure.units, key=len, reverse=True) if text.casefold().endswith(u)), "")
    return text[: len(text) - len(unit)].strip(), unit


def _preference(header: str, measure: _Measure) -> int | None:
    name = _split_unit(header, measure)[0]
    tiers = ({form.format(stem) for form in forms for stem in measure.stems} for forms in _DRESSINGS)
    return next((place for place, headers in enumerate(tiers) if name in headers), None)


def _read(measure: _Measure, covariates: Sequence[Covariate], settings: DataSettings) -> dict[str, float]:
    """Take each patient's value from the most preferred column that has one."""
    if chosen := measure.key and getattr(settings, measure.key):
        columns = [(0, each) for each in covariates if each.header.casefold() == chosen.casefold()]
        if not columns:
            near = suggestion(chosen, [each.header for each in covariates])
            problem = Problem(f"No table has the column {quoted(chosen)}, for the {measure.name}.{near}")
            raise InputError(problem.asking([Answer("Look for the column again", f"data.{measure.key}", None)]))
    else:
        columns = [(place, each) for each in covariates if (place := _preference(each.header, measure)) is not None]
    found: dict[str, tuple[int, Covariate, float]] = {}
    for place, column in sorted(columns, key=lambda pair: pair[0]):
        for name, value in _values(column, measure).items():
            first_place, first, held = found.setdefault(name, (place, column, value))
            if measure.key and place == first_place and abs(value / held - 1) > _AGREEMENT:
                raise InputError(_disagreement(measure, name, first, column))
    return {name: value for name, (_, _, value) in found.items()}


def _values(column: Covariate, measure: _Measure) -> dict[str, float]:
    unit, usual = _split_unit(column.header, measure)[1], next(iter(measure.units))
    if unit and unit not in measure.units:
        raise InputError(column.problem(f"{quoted(unit)} is not a unit of {measure.name}.", f"Give it in {usual}."))
    parts = {name: _cut_off_unit(cell, measure) for name, cell in column.cells.items()}
    units = {name: own or unit or usual for name, (_, own) in parts.items()}
    numbers = replace(column, cells={name: number for name, (number, _) in parts.items()}).numbers()
    values = {name: number * measure.units[units[name]] for name, number in numbers.items()}
    for name, value in values.items():
        if not measure.possible[0] <= value <= measure.possible[1]:
            message = f"{quoted(column.cells[name])} is not a possible {measure.name} in {units[name]}."
            raise InputError(column.problem(message, "Correct it, or put its unit in the header, in brackets.", name))
    return values


def _disagreement(measure: _Measure, name: str, first: Covariate, second: Covariate) -> Problem:
    place = first.problem("", patient=name).place
    message = (
        f"Patient {quoted(name)} has a {measure.name} of {second.cells[name]} here, and {first.cells[name]} in {place}."
    )
    if first.header.casefold() == second.header.casefold():
        return second.problem(message, "Correct one, or give the two columns different headers.", name)
    answers = [Answer(f"Use {each.header}", f"data.{measure.key}", each.header) for each in (first, second)]
    return second.problem(message, "Which do the doses go by?", name).asking(answers)


def _no_column(per: BodySize, covariates: Sequence[Covariate]) -> Problem:
    measure = _MEASURES[per]
    alike = [each.header for each in covariates if any(stem in fold_header(each.header) for stem in measure.stems)]
    columns = "WT" if per == "kg" else "BSA, or WT and HT,"
    return Problem(
        f"The doses go by {SIZE_NAMES[per]}, but no table gives it.",
        f"Add a column headed {columns} to the patients table or the dose records"
        + (f", or say if it is {listing(map(quoted, alike), joiner='or')}." if alike else "."),
        in_keys=f"Name a column with another header in data.{measure.key}.",
    ).asking([Answer(f"It is {header}", f"data.{measure.key}", header) for header in dict.fromkeys(alike[:4])])
