"""The `udespe` command itself, which hands over to a subcommand or opens the window.

A subcommand's code loads only when it is named, so the window and the self-test start without numpy.
"""

from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import click

from udespe_engine.base import NOTICE, __version__, quoted, suggestion
from udespe_engine.cli.options import FILE
from udespe_engine.self_test import Probe

if TYPE_CHECKING:  # importing `output` would load numpy
    from udespe_engine.output import QtRenderer

OpenWindow = Callable[[Path | None], int]  # opens the window, on a file if one is given, and returns the exit status
# Each is the function of that name, in the module of that name under `commands`.
_COMMANDS = ("analyze", "check", "fit-pk", "verify", "escalate", "simulate", "self-test")


class Window(NamedTuple):
    """The jobs that need Qt. The engine knows nothing of Qt, so the launcher hands them in; they are `context.obj`."""

    open: OpenWindow
    check: Probe  # the check that `self-test --window` adds
    make_renderer: Callable[[], "QtRenderer"]  # makes what draws a report's figures and its PDF


class _LazyGroup(click.Group):
    """A group that imports a command's module only when the command is asked for."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return super().get_command(ctx, cmd_name)
        name = cmd_name.replace("-", "_")
        return getattr(import_module(f"udespe_engine.cli.commands.{name}"), name)

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        """Find the command. A first argument that is no command, but looks like a file, is opened in the window."""
        if args[0] not in (*_COMMANDS, "window"):
            if Path(args[0]).suffix or Path(args[0]).is_file():
                args = ["window", *args]
            elif near := suggestion(args[0], _COMMANDS):
                ctx.fail(f"No such command {quoted(args[0])}.{near}")
        return super().resolve_command(ctx, args)


@click.group(
    cls=_LazyGroup, invoke_without_command=True, epilog=NOTICE, subcommand_metavar="[FILE | COMMAND [ARGS]...]"
)
@click.version_option(__version__, prog_name="U-DESPE")
@click.pass_context
def udespe(context: click.Context) -> None:
    """Chooses a dosing regimen from a phase I trial. With no command, opens the window, on FILE if one is named."""
    if context.invoked_subcommand is None:
        context.invoke(window)


@udespe.command(hidden=True)
@click.argument("file", type=FILE, required=False)
@click.pass_context
def window(context: click.Context, file: Path | None) -> None:
    context.exit(context.obj.open(file))
