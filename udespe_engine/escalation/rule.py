"""The interface of an escalation rule: from the cohorts so far to the next cohort's regimen, or to a stop."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, Self

from udespe_engine.data import Cohort, DltOutcome, anything_tried
from udespe_engine.escalation.admissibility import Verdict
from udespe_engine.study import Regimen, Study

StopReason = Literal["toxicity", "accuracy", "sample-size", "no-higher-dose"]


@dataclass(frozen=True)
class EscalationStep:
    """What an escalation rule says after the cohorts so far."""

    verdicts: dict[str, Verdict]  # by the regimen's name
    best: Regimen | None  # what the next cohort would get, if there were one
    mtd: str | None  # the model's estimate so far, which is called the MTD only once it is reached
    mtd_reached: bool = False
    stop: StopReason | None = None
    size: int = 0  # of the next cohort
    run: int = 0  # how many of the last cohorts in a row had `best`

    @property
    def next(self) -> Regimen | None:
        """The next cohort's regimen, or None if the escalation stops."""
        return None if self.stop else self.best


@dataclass(frozen=True)
class OutcomeBranch:
    """One outcome of the coming cohort, and what would follow it."""

    regimen: Regimen
    patients: int
    dlts: int
    step: EscalationStep
    branches: tuple["OutcomeBranch", ...]


class EscalationRule(ABC):
    """A dose-escalation design, for real and simulated trials alike.

    A design gives `judge` and `advise`. The starting regimen, the cohort's size and the limit on patients are the same
    in every design, and are dealt with here.
    """

    def __init__(self, study: Study) -> None:
        self.study = study

    @abstractmethod
    def judge(self, cohorts: Sequence[Cohort]) -> dict[str, Verdict]:
        """Say of each regimen, by name, whether it may be given after these cohorts, and why."""

    @abstractmethod
    def advise(self, cohorts: Sequence[Cohort], verdicts: dict[str, Verdict]) -> EscalationStep:
        """Pick among the admissible regimens, and say whether to stop. At least one regimen has been tried."""

    def next_step(self, cohorts: Sequence[Cohort], verdicts: dict[str, Verdict] | None = None) -> EscalationStep:
        """Give the next cohort's regimen and size, or the reason to stop. Known `verdicts` are not judged again."""
        verdicts = verdicts or self.judge(cohorts)
        step = self.advise(cohorts, verdicts) if anything_tried(cohorts) else self._start(cohorts, verdicts)
        if step.stop:
            return step
        size = self._room_after(cohorts)
        return replace(step, size=size, stop=None if size else "sample-size")

    def outcome_tree(self, cohorts: Sequence[Cohort], depth: int) -> tuple[OutcomeBranch, ...]:
        """List every count of DLTs that the next `depth` cohorts could have, each with the step that would follow."""
        step = self.next_step(cohorts)
        if not depth or step.next is None:
            return ()
        branches = []
        for dlts in range(step.size + 1):
            later = (*cohorts, Cohort(tuple(DltOutcome(step.next, patient < dlts) for patient in range(step.size))))
            onward = self.outcome_tree(later, depth - 1)
            branches.append(OutcomeBranch(step.next, step.size, dlts, self.next_step(later), onward))
        return tuple(branches)

    def sized_as(self, study: Study) -> Self:
        """Copy the rule for a study that differs only in its number of patients. The two share their verdicts."""
        rule = copy.copy(self)
        rule.study = study
        return rule

    def _start(self, cohorts: Sequence[Cohort], verdicts: dict[str, Verdict]) -> EscalationStep:
        """Stay on the lowest regimen that anyone has had, or else begin at the lowest of all."""
        protocol = self.study.protocol
        given = {regimen for cohort in cohorts for regimen, _ in cohort.outcomes}
        first = next((regimen for regimen in protocol if regimen in given), protocol[0])
        starting = replace(verdicts[first.name], excluded_by=None, reason="it is the starting regimen")
        return EscalationStep({**verdicts, first.name: starting}, first, mtd=None)

    def _room_after(self, cohorts: Sequence[Cohort]) -> int:
        full_cohort, limit = self.study.escalation.cohort, self.study.escalation_size
        if limit is None:
            return full_cohort
        treated = sum(len(cohort.outcomes) for cohort in cohorts)
        return max(min(full_cohort, limit - treated), 0)
