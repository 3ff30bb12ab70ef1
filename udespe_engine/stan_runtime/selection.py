"""Which runner to use."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from udespe_engine.core.errors import InputError, Problem, Unavailable
from udespe_engine.core.progress import Progress
from udespe_engine.core.wording import listing, quoted
from udespe_engine.stan_runtime.embedded import EmbeddedRunner
from udespe_engine.stan_runtime.runner import Draws, Effort, Runner

RUNNERS = ("auto", "stanli", "cmdstanpy")


def choose_runner(choice: str | None = None) -> Runner:
    """`auto` takes compiled Stan where there is a CmdStan or executables built by one, and else stanli."""
    choice = choice or os.environ.get("UDESPE_STAN_RUNNER") or "auto"
    if choice not in RUNNERS:
        raise InputError(Problem(f"There is no Stan runner {quoted(choice)}.", f"Use {listing(RUNNERS, joiner='or')}."))
    executables = os.environ.get("UDESPE_STAN_EXECUTABLES")
    installed = os.environ.get("CMDSTAN") or any(Path(os.path.expanduser("~/.cmdstan")).glob("cmdstan-*"))  # noqa: PTH111
    if choice == "stanli" or (choice == "auto" and not (executables or installed)):
        return EmbeddedRunner()

    from udespe_engine.stan_runtime.cmdstan import CmdStanRunner  # slow to load, and seldom needed

    compiled = CmdStanRunner(Path(executables) if executables else None)
    return compiled if choice == "cmdstanpy" else _WithFallback(compiled)


class _WithFallback:
    """A broken CmdStan must not stop a meeting. The name, which every result carries, says what happened."""

    def __init__(self, first: Runner) -> None:
        self._runner, self._note = first, ""

    @property
    def name(self) -> str:
        return self._runner.name + self._note

    def sample(
        self, model: str, data: Mapping[str, object], keep: Sequence[str], effort: Effort, seed: int, progress: Progress
    ) -> Draws:
        try:
            return self._runner.sample(model, data, keep, effort, seed, progress)
        except Unavailable as reason:
            self._runner, self._note = EmbeddedRunner(), f", because {reason}"
            return self._runner.sample(model, data, keep, effort, seed, progress)
