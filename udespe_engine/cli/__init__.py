"""The `udespe` command.

`run_command` takes the arguments and returns the exit status. The engine knows no Qt, so whatever needs it is handed in
as a `Window`. A command's code loads only when the command is named.
"""

from udespe_engine.cli.group import Window
from udespe_engine.cli.main import run_command

__all__ = ["Window", "run_command"]
