"""Running totals over simulated trials. They are whole numbers, so no order of adding changes a digit."""

import math
from collections import Counter
from typing import NamedTuple

from pydantic import BaseModel, Field

from udespe_engine.simulation.trials import Outcome
from udespe_engine.simulation.true_curves import TrueWorth
from udespe_engine.study import Plan

_FAILURES_NAMED = 20
_CHANCE_UNITS = 10_000  # so that a chance is a whole number too


class Estimate(NamedTuple):
    """An operating characteristic, such as the share of trials that choose a regimen, as simulation estimates it."""

    value: float  # the mean over all trials
    error: float  # its Monte Carlo standard error; NaN after only one trial


class Tally(BaseModel):
    """The totals over one design's simulated trials. Its size does not depend on the number of trials."""

    trials: int = 0
    sums: dict[str, list[int]] = Field(default_factory=dict)  # of each count in `of`: one number, or one a regimen
    squares: dict[str, list[int]] = Field(default_factory=dict)  # the sums of their squares, for standard errors
    failures: dict[str, int] = Field(default_factory=dict)  # by reason
    failed_trials: list[int] = Field(default_factory=list)  # the first few, counted from 1

    @classmethod
    def of(cls, number: int, outcome: Outcome, plan: Plan, worth: TrueWorth, by_mtd: bool) -> "Tally":
        """Count one trial, whose `number` is from 0. With `by_mtd` the design's choice is its MTD, and not its OD."""
        names, patients = [regimen.name for regimen in plan.regimens], outcome.patients
        given, dlts = Counter(p.regimen.name for p in patients), Counter(p.regimen.name for p in patients if p.dlt)
        choice = outcome.mtd if by_mtd else outcome.od
        counts = {
            **{rule: [int(name == getattr(outcome, rule)) for name in names] for rule in ("mtd", "mgd", "od")},
            "patients": [given[name] for name in names],
            "dlts": [dlts[name] for name in names],
            "stopped": [int(outcome.mtd is None)],
            "no_choice": [int(choice is None and outcome.mtd is not None and outcome.failure is None)],
            "best": [int(choice is not None and choice == worth.best)],
            "good": [int(choice in worth.good)],
            "withheld": [int(outcome.status in ("too-early", "no-activity"))],
            "chance_good": [round(_CHANCE_UNITS * (outcome.chance_good or 0))],
            "overtoxic": [sum(r.regimen.name == choice and r.p >= plan.gain.delta_max for r in worth.regimens)],
            "total_patients": [len(patients)],
            "total_dlts": [dlts.total()],
            "above_mtd": [sum(given[regimen.name] for regimen in plan.regimens if worth.above_mtd(regimen))],
        }
        return cls(
            trials=1,
            sums=counts,
            squares={key: [count**2 for count in values] for key, values in counts.items()},
            failures={outcome.failure: 1} if outcome.failure else {},
            failed_trials=[number + 1] if outcome.failure else [],
        )

    def __add__(self, other: "Tally") -> "Tally":
        def added(ours: dict[str, list[int]], theirs: dict[str, list[int]]) -> dict[str, list[int]]:
            both = ours.keys() & theirs.keys()
            return ours | theirs | {key: list(map(sum, zip(ours[key], theirs[key], strict=True))) for key in both}

        return Tally(
            trials=self.trials + other.trials,
            sums=added(self.sums, other.sums),
            squares=added(self.squares, other.squares),
            failures=dict(sorted((Counter(self.failures) + Counter(other.failures)).items())),
            failed_trials=sorted(self.failed_trials + other.failed_trials)[:_FAILURES_NAMED],
        )

    @property
    def failed(self) -> int:
        """The number of trials whose analysis failed."""
        return sum(self.failures.values())

    def by_regimen(self, key: str) -> list[Estimate]:
        """Estimate the mean of a count such as "od" or "patients" for each regimen, in the order of the plan."""
        count, estimates = self.trials, []
        for total, square in zip(self.sums[key], self.squares[key], strict=True):
            error = math.sqrt((count * square - total**2) / (count - 1)) / count if count > 1 else math.nan
            estimates.append(Estimate(total / count, error))
        return estimates

    def overall(self, key: str) -> Estimate:
        """Estimate the mean of a count that is of the whole trial, such as "stopped" or "total_dlts"."""
        return self.by_regimen(key)[0]

    @property
    def mean_chance_good(self) -> Estimate | None:
        """The mean chance of being good that was stated for the OD, in the trials that chose one; None if none did."""
        if not (chose := sum(self.sums["od"])):
            return None
        value, error = self.model_copy(update={"trials": chose}).overall("chance_good")
        return Estimate(value / _CHANCE_UNITS, error / _CHANCE_UNITS)
