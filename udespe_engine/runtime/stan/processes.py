"""How cmdstanpy starts CmdStan's executables. It has no setting for any of this, so it is handed another `Popen`.

An executable gets no console, the C locale and the TBB library beside it. It is given file names without their folder,
because on Windows it reads its arguments in the legacy code page, which may not spell the user's name.
"""

import os
import subprocess
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypeVar

import cmdstanpy.model
import cmdstanpy.utils.command

from udespe_engine.base import PREBUILT, Progress

Result = TypeVar("Result")
_NO_CONSOLE = 0x08000000  # CREATE_NO_WINDOW
_LIBRARY_PATHS = {"linux": "LD_LIBRARY_PATH", "darwin": "DYLD_LIBRARY_PATH", "win32": "PATH"}
_chains: dict[Path, list["subprocess.Popen[str]"]] = {}  # by the folder of each fit that is still wanted
_starting = threading.Lock()
_our_executables: set[str] = set()  # the real paths of the executables that this program has opened


def open_model(executable: Path) -> cmdstanpy.CmdStanModel:
    """Open a compiled model, and note its executable as one to be started in the way that this module describes."""
    _our_executables.add(os.path.realpath(executable))
    if (executable.parent / "tbb.dll").exists():
        os.environ.setdefault("STAN_TBB", str(executable.parent))  # or cmdstanpy insists on an installed CmdStan
    return cmdstanpy.CmdStanModel(exe_file=executable)


def launch_options(executable: str, platform: str = sys.platform) -> dict[str, Any]:
    """Build the `Popen` options for an executable: its environment, no console, and a safe decoding of its output."""
    environment = {**os.environ, "LC_ALL": "C"}
    if (variable := _LIBRARY_PATHS.get(platform)) and Path(executable).is_absolute():
        # A bundle has the compiler's own libraries at its top.
        folders = Path(executable).parent, PREBUILT and PREBUILT.parent, environment.get(variable)
        environment[variable] = os.pathsep.join(str(folder) for folder in folders if folder)
    flags = _NO_CONSOLE if platform == "win32" else 0
    return {"env": environment, "creationflags": flags, "encoding": "ascii", "errors": "backslashreplace"}


def _start(command: list[str], **options: Any) -> "subprocess.Popen[str]":
    """Stand in for `Popen` inside cmdstanpy.

    A fit's chain runs in the fit's folder, and is noted so that it can be ended.
    """
    if Path(command[0]).name != "where.exe" and os.path.realpath(command[0]) not in _our_executables:
        return subprocess.Popen(command, **options)  # of a script that uses cmdstanpy for models of its own
    options |= launch_options(command[0])
    files = [Path(part.removeprefix("file=")) for part in command if part.startswith("file=")]
    if not files:
        return subprocess.Popen(command, **options)
    folder = files[0].parent
    with _starting:
        if folder not in _chains:
            raise OSError("the fit was cancelled")
        bare = [part.replace(f"={folder}{os.sep}", "=") for part in command]
        _chains[folder].append(chain := subprocess.Popen(bare, cwd=folder, **options))
    return chain


def run_cancellably(fit: Callable[[], Result], folder: Path, progress: Progress) -> Result:
    """Run a fit whose files are all in `folder`, and return its result. Cancel, or Ctrl+C, ends its chains."""
    outcome: list[Result | Exception] = []

    def work() -> None:
        try:
            outcome.append(fit())
        except Exception as error:
            outcome.append(error)

    _chains[folder] = []
    worker = threading.Thread(target=work, daemon=True)
    worker.start()
    try:
        while worker.is_alive():
            progress.check()
            worker.join(0.05)
    finally:
        with _starting:
            for chain in _chains.pop(folder):
                chain.kill()
        worker.join()
    if isinstance(outcome[0], Exception):
        raise outcome[0]
    return outcome[0]


for _module in (cmdstanpy.model, cmdstanpy.utils.command):
    vars(_module)["subprocess"] = SimpleNamespace(**{**vars(subprocess), "Popen": _start})
