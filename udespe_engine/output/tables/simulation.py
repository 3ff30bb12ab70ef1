"""A simulation's operating characteristics, as tables of text."""

from typing import NamedTuple

from udespe_engine.base import counted, percent
from udespe_engine.decision import decision_rule
from udespe_engine.output.tables.text_table import NONE, TextTable, gain_text
from udespe_engine.response import SAMPLERS_NAME
from udespe_engine.simulation import Estimate, Simulation, TrueWorth
from udespe_engine.study import DESIGN_NAMES, Design, Plan


class FigureNames(NamedTuple):
    """What one operating characteristic is called."""

    json_key: str  # one that ends in "_percent" is a share, which is multiplied by 100
    label: str  # in a table


# Both are keyed as in a `Tally`. The first has a value for each regimen, and the second one for the whole design.
FIGURES_BY_REGIMEN = {
    "mtd": FigureNames("mtd_percent", "MTD (%)"),
    "mgd": FigureNames("mgd_percent", "MGD (%)"),
    "od": FigureNames("od_percent", "OD (%)"),
    "patients": FigureNames("mean_patients", "Patients"),
    "dlts": FigureNames("mean_dlts", "DLTs"),
}
OVERALL_FIGURES = {
    "good": FigureNames("good_percent", "Chose a good regimen (%)"),
    "best": FigureNames("best_percent", "Chose the true best (%)"),
    "overtoxic": FigureNames("overtoxic_percent", "Chose an overtoxic regimen (%)"),
    "stopped": FigureNames("stopped_percent", "Stopped for toxicity (%)"),
    "no_choice": FigureNames("no_choice_percent", "Went on, but chose none (%)"),
    "withheld": FigureNames("withheld_percent", "Would say too early, or no activity (%)"),
    "total_patients": FigureNames("mean_total_patients", "Patients a trial"),
    "total_dlts": FigureNames("mean_total_dlts", "DLTs a trial"),
    "above_mtd": FigureNames("mean_above_mtd", "Patients above the true MTD"),
}
STATED_CHANCE_NAME = "Stated chance that its choice is good (%)"


def simulated_figures(
    simulation: Simulation, design: Design, wanted: dict[str, FigureNames]
) -> dict[str, list[Estimate]]:
    """Estimate one design's `wanted` figures, with shares in percent.

    An overall figure is a list of one. The BLRM alone has no MGD or OD, so those keys are left out for it.
    """
    figures = {}
    for key, names in wanted.items():
        if design == "blrm" and key in ("mgd", "od"):
            continue
        scale = 100 if names.json_key.endswith("_percent") else 1
        estimates = simulation.tallies[design].by_regimen(key)
        figures[key] = [Estimate(value * scale, error * scale) for value, error in estimates]
    return figures


def _cell(estimate: Estimate) -> str:
    return f"{estimate.value:.1f} ± {estimate.error:.1f}" if estimate.error > 0 else f"{estimate.value:.1f}"


def true_marks(worth: TrueWorth, name: str) -> str:
    """Say whether a regimen is truly the "best", the "MTD" or both. The text is empty for any other."""
    return ", ".join(mark for mark, regimen in (("best", worth.best), ("MTD", worth.mtd)) if regimen == name)


def describe_simulation(simulation: Simulation) -> str:
    """Say how many trials were simulated, of what size, and with which seed and samplers."""
    plan, count = simulation.plan, counted(simulation.wanted, "simulated trial")
    count = count if simulation.finished else f"So far, {simulation.trials:,} of {count}"
    sizes = f"up to {plan.design.patients} patients"
    if any(plan.with_design(design).design.allocates for design in simulation.tallies):
        sizes += f" ({plan.design.escalation_patients} in the escalation, where a dose optimisation follows)"
    sizes += f", {'with' if plan.guarded else 'without'} the guards"
    return f"{count} of {sizes}; seed {plan.seed}; by {SAMPLERS_NAME}. ± is one Monte Carlo standard error."


def truth_table(plan: Plan, worth: TrueWorth) -> TextTable:
    """Tabulate each regimen's true p, q, s and gain, as the plan's decision rule reads the gain."""
    rows: list[tuple[str, ...]] = [
        (
            truth.regimen.name,
            f"{truth.p:.1%}",
            percent(truth.q),
            percent(truth.s),
            gain_text(truth.gain_under(decision_rule(plan.gain))),
            true_marks(worth, truth.regimen.name),
        )
        for truth in worth.regimens
    ]
    return TextTable(("Regimen", "DLT rate, p", "Engaged, q", "Shrinkage, s", "Gain", "In truth"), rows)


def selection_table(simulation: Simulation) -> TextTable:
    """Tabulate how often each design chose each regimen, and its mean patients and DLTs.

    There is a column for each regimen (as in Andrillon et al., Table 1).
    """
    worth = simulation.worth
    rows = [
        ("Truth", "DLT rate (%)", "", *(f"{100 * truth.p:.1f}" for truth in worth.regimens)),
        ("", "", "", *(true_marks(worth, truth.regimen.name) for truth in worth.regimens)),
    ]
    for design in simulation.tallies:
        stopped = _cell(simulated_figures(simulation, design, OVERALL_FIGURES)["stopped"][0])
        for key, estimates in simulated_figures(simulation, design, FIGURES_BY_REGIMEN).items():
            label = FIGURES_BY_REGIMEN[key].label
            start = (DESIGN_NAMES[design], label, stopped) if key == "mtd" else ("", label, "")
            rows.append((*start, *map(_cell, estimates)))
    return TextTable(("Design", "", "Stop", *(regimen.name for regimen in simulation.plan.regimens)), rows)


def selection_table_by_regimen(simulation: Simulation) -> TextTable:
    """Tabulate the same choices with a row for each regimen, so that any number of regimens fits a page."""
    rows = []
    for design in simulation.tallies:
        figures = simulated_figures(simulation, design, FIGURES_BY_REGIMEN)
        for position, regimen in enumerate(simulation.plan.regimens):
            cells = (_cell(figures[key][position]) if key in figures else NONE for key in FIGURES_BY_REGIMEN)
            rows.append((DESIGN_NAMES[design], regimen.name, true_marks(simulation.worth, regimen.name), *cells))
    return TextTable(("Design", "Regimen", "In truth", *(names.label for names in FIGURES_BY_REGIMEN.values())), rows)


def operating_characteristics_table(simulation: Simulation) -> TextTable:
    """Tabulate the overall operating characteristics, with a column for each design."""
    by_design = [simulated_figures(simulation, design, OVERALL_FIGURES) for design in simulation.tallies]
    rows: list[tuple[str, ...]] = []
    for key, names in OVERALL_FIGURES.items():
        undefined = key == "best" and simulation.worth.best is None
        rows.append((names.label, *(NONE if undefined else _cell(figures[key][0]) for figures in by_design)))
    stated = (tally.mean_chance_good for tally in simulation.tallies.values())
    cells = (_cell(Estimate(100 * chance.value, 100 * chance.error)) if chance else NONE for chance in stated)
    rows.insert(1, (STATED_CHANCE_NAME, *cells))  # under how often the choice really was good
    rows.append(("Trials whose analysis failed", *(f"{tally.failed:,}" for tally in simulation.tallies.values())))
    return TextTable(("", *(DESIGN_NAMES[design] for design in simulation.tallies)), rows)
