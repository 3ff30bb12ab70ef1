"""The escalation's answer for a real study, in words, with what the room must know before acting on it."""

from dataclasses import dataclass, replace
from functools import cached_property

from udespe_engine.base import Advice, Problem, chance, counted, listing, percent
from udespe_engine.data import Cohort, CohortHistory
from udespe_engine.escalation.admissibility import SETTLED_CHANCE, chance_beside_limit, is_borderline_chance
from udespe_engine.escalation.blrm_rule import SETTLED_COHORTS, BlrmRule, enough_patients
from udespe_engine.escalation.dose_toxicity import DoseToxicity, count_cohorts, fit_counts, reference_regimen
from udespe_engine.escalation.guards import reopening_alerts, tried_regimens
from udespe_engine.escalation.ladder import ladder_question, reference_question
from udespe_engine.escalation.rule import EscalationRule, EscalationStep, OutcomeBranch
from udespe_engine.study import SIZE_UNITS, Regimen, Study

# Past these cohort sizes a what-if table of two cohorts, and then of one, is too long to read.
_MOST_FOR_TWO, _MOST_FOR_ONE = 8, 40


@dataclass(frozen=True)
class StoppingRule:
    """One reason for which an escalation may stop, whether it is met, and how near it is."""

    name: str
    met: bool
    reason: str


@dataclass(frozen=True)
class NextCohortAdvice:
    """The escalation's answer for a real study: the next step, with the figures and the words behind it."""

    study: Study
    history: CohortHistory
    rule: EscalationRule
    toxicity: DoseToxicity
    step: EscalationStep
    reasons: dict[str, str]  # why each regimen is, or is not, the next
    borderline: dict[str, str]  # as `borderline_flags` gives them
    stopping_rules: tuple[StoppingRule, ...]
    words: Advice
    ladder: Problem | None  # the open questions about the protocol
    reference: Problem | None

    @cached_property
    def branches(self) -> tuple[OutcomeBranch, ...]:
        """What would follow each outcome of the next two cohorts; or of fewer, if the cohorts are large."""
        size = self.study.escalation.cohort
        depth = 2 if size <= _MOST_FOR_TWO else 1 if size <= _MOST_FOR_ONE else 0
        return self.rule.outcome_tree(self.history.cohorts, depth)

    @property
    def warnings(self) -> list[str]:
        """The alerts, and then the caveats."""
        return [*self.words.alerts, *self.words.caveats]

    @property
    def warnings_in_keys(self) -> list[str]:
        """The same warnings, each with the keys that a script would set."""
        in_full = {problem.for_window: str(problem) for problem in self.history.warnings}
        return [in_full.get(warning, warning) for warning in self.warnings]

    @property
    def questions(self) -> list[Problem]:
        """The questions about the protocol that the user has still to answer."""
        return [question for question in (self.ladder, self.reference) if question]


def advise_next_cohort(study: Study, history: CohortHistory) -> NextCohortAdvice:
    """Advise on the next cohort's regimen, or on stopping, from the DLTs so far. It needs no PK data."""
    cohorts, reference = history.cohorts, reference_regimen(study, history.outcomes)
    own, others = count_cohorts(cohorts, study.regimens), count_cohorts([history.borrowed], study.regimens)
    toxicity = fit_counts(own, study.regimens, reference, study.escalation.prior, others)
    rule, size = BlrmRule(study, reference, history.borrowed), study.escalation.cohort
    step = rule.next_step(cohorts)
    flags = borderline_flags(study, step)
    stops = _stopping_rules(study, history, toxicity, step)
    alerts = (
        *(problem.for_window for problem in history.alerts),
        *flags.values(),
        *_alerts(study, history, toxicity, step, rule),
        *reopening_alerts(study, toxicity.by_regimen),
    )
    caveats = [problem.for_window for problem in history.warnings]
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
    if len({r.per for r in study.regimens}) > 1:
        sizes = dict.fromkeys(f"{r.usual_size:g} {SIZE_UNITS[r.per]}" for r in study.regimens if r.per)
        caveats.append(f"Doses by body size are compared with the others as in a patient of {listing(sizes)}.")
    words = Advice(_headline(step), _grounds(study, history, toxicity, step, stops), alerts, tuple(caveats))
    reasons = {regimen.name: _reason(regimen, history, step) for regimen in study.regimens}
    ladder = ladder_question(study, tuple(regimen for regimen, _ in history.outcomes))
    return NextCohortAdvice(
        study=study,
        history=history,
        rule=rule,
        toxicity=toxicity,
        step=step,
        reasons=reasons,
        borderline=flags,
        stopping_rules=stops,
        words=words,
        ladder=ladder,
        reference=reference_question(study, reference),
    )


