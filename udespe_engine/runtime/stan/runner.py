"""The interface that the Stan runners meet."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

from udespe_engine.base import STAN, Progress
from udespe_engine.numerics import FOR_A_STUDY, FloatArray

MODELS = sorted(path.stem for path in STAN.glob("*.stan"))
CHAINS = 4
DRAWS_PER_CHAIN = FOR_A_STUDY.draws // CHAINS
RETRYING = "again, with stricter settings"


def source(model: str) -> str:
    """The model's program, with its includes written out."""
    text = (STAN / f"{model}.stan").read_text(encoding="utf-8")
    return re.sub(r"#include (\S+)\.stan", lambda found: source(found[1]), text)


@dataclass(frozen=True)
class SamplingEffort:
    """The sampler's settings."""

    adapt_delta: float
    warmup: int = 1000
    thin: int = 1
    max_depth: int = 10
    draws: int = DRAWS_PER_CHAIN  # that each chain keeps, whatever the thinning


@dataclass(frozen=True)
class Draws:
    values: dict[str, FloatArray]  # by Stan variable: (chains, draws) or (chains, draws, length)
    divergences: int  # after warm-up: stanli counts every transition, CmdStan those that are kept
    trusted: bool = False  # there are no stricter settings to try, or no time for them


class StanRunner(Protocol):
    @property
    def name(self) -> str:
        """With its version."""

    def sample(
        self,
        model: str,
        data: Mapping[str, object],
        keep: Sequence[str],
        effort: SamplingEffort,
        seed: int,
        progress: Progress,
    ) -> Draws:
        """Runs `stan/<model>.stan`."""
