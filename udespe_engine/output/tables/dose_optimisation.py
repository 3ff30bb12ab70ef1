"""The dose optimisation as tables, and as JSON."""

from udespe_engine.base import chance
from udespe_engine.decision import DoseOptimisation
from udespe_engine.output.tables.text_table import TextTable


def shares_table(optimisation: DoseOptimisation) -> TextTable:
    design = optimisation.study.design
    bound = design.kind == "multi-step" and design.rule == "ucb"
    rows: list[tuple[str, ...]] = [
        (s.regimen.name, chance(s.u0), f"{s.weight:.2f}" if bound else chance(s.weight), str(s.patients))
        for s in optimisation.allocated.shares
    ]
    return TextTable(("Regimen", "u(0)", "Upper bound" if bound else "Rescaled", "Patients"), rows)


def randomisation_list(optimisation: DoseOptimisation) -> TextTable:
    """Each row carries its design and seed, so that an exported list can be traced."""
    allocated, kind = optimisation.allocated, optimisation.study.design.kind
    rows: list[tuple[str, ...]] = [
        (str(number), regimen.name, f"{regimen.dose:.12g}", regimen.description, kind, str(allocated.seed))
        for number, regimen in enumerate(allocated.order, start=optimisation.treated + 1)
    ]
    return TextTable(("Patient number", "Regimen", "Dose", "Schedule", "Design", "Seed"), rows)
