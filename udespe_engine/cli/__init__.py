"""The `udespe` command."""

from udespe_engine.cli.group import Window
from udespe_engine.cli.main import run_command

__all__ = ["Window", "run_command"]
