"""What `simulate --json` prints."""

from collections.abc import Callable

from udespe_engine.base import NOTICE, __version__
from udespe_engine.output.json.values import JsonObject, finite
from udespe_engine.output.tables.simulation import FIGURES_BY_REGIMEN, OVERALL_FIGURES, simulated_figures
from udespe_engine.response import SAMPLERS_NAME
from udespe_engine.simulation import Estimate, Simulation
from udespe_engine.study import Design


def simulation_json(simulation: Simulation) -> JsonObject:
    """Build the document that `simulate --json` prints.

    The first design's figures are at the top level, and those of any others are under `compared`.
    """
    first, *others = (_design(simulation, design) for design in simulation.tallies)
    worth, plan = simulation.worth, simulation.plan.with_design(first["design"])
    truth = {
        **{
            key: [getattr(regimen, key) for regimen in worth.regimens]
            for key in ("p", "q", "s", "gain", "population_gain")
        },
        "mtd": worth.mtd,
        "best": worth.best,
        "good": list(worth.good),
    }
    return finite(
        {
            "trials": simulation.trials,
            "seconds": simulation.seconds,
            "regimens": [regimen.name for regimen in plan.regimens],
            **first,
            "compared": others,
            "truth": truth,
            "plan": plan.model_dump(mode="json", by_alias=True, exclude_none=True, exclude={"data"}),
            "guards": plan.guarded,
            "resumed_from": simulation.resumed_from,
            "warnings": simulation.warnings,
            "seed": plan.seed,
            "runner": SAMPLERS_NAME,
            "version": __version__,
            "notice": NOTICE,
        }
    )


def _design(simulation: Simulation, design: Design) -> JsonObject:
    tally = simulation.tallies[design]
    return {
        "design": design,
        "failed": tally.failed,
        "failures": tally.failures,
        "failed_trials": tally.failed_trials,
        **_figures(simulation, design, lambda estimate: estimate.value),
        "errors": _figures(simulation, design, lambda estimate: estimate.error),
    }


def _figures(simulation: Simulation, design: Design, part: Callable[[Estimate], float]) -> JsonObject:
    """Give one part of each of a design's figures: its value, or its Monte Carlo error."""
    by_regimen = simulated_figures(simulation, design, FIGURES_BY_REGIMEN)
    overall = simulated_figures(simulation, design, OVERALL_FIGURES)
    figures: JsonObject = {}
    for key, names in FIGURES_BY_REGIMEN.items():
        figures[names.json_key] = [part(estimate) for estimate in by_regimen[key]] if key in by_regimen else None
    for key, names in OVERALL_FIGURES.items():
        figures[names.json_key] = part(overall[key][0])
    stated_chance = simulation.tallies[design].mean_chance_good
    figures["mean_chance_good"] = part(stated_chance) if stated_chance else None
    return figures
