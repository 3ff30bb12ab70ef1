"""The two rules and the BLRM alone, on the same virtual patients, as Markdown.

python -m benchmarks.robust_rule [--truths N] [--trials N] [--family NAME] [DESIGN ...]

Each random truth gets one trial, and each of the paper's scenarios `--trials`. The rule was developed on the family
"development".
"""

import argparse
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cache, partial
from typing import get_args

import numpy as np

from benchmarks.random_truths import Scoring, random_plan
from benchmarks.table_one import DOSES, PAPER, heading, line
from udespe_engine.core.plan import DESIGN_NAMES, Plan, build_plan, with_scenario
from udespe_engine.core.study import Design, Rule
from udespe_engine.simulation.trials import Simulator

RULES = {"paper": "The paper's rule", "robust": "Robust rule", "blrm": "BLRM alone"}


@dataclass(frozen=True)
class Pick:
    regimen: str | None
    scoring: Scoring
    failed: bool = False

    @property
    def right(self) -> bool:
        return self.regimen in self.scoring.right

    @property
    def overtoxic(self) -> bool:
        return self.regimen in self.scoring.overtoxic

    @property
    def loss(self) -> float:
        """Not a number where the pick is overtoxic, or there is none."""
        return self.scoring.loss.get(self.regimen or "", np.nan)


Picks = dict[tuple[Design, str], Pick]


class Contestants:
    def __init__(self, plan: Plan) -> None:
        self.scoring = Scoring.of(plan)
        self.simulators = {rule: Simulator(plan.under(rule)) for rule in get_args(Rule)}

    def picks(self, trial: int, designs: Sequence[Design]) -> Picks:
        found: Picks = {}
        for rule, simulator in self.simulators.items():
            for design, outcome in simulator.run(trial, designs).items():
                found[design, rule] = Pick(outcome.od, self.scoring, bool(outcome.failure))
        alone = Pick(self.simulators["paper"].run(trial, ["blrm"])["blrm"].mtd, self.scoring)
        return found | {(design, "blrm"): alone for design in designs}


def on_random_truth(family: str, designs: Sequence[Design], number: int) -> Picks:
    return Contestants(random_plan(family, number)).picks(0, designs)


@cache
def _in_scenario(scenario: str) -> Contestants:
    return Contestants(with_scenario(build_plan({}), scenario))


def on_scenario(scenario: str, designs: Sequence[Design], trial: int) -> Picks:
    return _in_scenario(scenario).picks(trial, designs)


def _percent(values: Sequence[float], sign: str = "") -> str:
    return f"{100 * np.mean(values):{sign}.1f} ± {100 * np.std(values, ddof=1) / np.sqrt(len(values)):.1f}"


def _scores(title: str, trials: Sequence[Picks], designs: Sequence[Design]) -> None:
    heading(title, "Design", "Rule", "Right, %", "Overtoxic, %", "No pick, %", "Mean loss", "Failed")
    measures: tuple[Callable[[Pick], float], ...] = (lambda p: p.right, lambda p: p.overtoxic, lambda p: not p.regimen)
    for design in designs:
        for rule, name in RULES.items():
            picks = [trial[design, rule] for trial in trials]
            shares = (_percent([measure(pick) for pick in picks]) for measure in measures)
            loss = np.nanmean([pick.loss for pick in picks])
            line(DESIGN_NAMES[design], name, *shares, f"{loss:.3f}", sum(pick.failed for pick in picks))
        gaps = ([m(t[design, "robust"]) - m(t[design, "paper"]) for t in trials] for m in measures)
        line(DESIGN_NAMES[design], "Robust less the paper's", *(_percent(gap, "+") for gap in gaps), "", "")


def _by_scenario(runs: dict[str, list[Picks]], design: Design) -> None:
    title = f"{DESIGN_NAMES[design]}: % right / % in Table 1's bold cells"
    heading(title, "Scenario", "Right", "Bold", *RULES.values())
    rates = np.zeros((len(runs), len(RULES), 2))
    for row, (scenario, trials) in zip(rates, runs.items(), strict=True):
        bold = [DOSES[dose - 1] for dose in PAPER[scenario]["correct"]]
        for cell, rule in zip(row, RULES, strict=True):
            cell[:] = 100 * np.mean([(t[design, rule].right, t[design, rule].regimen in bold) for t in trials], axis=0)
        right = trials[0][design, "paper"].scoring.right
        line(f"{{{scenario}}}", ", ".join(right), ", ".join(bold), *(f"{a:.0f} / {b:.0f}" for a, b in row))
    line("**Mean**", "", "", *(f"{a:.1f} / {b:.1f}" for a, b in rates.mean(axis=0)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("designs", nargs="*", default=["one-step", "two-step"])
    parser.add_argument("--family", default="fresh")
    parser.add_argument("--truths", type=int, default=1000)
    parser.add_argument("--trials", type=int, default=200)
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    options = parser.parse_args()
    designs = options.designs
    with ProcessPoolExecutor(options.workers) as pool:
        if options.truths:
            fresh = list(pool.map(partial(on_random_truth, options.family, designs), range(options.truths)))
            _scores(f"{options.truths} truths of the family {options.family!r}", fresh, designs)
        if options.trials:
            runs = {s: list(pool.map(partial(on_scenario, s, designs), range(options.trials))) for s in PAPER}
            _scores("The paper's eight scenarios", [trial for run in runs.values() for trial in run], designs)
            for design in designs:
                _by_scenario(runs, design)


if __name__ == "__main__":
    main()
