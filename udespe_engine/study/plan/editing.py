"""Changes to a plan that must carry other settings with them."""

from collections.abc import Mapping
from typing import Any

from udespe_engine.study.editing import with_settings
from udespe_engine.study.plan.plan import Plan, paper_plan_keys, with_scenario
from udespe_engine.study.plan.truth import TruePk
from udespe_engine.study.sections.priors import LogisticPrior


def edit_plan(plan: Plan, changes: Mapping[str, Any]) -> Plan:
    """Return a copy with new values at dotted keys, and with the settings that must follow them.

    The fitted PK model follows the form of the true one. The paper's prior and reference values are dropped when the
    paper's doses are. Raises `InputError` if the result is not valid.
    """
    if "regimen" in changes:
        changes = {**changes, "regimen": [{"allow_untried_schedule": True, **row} for row in changes["regimen"]]}
    new = with_settings(plan, changes)
    if _model_of(new.truth.pk) != _model_of(plan.truth.pk):
        new = with_settings(new, {"pk": _model_of(new.truth.pk)})
    if new.truth.size.weight_power != plan.truth.size.weight_power or new.pk.structural != plan.pk.structural:
        by_weight = [
            f"{name}:WT" for name, power in new.truth.size.weight_power.items() if power and name in new.pk.structural
        ]
        new = with_settings(new, {"pk.covariates": by_weight})
    if plan.has_paper_prior and plan.has_paper_doses and not new.has_paper_doses:
        unset = ("escalation.reference_dose", "escalation.reference_schedule", "pd.reference", "efficacy.reference")
        new = with_settings(new, {"escalation.prior": LogisticPrior().model_dump(), **dict.fromkeys(unset)})
        new = new if new.safety.prior else with_settings(new, {"safety.reference": None})
    return new


def _model_of(pk: TruePk) -> dict[str, object]:
    """Return the `[pk]` keys of the model that has the same form as the true PK."""
    varying = [name for name, variance in sorted(pk.iiv_variance.items()) if variance and name != "F"]
    linked = {name for pair, value in pk.iiv_correlation.items() if value for name in pair.split("_")}
    block = [name for name in varying if name in linked]
    simple = "constant" if not pk.proportional else "proportional" if not pk.constant else None
    return {
        "compartments": pk.compartments,
        "absorption": "first-order" if pk.ka else "none",
        "lag": bool(pk.lag),
        "iiv": varying,
        "correlate": [block] if len(block) > 1 else [],
        "error": pk.error if pk.error == "log-normal" else simple or pk.error,
    }


def with_pk_structure(pk: TruePk, compartments: int, oral: bool, lag: bool) -> dict[str, Any]:
    """Return the keys of the true PK in another structure. A new parameter starts in scale with the others."""
    start = {"ka": 1.0, "lag": 0.25, "F": None, "Q": 2 * pk.CL, "V2": pk.V, "Q3": pk.CL / 2, "V3": 2 * pk.V}
    wanted = {"ka": oral, "F": oral, "lag": lag}
    wanted |= dict.fromkeys(("Q", "V2"), compartments > 1) | dict.fromkeys(("Q3", "V3"), compartments > 2)
    values = pk.model_dump() | {name: (getattr(pk, name) or start[name]) if wanted[name] else None for name in start}
    variances = {name: variance for name, variance in pk.iiv_variance.items() if values[name]}
    links = {pair: value for pair, value in pk.iiv_correlation.items() if set(pair.split("_")) <= set(variances)}
    return values | {"iiv_variance": variances, "iiv_correlation": links}


def paper_scenario_of(plan: Plan) -> str | None:
    """Name the one of the paper's eight scenarios that has the plan's three true curves; None if none has."""
    return next(
        (scenario for scenario in paper_plan_keys()["scenarios"] if with_scenario(plan, scenario) == plan), None
    )
