"""Writes a simulation's results to a CSV or JSON file."""

import json
import math
from pathlib import Path

from udespe_engine.base import write_atomically
from udespe_engine.output.json.simulation import simulation_json
from udespe_engine.output.tables.simulation import (
    FIGURES_BY_REGIMEN,
    OVERALL_FIGURES,
    STATED_CHANCE_NAME,
    simulated_figures,
)
from udespe_engine.output.tables.text_table import TextTable, write_csv
from udespe_engine.simulation import Simulation
from udespe_engine.study import DESIGN_NAMES


def export_simulation(simulation: Simulation, path: Path) -> None:
    """As JSON, or else as a CSV with one figure a row, by the file's ending."""
    if path.suffix.lower() == ".json":
        write_atomically(path, json.dumps(simulation_json(simulation), indent=1, allow_nan=False).encode())
        return
    rows: list[tuple[str, ...]] = []
    names, run = (
        [regimen.name for regimen in simulation.plan.regimens],
        (str(simulation.trials), str(simulation.plan.seed)),
    )
    for each in simulation.worth.regimens:
        for name, value in (
            ("DLT rate (%)", 100 * each.p),
            ("Engaged (%)", 100 * each.q),
            ("Shrinkage (%)", 100 * each.s),
        ):
            rows.append(("Truth", name, each.regimen.name, f"{value:.2f}", "", *run))
    for design, tally in simulation.tallies.items():
        for keys, places in ((FIGURES_BY_REGIMEN, names), (OVERALL_FIGURES, [""])):
            for key, estimates in simulated_figures(simulation, design, keys).items():
                for place, (value, error) in zip(places, estimates, strict=True):
                    shown = f"{value:.6g}", f"{error:.3g}" * math.isfinite(error)
                    rows.append((DESIGN_NAMES[design], keys[key][1], place, *shown, *run))
        if stated := tally.mean_chance_good:
            shown = f"{100 * stated.value:.6g}", f"{100 * stated.error:.3g}" * math.isfinite(stated.error)
            rows.append((DESIGN_NAMES[design], STATED_CHANCE_NAME, "", *shown, *run))
        rows.append((DESIGN_NAMES[design], "Trials whose analysis failed", "", str(tally.failed), "", *run))
    header = ("Design", "Figure", "Regimen", "Value", "Monte Carlo error", "Simulated trials", "Seed")
    write_csv(TextTable(header, rows), path)
