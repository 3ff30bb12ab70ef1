"""The next cohort, as tables and as the JSON of `escalate`."""

from udespe_engine.core.version import NOTICE, __version__
from udespe_engine.core.wording import chance, counted, listing
from udespe_engine.decision.admissibility import beside_limit
from udespe_engine.decision.escalation import Branch, Step
from udespe_engine.decision.guards import GUARDS
from udespe_engine.decision.next_cohort import NextCohort, close_calls, outcome_in_brief
from udespe_engine.report.json_values import Document, finite
from udespe_engine.report.text_table import NONE, TextTable, with_range


def verdict_text(advice: NextCohort, name: str) -> str:
    step = advice.step
    status = "Admissible" if step.verdicts[name].admissible else "Excluded"
    status = "MTD" if step.stop and step.mtd_reached and step.mtd == name else status
    status = "NEXT" if step.next and step.next.name == name else status
    return f"{status}{', borderline' * (name in advice.borderline)}: {advice.reasons[name]}"


def interval_table(advice: NextCohort) -> TextTable:
    rows: list[tuple[str, ...]] = []
    for name, toxicity in advice.toxicity.by_regimen.items():
        verdict = advice.step.verdicts[name]
        over = beside_limit(verdict.overdose, advice.study.escalation.max_overdose_probability)
        counts, rate = toxicity.seen, with_range(toxicity.rate, centre="median")
        words = verdict_text(advice, name)
        rows.append((name, counts, rate, chance(verdict.under), chance(verdict.target), over, words))
    return TextTable(("Regimen", "DLTs", "DLT rate: median (95%)", "Under", "Target", "Over", "Verdict"), rows)


def rules_table(advice: NextCohort) -> TextTable:
    rows: list[tuple[str, ...]] = [(rule.name, "Yes" if rule.met else "No", rule.reason) for rule in advice.rules]
    return TextTable(("Stop when", "Met", "Why"), rows)


def guard_rows(advice: NextCohort) -> list[tuple[str, list[str], str]]:
    """Each guard's name, the regimens that it rules out from the lowest, and why it rules out the first."""
    study, toxicity, rows = advice.study, advice.toxicity, []
    for name, guard in GUARDS.items():
        objections = guard(study, toxicity.by_regimen)
        objections = guard(study, toxicity.alone.by_regimen) | objections if toxicity.alone else objections
        starting = advice.step.best if not advice.history.any_evaluable else None
        names = [regimen.name for regimen in study.protocol if regimen.name in objections and regimen != starting]
        rows.append((name, names, f"{names[0]}: {objections[names[0]]}." if names else "It rules nothing out."))
    return rows


def guards_table(advice: NextCohort) -> TextTable:
    rows: list[tuple[str, ...]] = [
        (name, listing(excluded, most=3) or NONE, reason) for name, excluded, reason in guard_rows(advice)
    ]
    rows += [
        ("Reopened by the team", NONE, f"{each.regimen}, after {counted(each.dlts, 'DLT')}: {each.reason}")
        for each in advice.study.escalation.reopened
    ]
    return TextTable(("Guard", "Rules out", "Why"), rows)


def cohort_table(advice: NextCohort) -> TextTable:
    rows: list[tuple[str, ...]] = [
        (
            str(number) if cohort.ordered else NONE,
            ", ".join(dict.fromkeys(regimen.name for regimen, _ in cohort.outcomes)),
            f"{cohort.dlts} of {cohort.evaluable}",
            ", ".join(
                name
                + {True: " (DLT)", False: "", None: " (not evaluable)"}[dlt]
                + f" ({share:.0%} followed)" * (dlt is False and share < 1)
                for name, (_, dlt), share in zip(cohort.ids, cohort.outcomes, cohort.weights, strict=True)
            ),
        )
        for number, cohort in enumerate(advice.history.cohorts, start=1)
    ]
    return TextTable(("Order", "Regimen", "DLTs", "Patients"), rows)


def what_if_table(advice: NextCohort) -> TextTable:
    """A row for each outcome of the next cohort, and a column for each outcome of the one after."""

    def then(step: Step) -> str:
        return outcome_in_brief(step) + " (borderline)" * _borderline(advice, step)

    widest = max((len(branch.branches) for branch in advice.branches), default=0)
    rows = [
        (
            f"{counted(branch.dlts, 'DLT')} in {branch.patients}",
            then(branch.step),
            *(then(after.step) for after in branch.branches),
            *[""] * (widest - len(branch.branches)),
        )
        for branch in advice.branches
    ]
    first = f"If {advice.step.next.name} gives" if advice.step.next else "If"
    return TextTable((first, "Next", *(f"Then, after {counted(dlts, 'DLT')}" for dlts in range(widest))), rows)


def _borderline(advice: NextCohort, step: Step) -> bool:
    """Whether a close call is at this answer, or on the first regimen above it."""
    protocol = advice.study.protocol
    at = protocol.index(step.best) if step.best else -1
    flags = close_calls(advice.study, step)
    return any(regimen.name in flags for regimen in protocol[max(at, 0) : at + 2])


def escalation_document(advice: NextCohort) -> Document:
    step, study, reference = advice.step, advice.study, advice.toxicity.reference
    regimens = [
        {
            "name": name,
            "patients": toxicity.evaluable,
            "dlts": toxicity.dlts,
            "followed": toxicity.weight,
            "p": toxicity.rate,
            "prior_p": toxicity.prior_rate,
            "under": step.verdicts[name].under,
            "target": step.verdicts[name].target,
            "over": step.verdicts[name].overdose,
            "admissible": step.verdicts[name].admissible,
            "borderline": name in advice.borderline,
            "reason": advice.reasons[name],
        }
        for name, toxicity in advice.toxicity.by_regimen.items()
    ]
    return finite(
        {
            "regimens": regimens,
            **_step(step),
            "reason": advice.words.reason,
            "rules": [{"rule": rule.name, "met": rule.met, "reason": rule.reason} for rule in advice.rules],
            "guards": [{"guard": name, "excludes": names, "reason": why} for name, names, why in guard_rows(advice)],
            "cohorts": [
                {"regimen": c.regimen.name, "ids": list(c.ids), "patients": c.evaluable, "dlts": c.dlts}
                for c in advice.history.cohorts
            ],
            "what_if": [_branch(advice, branch) for branch in advice.branches],
            "prior": study.escalation.prior.model_dump(mode="json"),
            "reference_dose": {"dose": reference.dose, **reference.schedule.model_dump()},
            "warnings": [*map(str, advice.questions), *advice.warnings],
            "version": __version__,
            "notice": NOTICE,
        }
    )


def _step(step: Step) -> Document:
    return {
        "next": step.next.name if step.next else None,
        "next_patients": step.size,
        "stop": bool(step.stop),
        "stop_rule": step.stop,
        "mtd": step.mtd,
        "mtd_reached": step.mtd_reached,
    }


def _branch(advice: NextCohort, branch: Branch) -> Document:
    outcome = {"regimen": branch.regimen.name, "patients": branch.patients, "dlts": branch.dlts}
    later = [_branch(advice, each) for each in branch.branches]
    return {**outcome, **_step(branch.step), "borderline": _borderline(advice, branch.step), "what_if": later}
