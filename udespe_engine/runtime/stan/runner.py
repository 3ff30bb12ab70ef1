"""The interface that the Stan runners meet."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

from udespe_engine.base import STAN, Progress
from udespe_engine.numerics import FOR_A_STUDY, FloatArray

STAN_PROGRAMS = sorted(path.stem for path in STAN.glob("*.stan"))  # every Stan program, by its file's name
CHAINS = 4  # of every fit by MCMC
DRAWS_PER_CHAIN = FOR_A_STUDY.draws // CHAINS
RETRYING = "again, with stricter settings"  # the note on the progress bar during a further attempt


def source(model: str) -> str:
    """Read the text of `stan/<model>.stan`, with its includes written out."""
    text = (STAN / f"{model}.stan").read_text(encoding="utf-8")
    return re.sub(r"#include (\S+)\.stan", lambda include: source(include[1]), text)


@dataclass(frozen=True)
class StanJob:
    """A posterior to be sampled: a Stan file, its data, and the variables whose draws are wanted."""

    model: str  # the file is stan/<model>.stan
    data: Mapping[str, object]
    keep: Sequence[str]


@dataclass(frozen=True)
class SamplingEffort:
    """The settings of Stan's sampler for one attempt at a fit."""

    adapt_delta: float  # the acceptance rate that warm-up aims for; nearer 1, the steps are smaller
    warmup: int = 1000  # iterations of each chain
    thin: int = 1  # one iteration in this many is kept
    max_depth: int = 10  # of the tree that NUTS builds
    draws: int = DRAWS_PER_CHAIN  # that each chain keeps, whatever the thinning


@dataclass(frozen=True)
class Draws:
    """The posterior draws that a runner returns from one attempt at a fit."""

    values: dict[str, FloatArray]  # by Stan variable: (chains, draws) or (chains, draws, length)
    divergences: int  # after warm-up: stanli counts every transition, CmdStan those that are kept
    trusted: bool = False  # there are no stricter settings to try, or no time for them


class StanRunner(Protocol):
    """Anything that can draw from the posterior of a file in stan/: stanli, CmdStan or our own samplers."""

    @property
    def name(self) -> str:
        """The runner's name and version, which are recorded with each fit."""

    def sample(self, job: StanJob, effort: SamplingEffort, seed: int, progress: Progress) -> Draws:
        """Sample the job's Stan file once, and return the draws of the variables that it keeps."""