def borderline_flags(study: Study, step: EscalationStep) -> dict[str, str]:
    """Write a sentence, by the regimen's name, for each probability that is within 0.01 of its limit."""
    limit, flags = study.escalation.max_overdose_probability, {}
    for regimen in study.protocol:
        verdict = step.verdicts[regimen.name]
        if is_borderline_chance(overdose := verdict.overdose, limit) and verdict.excluded_by not in ("closed", "rate"):
            shown = chance_beside_limit(overdose, limit)
            flags[regimen.name] = f"{regimen.name} is borderline: {shown} chance of overdosing, limit {100 * limit:g}%."
    if (
        step.best
        and step.run >= SETTLED_COHORTS
        and is_borderline_chance(target := step.verdicts[step.best.name].target, SETTLED_CHANCE)
    ):
        shown = chance_beside_limit(target, SETTLED_CHANCE)
        flag = f"Stopping is borderline: {shown} chance that {step.best.name} is on target, limit {SETTLED_CHANCE:.0%}."
        flags[step.best.name] = f"{flags.get(step.best.name, '')} {flag}".strip()
    return flags


def outcome_in_brief(step: EscalationStep) -> str:
    """Put a step's answer in a few words, for a cell of a table."""
    if step.next:
        return step.next.name
    return "Stop; " + ("none admissible" if step.stop == "toxicity" else _mtd_in_words(step))


def _mtd_in_words(step: EscalationStep) -> str:
    if step.mtd_reached:
        return f"MTD {step.mtd}"
    exceeded = any(verdict.too_toxic and verdict.dlts for verdict in step.verdicts.values())
    return "MTD not established" if exceeded else "MTD not reached"


def _headline(step: EscalationStep) -> str:
    if step.next:
        return f"Next cohort: {counted(step.size, 'patient')} on {step.next.name}."
    if step.stop == "toxicity":
        return "Stop: no regimen is admissible."
    return (
        f"Stop escalating. The MTD is {step.mtd}." if step.mtd_reached else f"Stop escalating. {_mtd_in_words(step)}."
    )


def _highest_tried(study: Study, toxicity: DoseToxicity) -> Regimen:
    return max(tried_regimens(study, toxicity.own_totals), key=lambda regimen: regimen.rank)


def _grounds(
    study: Study, history: CohortHistory, toxicity: DoseToxicity, step: EscalationStep, rules: tuple[StoppingRule, ...]
) -> str:
    if not history.cohorts:
        return "Nobody has been treated yet, so the trial starts at the lowest regimen."
    met = [rule.reason for rule in rules if rule.met]
    if not history.any_evaluable:
        return " ".join(["No regimen has had a whole evaluable patient yet, so the dose may not rise.", *met])
    highest = _highest_tried(study, toxicity)
    own = toxicity.own_totals[highest.name]
    seen = f"{counted(own.dlts, 'DLT')} in {counted(own.evaluable, 'patient')}"
    if own.partial:
        seen += f", whose follow-up adds up to {own.weight:.1f}"
    sentences = [f"The highest regimen tried, {highest.name}, has had {seen}.", *met]
    if step.next:
        verdict, limit = step.verdicts[step.next.name], study.escalation.max_overdose_probability
        sentences.append(
            f"Of the regimens allowed, {step.next.name} is the most likely to be on target ({chance(verdict.target)}), "
            f"and its chance of overdosing is {chance_beside_limit(verdict.overdose, limit)}."
        )
    above = next((regimen for regimen in study.protocol if step.best and regimen.rank > step.best.rank), None)
    if above:
        sentences.append(f"Not {above.name}: {_reason(above, history, step)}.")
    return " ".join(sentences)


