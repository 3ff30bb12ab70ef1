"""What stops a plan from being simulated, and what its reader should know before trusting the results."""

from collections.abc import Sequence

from udespe_engine.base import InputError, Problem, listing
from udespe_engine.data import require_protocol_regimen, require_safety_metric
from udespe_engine.escalation import out_of_reach, too_big_a_step
from udespe_engine.pk import PkModel, StructuralModel
from udespe_engine.simulation.patients import SIZE_HEADERS
from udespe_engine.study import Design, Plan, get_setting

# The settings that a plan cannot have, each with the words for what simulated trials lack.
NOT_SIMULATED = {
    "pooling.target": "other studies",
    "safety.window_days": "patients inside the DLT window",
    "second_safety": "second toxicity",
}
# Why a study whose exposures were worked out elsewhere cannot be the truth of a simulation.
NEEDS_PK = Problem(
    "Simulated patients need a PK model, and this study has none: its exposures were worked out elsewhere.",
    "Describe the true drug by hand, or give the study's PK records in place of the exposures.",
)


def check_plan(plan: Plan, designs: Sequence[Design]) -> list[str]:
    """Return the warnings about simulating a plan under these designs. Raises `InputError` if it cannot be done."""
    require_protocol_regimen(plan)
    if keys := [key for key in NOT_SIMULATED if get_setting(plan, key) is not None]:
        message = f"Simulated trials have no {listing((NOT_SIMULATED[key] for key in keys), joiner='or')}."
        raise InputError(Problem(message, "Take that out of the plan.", in_keys=f"Remove {listing(keys)}."))
    if plan.efficacy.model == "tgi":
        message, remedy = "Simulated trials have no tumour scans.", "Choose another curve for efficacy."
        raise InputError(Problem(message, remedy, in_keys="Its key is efficacy.model."))
    design, warnings = plan.design, []
    if any(plan.with_design(kind).design.allocates for kind in designs):
        if design.escalation_patients > design.patients:
            message = f"The escalation has {design.escalation_patients} patients, but the trial only {design.patients}."
            in_keys = "The keys are design.escalation_patients and design.patients."
            raise InputError(Problem(message, "Make the escalation smaller, or the trial larger.", in_keys=in_keys))
        if design.escalation_patients == design.patients:
            warnings.append("The escalation takes every patient, so the dose optimisation has none to allocate.")
    for kind in designs:
        wanted = design.escalation_patients if plan.with_design(kind).design.allocates else design.patients
        if (limit := plan.escalation.patients) and limit < wanted:
            warnings.append(f"The escalation's own limit ends it at {limit} patients, not {wanted}.")
    if plan.has_paper_prior and not plan.has_paper_doses:
        warnings.append(
            "The BLRM prior is the one fitted to the paper's doses. Its slope is too certain for other doses: "
            "SDs of 2 and 1 with no correlation are the usual choice."
        )
    if len({regimen.schedule for regimen in plan.protocol}) > 1:
        warnings.append("The escalation climbs one ladder of dose intensity, so it may never try one of the schedules.")
    warnings += _unreachable_warnings(plan)
    if set(designs) != {"blrm"}:  # the BLRM alone fits no PK or exposure-response model
        warnings += _check_analysis(plan)
    return list(dict.fromkeys(warnings))


def _check_analysis(plan: Plan) -> list[str]:
    """Check the models that each trial will fit, and warn where they differ from the truth."""
    require_safety_metric(plan)
    if any(term.header.upper() not in SIZE_HEADERS.values() for term in plan.pk.covariate_terms):
        remedy = "Remove the others, and count their effect in the true variation between patients."
        in_keys = "The keys are pk.covariates and truth.pk.iiv_variance."
        raise InputError(Problem("Virtual patients have no covariates but WT and BSA.", remedy, in_keys=in_keys))
    model, truth = PkModel(plan.pk), StructuralModel(tuple(plan.truth.pk.typical))
    model.check()
    warnings = []
    size_matters = any(plan.truth.size.weight_power.values())
    if plan.goes_by_size and not size_matters:
        warnings.append("Doses go by body size, but the true PK does not, so they only add to the spread of exposure.")
    if size_matters and not plan.pk.covariates:
        warnings.append("The true PK goes with weight, and the fitted model does not.")
    if model.structure.description != truth.description:
        warnings.append(f"The true PK has {truth.description}; each trial fits {model.structure.description}.")
    if missed := [name for name, size in plan.truth.pk.iiv_variance.items() if size and name not in plan.pk.iiv]:
        warnings.append(f"The truth varies {listing(missed)} between patients, and the fitted model does not.")
    if plan.pk.fixed:
        warnings.append(f"Each trial is told {listing(plan.pk.fixed)}, and does not estimate it.")
    return warnings


def _unreachable_warnings(plan: Plan) -> list[str]:
    reached, unreachable = out_of_reach(plan)
    if not unreachable:
        return []
    reason = too_big_a_step(unreachable[0], reached, plan)
    return [
        f"No trial can reach {listing(regimen.name for regimen in unreachable)}. For {unreachable[0].name}, {reason}."
    ]
