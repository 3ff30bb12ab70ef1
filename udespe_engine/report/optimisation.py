"""The dose optimisation as tables, and as JSON."""

from udespe_engine.core.wording import chance
from udespe_engine.optimisation import Optimisation
from udespe_engine.report.json_values import Document
from udespe_engine.report.text_table import TextTable


def shares_table(optimisation: Optimisation) -> TextTable:
    design = optimisation.study.design
    bound = design.kind == "multi-step" and design.rule == "ucb"
    rows: list[tuple[str, ...]] = [
        (s.regimen.name, chance(s.u0), f"{s.weight:.2f}" if bound else chance(s.weight), str(s.patients))
        for s in optimisation.allocated.shares
    ]
    return TextTable(("Regimen", "u(0)", "Upper bound" if bound else "Rescaled", "Patients"), rows)


def randomisation_list(optimisation: Optimisation) -> TextTable:
    """Each row carries its design and seed, so that an exported list can be traced."""
    allocated, kind = optimisation.allocated, optimisation.study.design.kind
    rows: list[tuple[str, ...]] = [
        (str(number), regimen.name, f"{regimen.dose:.12g}", regimen.description, kind, str(allocated.seed))
        for number, regimen in enumerate(allocated.order, start=optimisation.treated + 1)
    ]
    return TextTable(("Patient number", "Regimen", "Dose", "Schedule", "Design", "Seed"), rows)


def optimisation_document(optimisation: Optimisation) -> Document:
    allocated, design, words = optimisation.allocated, optimisation.study.design, optimisation.words
    return {
        "design": design.kind,
        "rule": design.rule if design.kind == "multi-step" else None,
        "regimens": [
            {"name": share.regimen.name, "u0": share.u0, "weight": share.weight, "patients": share.patients}
            for share in allocated.shares
        ],
        "list": [regimen.name for regimen in allocated.order],
        "first_number": optimisation.treated + 1,
        "seed": allocated.seed,
        "runner": optimisation.runner,
        "reason": words.reason,
        "warnings": [*words.alerts, *words.caveats],
    }
