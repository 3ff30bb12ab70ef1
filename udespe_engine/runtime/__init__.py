"""Runs a Stan file and returns draws with their diagnostics."""

from udespe_engine.runtime.compiled_loops import compiled, inlined
from udespe_engine.runtime.prebuilt_loops import missed
from udespe_engine.runtime.stan.brief import BriefRunner
from udespe_engine.runtime.stan.embedded import EmbeddedRunner
from udespe_engine.runtime.stan.posterior import ParameterSummary, Posterior, sample_posterior, summarise_draws
from udespe_engine.runtime.stan.runner import CHAINS, Draws, SamplingEffort, StanRunner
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
    "StanRunner",
    "choose_runner",
    "clear_abandoned_workspaces",
    "compiled",
    "default_runner_name",
    "has_compiled_stan",
    "inlined",
    "missed",
    "sample_posterior",
    "summarise_draws",
]
