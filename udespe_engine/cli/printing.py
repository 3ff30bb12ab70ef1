"""Short tables for people."""

import sys
from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from udespe_engine.base import NOTICE, counted, listing
from udespe_engine.decision import Analysis
from udespe_engine.meeting import ModelComparison
from udespe_engine.output import (
    JsonObject,
    TextTable,
    agreement_table,
    blrm_table,
    decision_note,
    decision_table,
    describe_simulation,
    guards_table,
    interval_table,
    model_comparison_table,
    pk_table,
    randomisation_list,
    ranking_table,
    rules_sentence,
    selection_table,
    shares_table,
    stopping_rules_table,
    summary_table,
    what_if_table,
)
from udespe_engine.simulation import Simulation
from udespe_engine.workflows import EscalationOutcome, PkOutcome


def print_analysis(analysis: "Analysis", contests: Sequence["ModelComparison"] = ()) -> None:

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
        _show(f"{analysis.responses.names[contest.endpoint]}. {contest.sentence}", model_comparison_table(contest))
    _show(analysis.provenance, NOTICE)


def print_escalation(outcome: "EscalationOutcome") -> None:

    advice, prior = outcome.advice, outcome.advice.study.escalation.prior
    _show(advice.words.reason, interval_table(advice), guards_table(advice), stopping_rules_table(advice))
    if advice.branches:
        _show(what_if_table(advice))
    if outcome.optimisation:
        _show(
            outcome.optimisation.words.reason,
            shares_table(outcome.optimisation),
            randomisation_list(outcome.optimisation),
            f"Stan: {outcome.optimisation.runner or 'not needed'}.",
        )
    numbers = f"mean = {list(prior.mean)}, sd = {list(prior.sd)}, correlation = {prior.correlation}"
    _show(f"prior = {{ {numbers} }}, at {advice.toxicity.reference.in_words(None)}.", NOTICE)


def print_simulation(simulation: "Simulation") -> None:

    _show(describe_simulation(simulation), selection_table(simulation), summary_table(simulation), NOTICE)


def print_pk(outcome: "PkOutcome") -> None:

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


def print_check(document: JsonObject) -> None:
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


def _columns(document: JsonObject) -> list[str | TextTable]:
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
