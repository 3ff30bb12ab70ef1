"""The escalation's answer for a real study, in words, with what the room must know before acting on it."""

from dataclasses import dataclass, replace
from functools import cached_property

from udespe_engine.core.regimen import Regimen
from udespe_engine.core.study import Study
from udespe_engine.core.wording import chance, counted, listing, percent
from udespe_engine.data.cohorts import Cohort, History
from udespe_engine.decision.admissibility import beside_limit, near
from udespe_engine.decision.dose_toxicity import DoseToxicity, fit_counts, reference_regimen
from udespe_engine.decision.escalation import (
    SETTLED_CHANCE,
    SETTLED_COHORTS,
    Branch,
    Judge,
    Step,
    counts_of,
    judge_for,
    next_step,
    what_if,
    within_reach,
)
from udespe_engine.decision.recommendation import Recommendation

# Past these cohort sizes a what-if table of two cohorts, and then of one, is too long to read.
_MOST_FOR_TWO, _MOST_FOR_ONE = 8, 40


@dataclass(frozen=True)
class StoppingRule:
    name: str
    met: bool
    reason: str


@dataclass(frozen=True)
class NextCohort:
    study: Study
    history: History
    toxicity: DoseToxicity
    step: Step
    reasons: dict[str, str]  # why each regimen is, or is not, the next
    borderline: dict[str, str]  # as `close_calls` gives them
    rules: tuple[StoppingRule, ...]
    words: Recommendation

    @cached_property
    def branches(self) -> tuple[Branch, ...]:
        size, judge = (
            self.study.escalation.cohort,
            judge_for(self.study, self.toxicity.reference, self.history.borrowed),
        )
        return what_if(self.study, self.history.cohorts, judge, (size <= _MOST_FOR_TWO) + (size <= _MOST_FOR_ONE))

    @property
    def warnings(self) -> list[str]:
        return [*self.words.alerts, *self.words.caveats]


def advise(study: Study, history: History) -> NextCohort:
    cohorts, reference = history.cohorts, reference_regimen(study, history.outcomes)
    own, others = counts_of(cohorts, study.regimens), counts_of([history.borrowed], study.regimens)
    toxicity = fit_counts(own, study.regimens, reference, study.escalation.prior, others)
    judge, size = judge_for(study, reference, history.borrowed), study.escalation.cohort
    step = next_step(study, cohorts, judge)
    flags = close_calls(study, step)
    rules = _stopping_rules(study, history, step)
    alerts = (*flags.values(), *_alerts(study, history, toxicity, step, judge))
    caveats = [str(problem) for problem in history.warnings]
    if waiting := history.inside_window:
        caveats.append(f"Inside the DLT window, and counted in proportion to follow-up: {listing(waiting, most=30)}.")
    if borrowed := history.borrowed.evaluable:
        caveats.append(
            f"The BLRM also counts {counted(borrowed, 'patient')} of other studies. They can exclude a regimen, but "
            "not admit one."
        )
    if size > _MOST_FOR_ONE:
        caveats.append(f"There is no what-if table for cohorts of more than {_MOST_FOR_ONE}.")
    if len({r.schedule for r in study.regimens}) > 1:
        caveats.append(f"Schedules are compared by dose intensity. The prior is stated at {reference.in_words(None)}.")
    words = Recommendation(_headline(step), _grounds(study, history, step, rules), alerts, tuple(caveats))
    reasons = {regimen.name: _reason(regimen, study, history, step) for regimen in study.regimens}
    return NextCohort(study, history, toxicity, step, reasons, flags, rules, words)


def close_calls(study: Study, step: Step) -> dict[str, str]:
    """By regimen: the probabilities that are within 0.01 of their limits."""
    limit, flags = study.escalation.max_overdose_probability, {}
    for regimen in study.protocol:
        if near(overdose := step.verdicts[regimen.name].overdose, limit):
            shown = beside_limit(overdose, limit)
            flags[regimen.name] = f"{regimen.name} is borderline: {shown} chance of overdosing, limit {100 * limit:g}%."
    if (
        step.best
        and step.run >= SETTLED_COHORTS
        and near(target := step.verdicts[step.best.name].target, SETTLED_CHANCE)
    ):
        shown = beside_limit(target, SETTLED_CHANCE)
        flag = f"Stopping is borderline: {shown} chance that {step.best.name} is on target, limit {SETTLED_CHANCE:.0%}."
        flags[step.best.name] = f"{flags.get(step.best.name, '')} {flag}".strip()
    return flags


def _headline(step: Step) -> str:
    if step.next:
        return f"Next cohort: {counted(step.size, 'patient')} on {step.next.name}."
    if step.stop == "toxicity":
        return "Stop: no regimen is admissible."
    return f"Stop escalating. The MTD is {step.mtd}." if step.mtd else "Stop escalating. No MTD is known yet."


