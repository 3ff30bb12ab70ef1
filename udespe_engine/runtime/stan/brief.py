"""Stan in short runs, for work that takes many fits."""

from dataclasses import dataclass, replace

from udespe_engine.base import Progress
from udespe_engine.runtime.stan.embedded import EmbeddedRunner
from udespe_engine.runtime.stan.runner import CHAINS, Draws, SamplingEffort, StanJob

_WARMUP = 300


@dataclass(frozen=True)
class BriefRunner:
    """The embedded runner with a short warm-up and no thinning. A fit gets one attempt, converged or not."""

    draws: int  # over all chains

    @property
    def name(self) -> str:
        """The embedded runner's name, with its version."""
        return EmbeddedRunner.name

    def sample(self, job: StanJob, effort: SamplingEffort, seed: int, progress: Progress) -> Draws:
        """Run the job briefly. Of `effort`, only the acceptance target and the tree depth are kept."""
        brief = replace(effort, warmup=_WARMUP, thin=1, draws=self.draws // CHAINS)
        return replace(EmbeddedRunner().sample(job, brief, seed, progress), trusted=True)
