"""What every exposure-response model offers. One is made with its data and priors, and then sampled."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar, Self, TypeVar

import numpy as np
from scipy.special import expit

from udespe_engine.base import Progress
from udespe_engine.numerics import Band, FloatArray, derive_seed
from udespe_engine.response.outcomes import Outcomes
from udespe_engine.runtime import Posterior, StanRunner, sample_posterior, summarise_draws

_UNSAMPLED = Posterior({}, 0, 0, "")


@dataclass(frozen=True)
class ResponseModel(ABC):
    endpoint: str
    outcomes: Outcomes
    reference: float  # Zref
    study_sd: float = field(default=1.0, kw_only=True)  # of another study's effect on `linear`
    posterior: Posterior = field(default=_UNSAMPLED, kw_only=True)

    title: ClassVar[str]
    meanings: ClassVar[Mapping[str, str]]  # by Stan variable

    @abstractmethod
    def sample(self, seed: int, runner: StanRunner, progress: Progress) -> Posterior: ...

    @abstractmethod
    def linear(self, exposure: FloatArray) -> FloatArray:
        """The curve in the target study, as (groups, draws in a group, patients): a mean, or a log-odds.

        `exposure` is (groups, patients). The posterior draws are dealt out in order, an equal share to each group.
        """

    @abstractmethod
    def log_density(self, linear: FloatArray) -> FloatArray:
        """Of each patient's outcome. `linear` is (draws, patients)."""

    @abstractmethod
    def drawn(self, linear: FloatArray, rng: np.random.Generator) -> FloatArray:
        """Outcomes as the model would give them, shaped as in `log_density`."""

    @property
    def binary(self) -> bool:
        return True

    @property
    def quick(self) -> bool:
        """Whether it has a sampler other than Stan."""
        return False

    def mean(self, linear: FloatArray) -> FloatArray:
        return expit(linear) if self.binary else linear

    def expected(self, exposure: FloatArray) -> FloatArray:
        """The mean response, shaped as `linear`."""
        return self.mean(self.linear(exposure))

    def curve(self, exposure: FloatArray) -> Band:
        return Band.of(exposure, self.expected(exposure[None])[0])

    @property
    def description(self) -> str:
        return self.title

    @property
    def chains(self) -> Posterior:
        """What convergence is judged on."""
        return self.posterior

    @property
    def study_shifts(self) -> FloatArray:
        """(draws, patients): the effect of each patient's study."""
        count = len(self.outcomes.other_studies)
        return self._vector("study", count) @ self.outcomes.in_study.T if count else np.zeros((1, 1))

    def log_likelihood(self) -> FloatArray:
        """(draws, patients)"""
        total, shifts = np.full((1, 1), -np.inf), self.study_shifts
        for exposure, log_weight in zip(*self.outcomes.nodes, strict=True):
            total = np.logaddexp(total, log_weight + self.log_density(self.linear(exposure[None])[0] + shifts))
        return total

    def replicates(self, rng: np.random.Generator, of: Outcomes | None = None) -> FloatArray:
        """(draws, patients): the outcomes again, as each posterior draw might give them; or those `of` others."""
        patients = replace(self, outcomes=of) if of else self
        nodes, log_weights = patients.outcomes.nodes
        count = self.posterior.size
        exposure = np.take_along_axis(nodes, rng.choice(len(nodes), (count, nodes.shape[1]), p=np.exp(log_weights)), 0)
        return patients.drawn(self.linear(exposure)[:, 0] + patients.study_shifts, rng)

    def with_draws(self, which: slice | np.ndarray) -> Self:
        draws = {name: self.posterior[name][which][None] for name in self.posterior.parameters}
        return replace(self, posterior=replace(self.posterior, parameters=summarise_draws(draws)))

    def _run_stan(
        self,
        program: str,
        data: Mapping[str, object],
        keep: Sequence[str],
        seed: int,
        runner: StanRunner,
        progress: Progress,
        thin: int = 1,
    ) -> Posterior:
        # Two endpoints may use one program, and their draws must be independent.
        seed = seed if program == self.endpoint else derive_seed(seed, self.endpoint)
        keep = [*keep, *["study"] * bool(self.outcomes.other_studies)]
        return sample_posterior(program, data, keep, seed, runner, progress, thin)

    def _patients_data(self, reference: float) -> dict[str, object]:
        """For stan/shared/patients.stan."""
        nodes, log_weights = self.outcomes.nodes
        return {
            "N": len(self.outcomes.ids),
            "K": len(nodes),
            "log_exposure": np.log(nodes / reference).ravel(),
            "log_weight": log_weights,
            "S": len(self.outcomes.other_studies),
            "in_study": self.outcomes.in_study,
            "study_sd": self.study_sd,
        }

    def _vector(self, parameter: str, size: int) -> FloatArray:
        return np.stack([self.posterior[f"{parameter}{index + 1}"] for index in range(size)], axis=-1)

    def _dealt(self, parameter: str, groups: int) -> FloatArray:
        return self.posterior[parameter].reshape(groups, -1, 1)

    def _log_ratio(self, exposure: FloatArray) -> FloatArray:
        return np.log(exposure / self.reference)[:, None]


Model = TypeVar("Model", bound=ResponseModel)


def sample_model(model: Model, seed: int, *, runner: StanRunner, progress: Progress) -> Model:
    return replace(model, posterior=model.sample(seed, runner, progress))
