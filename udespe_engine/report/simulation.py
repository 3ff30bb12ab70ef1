"""Operating characteristics as tables, and as the JSON of `simulate`."""

import json
import math
from pathlib import Path

from udespe_engine.core.files import write_atomically
from udespe_engine.core.plan import DESIGN_NAMES, Plan
from udespe_engine.core.study import Design
from udespe_engine.core.version import NOTICE, __version__
from udespe_engine.core.wording import counted, percent
from udespe_engine.report.json_values import Document, finite
from udespe_engine.report.text_table import NONE, TextTable, gain_text, write_csv
from udespe_engine.simulation.run import Simulation
from udespe_engine.simulation.samplers import SAMPLERS_NAME
from udespe_engine.simulation.tally import Estimate
from udespe_engine.simulation.true_curves import TrueWorth

# Each figure's key in a tally, then its key in the JSON and its name in a table. A percent's key ends so.
_BY_REGIMEN = {
    "mtd": ("mtd_percent", "MTD (%)"),
    "mgd": ("mgd_percent", "MGD (%)"),
    "od": ("od_percent", "OD (%)"),
    "patients": ("mean_patients", "Patients"),
    "dlts": ("mean_dlts", "DLTs"),
}
_OVERALL = {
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
_STATED = "Stated chance that its choice is good (%)"


def _figures(simulation: Simulation, design: Design, keys: dict[str, tuple[str, str]]) -> dict[str, list[Estimate]]:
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


def description(simulation: Simulation) -> str:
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
            gain_text(each.gain if plan.gain.judged_on == "sampled" else each.population_gain),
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
        stopped = _cell(_figures(simulation, design, _OVERALL)["stopped"][0])
        for key, estimates in _figures(simulation, design, _BY_REGIMEN).items():
            start = (
                (DESIGN_NAMES[design], _BY_REGIMEN[key][1], stopped) if key == "mtd" else ("", _BY_REGIMEN[key][1], "")
            )
            rows.append((*start, *map(_cell, estimates)))
    return TextTable(("Design", "", "Stop", *(regimen.name for regimen in simulation.plan.regimens)), rows)


def selections_down(simulation: Simulation) -> TextTable:
    """The same figures with a row for each regimen, so that any number of regimens fits a page."""
    rows = []
    for design in simulation.tallies:
        figures = _figures(simulation, design, _BY_REGIMEN)
        for position, regimen in enumerate(simulation.plan.regimens):
            cells = (_cell(figures[key][position]) if key in figures else NONE for key in _BY_REGIMEN)
            rows.append((DESIGN_NAMES[design], regimen.name, true_marks(simulation.worth, regimen.name), *cells))
    return TextTable(("Design", "Regimen", "In truth", *(name for _, name in _BY_REGIMEN.values())), rows)


def summary_table(simulation: Simulation) -> TextTable:
    figures = [_figures(simulation, design, _OVERALL) for design in simulation.tallies]
    rows = [(name, *(_cell(each[key][0]) for each in figures)) for key, (_, name) in _OVERALL.items()]
    if simulation.worth.best is None:
        rows[1] = (rows[1][0], *[NONE] * len(figures))
    stated = (tally.mean_chance_good for tally in simulation.tallies.values())
    cells = (_cell(Estimate(100 * each.value, 100 * each.error)) if each else NONE for each in stated)
    rows.insert(1, (_STATED, *cells))
    rows.append(("Trials whose analysis failed", *(f"{tally.failed:,}" for tally in simulation.tallies.values())))
    return TextTable(("", *(DESIGN_NAMES[design] for design in simulation.tallies)), rows)


def export_simulation(simulation: Simulation, path: Path) -> None:
    """As JSON, or else as a CSV with one figure a row, by the file's ending."""
    if path.suffix.lower() == ".json":
        write_atomically(path, json.dumps(simulation_document(simulation), indent=1, allow_nan=False).encode())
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
        for keys, places in ((_BY_REGIMEN, names), (_OVERALL, [""])):
            for key, estimates in _figures(simulation, design, keys).items():
                for place, (value, error) in zip(places, estimates, strict=True):
                    shown = f"{value:.6g}", f"{error:.3g}" * math.isfinite(error)
                    rows.append((DESIGN_NAMES[design], keys[key][1], place, *shown, *run))
        if stated := tally.mean_chance_good:
            shown = f"{100 * stated.value:.6g}", f"{100 * stated.error:.3g}" * math.isfinite(stated.error)
            rows.append((DESIGN_NAMES[design], _STATED, "", *shown, *run))
        rows.append((DESIGN_NAMES[design], "Trials whose analysis failed", "", str(tally.failed), "", *run))
    header = ("Design", "Figure", "Regimen", "Value", "Monte Carlo error", "Simulated trials", "Seed")
    write_csv(TextTable(header, rows), path)


def simulation_document(simulation: Simulation) -> Document:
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


def _design(simulation: Simulation, design: Design) -> Document:
    tally, by_regimen = simulation.tallies[design], _figures(simulation, design, _BY_REGIMEN)
    overall = _figures(simulation, design, _OVERALL)
    values, errors = (
        {
            name: [e[part] for e in by_regimen[key]] if key in by_regimen else None
            for key, (name, _) in _BY_REGIMEN.items()
        }
        | {name: overall[key][0][part] for key, (name, _) in _OVERALL.items()}
        | {"mean_chance_good": stated[part] if (stated := tally.mean_chance_good) else None}
        for part in range(2)
    )
    failures = {"failed": tally.failed, "failures": tally.failures, "failed_trials": tally.failed_trials}
    return {"design": design, **failures, **values, "errors": errors}
