"""The dose optimisation as tables of text (Andrillon et al., section 3.8)."""

from udespe_engine.base import chance
from udespe_engine.decision import DoseOptimisation
from udespe_engine.output.tables.text_table import TextTable


def shares_table(optimisation: DoseOptimisation) -> TextTable:
    """Tabulate each regimen's u(0), its weight in the allocation, and the patients that it gets."""
    design = optimisation.study.design
    by_upper_bound = design.kind == "multi-step" and design.rule == "ucb"
    rows: list[tuple[str, ...]] = [
        (
            share.regimen.name,
            chance(share.u0),
            f"{share.weight:.2f}" if by_upper_bound else chance(share.weight),
            str(share.patients),
        )
        for share in optimisation.allocated.shares
    ]
    return TextTable(("Regimen", "u(0)", "Upper bound" if by_upper_bound else "Rescaled", "Patients"), rows)


def randomisation_list(optimisation: DoseOptimisation) -> TextTable:
    """List the regimen of each patient to come, numbered on from those already treated.

    Each row carries the design and the seed, so that an exported list can be traced.
    """
    allocated, kind = optimisation.allocated, optimisation.study.design.kind
    rows: list[tuple[str, ...]] = [
        (
            str(number),
            regimen.name,
            regimen.dose_in_words(None, figures=12),
            ", ".join([regimen.description, *regimen.details_in_words(None)]),
            kind,
            str(allocated.seed),
        )
        for number, regimen in enumerate(allocated.order, start=optimisation.treated + 1)
    ]
    return TextTable(("Patient number", "Regimen", "Dose", "Schedule", "Design", "Seed"), rows)
