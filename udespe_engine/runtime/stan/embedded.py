"""The embedded runner: stanli interprets the Stan files, so it needs no compiler and writes no file."""

import re
import threading
from functools import cache
from typing import Any

import numpy as np
import stanli

from udespe_engine.base import PREBUILT, Progress, require_undamaged
from udespe_engine.numerics import derive_seed
from udespe_engine.runtime.stan.runner import CHAINS, RETRYING, Draws, SamplingEffort, StanJob, source

_LONGEST_SINGLE_LEG = 3  # a fit that is thinned by more than this is long enough to be split into legs
_LEGS = 25
_TRANSLATING = threading.Lock()  # the window fits on more than one thread


@cache
def translated(model: str) -> str:
    """Translate a model into the intermediate form (MIR) that stanli interprets.

    A bundle carries each translation, because on Windows making one starts a compiler in a console.
    """
    if PREBUILT:
        require_undamaged(PREBUILT / "stanli", model)
        return (PREBUILT / "stanli" / f"{model}.mir").read_text(encoding="utf-8")
    with _TRANSLATING:
        return stanli.stan_to_mir(source(model))


class EmbeddedRunner:
    """A runner that interprets Stan inside this process, with stanli.

    stanli cannot be interrupted, so a long fit runs in legs, and Cancel takes effect between them.
    """

    name = f"stanli {stanli.__version__}"

    def sample(self, job: StanJob, effort: SamplingEffort, seed: int, progress: Progress) -> Draws:
        """Run `stan/<model>.stan`, and return the draws of the variables in `keep`."""
        program = stanli.Model(mir=translated(job.model), data=dict(job.data), seed=seed)
        legs = 1 if effort.thin <= _LONGEST_SINGLE_LEG else _LEGS
        start: dict[str, Any] = {"warmup": effort.warmup, "seed": seed}
        fits = []
        for leg in range(1, legs + 1):
            fit = program.sample(
                chains=CHAINS,
                samples=effort.draws // legs * effort.thin,
                thin=effort.thin,
                delta=effort.adapt_delta,
                max_depth=effort.max_depth,
                refresh=0,
                **start,
            )
            fits.append(fit)
            if leg < legs:
                progress.step(leg / legs, RETRYING)
                start = {**_resumed(job.model, program, fit), "seed": derive_seed(seed, leg)}
        values = {name: np.concatenate([fit.draws(name) for fit in fits], axis=1) for name in job.keep}
        return Draws(values, sum(int(fit.divergences.sum()) for fit in fits))


def _declared_parameters(model: str) -> list[str]:
    """List the names in the model's parameters block.

    stanli does not name a vector of no length, yet must be given it.
    """
    code = re.sub(r"//.*", "", source(model))
    return re.findall(r"(\w+);", code.partition("\nparameters {")[2].partition("}")[0])


def _resumed(model: str, program: stanli.Model, fit: stanli.Fit) -> dict[str, Any]:
    """Make the settings that carry each chain on from where it stopped, as it was tuned."""
    names = {name.partition("[")[0] for name in program.constrained_names}
    empty = dict.fromkeys(_declared_parameters(model), np.empty(0))
    last = (empty | {name: fit.draws(name)[chain, -1] for name in names} for chain in range(CHAINS))
    inits = [program.unconstrain(values) for values in last]
    tuning = {"inv_metric": fit.inv_metric, "step_size": float(fit.step_size.min())}
    return {"inits": np.array(inits), "warmup": 0, "adapt_engaged": False, **tuning}
