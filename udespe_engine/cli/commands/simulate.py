"""`udespe simulate`: the operating characteristics of a design."""

import sys
import time
from pathlib import Path
from typing import get_args

import click

from udespe_engine.base import NOTICE, Progress, require_writable
from udespe_engine.cli.console import announce_files, print_json, print_warnings, stage_printer
from udespe_engine.cli.options import FILE, JSON, REPORT, SEED
from udespe_engine.cli.study_options import COHORT_RULE, PATIENTS
from udespe_engine.cli.text_layout import print_text
from udespe_engine.output import (
    describe_simulation,
    export_simulation,
    operating_characteristics_table,
    report_files,
    selection_table,
    simulation_json,
    simulation_report,
    write_report,
)
from udespe_engine.simulation import Simulation, simulate_trials
from udespe_engine.study import Design, write_plan
from udespe_engine.workflows import DEFAULT_TRIALS, plan_to_simulate

_LINE_EVERY = 10  # seconds between lines of progress, in a log


@click.command()
@click.argument("plan", type=FILE, required=False)
@click.option("--scenario", metavar="T,P,E", help="The paper's toxicity, PD and efficacy curves, as in 1,2,2.")
@click.option("--from-study", type=FILE, help="Analyse this study, and take its fit as the truth.")
@click.option("--design", type=click.Choice(get_args(Design)), multiple=True, help="Repeat it to compare designs.")
@COHORT_RULE
@PATIENTS
@click.option("--escalation-patients", type=int, help="Of those, how many come before the dose optimisation.")
@click.option("--trials", type=int, default=DEFAULT_TRIALS, show_default=True)
@SEED
@click.option("--workers", type=int, help="Processes on this machine. Default: one for each core.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster instead.")
@click.option("--fresh", is_flag=True, help="Start again, though a stopped run could be resumed.")
@click.option("--save-plan", type=FILE, help="Write the plan, with every value, to this file.")
@click.option("--export", type=FILE, help="Write the results to this .csv or .json file.")
@REPORT
@JSON
@click.pass_context
def simulate(
    context: click.Context,
    plan: Path | None,
    scenario: str | None,
    from_study: Path | None,
    design: tuple[Design, ...],
    rule: str | None,
    patients: int | None,
    escalation_patients: int | None,
    trials: int,
    seed: int | None,
    workers: int | None,
    scheduler: str | None,
    fresh: bool,
    save_plan: Path | None,
    export: Path | None,
    report: Path | None,
    as_json: bool,
) -> None:
    """Operating characteristics of a design. A stopped run resumes when the same command is given again."""
    for output in filter(None, (export, save_plan)):
        require_writable(output, inputs=(plan, from_study))
    files = report_files(report, inputs=(plan, from_study)) if report else []
    design_keys = {
        "kind": design[0] if design else None,
        "rule": rule,
        "patients": patients,
        "escalation_patients": escalation_patients,
    }
    full_plan, notes = plan_to_simulate(
        plan, scenario, from_study=from_study, design=design_keys, seed=seed, progress=stage_printer()
    )
    if save_plan:
        write_plan(full_plan, save_plan)
    try:
        simulation = simulate_trials(
            full_plan,
            design or [full_plan.design.kind],
            trials,
            workers=workers,
            scheduler=scheduler,
            fresh=fresh,
            notes=notes,
            progress=_status_printer(),
        )
    except KeyboardInterrupt:
        click.echo("\nThe same command, without --fresh, goes on from here.", err=True, nl=False)
        raise
    document = simulation_json(simulation)
    print_warnings(document)
    if as_json:
        print_json(document)
    else:
        _print_simulation(simulation)
    if export:
        export_simulation(simulation, export)
    if files:
        write_report(simulation_report(simulation), files, context.obj.make_renderer())
        announce_files(files)


def _status_printer() -> Progress:
    """Make a `Progress` that rewrites one line on a terminal, and adds a line now and then to a log."""
    on_terminal, printed_at = sys.stderr.isatty(), -float("inf")

    def show(status: str, share: float) -> None:
        nonlocal printed_at
        if share == 1 and on_terminal:
            click.echo(f"\r{'':<78}\r", err=True, nl=False)
        elif status != "Simulating" and time.monotonic() - printed_at > (0.25 if on_terminal else _LINE_EVERY):
            printed_at = time.monotonic()
            click.echo(f"\r{status:<78}" if on_terminal else status, err=True, nl=not on_terminal)

    return Progress(show)


def _print_simulation(simulation: Simulation) -> None:
    print_text(
        describe_simulation(simulation),
        selection_table(simulation),
        operating_characteristics_table(simulation),
        NOTICE,
    )
