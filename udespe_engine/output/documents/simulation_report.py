"""The report of a simulation, written to be an appendix of a protocol."""

from collections.abc import Iterator

from udespe_engine.base import NOTICE, counted, listing, now, software_versions
from udespe_engine.decision import meaning_of_good
from udespe_engine.escalation import SETTLED_CHANCE, SETTLED_COHORTS, reference_regimen
from udespe_engine.output.documents.blocks import Block, FigureBlock, Heading, Paragraph, Report, TableBlock
from udespe_engine.output.documents.methods import method_blocks, regimens_block, settings_table
from udespe_engine.output.tables.simulation import (
    describe_simulation,
    operating_characteristics_table,
    selection_table_by_regimen,
    truth_table,
)
from udespe_engine.output.tables.text_table import TextTable
from udespe_engine.response import SAMPLERS_NAME
from udespe_engine.simulation import Simulation
from udespe_engine.study import DESIGN_NAMES, Design, Plan

_COHORT_RULES = {
    "highest": "the regimen with the highest u(0)",
    "randomised": "a regimen drawn in proportion to u(0)",
    "ucb": "the regimen with the highest upper confidence bound of u(0)",
}


def simulation_report(simulation: Simulation) -> Report:
    """Compose the report of a simulation: its results, the assumed truth, the designs and the methods."""
    title = ": ".join(filter(None, (simulation.plan.title, "Simulated operating characteristics")))
    blocks = Paragraph(title, "title"), *_results(simulation), *_truth_and_designs(simulation), *_provenance(simulation)
    return Report(title, NOTICE, blocks, simulation)


def _results(simulation: Simulation) -> Iterator[Block]:
    worth = simulation.worth
    yield Paragraph(describe_simulation(simulation), "note")
    if not simulation.finished:
        yield Paragraph("This run was stopped before its end.", "alert")
    best = f"the best regimen is {worth.best}" if worth.best else "no regimen is safe enough to be best"
    yield Paragraph(f"Under the assumed truth, {best}, and the MTD is {worth.mtd or 'below the lowest regimen'}.")
    yield from (Paragraph(warning, "point") for warning in simulation.warnings)
    yield TableBlock(
        "Designs compared", "The designs, on the same virtual patients.", operating_characteristics_table(simulation)
    )
    yield FigureBlock("selections", "What each design chose, and whom it treated.")
    yield Heading("Results by regimen")
    yield TableBlock(
        "By regimen",
        "Choices, as a share of all trials; mean patients and DLTs.",
        selection_table_by_regimen(simulation),
    )
    yield Paragraph(
        "An overtoxic regimen has a true DLT rate of δmax or more; the true MTD is the highest that has not. The true "
        "best is the lowest of the others whose true gain is near the highest. A good one truly has "
        f"{meaning_of_good(simulation.plan)}. The OD is the rule's choice, even where a real study would say that it "
        "is too early or that there is no activity. A trial whose analysis fails counts as choosing nothing. These "
        "figures hold for this one truth: a design should be judged on several.",
        "note",
    )


def _truth_and_designs(simulation: Simulation) -> Iterator[Block]:
    plan = simulation.plan
    yield Heading("The assumed truth")
    yield Paragraph(
        "Virtual patients follow Algorithm S1 of Andrillon et al., arXiv 2511.17376. Dosing and sampling stop at a "
        "DLT. Nobody drops out, and every outcome is known before the next cohort. Concentrations are sampled at "
        f"{listing((f'{hour:g}' for hour in plan.design.sample_times), most=200)} hours. The true values are listed "
        "under truth, with the settings."
    )
    yield TableBlock("Truth", "What is true of each regimen.", truth_table(plan, simulation.worth))
    if (regimens := regimens_block(plan, None)).table.rows:
        yield regimens
    yield FigureBlock("truth", "The true curves, with each regimen on them.")
    yield Heading("The designs")
    step = (
        "at most one level above the highest tried, and within the guards"
        if plan.guarded
        else "at most one level up, and never higher after two DLTs in a cohort, or one in a cohort of one"
    )
    yield Paragraph(
        f"Cohorts of {plan.escalation.cohort} start at the lowest regimen. The next is the admissible one most likely "
        f"to have a DLT rate on target, {step}. The escalation ends when none is admissible, at its sample size, or "
        "when the next regimen was "
        f"given to the last {SETTLED_COHORTS} cohorts and is at least {SETTLED_CHANCE:.0%} likely to be on target."
    )
    yield from (
        Paragraph(f"{DESIGN_NAMES[kind]}: {_design_in_words(plan, kind)}", "point") for kind in simulation.tallies
    )
    if any(plan.with_design(kind).design.allocates for kind in simulation.tallies):
        yield Paragraph("u(0) is the share of simulated cases in which a regimen has the highest gain.", "note")
    yield Heading("How each trial is analysed")
    yield Paragraph("A simulated trial is analysed as a real one, from its own noisy data, with the PK fitted by SAEM.")
    yield from method_blocks(plan, reference_regimen(plan), {})


def _design_in_words(plan: Plan, kind: Design) -> str:
    design, size = plan.design, plan.as_study(kind).escalation_size or plan.design.patients
    start, rest = f"the escalation, with up to {counted(size, 'patient')}", f"; then, up to {design.patients} in all, "
    return {
        "blrm": f"{start}. Its choice is the MTD.",
        "one-step": f"{start}; then one analysis chooses the OD.",
        "two-step": f"{start}{rest}the others are shared in proportion to u(0) among the regimens up to the MTD.",
        "top-two": f"{start}{rest}the others are shared between the two with the highest u(0), up to the MTD.",
        "multi-step": f"{start}{rest}each cohort gets {_COHORT_RULES[design.rule]}, after a new analysis.",
    }[kind]


def _provenance(simulation: Simulation) -> Iterator[Block]:
    yield Heading("Provenance")
    facts = {"Report written": now().isoformat(" "), **software_versions(), "Posteriors by": SAMPLERS_NAME}
    facts |= {"Seed": str(simulation.plan.seed), "Simulated trials": str(simulation.trials)}
    yield TableBlock("Software", "Versions and the seed.", TextTable(("What", "Value"), list(facts.items())))
    yield settings_table(simulation.plan)
