"""Covariate effects. Each adds coefficient × design value to the log of one parameter.

A power's design value is log(value / reference); a category's is 1 for the patients in it, so its coefficient is
the log of a factor.
"""

import math
import operator
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from udespe_engine.base import InputError, Problem, listing, quoted, suggestion
from udespe_engine.data import Covariate, PkData, find_covariate
from udespe_engine.study import CovariateTerm, PkSettings

MAX_LEVELS = 8
_TESTS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


@dataclass(frozen=True)
class CovariateEffect:
    name: str  # as typed, with the level where a category has several
    term: CovariateTerm
    level: str | None  # None for a power
    reference: float | str
    design: dict[str, float]  # by ID; a patient who is absent counts as the reference
    pooled: bool = False  # a study's effect, which the PK settings do not list

    @property
    def fixed(self) -> float | None:
        value = self.term.fixed
        return value if value is None or self.level is None else math.log(value)

    def shown(self, coefficient: float) -> float:
        """The power, or the factor."""
        return coefficient if self.level is None else math.exp(coefficient)


def covariate_effects(
    terms: Sequence[CovariateTerm], data: PkData, sampled: Sequence[str]
) -> tuple[tuple[CovariateEffect, ...], list[Problem]]:
    """`sampled` holds the IDs of the patients who are fitted."""
    effects, warnings = [], {}
    for term in terms:
        covariate = find_covariate(data.covariates, term.header)
        if covariate is None:
            known = [each.header for each in data.covariates]
            message = (
                f"There is no column {quoted(term.header)} for {quoted(term.typed)}.{suggestion(term.header, known)}"
            )
            remedy = f"The covariates are {listing(map(quoted, known), 20)}." if known else "Add it to a table."
            raise InputError(Problem(message, remedy, data.file, data.sheet))
        for effect in _effects(term, covariate, [s.id for s in data.subjects]):
            if effect.level is not None and term.fixed is not None and term.fixed <= 0:
                raise InputError(Problem(f"{quoted(term.typed)} is a category, so its value is a factor above 0."))
            if term.fixed is None and len({effect.design.get(name, 0.0) for name in sampled}) < 2:
                message = f"{quoted(effect.name)} cannot be estimated: it is the same for every patient with samples."
                raise InputError(covariate.problem(message, "Take it out of the model, or fix its value."))
            effects.append(effect)
        if absent := [s.id for s in data.subjects if s.id not in covariate.cells]:
            message = f"No value, so counted as the reference: {listing(absent, most=30)}."
            warnings[covariate.header, 0] = covariate.problem(message, "Fill it in.")
        if covariate.changes:
            message = f"The value changes over time, and the earliest is used: {listing(covariate.changes)}."
            warnings[covariate.header, 1] = covariate.problem(message, patient=covariate.changes[0])
    return tuple(effects), list(warnings.values())


def study_effects(
    settings: PkSettings, data: PkData, sampled: Sequence[str]
) -> tuple[tuple[CovariateEffect, ...], list[Problem]]:
    """A factor for each other study that has samples, unless the model is typed in or has that effect already."""
    labels = {data.other_studies.get(name, "") for name in sampled}
    if not (data.study_effects and any(labels)):
        return (), []
    if not settings.estimate or "" not in labels:
        why = "the target study has no samples" if settings.estimate else "the model is typed in"
        return (), [Problem(f"The studies are taken to have the same PK, because {why}.")]
    taken = {term.parameter for term in settings.covariate_terms if term.header.casefold() in ("study", "studyid")}
    effects = []
    for parameter in dict.fromkeys(data.study_effects):
        for label in sorted(labels - {""}) if parameter in settings.structural and parameter not in taken else ():
            term = CovariateTerm(f"{parameter}:STUDY=={label}", parameter, "STUDY", level=label)
            members = {name: 1.0 for name, own in data.other_studies.items() if own == label}
            effects.append(CovariateEffect(term.typed, term, label, "the target study", members, pooled=True))
    return tuple(effects), []


def _effects(term: CovariateTerm, covariate: Covariate, ids: Sequence[str]) -> list[CovariateEffect]:
    covariate = covariate.of_patients(ids)
    if term.test and term.cut is not None:
        holds = {name: float(_TESTS[term.test](value, term.cut)) for name, value in covariate.numbers().items()}
        level = f"{term.test}{term.cut:g}"
        return [CovariateEffect(term.typed, term, level, f"not {level}", holds)]
    if term.level is None and (term.reference or covariate.is_continuous):
        numbers = covariate.numbers()
        for name, value in numbers.items():
            if value <= 0:
                message = f"{quoted(covariate.cells[name])} has no power, which {quoted(term.typed)} needs."
                remedy = f"Correct it, or make a category, as in {term.parameter}:{term.header}>0."
                raise InputError(covariate.problem(message, remedy, name))
        reference = term.reference or statistics.median(numbers.values())
        return [
            CovariateEffect(term.typed, term, None, reference, {n: math.log(v / reference) for n, v in numbers.items()})
        ]

    labels = covariate.labels()
    levels = covariate.levels()

    def member(level: str) -> dict[str, float]:
        return {name: float(label == level) for name, label in labels.items()}

    if term.level is not None:
        level = next((each for each in levels if each.casefold() == term.level.casefold()), "")
        if not level:
            message = f"No patient has {quoted(term.level)} here; the values are {listing(map(quoted, levels))}."
            raise InputError(covariate.problem(message, f"Correct {quoted(term.typed)}."))
        return [CovariateEffect(term.typed, term, level, f"not {level}", member(level))]
    if not 2 <= len(levels) <= (MAX_LEVELS if term.fixed is None else 2):
        message = f"{quoted(term.typed)} cannot be a category with these values: {listing(map(quoted, levels))}."
        remedy = f"Name one level, as in {term.parameter}:{term.header}==VALUE, or for a power write {term.header}/70."
        raise InputError(covariate.problem(message, remedy))
    named = len(levels) > 2
    return [
        CovariateEffect(term.typed + f"=={each}" * named, term, each, levels[0], member(each)) for each in levels[1:]
    ]