def _reason(regimen: Regimen, history: CohortHistory, step: EscalationStep) -> str:
    verdict = step.verdicts[regimen.name]
    if not verdict.admissible or not history.any_evaluable:
        return verdict.reason
    likely = "the most likely" if regimen == step.best else "less likely"
    return f"it is {likely} to be on target ({chance(verdict.target)})"


def _stopping_rules(
    study: Study, history: CohortHistory, toxicity: DoseToxicity, step: EscalationStep
) -> tuple[StoppingRule, ...]:
    found, treated, size = step.verdicts, len(history.outcomes), study.escalation_size
    if step.best is None:
        lowest = study.protocol[0].name
        safe = f"The lowest regimen, {lowest}, is excluded: {found[lowest].reason}."
        settled = stuck = "There is no next regimen."
    else:
        name, verdict = step.best.name, found[step.best.name]
        safe = f"{counted(sum(each.admissible for each in found.values()), 'regimen')} admissible."
        cohorts = f"{counted(step.run, 'cohort')} in a row" if history.ordered else f"patients for {step.run} cohorts"
        settled = (
            f"{name} has had {cohorts} ({SETTLED_COHORTS} needed), and its chance of being on target is "
            f"{chance_beside_limit(verdict.target, SETTLED_CHANCE)} ({SETTLED_CHANCE:.0%} needed)."
        )
        followed = toxicity.own_totals[name].weight
        stuck = (
            f"{name} has had {round(followed, 1):g} of the {enough_patients(study, step.best)} patients that end an "
            f"escalation with no limit, and its chance of being below the target is "
            f"{chance_beside_limit(verdict.under, SETTLED_CHANCE)} ({SETTLED_CHANCE:.0%} needed)."
        )
        if step.stop == "no-higher-dose":
            stuck = (
                f"{name} has a {chance(verdict.under)} chance of being below the target, but the escalation can go "
                f"no higher, and {enough_patients(study, step.best)} patients on it end one that has no limit."
            )
    count = f"{counted(treated, 'patient')} treated" + (f", of {size} planned." if size else "; no limit is set.")
    return (
        StoppingRule("No regimen is admissible", step.stop == "toxicity", safe),
        StoppingRule("The MTD is known well enough", step.stop == "accuracy", settled),
        StoppingRule("The sample size is reached", size is not None and treated >= size, count),
        StoppingRule(
            "It can go no higher",
            step.stop == "no-higher-dose",
            stuck if size is None else "This applies only with no limit on patients.",
        ),
    )


def _alerts(
    study: Study, history: CohortHistory, toxicity: DoseToxicity, step: EscalationStep, rule: EscalationRule
) -> list[str]:
    alerts, limit = [], study.escalation.max_overdose_probability
    if unknown := {*history.pending, *history.inside_window}:
        worst = rule.next_step([_with_dlts(cohort, unknown) for cohort in history.cohorts])
        if outcome_in_brief(worst) != outcome_in_brief(step):
            answer = f"the escalation would stop ({_mtd_in_words(worst)})"
            answer = f"the next cohort would get {worst.next.name}" if worst.next else answer
            answer = "no regimen would be admissible" if worst.stop == "toxicity" else answer
            state = "The DLT window is still open" if history.inside_window else history.waiting_for
            alerts.append(f"{state} for {counted(len(unknown), 'patient')}. With a DLT in each, {answer}.")
    if step.next is None:
        return alerts
    if (overdose := step.verdicts[step.next.name].overdose) >= limit:  # only the starting regimen can be
        alerts.append(f"The prior gives {step.next.name} a {percent(overdose)} chance of overdosing: check both.")
    if not history.any_evaluable:
        return alerts
    highest = _highest_tried(study, toxicity)
    own = toxicity.own_totals[highest.name]
    if step.next.rank > highest.rank and own.weight < study.escalation.cohort:
        count = (
            f"the follow-up of {own.weight:.1f} patients"
            if own.partial
            else counted(own.evaluable, "evaluable patient")
        )
        alerts.append(f"This escalates on {count} on {highest.name}; a cohort is {study.escalation.cohort}.")
    return alerts


def _with_dlts(cohort: Cohort, ids: set[str]) -> Cohort:
    outcomes = (o._replace(dlt=True) if name in ids else o for name, o in zip(cohort.ids, cohort.outcomes, strict=True))
    return replace(cohort, outcomes=tuple(outcomes), followed=())
