"""Escalation by the BLRM with overdose control (Andrillon et al., section S1.1), and its rules for stopping."""

from collections.abc import Sequence
from functools import lru_cache

from udespe_engine.data import Cohort
from udespe_engine.escalation.admissibility import (
    SETTLED_CHANCE,
    Verdict,
    judge_admissibility,
    maximum_tolerated,
    mtd_reached,
    nearest_target,
)
from udespe_engine.escalation.dose_toxicity import Counts, count_cohorts, fit_counts
from udespe_engine.escalation.rule import EscalationRule, EscalationStep, StopReason
from udespe_engine.study import Regimen, Study

SETTLED_COHORTS = 3  # in a row on one regimen, before the escalation may stop for accuracy
# With no limit on patients, the escalation ends on a regimen that is below target once it has had this many: on the
# top of the ladder, and where the regimen above is ruled out, which more patients might yet change.
ENOUGH_AT_THE_TOP, ENOUGH_BELOW_IT = 9, 18
_REMEMBERED = 2048


class BlrmRule(EscalationRule):
    """Gives the next cohort the admissible regimen whose DLT rate is most likely to be on target."""

    def __init__(self, study: Study, reference: Regimen, borrowed: Cohort | None = None) -> None:
        """`reference` is where the prior is stated, and `borrowed` holds the patients of other studies."""
        super().__init__(study)
        others = count_cohorts([borrowed] if borrowed else [], study.regimens)

        @lru_cache(maxsize=_REMEMBERED)  # many paths through a trial lead to the same counts
        def judge_counts(counts: Counts) -> dict[str, Verdict]:
            toxicity = fit_counts(counts, study.regimens, reference, study.escalation.prior, others)
            return judge_admissibility(study, toxicity)

        self._judge_counts = judge_counts

    def judge(self, cohorts: Sequence[Cohort]) -> dict[str, Verdict]:
        """Fit the BLRM to each regimen's totals, and apply overdose control and the guards."""
        return self._judge_counts(count_cohorts(cohorts, self.study.regimens))

    def advise(self, cohorts: Sequence[Cohort], verdicts: dict[str, Verdict]) -> EscalationStep:
        """Pick the regimen nearest the target. Only the stop for accuracy looks at the order of the cohorts."""
        study = self.study
        within_reach = study.protocol if study.guarded else _within_reach_of_last(study.protocol, cohorts[-1])
        name = nearest_target(within_reach, verdicts)
        best = next((regimen for regimen in study.protocol if regimen.name == name), None)
        if best is None:
            return EscalationStep(verdicts, best=None, mtd=None, stop="toxicity")

        followed = sum(
            weight for cohort in cohorts for regimen, _, weight in cohort.evaluable_outcomes if regimen == best
        )
        ordered = all(cohort.ordered for cohort in cohorts)
        run = _cohorts_in_a_row(best, cohorts) if ordered else int(followed // study.escalation.cohort)
        has_had_enough = study.escalation_size is None and followed >= enough_patients(study, best)
        stop: StopReason | None = None
        if run >= SETTLED_COHORTS and verdicts[best.name].target >= SETTLED_CHANCE:
            stop = "accuracy"
        elif has_had_enough and verdicts[best.name].under >= SETTLED_CHANCE:
            stop = "no-higher-dose"
        mtd = maximum_tolerated(study, verdicts)
        return EscalationStep(verdicts, best, mtd, mtd_reached=mtd_reached(study, verdicts), stop=stop, run=run)


def enough_patients(study: Study, regimen: Regimen) -> int:
    """Say how many patients end an escalation that has no limit, if it stays on this regimen below the target."""
    return ENOUGH_AT_THE_TOP if regimen == study.protocol[-1] else ENOUGH_BELOW_IT


def cohort_was_too_toxic(cohort: Cohort) -> bool:
    """Say whether a cohort had 2 or more DLTs, or had a DLT in its only evaluable patient."""
    return cohort.dlts >= 2 or cohort.dlts == cohort.evaluable == 1


def _cohorts_in_a_row(regimen: Regimen, cohorts: Sequence[Cohort]) -> int:
    run = 0
    for cohort in reversed(cohorts):
        if any(given != regimen for given, _ in cohort.outcomes):
            break
        run += cohort.informative
    return run


def _within_reach_of_last(protocol: Sequence[Regimen], last: Cohort) -> list[Regimen]:
    """List what may follow the last cohort in a simulation without the guards, whose trials have no backfill.

    That is every regimen up to the cohort's own; and unless it was too toxic, the first above it on each schedule.
    """
    lower = [regimen for regimen in protocol if regimen.rank <= last.regimen.rank]
    if cohort_was_too_toxic(last):
        return lower
    first_above = {regimen.schedule: regimen for regimen in reversed(protocol[len(lower) :])}
    return lower + sorted(first_above.values(), key=lambda regimen: regimen.rank)
