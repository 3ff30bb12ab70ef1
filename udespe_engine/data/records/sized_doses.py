"""Brings the dose records and the regimens to one footing, on which every dose is the amount that was given."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import median
from typing import NamedTuple

import numpy as np

from udespe_engine.base import Answer, InputError, Problem, listing, quoted
from udespe_engine.data.columns.covariates import Covariate
from udespe_engine.data.records.body_size import BodySizes, read_body_sizes, with_amounts_times
from udespe_engine.data.records.pk_data import PkData
from udespe_engine.data.records.pk_records import PkRecords
from udespe_engine.study import SIZE_NAMES, SIZE_UNITS, BodySize, Regimen, Study, body_size_of

_ATYPICAL = 1.15  # the ratio of the patients' median size to the typical one, past which a comparison is off


class Footing(NamedTuple):
    """The PK data and the body sizes, once each dose is comparable with its regimen's."""

    data: PkData
    sizes: BodySizes
    doses_per: BodySize | None  # the size that the doses have stayed per, if any; every patient's is then 1
    notes: list[Problem]


def on_one_footing(
    pk: PkRecords, covariates: Sequence[Covariate], regimens: Mapping[str, Regimen], study: Study
) -> Footing:
    """Turn the doses into amounts, or leave them per kg or m² if all are so and some patient's size is not known.

    In a study with no regimen by body size, a unit such as mg/kg is simply the unit of every dose. Raises `InputError`
    if a size that is needed is missing.
    """
    columns, needed = (*pk.data.covariates, *covariates), {regimen.per for regimen in study.regimens if regimen.per}
    per = (body_size_of(pk.data.units.dose) or study.data.amounts_per) if needed else None
    needed |= {per} if per else set()
    # With no cap and no rounding, doses that all go by one size need no sizes at all.
    can_stay = len(needed) == 1 and all(r.per and not (r.max_dose or r.round_to) for r in study.regimens)
    known = read_body_sizes(columns, study.data, ())
    if per and can_stay and any(subject.id not in known.get(per, {}) for subject in pk.data.subjects):
        data, _ = _as_amounts(pk, None, regimens, ones := {per: dict.fromkeys(regimens, 1.0)})
        unit = data.units.dose and f"{data.units.dose.partition('/')[0]}/{SIZE_UNITS[per]}"
        return Footing(replace(data, units=replace(data.units, dose=unit)), ones, per, [])
    try:
        sizes = read_body_sizes(columns, study.data, needed)
    except InputError as error:
        if not (can_stay and _could_be_per_size(pk, regimens)) or error.problems[0].file:  # or a column is at fault
            raise
        problem, only = error.problems[0], needed.pop()
        stay = Answer(f"The doses are per {SIZE_UNITS[only]}, so go on without it", "data.amounts_per", only)
        in_keys = f'{problem.in_keys} If the doses are per {SIZE_UNITS[only]}, set data.amounts_per = "{only}".'
        raise InputError(replace(problem, in_keys=in_keys.strip()).asking([*problem.answers, stay])) from None
    data, notes = _as_amounts(pk, per, regimens, sizes) if needed else (pk.data, [])
    return Footing(data, sizes, None, notes)


def _could_be_per_size(pk: PkRecords, regimens: Mapping[str, Regimen]) -> bool:
    """Say whether the doses are only planned, or some patient's records hold the regimen's dose itself."""
    recorded = (np.isclose(subject.doses.amounts, regimens[subject.id].dose).any() for subject in pk.data.subjects)
    return pk.dose_source == "regimens" or any(recorded)


def _as_amounts(
    pk: PkRecords, per: BodySize | None, regimens: Mapping[str, Regimen], sizes: BodySizes
) -> tuple[PkData, list[Problem]]:
    """Multiply doses that are recorded `per` a size by it, and fit those that are only planned to each patient."""
    data, planned = pk.data, pk.dose_source == "regimens"
    per = None if planned else per
    if not (per or planned):
        return data, []
    subjects = []
    for subject in data.subjects:
        by, count = per or regimens[subject.id].per, subject.doses.times.size
        if by and count:
            if (size := sizes.get(by, {}).get(subject.id)) is None:
                message = f"Patient {quoted(subject.id)} has no {SIZE_NAMES[by]}, so the amounts given are not known."
                raise InputError(pk.about_patient(subject.id, "ID", message, "Add it to the patients table."))
            as_planned = replace(subject.doses, amounts=regimens[subject.id].amounts(count, size))
            subject = replace(subject, doses=as_planned) if planned else with_amounts_times(subject, size)
        subjects.append(subject)
    units = replace(data.units, dose=(data.units.dose or "").partition("/")[0] or None)
    notes = []
    if per:
        message = (
            f"The recorded doses are per {SIZE_UNITS[per]}, so each is multiplied by the patient's {SIZE_NAMES[per]}."
        )
        notes.append(pk.doses.table.problem(message, column=pk.doses.cells.columns.get("AMT")))
    return replace(data, subjects=tuple(subjects), units=units), notes


def dosing_sizes(
    regimens: Mapping[str, Regimen], sizes: BodySizes, first_amounts: Mapping[str, float]
) -> tuple[dict[str, float], list[Problem]]:
    """Give the size that each patient's regimen goes by, with a warning for those whose size is missing.

    Theirs is worked back from the first amount given, or failing that is the other patients' median.
    """
    found, worked_back, borrowed = {}, [], []
    for name, regimen in regimens.items():
        if not regimen.per or not (known := sizes.get(regimen.per)):
            continue
        if name in known:
            found[name] = known[name]
        elif name in first_amounts:
            found[name] = first_amounts[name] / (*regimen.first_doses, regimen.dose)[0]
            worked_back.append(name)
        else:
            found[name] = median(known.values())
            borrowed.append(name)
    fates = (
        (worked_back, "the first dose is taken to be as planned"),
        (borrowed, "the other patients' median is used"),
    )
    return found, [
        Problem(f"The body size is missing, so {fate}: {listing(names, most=30)}.", "Add it to the patients table.")
        for names, fate in fates
        if names
    ]


def typical_size_warnings(sizes: BodySizes, study: Study) -> list[Problem]:
    """Warn if flat doses are compared with those by body size in a patient who is unlike this trial's."""
    if len({regimen.per for regimen in study.regimens}) < 2:
        return []
    warnings = []
    for per, known in sizes.items():
        middle = float(f"{median(known.values()):.2g}")
        usual = [r.usual_size for r in study.regimens if r.per == per and r.typical_size is None]
        if usual and not 1 / _ATYPICAL <= middle / usual[0] <= _ATYPICAL:
            unit = SIZE_UNITS[per]
            rows = [r.model_dump() | ({"typical_size": middle} if r.per == per else {}) for r in study.regimens]
            problem = Problem(
                f"The escalation compares doses per {unit} with the others as in a patient of {usual[0]:g} {unit}, but "
                f"the median here is {middle:g} {unit}.",
                in_keys=f"Set typical_size = {middle:g} in those regimens.",
            )
            warnings.append(problem.asking([Answer(f"Compare them at {middle:g} {unit}", "regimen", rows)]))
    return warnings
