"""Each decision rule and the MTD on the same simulated one-step trials, as Markdown.

python -m benchmarks.decision_rules [--drugs N] [--trials N] [--family NAME]

Each random drug gets one trial, and each of the paper's scenarios `--trials`. Anything that is tuned is tuned on the
family "development", and reported on another.
"""

import argparse
import os
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cache, partial
from itertools import pairwise

import numpy as np

from benchmarks.random_truths import random_plan
from benchmarks.table_one import PAPER, heading, line
from udespe_engine.base import Status
from udespe_engine.decision.expected_gain import ExpectedGains
from udespe_engine.simulation import TrueWorth, true_worth
from udespe_engine.simulation.trials import Simulator
from udespe_engine.study import build_plan, with_scenario

CHOICES = {"expected-gain": "Expected gain", "robust": "The robust rule", "paper": "The paper's rule", "mtd": "The MTD"}
BANDS = (0.0, 0.4, 0.6, 0.8, 1.0)  # the edges of the bands of stated chance


@dataclass(frozen=True)
class Result:
    """What each rule chose in one trial.

    It has no expected gains if it stopped for toxicity, or if its analysis failed.
    """

    truth: TrueWorth
    delta_max: float
    picks: dict[str, str | None]  # the regimen that each of `CHOICES` chose
    expected_gains: ExpectedGains | None = None
    status: Status | None = None

    def good(self, choice: str) -> bool:
        """Say whether this rule picked a regimen that is truly good."""
        return self.picks.get(choice) in self.truth.good

    def overtoxic(self, choice: str) -> bool:
        """Say whether this rule picked a regimen whose true DLT rate is δmax or more."""
        return any(r.regimen.name == self.picks.get(choice) and r.p >= self.delta_max for r in self.truth.regimens)

    def loss(self, choice: str) -> float:
        """Give the true gain that this rule's pick gives up; NaN where the pick is overtoxic, or there is none."""
        safe = {r.regimen.name: r.population_gain for r in self.truth.regimens if r.p < self.delta_max}
        return max(safe.values(), default=np.nan) - safe.get(self.picks.get(choice) or "", np.nan)


def run_trial(simulator: Simulator, truth: TrueWorth, trial: int) -> Result:
    """Simulate one trial, and record every rule's pick."""
    mtd, assessment = simulator.under_every_rule(trial)
    limit = simulator.plan.gain.delta_max
    if assessment is None:
        return Result(truth, limit, {"mtd": mtd})
    picks = {"mtd": mtd} | {str(rule): result.decision.od for rule, result in assessment.by_rule.items()}
    return Result(truth, limit, picks, assessment.expected_gains, assessment.evidence.status)


def on_random_drug(family: str, number: int) -> Result:
    """Simulate the one trial of a family's random drug."""
    plan = random_plan(family, number)
    return run_trial(Simulator(plan), true_worth(plan), 0)


@cache
def _in_scenario(scenario: str, guards: bool) -> tuple[Simulator, TrueWorth]:
    plan = with_scenario(build_plan({"format": 2, "escalation": {"guards": guards}}), scenario)
    return Simulator(plan), true_worth(plan)


def on_scenario(scenario: str, guards: bool, trial: int) -> Result:
    """Simulate one trial of one of the paper's scenarios."""
    return run_trial(*_in_scenario(scenario, guards), trial)


def percent(values: Sequence[float], sign: str = "") -> str:
    """Format the mean as a percentage, with one standard error."""
    return f"{100 * np.mean(values):{sign}.1f} ± {100 * np.std(values, ddof=1) / np.sqrt(len(values)):.1f}"


def print_scores(title: str, results: Sequence[Result]) -> None:
    """Print how often each rule's pick was good, overtoxic or missing, and the gain that it gave up."""
    columns = "Good, %", "Above the MTD, points", "Overtoxic, %", "No pick, %", "Good of the picks, %", "Mean loss"
    heading(title, "Choice", *columns)
    for choice, name in CHOICES.items():
        lead_over_mtd = [result.good(choice) - result.good("mtd") for result in results]
        line(
            name,
            percent([result.good(choice) for result in results]),
            "" if choice == "mtd" else percent(lead_over_mtd, "+"),
            percent([result.overtoxic(choice) for result in results]),
            percent([result.picks.get(choice) is None for result in results]),
            percent([result.good(choice) for result in results if result.picks.get(choice)]),
            f"{np.nanmean([result.loss(choice) for result in results]):.3f}",
        )
    failed = sum(bool(result.picks["mtd"]) and result.expected_gains is None for result in results)
    withheld = [result for result in results if result.status in ("too-early", "no-activity")]
    print(
        f"\n{failed} analyses failed. {len(withheld)} said 'too early' or 'no sign of activity', and expected gain's "
        f"choice was good in {sum(result.good('expected-gain') for result in withheld)} of those."
    )


def print_calibration(title: str, results: Sequence[Result]) -> None:
    """Print the stated chances against the real shares, in the trials where expected gain chose a regimen."""
    stated: dict[str, list[tuple[float, bool]]] = {"The chosen regimen": [], "The pair": [], "Every regimen": []}
    for result in results:
        if (gains := result.expected_gains) and gains.best:
            good = result.truth.good
            stated["The chosen regimen"].append((gains.chance_good[gains.best], gains.best in good))
            stated["The pair"].append((gains.pair_chance, any(name in good for name in gains.pair)))
            stated["Every regimen"] += [(chance, name in good) for name, chance in gains.chance_good.items()]
    bands = [f"{low:.0%} to {high:.0%}" for low, high in pairwise(BANDS)]
    heading(f"{title}: stated % / real % (cases)", "Of", *bands, "All")
    for name, cases in stated.items():
        chances, good = np.transpose(cases)
        band = np.digitize(chances, BANDS[1:-1])
        groups = [band == number for number in range(len(bands))] + [band >= 0]
        cells = (
            f"{100 * chances[g].mean():.0f} / {100 * good[g].mean():.0f} ({g.sum()})" if g.any() else "" for g in groups
        )
        line(name, *cells)


def print_by_scenario(title: str, runs: dict[str, list[Result]]) -> None:
    """Print how often each rule's pick was good in each scenario."""
    heading(f"{title}: % good", "Scenario", "Good", *CHOICES.values())
    for scenario, results in runs.items():
        shares = (f"{100 * np.mean([result.good(choice) for result in results]):.0f}" for choice in CHOICES)
        line(f"{{{scenario}}}", ", ".join(results[0].truth.good), *shares)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--family", default="fresh")
    parser.add_argument("--drugs", type=int, default=1000)
    parser.add_argument("--trials", type=int, default=125)
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    options = parser.parse_args()
    with ProcessPoolExecutor(options.workers) as pool:
        if options.drugs:
            results = list(pool.map(partial(on_random_drug, options.family), range(options.drugs)))
            title = f"{options.drugs} drugs of the family {options.family!r}"
            print_scores(title, results)
            print_calibration(title, results)
        for guards in (False, True) if options.trials else ():
            runs = {s: list(pool.map(partial(on_scenario, s, guards), range(options.trials))) for s in PAPER}
            title = f"The paper's eight scenarios, with the guards {'on' if guards else 'off'}"
            results = [result for run in runs.values() for result in run]
            print_scores(title, results)
            print_calibration(title, results)
            print_by_scenario(title, runs)


if __name__ == "__main__":
    main()
