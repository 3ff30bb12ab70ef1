"""Which runner to use."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from udespe_engine.base import FROZEN, PREBUILT, InputError, Problem, Progress, Unavailable, listing, quoted
from udespe_engine.runtime.stan.embedded import EmbeddedRunner
from udespe_engine.runtime.stan.runner import Draws, SamplingEffort, StanJob, StanRunner

if TYPE_CHECKING:
    from udespe_engine.runtime.stan.cmdstan import CmdStanRunner

RUNNERS = ("auto", "stanli", "cmdstanpy")  # what the user may choose


def choose_runner(choice: str | None = None) -> StanRunner:
    """Make the runner that `choice` names, or else UDESPE_STAN_RUNNER, or else "auto".

    "auto" takes compiled Stan where there is a CmdStan or executables built by one, and falls back on stanli. Raises
    InputError for an unknown name, and Unavailable if "cmdstanpy" is asked for and cannot be loaded.
    """
    choice = choice or os.environ.get("UDESPE_STAN_RUNNER") or "auto"
    if choice not in RUNNERS:
        raise InputError(Problem(f"There is no Stan runner {quoted(choice)}.", f"Use {listing(RUNNERS, joiner='or')}."))
    if choice == "stanli" or (choice == "auto" and not has_compiled_stan()):
        return EmbeddedRunner()
    return _cmdstan_runner() if choice == "cmdstanpy" else _WithFallback()


def has_compiled_stan() -> bool:
    """Say whether there are compiled Stan models, or a CmdStan to build them with.

    A bundle runs what it was built and tested with, whatever CmdStan the machine has.
    """
    return bool(_executables_folder() or (not FROZEN and has_cmdstan()))


def has_cmdstan() -> bool:
    """Say whether CmdStan seems to be installed, without loading cmdstanpy."""
    return bool(os.environ.get("CMDSTAN")) or any(Path(os.path.expanduser("~/.cmdstan")).glob("cmdstan-*"))  # noqa: PTH111


def default_runner_name() -> str:
    """Name the runner that an analysis would use now, with the reason if CmdStan is there but does not work."""
    if isinstance(choose_runner(), EmbeddedRunner):
        return EmbeddedRunner.name
    try:
        return _cmdstan_runner().identify()
    except Unavailable as reason:
        return f"{EmbeddedRunner.name}, because {reason}"


def _executables_folder() -> Path | None:
    if named := os.environ.get("UDESPE_STAN_EXECUTABLES"):
        return Path(named)
    return PREBUILT / "cmdstan" if PREBUILT and (PREBUILT / "cmdstan").is_dir() else None


def _cmdstan_runner() -> "CmdStanRunner":
    if FROZEN and not _executables_folder():
        raise Unavailable("this build of U-DESPE carries no CmdStan models; use the stanli runner")
    try:
        from udespe_engine.runtime.stan.cmdstan import CmdStanRunner  # slow to load
    except OSError:  # it makes a temporary folder as it loads
        raise Unavailable("CmdStan needs a temporary folder that can be written") from None
    except ImportError as error:
        raise Unavailable(f"cmdstanpy did not load, for want of {error.name}") from None
    return CmdStanRunner(_executables_folder())


class _WithFallback:
    """A runner that uses CmdStan until it fails, and stanli from then on.

    A broken CmdStan must not stop a meeting. The name, which every result carries, says what happened.
    """

    def __init__(self) -> None:
        self._runner: StanRunner
        try:
            self._runner, self._note = _cmdstan_runner(), ""
        except Unavailable as reason:
            self._fall_back(reason)

    @property
    def name(self) -> str:
        return self._runner.name + self._note

    def _fall_back(self, reason: Unavailable) -> None:
        self._runner, self._note = EmbeddedRunner(), f", because {reason}"

    def sample(self, job: StanJob, effort: SamplingEffort, seed: int, progress: Progress) -> Draws:
        try:
            return self._runner.sample(job, effort, seed, progress)
        except Unavailable as reason:
            self._fall_back(reason)
            return self._runner.sample(job, effort, seed, progress)
