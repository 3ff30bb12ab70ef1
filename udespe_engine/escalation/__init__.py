"""Chooses the next cohort's regimen from the DLTs so far. It needs no PK.

A study and its cohorts go into `advise_next_cohort`, and the next step comes out with its reasons. A design is an
`EscalationRule`. `judge_admissibility` applies the dose-only BLRM and the guards, and also says what the final decision
may choose from.
"""

from udespe_engine.escalation.admissibility import (
    SETTLED_CHANCE,
    Verdict,
    chance_beside_limit,
    judge_admissibility,
    maximum_tolerated,
    mtd_reached,
)
from udespe_engine.escalation.blrm import fit_blrm
from udespe_engine.escalation.blrm_rule import SETTLED_COHORTS, BlrmRule, cohort_was_too_toxic
from udespe_engine.escalation.dose_toxicity import (
    DoseToxicity,
    fit_dose_toxicity,
    prior_blrm,
    prior_rates,
    reference_regimen,
    reference_settings,
    with_reference_written,
)
from udespe_engine.escalation.guards import (
    CLOSING_DLTS,
    CLOSING_RATE,
    GUARDS,
    closed_by_own_dlts,
    dlt_objection,
    exceeds_step_limit,
    is_above_all,
    reopening_alerts,
    too_big_a_step,
    tried_regimens,
)
from udespe_engine.escalation.ladder import ladder_question, out_of_reach, reference_question
from udespe_engine.escalation.next_cohort import (
    NextCohortAdvice,
    advise_next_cohort,
    borderline_flags,
    outcome_in_brief,
)
from udespe_engine.escalation.prior_statements import prior_from_statements
from udespe_engine.escalation.rule import EscalationStep, OutcomeBranch

__all__ = [
    "CLOSING_DLTS",
    "CLOSING_RATE",
    "GUARDS",
    "SETTLED_CHANCE",
    "SETTLED_COHORTS",
    "BlrmRule",
    "DoseToxicity",
    "EscalationStep",
    "NextCohortAdvice",
    "OutcomeBranch",
    "Verdict",
    "advise_next_cohort",
    "borderline_flags",
    "chance_beside_limit",
    "closed_by_own_dlts",
    "cohort_was_too_toxic",
    "dlt_objection",
    "exceeds_step_limit",
    "fit_blrm",
    "fit_dose_toxicity",
    "is_above_all",
    "judge_admissibility",
    "ladder_question",
    "maximum_tolerated",
    "mtd_reached",
    "out_of_reach",
    "outcome_in_brief",
    "prior_blrm",
    "prior_from_statements",
    "prior_rates",
    "reference_question",
    "reference_regimen",
    "reference_settings",
    "reopening_alerts",
    "too_big_a_step",
    "tried_regimens",
    "with_reference_written",
]
