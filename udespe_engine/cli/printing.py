"""Short tables for people."""

import sys

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from udespe_engine.analysis import Analysis
from udespe_engine.core.version import NOTICE
from udespe_engine.core.wording import counted, listing
from udespe_engine.pk.fit import PkFit
from udespe_engine.report.documents import Document
from udespe_engine.report.tables import TextTable, blrm_table, decision_table, pk_table


def print_analysis(analysis: Analysis) -> None:
    runners = listing({fit.posterior.runner for fit in analysis.responses.fitted.values()}) or "not needed"
    _show(
        analysis.recommendation.reason,
        decision_table(analysis),
        "p, q and s are population averages with 95% ranges. The dose-only BLRM, which decides what is admissible:",
        blrm_table(analysis),
        f"Seed {analysis.study.seed}. Stan: {runners}.",
        NOTICE,
    )


def print_pk(fit: PkFit) -> None:
    size = f"{counted(len(fit.data.subjects), 'patient')}, {counted(fit.samples.observed.size, 'sample')}"
    verdict = "converged" if fit.converged else "has NOT converged"
    _show(f"{fit.model.structure.description.capitalize()}: {size}. SAEM {verdict}.", pk_table(fit))


def print_check(document: Document) -> None:
    size = counted(document["subjects"], "patient")
    kind = (
        f"PK records: {size}, {counted(document['observations'], 'sample')}."
        if document["kind"] == "pk"
        else f"Patients table: {size}."
    )
    rows: list[tuple[str, ...]] = []
    for role, header in document["columns"].items():
        values = [record[role] for record in document["records"] if record[role] is not None]
        numbers = values and not any(isinstance(value, str) for value in values)
        content = f"{min(values):g} to {max(values):g}" if numbers else listing(dict.fromkeys(values), most=4)
        rows.append((role, header, f"{len(values):,}", content))
    unused = [f"Not used: {listing(document['unused_columns'], most=30)}."] * bool(document["unused_columns"])
    _show(kind, TextTable(("Role", "Header", "Filled", "Values"), rows), *unused)


def _show(*parts: str | TextTable) -> None:
    """Everything goes through `Text`, so that a user's [brackets] are never read as markup."""
    console = Console(highlight=False, width=None if sys.stdout.isatty() else 160)
    for part in parts:
        if isinstance(part, str):
            console.print(Text(part), soft_wrap=True)
            continue
        table = Table(box=box.SIMPLE_HEAD)
        for name in part.header:
            table.add_column(Text(name), overflow="fold")
        for row in part.rows:
            table.add_row(*map(Text, row))
        console.print(table)
