"""The embedded runner: stanli interprets the Stan files, so it needs no compiler and writes no file."""

from collections.abc import Mapping, Sequence
from functools import cache

import stanli

from udespe_engine.core.bundled import STAN
from udespe_engine.core.progress import Progress
from udespe_engine.stan_runtime.runner import CHAINS, DRAWS_PER_CHAIN, Draws, Effort


@cache
def _translated(model: str) -> str:
    return stanli.stan_to_mir((STAN / f"{model}.stan").read_text(encoding="utf-8"))


class EmbeddedRunner:
    """A fit cannot be interrupted, so Cancel takes effect when it ends."""

    name = f"stanli {stanli.__version__}"

    def sample(
        self, model: str, data: Mapping[str, object], keep: Sequence[str], effort: Effort, seed: int, progress: Progress
    ) -> Draws:
        fit = stanli.Model(mir=_translated(model), data=dict(data), seed=seed).sample(
            chains=CHAINS,
            seed=seed,
            warmup=effort.warmup,
            samples=DRAWS_PER_CHAIN * effort.thin,
            thin=effort.thin,
            delta=effort.adapt_delta,
            max_depth=effort.max_depth,
            refresh=0,
        )
        return Draws({name: fit.draws(name) for name in keep}, int(fit.divergences.sum()))
