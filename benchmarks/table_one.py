"""The paper's Tables 1 and S1 beside ours, as Markdown: `python -m benchmarks.table_one [--trials N] [DESIGN ...]`."""

import argparse
import statistics
import sys
import tomllib
from collections.abc import Iterable, Sequence
from pathlib import Path

from udespe_engine.simulation import Simulation, simulate_trials
from udespe_engine.study import DESIGN_NAMES, Design, build_plan, with_scenario

PAPER = tomllib.loads(Path(__file__).with_name("paper_tables.toml").read_text(encoding="utf-8"))
DOSES = ("10 mg", "15 mg", "25 mg", "35 mg", "50 mg", "70 mg")


def line(*cells: object) -> None:
    """Print one row of a Markdown table."""
    print("| " + " | ".join(map(str, cells)) + " |")


def heading(title: str, *cells: str) -> None:
    """Print a title, and the header of a Markdown table."""
    print(f"\n### {title}\n")
    line(*cells)
    line(*["---"] * len(cells))


def percents(run: Simulation, design: Design, key: str) -> list[float]:
    """Give the percentage of trials for each regimen, under a key of the tally such as "od"."""
    return [100 * each.value for each in run.tallies[design].by_regimen(key)]


def beside(ours: float, theirs: float | None, bold: bool = False) -> str:
    """Format our figure, with the paper's in brackets if it has one."""
    text = f"{ours:.1f}" + ("" if theirs is None else f" ({theirs:.1f})")
    return f"**{text}**" if bold else text


def mean_beside(pairs: Iterable[tuple[float, float | None]]) -> str:
    """Format the mean of our figures beside the mean of the paper's."""
    ours, theirs = zip(*pairs, strict=True)
    return beside(statistics.mean(ours), None if None in theirs else statistics.mean(theirs))


def print_summary(runs: dict[str, Simulation], designs: Sequence[Design]) -> None:
    """Print how often each design chooses a correct or an overtoxic dose, and what it costs in DLTs."""

    def total(scenario: str, design: Design, rule: str, doses: list[int]) -> tuple[float, float | None]:
        ours, theirs = percents(runs[scenario], design, rule), PAPER[scenario].get(design, {}).get(rule)
        return sum(ours[dose - 1] for dose in doses), sum(theirs[dose - 1] for dose in doses) if theirs else None

    correct = {scenario: PAPER[scenario]["correct"] for scenario in runs}
    toxic = {s: [at for at, r in enumerate(run.worth.regimens, start=1) if r.p >= 0.33] for s, run in runs.items()}
    heading("OD-1% correct", "Scenario", "Correct", *(DESIGN_NAMES[design] for design in designs))
    for scenario, doses in correct.items():
        names = " or ".join(DOSES[dose - 1] for dose in doses)
        line(f"{{{scenario}}}", names, *(beside(*total(scenario, design, "od", doses)) for design in designs))
    for name, rule, wanted in (
        ("**Mean**", "od", correct),
        ("Mean, by MGD-1%", "mgd", correct),
        ("Overtoxic OD-1%", "od", toxic),
    ):
        line(name, "", *(mean_beside(total(s, design, rule, wanted[s]) for s in runs) for design in designs))
    for name, key in (("DLTs a trial", "total_dlts"), ("Patients above the true MTD", "above_mtd")):
        means = (statistics.mean(run.tallies[d].overall(key).value for run in runs.values()) for d in designs)
        line(name, "", *(f"{mean:.1f}" for mean in means))
    line("Failed trials", "", *(sum(run.tallies[design].failed for run in runs.values()) for design in designs))


def print_mtd_table(runs: dict[str, Simulation], designs: Sequence[Design]) -> None:
    """Print how often the BLRM stops, or declares each dose the MTD, in each toxicity scenario."""
    heading("MTD by the BLRM", "Toxicity", "Patients", "Stop", *DOSES)
    gaps = []
    for toxicity, scenario in {scenario[0]: scenario for scenario in runs}.items():
        for design in (design for design in designs if design in ("one-step", "two-step")):
            ours = percents(runs[scenario], design, "stopped") + percents(runs[scenario], design, "mtd")
            pairs = list(zip(ours, PAPER[scenario][design]["mtd"], strict=True))
            gaps += [abs(a - b) for a, b in pairs]
            line(toxicity, 42 if design == "one-step" else 24, *(beside(*pair) for pair in pairs))
    print(f"\nThe widest gap is {max(gaps, default=0):.1f} points.")


def print_every_cell(runs: dict[str, Simulation], design: Design) -> None:
    """Print one design's choices and patients for every scenario and dose. The correct doses are in bold."""
    heading(f"{DESIGN_NAMES[design]}, cell by cell", "Scenario", "", *DOSES)
    for scenario, run in runs.items():
        for rule in ("mgd", "od"):
            pairs = zip(percents(run, design, rule), PAPER[scenario].get(design, {}).get(rule, [None] * 6), strict=True)
            shown = (beside(*pair, dose in PAPER[scenario]["correct"]) for dose, pair in enumerate(pairs, start=1))
            line(f"{{{scenario}}}" if rule == "mgd" else "", rule.upper(), *shown)
        line("", "Patients", *(f"{each.value:.1f}" for each in run.tallies[design].by_regimen("patients")))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("designs", nargs="*", default=["one-step", "two-step", "top-two"])
    parser.add_argument("--trials", type=int, default=1000)
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    runs = {}
    for scenario in PAPER:
        plan = with_scenario(build_plan({}), scenario)
        run = runs[scenario] = simulate_trials(plan, options.designs, options.trials, workers=options.workers)
        print(f"{{{scenario}}}: {run.seconds:.0f} s", *run.warnings, file=sys.stderr, flush=True)
    print_summary(runs, options.designs)
    print_mtd_table(runs, options.designs)
    for design in options.designs:
        print_every_cell(runs, design)
    print(f"\n{sum(run.seconds for run in runs.values()) / 60:.0f} minutes in all.")


if __name__ == "__main__":
    main()
