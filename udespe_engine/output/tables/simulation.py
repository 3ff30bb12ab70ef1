"""Operating characteristics as tables, and as the JSON of `simulate`."""

from udespe_engine.base import counted, percent
from udespe_engine.decision import decision_rule
from udespe_engine.output.tables.text_table import NONE, TextTable, gain_text
from udespe_engine.response import SAMPLERS_NAME
from udespe_engine.simulation import Estimate, Simulation, TrueWorth
from udespe_engine.study import DESIGN_NAMES, Design, Plan

# Each figure's key in a tally, then its key in the JSON and its name in a table. A percent's key ends so.
FIGURES_BY_REGIMEN = {
    "mtd": ("mtd_percent", "MTD (%)"),
    "mgd": ("mgd_percent", "MGD (%)"),
    "od": ("od_percent", "OD (%)"),
    "patients": ("mean_patients", "Patients"),
    "dlts": ("mean_dlts", "DLTs"),
}
OVERALL_FIGURES = {
    "good": ("good_percent", "Chose a good regimen (%)"),
    "best": ("best_percent", "Chose the true best (%)"),
    "overtoxic": ("overtoxic_percent", "Chose an overtoxic regimen (%)"),
    "stopped": ("stopped_percent", "Stopped for toxicity (%)"),
    "no_choice": ("no_choice_percent", "Went on, but chose none (%)"),
    "withheld": ("withheld_percent", "Would say too early, or no activity (%)"),
    "total_patients": ("mean_total_patients", "Patients a trial"),
    "total_dlts": ("mean_total_dlts", "DLTs a trial"),
    "above_mtd": ("mean_above_mtd", "Patients above the true MTD"),
}
STATED_CHANCE_NAME = "Stated chance that its choice is good (%)"


def simulated_figures(
    simulation: Simulation, design: Design, keys: dict[str, tuple[str, str]]
) -> dict[str, list[Estimate]]:
    """In percent where the key says so. The BLRM alone has no MGD or OD."""
    return {
        key: [
            Estimate(*(value * (100 if name.endswith("_percent") else 1) for value in estimate))
            for estimate in simulation.tallies[design].by_regimen(key)
        ]
        for key, (name, _) in keys.items()
        if design != "blrm" or key not in ("mgd", "od")
    }


def _cell(estimate: Estimate) -> str:
    return f"{estimate.value:.1f}" + f" ± {estimate.error:.1f}" * (estimate.error > 0)


def true_marks(worth: TrueWorth, name: str) -> str:
    return ", ".join(mark for mark, held in (("best", worth.best), ("MTD", worth.mtd)) if held == name)


def describe_simulation(simulation: Simulation) -> str:
    plan, count = simulation.plan, counted(simulation.wanted, "simulated trial")
    count = count if simulation.finished else f"So far, {simulation.trials:,} of {count}"
    sizes = f"up to {plan.design.patients} patients"
    if any(plan.with_design(design).design.allocates for design in simulation.tallies):
        sizes += f" ({plan.design.escalation_patients} in the escalation, where a dose optimisation follows)"
    sizes += f", {'with' if plan.guarded else 'without'} the guards"
    return f"{count} of {sizes}; seed {plan.seed}; by {SAMPLERS_NAME}. ± is one Monte Carlo standard error."


def truth_table(plan: Plan, worth: TrueWorth) -> TextTable:
    rows: list[tuple[str, ...]] = [
        (
            each.regimen.name,
            f"{each.p:.1%}",
            percent(each.q),
            percent(each.s),
            gain_text(each.gain_under(decision_rule(plan.gain))),
            true_marks(worth, each.regimen.name),
        )
        for each in worth.regimens
    ]
    return TextTable(("Regimen", "DLT rate, p", "Engaged, q", "Shrinkage, s", "Gain", "In truth"), rows)


def selection_table(simulation: Simulation) -> TextTable:
    """Laid out as the paper's Table 1."""
    worth = simulation.worth
    rows = [
        ("Truth", "DLT rate (%)", "", *(f"{100 * each.p:.1f}" for each in worth.regimens)),
        ("", "", "", *(true_marks(worth, each.regimen.name) for each in worth.regimens)),
    ]
    for design in simulation.tallies:
        stopped = _cell(simulated_figures(simulation, design, OVERALL_FIGURES)["stopped"][0])
        for key, estimates in simulated_figures(simulation, design, FIGURES_BY_REGIMEN).items():
            start = (
                (DESIGN_NAMES[design], FIGURES_BY_REGIMEN[key][1], stopped)
                if key == "mtd"
                else ("", FIGURES_BY_REGIMEN[key][1], "")
            )
            rows.append((*start, *map(_cell, estimates)))
    return TextTable(("Design", "", "Stop", *(regimen.name for regimen in simulation.plan.regimens)), rows)


def selections_down(simulation: Simulation) -> TextTable:
    """The same figures with a row for each regimen, so that any number of regimens fits a page."""
    rows = []
    for design in simulation.tallies:
        figures = simulated_figures(simulation, design, FIGURES_BY_REGIMEN)
        for position, regimen in enumerate(simulation.plan.regimens):
            cells = (_cell(figures[key][position]) if key in figures else NONE for key in FIGURES_BY_REGIMEN)
            rows.append((DESIGN_NAMES[design], regimen.name, true_marks(simulation.worth, regimen.name), *cells))
    return TextTable(("Design", "Regimen", "In truth", *(name for _, name in FIGURES_BY_REGIMEN.values())), rows)


def summary_table(simulation: Simulation) -> TextTable:
    figures = [simulated_figures(simulation, design, OVERALL_FIGURES) for design in simulation.tallies]
    rows = [(name, *(_cell(each[key][0]) for each in figures)) for key, (_, name) in OVERALL_FIGURES.items()]
    if simulation.worth.best is None:
        rows[1] = (rows[1][0], *[NONE] * len(figures))
    stated = (tally.mean_chance_good for tally in simulation.tallies.values())
    cells = (_cell(Estimate(100 * each.value, 100 * each.error)) if each else NONE for each in stated)
    rows.insert(1, (STATED_CHANCE_NAME, *cells))
    rows.append(("Trials whose analysis failed", *(f"{tally.failed:,}" for tally in simulation.tallies.values())))
    return TextTable(("", *(DESIGN_NAMES[design] for design in simulation.tallies)), rows)
