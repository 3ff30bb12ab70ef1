"""`udespe fit-pk`: the population PK model alone."""

from pathlib import Path
from typing import Any

import click

from udespe_engine.base import counted, listing
from udespe_engine.cli.console import print_json, print_warnings, stage_printer
from udespe_engine.cli.options import FILE, JSON, SEED
from udespe_engine.cli.study_options import model_options, model_settings, reading_options, reading_settings
from udespe_engine.cli.text_layout import print_text
from udespe_engine.output import pk_json, pk_model_ranking_table, pk_table
from udespe_engine.workflows import PkOutcome, fit_pk_file


@click.command("fit-pk")
@click.argument("data", type=FILE)
@model_options
@reading_options
@click.option("--find-model", is_flag=True, help="Also fit the plausible models, and rank them by BIC.")
@click.option("--diagnostics", is_flag=True, help="Also give residuals, NPDE, the VPC, covariate trends and traces.")
@SEED
@JSON
def fit_pk(data: Path, seed: int | None, as_json: bool, **options: Any) -> None:
    """Population PK alone, on one data file. Needs no starting values."""
    settings = {**model_settings(options), **reading_settings(options), "seed": seed}
    extras = {key: options[key] for key in ("mapping", "exclude", "diagnostics", "find_model")}
    outcome = fit_pk_file(data, settings, stage_printer(), **extras)
    document = pk_json(outcome.fit, outcome.diagnostics, outcome.ranking)
    print_warnings(document)
    if as_json:
        print_json(document)
    else:
        _print_pk(outcome)


def _print_pk(outcome: PkOutcome) -> None:
    fit, diagnostics, ranking = outcome.fit, outcome.diagnostics, outcome.ranking
    size = f"{counted(len(fit.data.subjects), 'patient')}, {counted(fit.samples.observed.size, 'sample')}"
    convergence = "SAEM converged" if fit.converged else "SAEM has NOT converged"
    verdict = "Typed in" if fit.saem is None else convergence
    print_text(f"{fit.model.structure.description.capitalize()}: {size}. {verdict}.", pk_table(fit))
    if fit.linearity.dose:
        print_text(fit.linearity.dose.summary)
    if diagnostics:
        npde = diagnostics.residuals.npde
        print_text(f"NPDE: mean {npde.mean():.2f}, SD {npde.std():.2f} (0 and 1 if the model is right).")
        trends = [
            f"{name} with {trend.header}"
            for trend in diagnostics.trends
            for name, p in trend.p_values.items()
            if p < 0.01
        ]
        print_text(f"Random effects that trend with a covariate (p under 0.01): {listing(trends) or 'none'}.")
    if ranking:
        best = f"The first is: {ranking.candidates[0].settings.flags}"
        print_text(
            "The plausible models, from the lowest BIC:", pk_model_ranking_table(ranking, fit.model.settings), best
        )
