"""A simulated trial beside nlme and Stan; two workers beside one; memory: `python -m benchmarks.simulation_speed`.

It runs on an otherwise idle machine. The things compared take turns, so a change in the machine's speed falls on both.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from scipy.special import logit
from threadpoolctl import threadpool_limits

from benchmarks.pk_speed import time_nlme
from build_scripts.simulated_trials import PAPER_REGIMENS, Truth, on_each, simulate
from udespe_engine.base import Progress
from udespe_engine.data import Cohort
from udespe_engine.escalation import BlrmRule, DoseToxicity, Verdict, judge_admissibility, reference_regimen
from udespe_engine.escalation.dose_toxicity import Counts, RegimenToxicity, count_cohorts
from udespe_engine.numerics import FOR_A_STUDY, FloatArray
from udespe_engine.response import ToxicityModel
from udespe_engine.response.outcomes import Outcomes
from udespe_engine.runtime import EmbeddedRunner
from udespe_engine.simulation.trials import Simulator
from udespe_engine.study import Plan, build_plan, paper_plan_keys, with_scenario

MAIN = Path(__file__).parents[1] / "main.py"


@dataclass(frozen=True)
class StanBlrm:
    """The BLRM's posterior draws from Stan: stan/safety.stan, with dose for exposure, is the BLRM."""

    intercept: FloatArray
    slope: FloatArray

    def below(self, dose: float, rate: float) -> float:
        """Give the chance that the DLT rate at this dose is under `rate`."""
        return float(np.mean(self.intercept + self.slope * np.log(dose / 50) < logit(rate)))


def with_stan(plan: Plan, blrm_too: bool) -> Simulator:
    """Make a simulator that fits the response models as a real study does, and with `blrm_too` the BLRM by Stan."""
    simulator = Simulator(plan, EmbeddedRunner(), FOR_A_STUDY)

    def judge(counts: Counts) -> dict[str, Verdict]:
        pairs = list(zip(plan.regimens, counts, strict=True))
        doses, dlts = np.array([(r.dose, at < k) for r, (n, k, _) in pairs for at in range(n)]).reshape(-1, 2).T
        outcomes, prior = Outcomes(("",) * doses.size, doses, dlts), plan.escalation.prior
        posterior = ToxicityModel("safety", outcomes, 50, prior, 50).sample(1, simulator.runner, Progress())
        blrm: Any = StanBlrm(posterior["phi1"], np.exp(posterior["phi2"]))
        by_regimen = {r.name: RegimenToxicity(*count, r.dose, blrm, blrm) for r, count in pairs}
        return judge_admissibility(plan, DoseToxicity(plan.regimens[4], blrm, by_regimen))

    class BlrmByStan(BlrmRule):
        def judge(self, cohorts: Sequence[Cohort]) -> dict[str, Verdict]:
            return judge(count_cohorts(cohorts, plan.regimens)) if cohorts else super().judge(cohorts)

    if blrm_too:
        studies = simulator.studies.items()
        simulator.escalation_rules = {kind: BlrmByStan(study, reference_regimen(study)) for kind, study in studies}
    return simulator


def time_trial(simulator: Simulator, trial: int) -> tuple[float, str | None]:
    """Simulate one one-step trial, and return its seconds and its OD."""
    began = time.perf_counter()
    od = simulator.run(trial, ["one-step"])["one-step"].od
    return time.perf_counter() - began, od


def compare_one_trial(trials: int, folder: Path) -> None:
    """Print the time of one trial beside an nlme fit's, and beside the same trial's with Stan.

    Trials that stop for toxicity are left out, and ours starts each with nothing remembered: both are against us.
    """
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    makers: list[Callable[[Plan], Simulator]] = [Simulator, lambda p: with_stan(p, False), lambda p: with_stan(p, True)]
    for make in makers:
        time_trial(make(build_plan({})), 0)
    rows, agreed = [], 0
    for trial in range(trials):
        plan = with_scenario(build_plan({}), list(paper_plan_keys()["scenarios"])[trial % 8])
        times, choices = zip(*(time_trial(make(plan), trial) for make in makers), strict=True)
        if choices[0]:
            records = simulate(on_each(PAPER_REGIMENS, [7] * 6), Truth(toxicity=(0.5, 1e9)), trial)[0]
            rows.append((*times, time_nlme(records, folder)))
            agreed += choices[0] == choices[1]
    ours, responses, everything, theirs = map(statistics.median, zip(*rows, strict=True))
    print(f"One one-step trial, median of {len(rows)}: {ours:.3f} s. nlme {theirs:.3f} s: {ours / theirs:.2f} fits")
    print(f"With Stan at every fit: {everything:.2f} s, {everything / ours:.0f} times ours")
    print(f"With Stan for the three response models alone: {responses:.2f} s, {responses / ours:.0f} times ours")
    print(f"The same OD as with Stan and a real study's draws: {agreed} of {len(rows)}")


def time_command(trials: int, workers: int, copies: int = 1) -> tuple[float, float]:
    """Run the `simulate` command, and return the seconds from start to exit, and the peak MiB with its workers."""
    arguments = f"simulate --design one-step --fresh --json --trials {trials} --workers {workers} --seed".split()
    began, peak = time.perf_counter(), 0
    runs = [
        psutil.Popen(
            [sys.executable, MAIN, *arguments, str(seed)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        for seed in range(1, copies + 1)
    ]
    while any(run.poll() is None for run in runs):
        with suppress(psutil.NoSuchProcess):
            peak = max(peak, sum(each.memory_info().rss for each in (runs[0], *runs[0].children())))
        time.sleep(0.25)
    if any(run.returncode for run in runs):
        raise SystemExit("The simulation failed.")
    return time.perf_counter() - began, peak / 2**20


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["workers", "memory", "trial"])
    parser.add_argument("--trials", type=int, default=40, help="to compare with Stan")
    options = parser.parse_args()
    time_command(4, 1)  # compiles
    if "workers" in options.parts:
        times = [
            (time_command(500, 1)[0], time_command(500, 2)[0], time_command(250, 1, copies=2)[0]) for _ in range(3)
        ]
        one, two, separate = (sum(each) / len(times) for each in zip(*times, strict=True))
        rounds = ", ".join(f"{a / b:.2f}" for a, b, _ in times)
        print(f"500 trials: one worker {one:.1f} s, two {two:.1f} s: {one / two:.2f} times as fast ({rounds})")
        print(f"What this machine allows, by two separate programs with half each: {one / separate:.2f} times")
    if "memory" in options.parts:
        few, many = time_command(200, 2)[1], time_command(2000, 2)[1]
        print(f"Peak memory: {few:.0f} MiB for 200 trials, {many:.0f} MiB for 2,000: {many / few:.2f} times")
    if "trial" in options.parts:
        if not shutil.which("Rscript"):
            raise SystemExit("This needs R and nlme; on Debian, the package r-cran-nlme.")
        with tempfile.TemporaryDirectory() as name, threadpool_limits(1):
            compare_one_trial(options.trials, Path(name))


if __name__ == "__main__":
    main()
