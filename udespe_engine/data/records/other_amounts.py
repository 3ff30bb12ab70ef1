"""What to ask when most patients were not given their regimen's first amount: by body size, step-up or loading."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from udespe_engine.base import Answer, Problem, listing
from udespe_engine.data.records.body_size import BodySizes
from udespe_engine.data.records.dosing_history import DosingHistory
from udespe_engine.study import MAX_FIRST_DOSES, SIZE_UNITS, Regimen, Study

TOLERANCE = 0.1  # by which an amount may differ from the planned one, as rounding makes it


def with_likely_cause(problem: Problem, histories: Sequence[DosingHistory], sizes: BodySizes, study: Study) -> Problem:
    """Turn the error about first amounts into a question, if one change to the study would explain the records."""

    def mostly_reach(full_amount: Callable[[DosingHistory], float]) -> bool:
        reached = (np.isclose(h.amounts, full_amount(h), rtol=TOLERANCE, atol=0).any() for h in histories)
        return sum(map(bool, reached)) > len(histories) / 2

    def asking(question: str, in_keys: str, *answers: Answer) -> Problem:
        remedy = f"{question} If not, correct the records or the regimens."
        return replace(problem, remedy=remedy, in_keys=in_keys).asking(answers)

    given = {h.regimen.per for h in histories}
    for per, unit in SIZE_UNITS.items():
        known, named = sizes.get(per, {}), [r for r in study.regimens if r.flat_but_named_per == per]
        if given == {per} and not study.data.amounts_per and mostly_reach(lambda h: h.regimen.dose):
            return asking(
                f"Do the records hold each dose per {unit}?",
                "",
                Answer(f"They are per {unit}", "data.amounts_per", per),
            )
        fits = mostly_reach(lambda h: h.regimen.dose * known.get(h.subject.id, math.nan))  # noqa: B023 - used at once
        if given == {None} and (fits or (named and not mostly_reach(lambda h: h.regimen.dose))):
            rows = [r.model_dump() | ({"per": per} if r in (named or study.regimens) else {}) for r in study.regimens]
            answer = Answer(f"The regimens' doses are per {unit}", "regimen", rows)
            return asking(f"Are the regimens' doses per {unit}?", f'If so, set per = "{per}" in each regimen.', answer)
    if answers := _first_dose_answers(histories, study):
        question = "Does the protocol start with step-up or loading doses?"
        return asking(question, "If so, list them under first_doses in each regimen.", *answers)
    return problem


def _recorded_first_doses(histories: Sequence[DosingHistory]) -> tuple[float, ...]:
    """Find the doses that a regimen's patients usually had before its full dose; none if they never reach that."""
    regimen, first = histories[0].regimen, list[float]()
    for position in range(MAX_FIRST_DOSES + 1):
        if not (doses := [h.amounts[position] / (h.size or 1) for h in histories if h.amounts.size > position]):
            break
        if math.isclose(usual := float(np.median(doses)), regimen.dose, rel_tol=TOLERANCE):
            return tuple(first)
        first.append(float(f"{usual:.{2 if regimen.per else 6}g}"))
    return ()


def _first_dose_answers(histories: Sequence[DosingHistory], study: Study) -> list[Answer]:
    """Offer the first doses that the records show: as shares of each regimen's dose, or the same for every one."""
    groups: dict[Regimen, list[DosingHistory]] = defaultdict(list)
    for history in histories:
        groups[history.regimen].append(history)
    seen = {regimen: first for regimen, own in groups.items() if (first := _recorded_first_doses(own))}
    if not seen or len({len(first) for first in seen.values()}) > 1 or len({r.per for r in study.regimens}) > 1:
        return []
    doses = np.array(list(seen.values()))
    shares = doses / np.array([regimen.dose for regimen in seen])[:, None]
    answers = []
    for values, is_share in ((shares, True), (doses, False)):
        usual = [float(f"{value:.{2 if is_share else 6}g}") for value in np.median(values, axis=0)]
        if np.allclose(values, usual, rtol=TOLERANCE, atol=0):
            words = listing(f"{100 * value:g}%" if is_share else f"{value:g}" for value in usual)
            rows = [
                r.model_dump() | {"first_doses": [float(f"{v * (r.dose if is_share else 1):.6g}") for v in usual]}
                for r in study.regimens
            ]
            answers.append(Answer(f"Each starts with {words}" + " of its dose" * is_share, "regimen", rows))
    return answers
