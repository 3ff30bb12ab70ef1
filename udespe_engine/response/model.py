"""The interface that every exposure-response model meets, whether it is of a toxicity, PD or efficacy."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar, Self, TypeVar

import numpy as np
from scipy.special import expit

from udespe_engine.base import Progress
from udespe_engine.numerics import Band, FloatArray, derive_seed
from udespe_engine.response.outcomes import Outcomes
from udespe_engine.runtime import Posterior, StanJob, StanRunner, sample_posterior, summarise_draws

_UNSAMPLED = Posterior({}, 0, 0, "")


@dataclass(frozen=True)
class ResponseModel(ABC):
    """A Bayesian model of one endpoint against exposure (Andrillon et al., sections 3.2 to 3.4).

    It is made with its data and priors. `sample_model` then returns a copy that holds the posterior, which every
    prediction and likelihood needs.
    """

    endpoint: str  # "safety", "pd", "efficacy" or "second_safety"
    outcomes: Outcomes
    reference: float  # the reference exposure, Zref
    study_sd: float = field(default=1.0, kw_only=True)  # the prior SD of another study's shift in `linear`
    posterior: Posterior = field(default=_UNSAMPLED, kw_only=True)  # it has no parameters until the model is sampled

    title: ClassVar[str]  # the model's name in the window and in reports
    meanings: ClassVar[Mapping[str, str]]  # what each parameter means, by its Stan variable

    @abstractmethod
    def sample(self, seed: int, runner: StanRunner, progress: Progress) -> Posterior:
        """Draw from the posterior, given the outcomes. `sample_model` calls this and keeps the result."""

    @abstractmethod
    def prior_draws(self, count: int, rng: np.random.Generator) -> dict[str, FloatArray]:
        """Draw `count` values of each parameter from its prior, named as in the posterior: gamma1, gamma2 for a vector.

        The self-test and the calibration hold the Stan file to these draws, so they must not go through Stan. Leave out
        the studies' shifts and a curve's residual SD, which `with_prior_draws` adds.
        """

    @abstractmethod
    def linear(self, exposure: FloatArray) -> FloatArray:
        """Compute the linear predictor in the target study: the mean, or the log-odds of a binary outcome.

        `exposure` is (groups, patients), and the result is (groups, draws in a group, patients). The posterior draws
        are split in order, an equal share to each group, so a single group gets every draw.
        """

    @abstractmethod
    def log_density(self, linear: FloatArray) -> FloatArray:
        """Compute the log density of each patient's outcome. It and `linear` are (draws, patients)."""

    @abstractmethod
    def simulate_outcomes(self, linear: FloatArray, rng: np.random.Generator) -> FloatArray:
        """Simulate an outcome for each draw and patient, noise included. `linear` is (draws, patients)."""

    @property
    def binary(self) -> bool:
        """Whether each outcome is 0 or 1."""
        return True

    @property
    def has_direct_sampler(self) -> bool:
        """Whether one of our own samplers can fit this model to these data, which is much quicker than Stan."""
        return False

    def mean(self, linear: FloatArray) -> FloatArray:
        """Convert the linear predictor to the mean outcome, which for a binary outcome is a probability."""
        return expit(linear) if self.binary else linear

    def expected(self, exposure: FloatArray) -> FloatArray:
        """Predict the mean outcome at each exposure in the target study. The shapes are those of `linear`."""
        return self.mean(self.linear(exposure))

    def curve(self, exposure: FloatArray) -> Band:
        """Summarise the mean outcome along a 1-D array of exposures, by its posterior median and 95% range."""
        return Band.of(exposure, self.expected(exposure[None])[0])

    @property
    def description(self) -> str:
        """The model in a few words. The comparison of models tells the one in use by this."""
        return self.title

    @property
    def chains(self) -> Posterior:
        """The draws on which convergence is judged."""
        return self.posterior

    @property
    def study_shifts(self) -> FloatArray:
        """The shift in `linear` due to each patient's study, as (draws, patients). With one study it is [[0]]."""
        count = len(self.outcomes.other_studies)
        return self._vector_draws("study", count) @ self.outcomes.in_study.T if count else np.zeros((1, 1))

    def log_likelihood(self) -> FloatArray:
        """Compute each patient's log likelihood, as (draws, patients), summed over any uncertainty of exposure."""
        total, shifts = np.full((1, 1), -np.inf), self.study_shifts
        for exposure, log_weight in zip(*self.outcomes.nodes, strict=True):
            total = np.logaddexp(total, log_weight + self.log_density(self.linear(exposure[None])[0] + shifts))
        return total

    def replicates(self, rng: np.random.Generator, of: Outcomes | None = None) -> FloatArray:
        """Simulate the patients' outcomes again, once for each posterior draw, as (draws, patients).

        If `of` is given, its patients are simulated in place of those whom the model was fitted to.
        """
        model = replace(self, outcomes=of) if of else self
        nodes, log_weights = model.outcomes.nodes
        chosen_nodes = rng.choice(len(nodes), (self.posterior.size, nodes.shape[1]), p=np.exp(log_weights))
        exposure = np.take_along_axis(nodes, chosen_nodes, 0)
        return model.simulate_outcomes(self.linear(exposure)[:, 0] + model.study_shifts, rng)

    def with_draws(self, which: slice | np.ndarray) -> Self:
        """Return a copy that keeps only the chosen posterior draws, as a single chain."""
        draws = {name: self.posterior[name][which][None] for name in self.posterior.parameters}
        return replace(self, posterior=replace(self.posterior, parameters=summarise_draws(draws)))

    def with_prior_draws(self, count: int, rng: np.random.Generator) -> Self:
        """Return a copy that holds `count` draws from the prior in place of a posterior, made without Stan."""
        draws = self.prior_draws(count, rng) | self._noise_prior_draws(count, rng)
        for number in range(1, len(self.outcomes.other_studies) + 1):
            draws[f"study{number}"] = rng.normal(0, self._study_shift_sd, count)
        one_chain = summarise_draws({name: values[None] for name, values in draws.items()})
        return replace(self, posterior=Posterior(one_chain, divergences=0, attempts=1, runner=""))

    def _noise_prior_draws(self, count: int, rng: np.random.Generator) -> dict[str, FloatArray]:
        return {}

    @property
    def _study_shift_sd(self) -> float:
        """`study_sd`, on the scale of this model's `linear`."""
        return self.study_sd

    def _run_stan(
        self,
        program: str,
        data: Mapping[str, object],
        keep: Sequence[str],
        *,
        seed: int,
        runner: StanRunner,
        progress: Progress,
        thin: int = 1,
    ) -> Posterior:
        # Two endpoints may use one program, and their draws must be independent.
        seed = seed if program == self.endpoint else derive_seed(seed, self.endpoint)
        if self.outcomes.other_studies:
            keep = [*keep, "study"]
        return sample_posterior(StanJob(program, data, keep), seed, runner, progress, thin=thin)

    def _patients_data(self, reference: float) -> dict[str, object]:
        """Gather the data that stan/shared/patients.stan declares, with exposures relative to `reference`."""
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

    def _vector_draws(self, parameter: str, size: int) -> FloatArray:
        """Gather the draws of a vector parameter, as (draws, size)."""
        return np.stack([self.posterior[f"{parameter}{index + 1}"] for index in range(size)], axis=-1)

    def _grouped_draws(self, parameter: str, groups: int) -> FloatArray:
        """Split a parameter's draws among the groups of `linear`, as (groups, draws in a group, 1)."""
        return self.posterior[parameter].reshape(groups, -1, 1)

    def _log_ratio(self, exposure: FloatArray) -> FloatArray:
        """Compute log(Z / Zref) as (groups, 1, patients), which broadcasts against `_grouped_draws`."""
        return np.log(exposure / self.reference)[:, None]


Model = TypeVar("Model", bound=ResponseModel)  # for a function that returns the kind of model it was given


def sample_model(model: Model, seed: int, *, runner: StanRunner, progress: Progress) -> Model:
    """Fit the model, and return a copy that holds its posterior. The caller must check that it has converged."""
    return replace(model, posterior=model.sample(seed, runner, progress))
