"""What `escalate --json` prints."""

from udespe_engine.base import NOTICE, __version__
from udespe_engine.escalation import EscalationStep, NextCohortAdvice, OutcomeBranch
from udespe_engine.output.json.values import JsonObject, finite
from udespe_engine.output.tables.escalation import guard_rows, is_borderline


def escalation_json(advice: NextCohortAdvice) -> JsonObject:
    """Build the document that `escalate --json` prints: the next cohort, and the verdicts and rules behind it."""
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
            "rules": [{"rule": rule.name, "met": rule.met, "reason": rule.reason} for rule in advice.stopping_rules],
            "guards": [{"guard": name, "excludes": names, "reason": why} for name, names, why in guard_rows(advice)],
            "cohorts": [
                {
                    "regimen": cohort.regimen.name,
                    "ids": list(cohort.ids),
                    "patients": cohort.evaluable,
                    "dlts": cohort.dlts,
                }
                for cohort in advice.history.cohorts
            ],
            "awaited": list(advice.history.pending),
            "what_if": [_branch(advice, branch) for branch in advice.branches],
            "prior": study.escalation.prior.model_dump(mode="json"),
            "reference_dose": {"dose": reference.dose, "per": reference.per, **reference.schedule.model_dump()},
            "warnings": [*map(str, advice.questions), *advice.warnings_in_keys],
            "version": __version__,
            "notice": NOTICE,
        }
    )


def _step(step: EscalationStep) -> JsonObject:
    return {
        "next": step.next.name if step.next else None,
        "next_patients": step.size,
        "stop": bool(step.stop),
        "stop_rule": step.stop,
        "mtd": step.mtd,
        "mtd_reached": step.mtd_reached,
    }


def _branch(advice: NextCohortAdvice, branch: OutcomeBranch) -> JsonObject:
    outcome = {"regimen": branch.regimen.name, "patients": branch.patients, "dlts": branch.dlts}
    later = [_branch(advice, following) for following in branch.branches]
    return {**outcome, **_step(branch.step), "borderline": is_borderline(advice, branch.step), "what_if": later}
