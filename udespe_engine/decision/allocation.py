"""Allocates the patients who follow the escalation, in proportion to each regimen's u(0)."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from udespe_engine.data import Cohort
from udespe_engine.decision.choice import Decision
from udespe_engine.escalation import cohort_was_too_toxic
from udespe_engine.numerics import FloatArray, IntArray, random_stream
from udespe_engine.study import CohortRule, Regimen, Study


@dataclass(frozen=True)
class Share:
    """One regimen's part in an allocation."""

    regimen: Regimen
    u0: float
    weight: float  # u(0) rescaled over the regimens that may be given; under the UCB rule, the bound
    patients: int


@dataclass(frozen=True)
class PatientAllocation:
    """How many patients each regimen gets, and in what order."""

    shares: tuple[Share, ...]  # of the regimens that may be given, from the lowest
    order: tuple[Regimen, ...]  # the randomisation list
    seed: int


def largest_remainder(weights: FloatArray, total: int) -> IntArray:
    """Share out `total` in whole numbers, in proportion to the weights. A tie goes to the earlier."""
    exact = np.round(total * weights / weights.sum(), 9)
    counts = np.floor(exact).astype(np.intp)
    counts[np.argsort(np.round(counts - exact, 9), kind="stable")[: total - counts.sum()]] += 1
    return counts


def allocate_patients(study: Study, decision: Decision, cohorts: Sequence[Cohort], left: int) -> PatientAllocation:
    """Allocate all the patients who are `left`, or under the multi-step design the next cohort of them.

    These are the designs of Andrillon et al., section 3.8. Nobody is allocated if no regimen is safe, nobody goes above
    the MTD, and only a single cohort may go above the highest regimen tried.
    """
    design = study.design
    seed = study.seed if design.randomisation_seed is None else design.randomisation_seed
    if decision.mtd is None or decision.od is None:
        return PatientAllocation((), (), seed)
    ceiling = decision.scores[decision.mtd].regimen.rank
    if not study.guarded and cohorts and cohort_was_too_toxic(cohorts[-1]):
        ceiling = min(ceiling, cohorts[-1].regimen.rank)
    scores = [decision.scores[regimen.name] for regimen in study.protocol if regimen.rank <= ceiling]
    by_cohort = design.kind == "multi-step"
    scores = [s for s in scores if (s.verdict.admissible if by_cohort else s.verdict.recommendable)]
    if not scores:
        return PatientAllocation((), (), seed)
    u0 = np.array([score.u0 for score in scores])
    weights = u0.copy() if u0.any() else np.eye(u0.size)[-1]  # every vote is for a higher one, so take the nearest
    if design.kind == "top-two":
        weights[np.argsort(-weights, kind="stable")[2:]] = 0
    weights /= weights.sum()

    given = Counter(regimen.name for cohort in cohorts for regimen, _ in cohort.outcomes)
    rng = random_stream(seed, "randomisation", given.total())  # so each step of a trial has its own list
    if by_cohort:
        size = study.escalation.cohort
        had = np.array([given[score.regimen.name] / size for score in scores])
        weights, picked = _pick_for_cohort(design.rule, weights, had, given.total() / size, rng)
        counts = min(size, left) * (np.arange(u0.size) == picked)
    else:
        counts = largest_remainder(weights, left)
    shares = tuple(
        Share(score.regimen, score.u0, float(weight), int(count))
        for score, weight, count in zip(scores, weights, counts, strict=True)
    )
    order = tuple(shares[at].regimen for at in rng.permutation(np.repeat(np.arange(len(shares)), counts)))
    return PatientAllocation(shares, order, seed)


def _pick_for_cohort(
    rule: CohortRule, weights: FloatArray, cohorts: FloatArray, total: float, rng: np.random.Generator
) -> tuple[FloatArray, int]:
    """Pick one regimen's position, and give the weights that it was picked by. `cohorts` counts those on each."""
    if rule == "randomised":
        return weights, int(rng.choice(weights.size, p=weights))
    if rule == "ucb":
        # The bonus is scaled by a Bernoulli variance. Plain UCB1's is above 1 at these sizes, and would send
        # cohorts to regimens that have no chance of being best.
        weights = weights + np.sqrt(weights * (1 - weights) * math.log(max(total, 2)) / np.maximum(cohorts, 0.5))
    return weights, int(weights.argmax())
