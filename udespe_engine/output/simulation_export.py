"""Writes a simulation's results to a CSV or JSON file."""

import json
import math
from collections.abc import Iterator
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
    """Write a simulation's results as JSON if the name ends in .json, and otherwise as CSV with one figure a row."""
    if path.suffix.lower() == ".json":
        write_atomically(path, json.dumps(simulation_json(simulation), indent=1, allow_nan=False).encode())
        return
    trials, seed = str(simulation.trials), str(simulation.plan.seed)
    rows: list[tuple[str, ...]] = [(*row, trials, seed) for row in _figure_rows(simulation)]
    header = ("Design", "Figure", "Regimen", "Value", "Monte Carlo error", "Simulated trials", "Seed")
    write_csv(TextTable(header, rows), path)


def _figure_rows(simulation: Simulation) -> Iterator[tuple[str, str, str, str, str]]:
    """Yield each figure's design, name, regimen, value and Monte Carlo error, with the truth first."""
    for truth in simulation.worth.regimens:
        for label, share in (("DLT rate (%)", truth.p), ("Engaged (%)", truth.q), ("Shrinkage (%)", truth.s)):
            yield "Truth", label, truth.regimen.name, f"{100 * share:.2f}", ""
    regimen_names = [regimen.name for regimen in simulation.plan.regimens]
    for design, tally in simulation.tallies.items():
        design_name = DESIGN_NAMES[design]
        for wanted, regimens in ((FIGURES_BY_REGIMEN, regimen_names), (OVERALL_FIGURES, [""])):
            for key, estimates in simulated_figures(simulation, design, wanted).items():
                for regimen, (value, error) in zip(regimens, estimates, strict=True):
                    yield design_name, wanted[key].label, regimen, f"{value:.6g}", _error_text(error)
        if stated := tally.mean_chance_good:
            yield design_name, STATED_CHANCE_NAME, "", f"{100 * stated.value:.6g}", _error_text(100 * stated.error)
        yield design_name, "Trials whose analysis failed", "", str(tally.failed), ""


def _error_text(error: float) -> str:
    return f"{error:.3g}" if math.isfinite(error) else ""
