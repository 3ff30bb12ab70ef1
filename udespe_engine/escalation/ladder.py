"""What to ask about a protocol before anyone is dosed: can its ladder be climbed, and where is its prior stated?"""

import math

from scipy.special import expit

from udespe_engine.base import Answer, Problem, figure, listing, percent
from udespe_engine.escalation.guards import exceeds_step_limit, step_sizes, too_big_a_step
from udespe_engine.study import Regimen, Study


def out_of_reach(study: Study, start: tuple[Regimen, ...] = ()) -> tuple[list[Regimen], list[Regimen]]:
    """List the regimens that an escalation could reach from the lowest and from `start`, and those it never could."""
    reached = list(dict.fromkeys((*study.protocol[:1], *start)))
    others = [regimen for regimen in study.protocol if regimen not in reached]
    while near := [regimen for regimen in others if not too_big_a_step(regimen, reached, study)]:
        reached, others = reached + near, [regimen for regimen in others if regimen not in near]
    return reached, others


def ladder_question(study: Study, given: tuple[Regimen, ...] = ()) -> Problem | None:
    """Ask about a step that is larger than the limit, if there is one. A regimen already `given` is not in doubt."""
    reached, others = out_of_reach(study, given)
    limit, needed, first = study.escalation.max_increase, 0.0, None
    for regimen in others:
        step = max(step_sizes(regimen, reached).values())
        if exceeds_step_limit(step, study):
            needed, first = max(needed, step), first or (regimen, step)
        reached.append(regimen)
    if first is None:
        return None
    enough = math.ceil(100 * needed - 1e-6) / 100
    return Problem(
        f"The escalation cannot reach {listing((regimen.name for regimen in others), most=4, joiner='or')}: the step "
        f"to {first[0].name} is {figure(first[1])} times, and the largest step allowed is {limit:g} times. "
        "Does the protocol allow larger steps?",
        "If not, add levels in between.",
        in_keys=f"If so, set escalation.max_increase to {enough:g}.",
        answers=(Answer(f"Allow steps of {enough:g} times", "escalation.max_increase", enough),),
    )


def reference_question(study: Study, reference: Regimen) -> Problem | None:
    """Ask for the prior's reference dose, or give None once the user has stated it."""
    escalation = study.escalation
    if not study.protocol or (escalation.reference_dose is not None and not escalation.reference_assumed):
        return None
    name = next(
        (regimen.name for regimen in study.regimens if regimen.rank == reference.rank), reference.dose_in_words(None)
    )
    also = ", and remove reference_assumed" if escalation.reference_assumed else ""
    source = "the second highest listed, so listing other regimens moves every chance"
    return Problem(
        f"{reference_in_plain_words(study)} Until you say, this reference dose is taken to be {name}"
        + (f", {source}." if escalation.reference_dose is None and len(study.protocol) > 1 else "."),
        in_keys=f"Set escalation.reference_dose{also}.",
    )


def reference_in_plain_words(study: Study) -> str:
    """Write the question that the reference dose answers, from the prior's median DLT rate there."""
    rate = percent(float(expit(study.escalation.prior.mean[0])))
    return f"Before the trial, at what dose did you expect about {rate} of patients to have a DLT?"
