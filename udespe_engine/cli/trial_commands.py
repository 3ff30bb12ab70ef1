"""The commands that run a trial, and that simulate one."""

import sys
import time
from pathlib import Path
from typing import get_args

import click

from udespe_engine.base import Progress, require_writable
from udespe_engine.cli.options import SEED
from udespe_engine.cli.output import FILE, JSON, REPORT, finish, say_written, stage_printer
from udespe_engine.cli.printing import print_escalation, print_simulation
from udespe_engine.output import export_simulation, report_files, simulation_json, simulation_report, write_report
from udespe_engine.simulation import simulate_trials
from udespe_engine.study import Allocation, CohortRule, Design, write_plan
from udespe_engine.workflows import DEFAULT_TRIALS, escalate_file, plan_to_simulate

_RULE = click.option("--rule", type=click.Choice(get_args(CohortRule)), help="How multi-step picks a cohort's regimen.")
_PATIENTS = click.option("--patients", type=int, help="The whole trial's number of patients.")
_LINE_EVERY = 10  # seconds between lines of progress, in a log


def _statements(context: click.Context, option: click.Parameter, typed: str | None) -> tuple[float, float] | None:
    try:
        lowest, highest = map(float, typed.split(",")) if typed is not None else (None, None)
    except ValueError:
        raise click.BadParameter("write two chances, as in 0.9,0.2") from None
    return None if lowest is None or highest is None else (lowest, highest)


@click.command()
@click.argument("study", type=FILE)
@click.option(
    "--prior-from",
    metavar="LOWEST,HIGHEST",
    callback=_statements,
    help="The prior, from the chances that the lowest regimen is under delta_min and the highest under delta_max.",
)
@click.option("--allocate", is_flag=True, help="Also allocate the patients who are left, by u(0). Needs the PK data.")
@click.option("--design", type=click.Choice(get_args(Allocation)), help="Of the allocation.")
@_RULE
@_PATIENTS
@click.option("--list", "list_file", type=FILE, help="Write the randomisation list to this CSV file.")
@click.option("--seed", type=click.IntRange(min=0), help="Of the randomisation.")
@JSON
def escalate(
    study: Path,
    prior_from: tuple[float, float] | None,
    allocate: bool,
    design: str | None,
    rule: str | None,
    patients: int | None,
    list_file: Path | None,
    seed: int | None,
    as_json: bool,
) -> None:
    """The next cohort's regimen, by the BLRM. Needs no PK data."""
    keys = {"kind": design, "rule": rule, "patients": patients, "randomisation_seed": seed}
    outcome = escalate_file(study, keys, prior_from, allocate or bool(list_file or design or rule), stage_printer())
    if list_file:
        outcome.write_list(list_file)
    if finish(outcome.document, as_json):
        print_escalation(outcome)


@click.command()
@click.argument("plan", type=FILE, required=False)
@click.option("--scenario", metavar="T,P,E", help="The paper's toxicity, PD and efficacy curves, as in 1,2,2.")
@click.option("--from-study", type=FILE, help="Analyse this study, and take its fit as the truth.")
@click.option("--design", type=click.Choice(get_args(Design)), multiple=True, help="Repeat it to compare designs.")
@_RULE
@_PATIENTS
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
    keys = {
        "kind": next(iter(design), None),
        "rule": rule,
        "patients": patients,
        "escalation_patients": escalation_patients,
    }
    chosen, notes = plan_to_simulate(plan, scenario, from_study, keys, seed, stage_printer())
    if save_plan:
        write_plan(chosen, save_plan)
    try:
        simulation = simulate_trials(
            *(chosen, design or [chosen.design.kind], trials),
            workers=workers,
            scheduler=scheduler,
            fresh=fresh,
            notes=notes,
            progress=_status_printer(),
        )
    except KeyboardInterrupt:
        click.echo("\nThe same command, without --fresh, goes on from here.", err=True, nl=False)
        raise
    if finish(simulation_json(simulation), as_json):
        print_simulation(simulation)
    if export:
        export_simulation(simulation, export)
    if files:
        write_report(simulation_report(simulation), files, context.obj.press())
        say_written(files)


def _status_printer() -> Progress:
    """One line that is rewritten, on a terminal."""
    live, printed_at = sys.stderr.isatty(), -float("inf")

    def show(status: str, share: float) -> None:
        nonlocal printed_at
        if share == 1 and live:
            click.echo(f"\r{'':<78}\r", err=True, nl=False)
        elif status != "Simulating" and time.monotonic() - printed_at > (0.25 if live else _LINE_EVERY):
            printed_at = time.monotonic()
            click.echo(f"\r{status:<78}" if live else status, err=True, nl=not live)

    return Progress(show)
