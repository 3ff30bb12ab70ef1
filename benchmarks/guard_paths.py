"""Every outcome path of an escalation, held to a second statement of the guards.

`python -m benchmarks.guard_paths [COHORTS]` follows eight cohorts of three by default. The tests follow fewer.
"""

import random
import sys
from collections.abc import Iterator, Sequence
from fractions import Fraction

from benchmarks.table_one import heading, line
from udespe_engine.data import Cohort, DltOutcome
from udespe_engine.escalation import BlrmRule, EscalationStep, reference_regimen
from udespe_engine.study import Regimen, Study

LADDERS = {
    "The paper's": (10, 15, 25, 35, 50, 70),
    "Doubling": (10, 20, 40, 80, 160, 320, 640, 1280),
    "Fibonacci": (5, 10, 16.5, 25, 35, 46, 62),
    "Short": (100, 200, 300),
}

Totals = tuple[tuple[int, int], ...]  # each level's patients and DLTs, from the lowest


def highest_allowed(totals: Totals) -> int:
    """Find the highest level that the guards allow, counted from 0; or −1 if they allow none."""
    top = min(max(level for level, (patients, _) in enumerate(totals) if patients) + 1, len(totals) - 1)
    for level, (patients, dlts) in enumerate(totals):
        if patients:
            pooled = Fraction(sum(k for _, k in totals[level:]), sum(n for n, _ in totals[level:]))
            rate = min(Fraction(dlts, patients), pooled)
            if rate >= Fraction(33, 100):
                closed = dlts >= 2 and rate >= Fraction(1, 2)
                top = min(top, level - 1 if closed else level)
    return top


def every_path(doses: Sequence[float], cohorts: int, backfill: bool) -> Iterator[tuple[Totals, bool]]:
    """Yield each state that a trial can reach, and whether its advice is sound.

    Sound advice keeps the guards, and does not depend on the order of the patients. With backfill, any cohort may go to
    the level below the advice. Paths with the same totals are followed once, and go on past a stop for accuracy, which
    a team may overrule.
    """
    study = Study.model_validate({"regimen": [Regimen(name=f"{dose:g}", dose=dose) for dose in doses]})
    ladder, rule, rng = study.protocol, BlrmRule(study, reference_regimen(study)), random.Random(0)
    reached: dict[Totals, tuple[list[Cohort], int]] = {((0, 0),) * len(doses): ([], 0)}
    for _ in range(cohorts):
        following: dict[Totals, list[Cohort]] = {}
        for totals, (history, advised) in reached.items():
            for level in {advised, max(advised - 1, 0)} if backfill else {advised}:
                for dlts in range(4):
                    after = (*totals[:level], (totals[level][0] + 3, totals[level][1] + dlts), *totals[level + 1 :])
                    following[after] = [*history, Cohort(tuple(DltOutcome(ladder[level], n < dlts) for n in range(3)))]
        reached = {}
        for totals, history in following.items():
            step, mixed = (rule.next_step(each) for each in (history, _shuffled(history, rng)))
            same = (step.best, step.mtd, step.mtd_reached) == (mixed.best, mixed.mtd, mixed.mtd_reached)
            yield totals, same and _keeps_the_guards(step, ladder[: highest_allowed(totals) + 1])
            if step.best:
                reached[totals] = history, ladder.index(step.best)


def _shuffled(history: Sequence[Cohort], rng: random.Random) -> list[Cohort]:
    patients = [outcome for cohort in history for outcome in cohort.outcomes]
    rng.shuffle(patients)
    return [Cohort(tuple(patients[at : at + 3])) for at in range(0, len(patients), 3)]


def _keeps_the_guards(step: EscalationStep, allowed: Sequence[Regimen]) -> bool:
    admitted = {name for name, verdict in step.verdicts.items() if verdict.admissible}
    advised = {step.best.name, step.mtd} if step.best else set()
    under_the_limit = all(step.verdicts[name].overdose < 0.25 for name in admitted)
    return under_the_limit and advised <= admitted <= {regimen.name for regimen in allowed}


def main(cohorts: int) -> None:
    heading(f"Every path to {cohorts} cohorts", "Ladder", "Backfill", "States", "Unsound")
    for name, doses in LADDERS.items():
        for backfill in (False, True):
            sound = [verdict for _, verdict in every_path(doses, cohorts, backfill)]
            line(name, "Yes" if backfill else "No", len(sound), sound.count(False))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 8)
