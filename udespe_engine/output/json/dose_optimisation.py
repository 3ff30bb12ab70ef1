"""The allocation that `escalate --allocate --json` adds."""

from udespe_engine.decision import DoseOptimisation
from udespe_engine.output.json.values import JsonObject


def optimisation_json(optimisation: DoseOptimisation) -> JsonObject:
    """Build the `allocation` object: each regimen's share of the patients who are left, and the randomisation list."""
    allocated, design, words = optimisation.allocated, optimisation.study.design, optimisation.words
    return {
        "design": design.kind,
        "rule": design.rule if design.kind == "multi-step" else None,
        "regimens": [
            {"name": share.regimen.name, "u0": share.u0, "weight": share.weight, "patients": share.patients}
            for share in allocated.shares
        ],
        "list": [regimen.name for regimen in allocated.order],
        "first_number": optimisation.treated + 1,
        "seed": allocated.seed,
        "runner": optimisation.runner,
        "reason": words.reason,
        "warnings": [*words.alerts, *words.caveats],
    }
