"""What `simulate --json` prints."""

from udespe_engine.base import NOTICE, __version__
from udespe_engine.output.json.values import JsonObject, finite
from udespe_engine.output.tables.simulation import FIGURES_BY_REGIMEN, OVERALL_FIGURES, simulated_figures
from udespe_engine.response import SAMPLERS_NAME
from udespe_engine.simulation import Simulation
from udespe_engine.study import Design


def simulation_json(simulation: Simulation) -> JsonObject:
    first, *others = (_design(simulation, design) for design in simulation.tallies)
    worth, plan = simulation.worth, simulation.plan.with_design(first["design"])
    truth = {
        **{key: [getattr(each, key) for each in worth.regimens] for key in ("p", "q", "s", "gain", "population_gain")},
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
    tally, by_regimen = simulation.tallies[design], simulated_figures(simulation, design, FIGURES_BY_REGIMEN)
    overall = simulated_figures(simulation, design, OVERALL_FIGURES)
    values, errors = (
        {
            name: [e[part] for e in by_regimen[key]] if key in by_regimen else None
            for key, (name, _) in FIGURES_BY_REGIMEN.items()
        }
        | {name: overall[key][0][part] for key, (name, _) in OVERALL_FIGURES.items()}
        | {"mean_chance_good": stated[part] if (stated := tally.mean_chance_good) else None}
        for part in range(2)
    )
    failures = {"failed": tally.failed, "failures": tally.failures, "failed_trials": tally.failed_trials}
    return {"design": design, **failures, **values, "errors": errors}
