"""`udespe` itself. A command's code loads only when it is named, so the window and the self-test need no numpy."""

from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import click

from udespe_engine.base import NOTICE, __version__, quoted, suggestion
from udespe_engine.cli.output import FILE
from udespe_engine.self_test import Probe

if TYPE_CHECKING:
    from udespe_engine.output import QtRenderer

OpenWindow = Callable[[Path | None], int]
_MODULES = {
    **dict.fromkeys(("analyze", "check", "fit-pk", "verify"), "commands"),
    **dict.fromkeys(("escalate", "simulate"), "trial_commands"),
    "self-test": "self_test",
}


class Window(NamedTuple):
    """What needs Qt, of which the engine knows nothing."""

    open: OpenWindow
    check: Probe
    press: Callable[[], "QtRenderer"]


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(_MODULES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _MODULES:
            return super().get_command(ctx, cmd_name)
        return getattr(import_module(f"udespe_engine.cli.{_MODULES[cmd_name]}"), cmd_name.replace("-", "_"))

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        """A first argument that is no command, but looks like a file, is for the window."""
        if args[0] not in (*_MODULES, "window"):
            if Path(args[0]).suffix or Path(args[0]).is_file():
                args = ["window", *args]
            elif near := suggestion(args[0], _MODULES):
                ctx.fail(f"No such command {quoted(args[0])}.{near}")
        return super().resolve_command(ctx, args)


@click.group(cls=_Commands, invoke_without_command=True, epilog=NOTICE, subcommand_metavar="[FILE | COMMAND [ARGS]...]")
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
