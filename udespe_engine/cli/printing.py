"""Short tables for people."""

import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from udespe_engine.core.version import NOTICE
from udespe_engine.core.wording import counted, listing
from udespe_engine.report.json_values import Document
from udespe_engine.report.text_table import TextTable

if TYPE_CHECKING:  # `check` should not wait for the numerical libraries
    from udespe_engine.analysis import Analysis
    from udespe_engine.meeting.comparison import Contest
    from udespe_engine.simulation.run import Simulation
    from udespe_engine.trial_workflows import Escalated
    from udespe_engine.workflows import PkOutcome


def print_analysis(analysis: "Analysis", contests: Sequence["Contest"] = ()) -> None:
    from udespe_engine.report.decision_tables import decision_note, decision_table, rules_sentence
    from udespe_engine.report.model_tables import agreement_table, contest_table
    from udespe_engine.report.tables import blrm_table

    _show(
        analysis.recommendation.reason,
        rules_sentence(analysis),
        decision_table(analysis),
        decision_note(analysis),
        "The dose-only BLRM, which with the guards decides what is admissible:",
        blrm_table(analysis),
    )
    if analysis.agreement:
        _show(f"The other studies beside {analysis.study.pooling.target}:", agreement_table(analysis.agreement))
    for contest in contests:
        _show(f"{analysis.responses.names[contest.endpoint]}. {contest.sentence}", contest_table(contest))
    _show(analysis.provenance, NOTICE)


def print_escalation(outcome: "Escalated") -> None:
    from udespe_engine.report.escalation import guards_table, interval_table, rules_table, what_if_table

    advice, prior = outcome.advice, outcome.advice.study.escalation.prior
    _show(advice.words.reason, interval_table(advice), guards_table(advice), rules_table(advice))
    if advice.branches:
        _show(what_if_table(advice))
    if outcome.optimisation:
        from udespe_engine.report.optimisation import randomisation_list, shares_table

        _show(
            outcome.optimisation.words.reason,
            shares_table(outcome.optimisation),
            randomisation_list(outcome.optimisation),
            f"Stan: {outcome.optimisation.runner or 'not needed'}.",
        )
    numbers = f"mean = {list(prior.mean)}, sd = {list(prior.sd)}, correlation = {prior.correlation}"
    _show(f"prior = {{ {numbers} }}, at {advice.toxicity.reference.in_words(None)}.", NOTICE)


def print_simulation(simulation: "Simulation") -> None:
    from udespe_engine.report.simulation import description, selection_table, summary_table

    _show(description(simulation), selection_table(simulation), summary_table(simulation), NOTICE)


def print_pk(outcome: "PkOutcome") -> None:
    from udespe_engine.report.pk_tables import pk_table, ranking_table

    fit, diagnostics, ranking = outcome.fit, outcome.diagnostics, outcome.ranking
    size = f"{counted(len(fit.data.subjects), 'patient')}, {counted(fit.samples.observed.size, 'sample')}"
    verdict = "Typed in" if fit.saem is None else "SAEM converged" if fit.converged else "SAEM has NOT converged"
    _show(f"{fit.model.structure.description.capitalize()}: {size}. {verdict}.", pk_table(fit))
    if fit.linearity.dose:
        _show(fit.linearity.dose.summary)
    if diagnostics:
        npde = diagnostics.residuals.npde
        _show(f"NPDE: mean {npde.mean():.2f}, SD {npde.std():.2f} (0 and 1 if the model is right).")
        trends = [f"{name} with {t.header}" for t in diagnostics.trends for name, p in t.p_values.items() if p < 0.01]
        _show(f"Random effects that trend with a covariate (p under 0.01): {listing(trends) or 'none'}.")
    if ranking:
        best = f"The first is: {ranking.candidates[0].settings.flags}"
        _show("The plausible models, from the lowest BIC:", ranking_table(ranking, fit.model.settings), best)


def print_check(document: Document) -> None:
    size = counted(document["subjects"], "patient")
    kind = {
        "pk": f"PK records: {size}, {counted(document['observations'], 'sample')}.",
        "patients": f"Patients table: {size}.",
        "tumours": f"Tumour sizes: {size}, {counted(document['observations'], 'scan')} after baseline.",
    }[document["kind"]]
    if document["kind"] == "pk":
        units = ", ".join(f"{name} in {unit}" for name, unit in document["units"].items() if unit) or "not stated"
        kind += f" Doses: {document['doses']:,}. Samples below the limit: {document['censored']:,}. Units: {units}."
    _show(kind, *_columns(document))
    if "dose_table" in document:
        _show("The table of doses:", *_columns(document["dose_table"]))


def _columns(document: Document) -> list[str | TextTable]:
    rows: list[tuple[str, ...]] = []
    for role, header in document["columns"].items():
        values = [record[role] for record in document["records"] if record[role] is not None]
        numbers = values and not any(isinstance(value, str) for value in values)
        content = f"{min(values):g} to {max(values):g}" if numbers else listing(dict.fromkeys(values), most=4)
        rows.append((role, header, f"{len(values):,}", content))
    unused = [f"Other columns, which may serve as covariates: {listing(document['unused_columns'], most=30)}."] * bool(
        document["unused_columns"]
    )
    return [TextTable(("Role", "Header", "Filled", "Values"), rows), *unused]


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
