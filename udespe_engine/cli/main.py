"""Runs a command, and turns its outcome into an exit status."""

import io
import sys
from collections.abc import Sequence

import click

from udespe_engine.base import InputError, describe_fault
from udespe_engine.cli.group import Window, udespe


def run_command(arguments: Sequence[str], window: Window) -> int:
    """Run `udespe` with these arguments, and return the exit status: 0 done, 2 bad input, 1 anything else.

    An error is printed to standard error, and is not raised.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a legacy code page has no δ or −
    try:
        return udespe.main(arguments, prog_name="udespe", standalone_mode=False, obj=window) or 0
    except InputError as error:
        for problem in error.problems:
            click.echo(f"Error: {problem}", err=True)
        return 2
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except click.Abort:
        click.echo("Cancelled.", err=True)
    except Exception as error:
        click.echo(f"Error: {describe_fault(error)}", err=True)
    return 1
