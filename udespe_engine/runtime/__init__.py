"""Runs the code that is not Python: the Stan models, and the loops that numba compiles.

A Stan file's name and its data go into `sample_posterior`, with a runner from `choose_runner`. Out comes a `Posterior`
with its diagnostics. The decorators `compiled` and `inlined` mark a loop for numba.
"""

from udespe_engine.runtime.compiled_loops import compiled, inlined
from udespe_engine.runtime.prebuilt_loops import loops_not_prebuilt
from udespe_engine.runtime.stan.brief import BriefRunner
from udespe_engine.runtime.stan.embedded import EmbeddedRunner
from udespe_engine.runtime.stan.posterior import ParameterSummary, Posterior, sample_posterior, summarise_draws
from udespe_engine.runtime.stan.runner import CHAINS, Draws, SamplingEffort, StanJob, StanRunner
from udespe_engine.runtime.stan.selection import choose_runner, default_runner_name, has_compiled_stan
from udespe_engine.runtime.stan.workspace import clear_abandoned_workspaces

__all__ = [
    "CHAINS",
    "BriefRunner",
    "Draws",
    "EmbeddedRunner",
    "ParameterSummary",
    "Posterior",
    "SamplingEffort",
    "StanJob",
    "StanRunner",
    "choose_runner",
    "clear_abandoned_workspaces",
    "compiled",
    "default_runner_name",
    "has_compiled_stan",
    "inlined",
    "loops_not_prebuilt",
    "sample_posterior",
    "summarise_draws",
]
