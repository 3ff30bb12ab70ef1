"""The next cohort's regimen, by the BLRM with overdose control, and when to stop."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

from udespe_engine.core.regimen import Regimen
from udespe_engine.core.study import Study
from udespe_engine.data.cohorts import Cohort, DltOutcome, anything_tried
from udespe_engine.decision.admissibility import Verdict, maximum_tolerated, nearest_target, verdicts
from udespe_engine.decision.dose_toxicity import Counts, count_dlts, fit_counts

SETTLED_COHORTS, SETTLED_CHANCE = 3, 0.6
_REMEMBERED = 2048

Judge = Callable[[Counts], dict[str, Verdict]]
StopRule = Literal["toxicity", "accuracy", "sample-size"]


@dataclass(frozen=True)
class Step:
    verdicts: dict[str, Verdict]
    best: Regimen | None  # what the next cohort would get, if there were one
    may_rise: bool  # above the last cohort's regimen
    mtd: str | None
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
        return verdicts(study, fit_counts(counts, study.regimens, reference, study.escalation.prior, added))

    return judge


def counts_of(cohorts: Sequence[Cohort], regimens: Sequence[Regimen]) -> Counts:
    return count_dlts((patient for cohort in cohorts for patient in cohort.known), regimens)


def next_step(study: Study, cohorts: Sequence[Cohort], judge: Judge) -> Step:
    found, protocol = judge(counts_of(cohorts, study.regimens)), study.protocol
    treated, size = sum(len(cohort.outcomes) for cohort in cohorts), study.escalation_size
    room = study.escalation.cohort if size is None else min(study.escalation.cohort, size - treated)
    if not anything_tried(cohorts):
        first = cohorts[-1].regimen if cohorts and cohorts[-1].regimen in protocol else protocol[0]
        stop: StopRule | None = None if room > 0 else "sample-size"
        found = {**found, first.name: replace(found[first.name], admissible=True, reason="it is the starting regimen")}
        return Step(found, first, False, None, stop, max(room, 0))

    last = cohorts[-1]
    may_rise = last.informative and not too_toxic(last)
    reach = within_reach(protocol, last.regimen, may_rise)
    name = nearest_target(reach, found)
    best, mtd = next((regimen for regimen in protocol if regimen.name == name), None), maximum_tolerated(study, found)
    if best is None:
        return Step(found, None, may_rise, None, "toxicity")
    run = 0
    for cohort in reversed(cohorts):
        if any(regimen != best for regimen, _ in cohort.outcomes):
            break
        run += cohort.informative
    if run >= SETTLED_COHORTS and found[best.name].target >= SETTLED_CHANCE:
        return Step(found, best, may_rise, mtd, "accuracy", run=run)
    return Step(found, best, may_rise, mtd, None if room > 0 else "sample-size", max(room, 0), run)


def too_toxic(cohort: Cohort) -> bool:
    """2 or more DLTs in 3. In a cohort of another size: 2 or more, or its only patient's."""
    return cohort.dlts >= 2 or cohort.dlts == cohort.evaluable == 1


def within_reach(protocol: Sequence[Regimen], current: Regimen, may_rise: bool) -> list[Regimen]:
    """Up to the current regimen; and if it may rise, the first above it on each schedule."""
    rank = current.rank
    lower = [regimen for regimen in protocol if regimen.rank <= rank]
    above = {regimen.schedule: regimen for regimen in reversed(protocol[len(lower) :])} if may_rise else {}
    return lower + sorted(above.values(), key=lambda regimen: regimen.rank)


@dataclass(frozen=True)
class Branch:
    """One outcome of the coming cohort, and what would follow it."""

    regimen: Regimen
    patients: int
    dlts: int
    step: Step
    branches: tuple["Branch", ...]


def what_if(study: Study, cohorts: Sequence[Cohort], judge: Judge, depth: int) -> tuple[Branch, ...]:
    """Every outcome of the next `depth` cohorts."""
    step = next_step(study, cohorts, judge)
    if not depth or step.next is None:
        return ()
    branches = []
    for dlts in range(step.size + 1):
        history = (*cohorts, Cohort(tuple(DltOutcome(step.next, patient < dlts) for patient in range(step.size))))
        after = what_if(study, history, judge, depth - 1)
        branches.append(Branch(step.next, step.size, dlts, next_step(study, history, judge), after))
    return tuple(branches)
