"""The next cohort's regimen, by the BLRM with overdose control, and when to stop."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

from udespe_engine.data import Cohort, DltOutcome, anything_tried
from udespe_engine.escalation.admissibility import (
    SETTLED_CHANCE,
    Verdict,
    judge_admissibility,
    maximum_tolerated,
    mtd_reached,
    nearest_target,
)
from udespe_engine.escalation.dose_toxicity import Counts, count_dlts, fit_counts
from udespe_engine.study import Regimen, Study

SETTLED_COHORTS = 3
# With no limit on patients, the escalation ends on a regimen that is below target once it has had this many: on the
# top of the ladder, and where the regimen above is ruled out, which more patients might yet change.
ENOUGH_AT_THE_TOP, ENOUGH_BELOW_IT = 9, 18
_REMEMBERED = 2048

Judge = Callable[[Counts], dict[str, Verdict]]
StopRule = Literal["toxicity", "accuracy", "sample-size", "no-higher-dose"]


@dataclass(frozen=True)
class EscalationStep:
    verdicts: dict[str, Verdict]
    best: Regimen | None  # what the next cohort would get, if there were one
    mtd: str | None  # the model's estimate so far, which is called the MTD only once it is reached
    mtd_reached: bool = False
    stop: StopRule | None = None
    size: int = 0  # of the next cohort
    run: int = 0  # how many of the last cohorts had `best`

    @property
    def next(self) -> Regimen | None:
        return None if self.stop else self.best


def judge_for(study: Study, reference: Regimen, borrowed: Cohort | None = None) -> Judge:
    """The verdicts depend on the counts alone, and many paths through a trial lead to the same counts."""
    added = counts_of([borrowed] if borrowed else [], study.regimens)

    @lru_cache(maxsize=_REMEMBERED)
    def judge(counts: Counts) -> dict[str, Verdict]:
        return judge_admissibility(study, fit_counts(counts, study.regimens, reference, study.escalation.prior, added))

    return judge


def counts_of(cohorts: Sequence[Cohort], regimens: Sequence[Regimen]) -> Counts:
    return count_dlts((patient for cohort in cohorts for patient in cohort.known), regimens)


def next_escalation_step(study: Study, cohorts: Sequence[Cohort], judge: Judge) -> EscalationStep:
    """The admissible regimen most likely to be on target. Only the stop for accuracy looks at the cohorts' order."""
    found, protocol = judge(counts_of(cohorts, study.regimens)), study.protocol
    treated, size = sum(len(cohort.outcomes) for cohort in cohorts), study.escalation_size
    room = study.escalation.cohort if size is None else max(min(study.escalation.cohort, size - treated), 0)
    stop: StopRule | None = None if room else "sample-size"
    if not anything_tried(cohorts):
        given = {regimen for cohort in cohorts for regimen, _ in cohort.outcomes}
        first = next((regimen for regimen in protocol if regimen in given), protocol[0])
        starting = replace(found[first.name], excluded_by=None, reason="it is the starting regimen")
        return EscalationStep({**found, first.name: starting}, first, None, stop=stop, size=room)

    name = nearest_target(protocol if study.guarded else _within_reach_of_last(protocol, cohorts[-1]), found)
    best = next((regimen for regimen in protocol if regimen.name == name), None)
    if best is None:
        return EscalationStep(found, None, None, stop="toxicity")
    followed = sum(weight for cohort in cohorts for regimen, _, weight in cohort.known if regimen == best)
    ordered = all(cohort.ordered for cohort in cohorts)
    run = _cohorts_in_a_row(best, cohorts) if ordered else int(followed // study.escalation.cohort)
    verdict = found[best.name]
    if run >= SETTLED_COHORTS and verdict.target >= SETTLED_CHANCE:
        stop = "accuracy"
    elif size is None and followed >= enough_patients(study, best) and verdict.under >= SETTLED_CHANCE:
        stop = "no-higher-dose"
    mtd = maximum_tolerated(study, found)
    return EscalationStep(found, best, mtd, mtd_reached(study, found), stop, size=0 if stop else room, run=run)


def enough_patients(study: Study, regimen: Regimen) -> int:
    """How many end an escalation with no limit on patients, if it stays on this regimen below the target."""
    return ENOUGH_AT_THE_TOP if regimen == study.protocol[-1] else ENOUGH_BELOW_IT


def _cohorts_in_a_row(regimen: Regimen, cohorts: Sequence[Cohort]) -> int:
    run = 0
    for cohort in reversed(cohorts):
        if any(given != regimen for given, _ in cohort.outcomes):
            break
        run += cohort.informative
    return run


def cohort_was_too_toxic(cohort: Cohort) -> bool:
    """2 or more DLTs in 3. In a cohort of another size: 2 or more, or its only patient's."""
    return cohort.dlts >= 2 or cohort.dlts == cohort.evaluable == 1


def _within_reach_of_last(protocol: Sequence[Regimen], last: Cohort) -> list[Regimen]:
    """The rule of a simulation without the guards, whose trials have no backfill.

    Up to the last cohort's regimen; and unless that cohort was too toxic, the first above it on each schedule.
    """
    lower = [regimen for regimen in protocol if regimen.rank <= last.regimen.rank]
    above = (
        {}
        if cohort_was_too_toxic(last)
        else {regimen.schedule: regimen for regimen in reversed(protocol[len(lower) :])}
    )
    return lower + sorted(above.values(), key=lambda regimen: regimen.rank)


@dataclass(frozen=True)
class OutcomeBranch:
    """One outcome of the coming cohort, and what would follow it."""

    regimen: Regimen
    patients: int
    dlts: int
    step: EscalationStep
    branches: tuple["OutcomeBranch", ...]


def outcome_tree(study: Study, cohorts: Sequence[Cohort], judge: Judge, depth: int) -> tuple[OutcomeBranch, ...]:
    """Every outcome of the next `depth` cohorts."""
    step = next_escalation_step(study, cohorts, judge)
    if not depth or step.next is None:
        return ()
    branches = []
    for dlts in range(step.size + 1):
        history = (*cohorts, Cohort(tuple(DltOutcome(step.next, patient < dlts) for patient in range(step.size))))
        after = outcome_tree(study, history, judge, depth - 1)
        branches.append(OutcomeBranch(step.next, step.size, dlts, next_escalation_step(study, history, judge), after))
    return tuple(branches)
