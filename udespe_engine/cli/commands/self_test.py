"""`udespe self-test`: whether this installation computes known answers. The exit status is 1 if it does not."""

from pathlib import Path

import click

from udespe_engine.base import require_writable, write_atomically
from udespe_engine.cli.console import print_json, print_warnings, stage_printer
from udespe_engine.cli.options import FILE, JSON
from udespe_engine.self_test import keep_report, qualification_json, report_page, run_self_test


@click.command("self-test")
@click.option("--report", type=FILE, help="Save the report as this HTML file. Default: a dated one, in this folder.")
@click.option("--window", is_flag=True, help="Also open the window, and draw every page of the example.")
@JSON
@click.pass_context
def self_test(context: click.Context, report: Path | None, window: bool, as_json: bool) -> None:
    """Prove that this installation computes known answers, and save a report of it."""
    if report:
        require_writable(report, inputs=())
    outcome = run_self_test(stage_printer(), [context.obj.check] if window else [])
    if report:
        write_atomically(report, report_page(outcome))
    saved = report or keep_report(outcome, first_choice=Path())
    document = qualification_json(outcome, saved)
    print_warnings(document)
    if as_json:
        print_json(document)
    else:
        for check in outcome.checks:
            click.echo(f"{check.outcome.upper():<8} {check.name}")
            for finding in check.findings:
                click.echo(f"{'':<8}   {finding}")
        click.echo(f"\n{outcome.verdict}" + (f"\nThe report is {saved.resolve()}" if saved else ""))
    context.exit(0 if outcome.passed else 1)