def _grounds(study: Study, history: History, step: Step, rules: tuple[StoppingRule, ...]) -> str:
    if not history.cohorts:
        return "Nobody has been treated yet, so the trial starts at the lowest regimen."
    last = history.cohorts[-1]
    if last.evaluable:
        given = listing(dict.fromkeys(regimen.name for regimen, _ in last.outcomes))
        grounds = f"The last cohort had {counted(last.dlts, 'DLT')} in {counted(last.evaluable, 'patient')} on {given}"
        if last.followed:
            grounds += f", whose follow-up adds up to {sum(weight for _, _, weight in last.known):.1f}"
    else:
        grounds = f"No patient of the last cohort, on {last.regimen.name}, is evaluable"
    grounds += ", so the dose may not rise." if step.next and not step.may_rise else "."
    if step.stop:
        return " ".join([grounds, *(rule.reason for rule in rules if rule.met)])
    assert step.next
    if not history.any_evaluable:
        return grounds
    verdict = step.verdicts[step.next.name]
    grounds += (
        f" Of the regimens allowed, {step.next.name} is the most likely to be on target ({chance(verdict.target)}), "
        f"and its chance of overdosing is {beside_limit(verdict.overdose, study.escalation.max_overdose_probability)}."
    )
    if above := next((regimen for regimen in study.protocol if regimen.rank > step.next.rank), None):
        grounds += f" Not {above.name}: {_reason(above, study, history, step)}."
    return grounds


def _reason(regimen: Regimen, study: Study, history: History, step: Step) -> str:
    verdict = step.verdicts[regimen.name]
    if not verdict.admissible or not history.any_evaluable:
        return verdict.reason
    if regimen.name == (step.next.name if step.next else step.mtd):
        return f"it is the most likely to be on target ({chance(verdict.target)})"
    last = history.cohorts[-1]
    if step.stop or regimen in within_reach(study.protocol, last.regimen, step.may_rise):
        return f"it is less likely to be on target ({chance(verdict.target)})"
    if step.may_rise:
        return f"it is more than one level above {last.regimen.name}"
    cause = f"{counted(last.dlts, 'DLT')} in {last.evaluable}" if last.evaluable else "no evaluable patient"
    return f"the last cohort had {'too little follow-up' if last.evaluable and not last.informative else cause}"


def _stopping_rules(study: Study, history: History, step: Step) -> tuple[StoppingRule, ...]:
    found, treated, size = step.verdicts, len(history.outcomes), study.escalation_size
    if step.best is None:
        lowest = study.protocol[0].name
        why = "the last cohort had a lower one" if found[lowest].admissible else found[lowest].reason
        safe, settled = f"The lowest regimen, {lowest}, is excluded: {why}.", "There is no next regimen."
    else:
        safe = f"{counted(sum(verdict.admissible for verdict in found.values()), 'regimen')} admissible."
        settled = (
            f"{step.best.name} has had {counted(step.run, 'cohort')} in a row ({SETTLED_COHORTS} needed), and its "
            f"chance of being on target is {beside_limit(found[step.best.name].target, SETTLED_CHANCE)} "
            f"({SETTLED_CHANCE:.0%} needed)."
        )
    count = f"{counted(treated, 'patient')} treated" + (f", of {size} planned." if size else "; no limit is set.")
    return (
        StoppingRule("No regimen is admissible", step.stop == "toxicity", safe),
        StoppingRule("The MTD is known well enough", step.stop == "accuracy", settled),
        StoppingRule("The sample size is reached", size is not None and treated >= size, count),
    )


def _alerts(study: Study, history: History, toxicity: DoseToxicity, step: Step, judge: Judge) -> list[str]:
    alerts, limit = [], study.escalation.max_overdose_probability
    if unknown := {*history.pending, *history.inside_window}:
        worst = next_step(study, [_with_dlts(cohort, unknown) for cohort in history.cohorts], judge)
        if (worst.next, worst.next or worst.mtd) != (step.next, step.next or step.mtd):
            answer = f"the next cohort would get {worst.next.name}" if worst.next else f"the MTD would be {worst.mtd}"
            answer = "no regimen would be admissible" if worst.stop == "toxicity" else answer
            state = "The DLT window is still open" if history.inside_window else "The DLT is empty"
            alerts.append(f"{state} for {counted(len(unknown), 'patient')}. With a DLT in each, {answer}.")
    if step.next is None:
        if step.mtd and not toxicity.by_regimen[step.mtd].evaluable:
            alerts.append(f"No evaluable patient has had {step.mtd}: the model alone makes it the MTD.")
        return alerts
    if (overdose := step.verdicts[step.next.name].overdose) >= limit:  # only the starting regimen can be
        alerts.append(f"The prior gives {step.next.name} a {percent(overdose)} chance of overdosing: check both.")
    if not history.any_evaluable:
        return alerts
    last = history.cohorts[-1]
    known = toxicity.by_regimen[last.regimen.name]
    if step.next.rank > last.regimen.rank and known.weight < study.escalation.cohort:
        count = (
            f"the follow-up of {known.weight:.1f} patients"
            if known.partial
            else counted(known.evaluable, "evaluable patient")
        )
        alerts.append(f"This escalates on {count} on {last.regimen.name}; a cohort is {study.escalation.cohort}.")
    return alerts


def _with_dlts(cohort: Cohort, ids: set[str]) -> Cohort:
    outcomes = (o._replace(dlt=True) if name in ids else o for name, o in zip(cohort.ids, cohort.outcomes, strict=True))
    return replace(cohort, outcomes=tuple(outcomes), followed=())
