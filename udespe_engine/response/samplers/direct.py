"""The posteriors of the files in stan/, without Stan: a simulation needs thousands of each.

tests/response/test_samplers.py holds each one to its Stan file.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from udespe_engine.base import Progress, __version__
from udespe_engine.escalation import fit_blrm
from udespe_engine.numerics import FloatArray
from udespe_engine.response.samplers.spline_gibbs import sample_spline
from udespe_engine.runtime import BriefRunner, Draws, SamplingEffort, StanJob
from udespe_engine.study import LogisticPrior

# Takes a Stan file's data, a number of draws and a generator, and returns the draws by Stan variable.
Sampler = Callable[[Mapping[str, Any], int, np.random.Generator], dict[str, FloatArray]]
SAMPLERS_NAME = f"the direct samplers of U-DESPE {__version__}"  # as a report names them
_LOGISTIC_GRID = 97, 41  # points of the quadrature


@dataclass(frozen=True)
class DirectRunner:
    """A `StanRunner` that draws the paper's three posteriors without Stan, and gives other models a brief run of it."""

    draws: int  # in all

    @property
    def name(self) -> str:
        """The samplers' name, with the program's version."""
        return SAMPLERS_NAME

    def sample(self, job: StanJob, effort: SamplingEffort, seed: int, progress: Progress) -> Draws:
        """Draw from the job's posterior, as a single chain if the model has a direct sampler.

        Other studies and uncertain exposures need Stan. Raises FloatingPointError if a direct draw is not finite.
        """
        other_studies, uncertain_exposures = job.data.get("S"), job.data.get("K", 1) != 1
        if job.model not in _SAMPLERS or other_studies or uncertain_exposures:
            return BriefRunner(self.draws).sample(job, effort, seed, progress)
        drawn = _SAMPLERS[job.model](job.data, self.draws, np.random.default_rng(seed))
        if not all(np.isfinite(values).all() for values in drawn.values()):
            raise FloatingPointError(job.model)
        return Draws({name: drawn[name][None] for name in job.keep}, 0, trusted=True)


def _sample_logistic(data: Mapping[str, Any], count: int, rng: np.random.Generator) -> dict[str, FloatArray]:
    """Draw independently from safety.stan by the BLRM's quadrature: the model is the same, with exposure for dose."""
    covariance = data["prior_covariance"]
    sd = np.sqrt(np.diag(covariance))
    prior = LogisticPrior.model_construct(mean=data["prior_mean"], sd=sd, correlation=covariance[0, 1] / sd.prod())
    exposure = np.exp(data["log_exposure"])
    partial = [(z, followed) for z, followed in zip(exposure, data["followed"], strict=True) if followed < 1]
    fit = fit_blrm(exposure, np.ones(data["N"]), data["dlt"] * 1.0, 1.0, prior, size=_LOGISTIC_GRID, partial=partial)
    intercept, slope = fit.draw(count, rng)
    return {"phi1": intercept, "phi2": np.log(slope)}


def _sample_line(data: Mapping[str, Any], count: int, rng: np.random.Generator) -> dict[str, FloatArray]:
    """Draw independently from pd.stan: the precision from its marginal on a grid, then the line, which given it is
    normal.
    """
    design = np.column_stack([np.ones(data["N"]), data["log_exposure"]])
    mean, root = data["prior_mean"], np.linalg.cholesky(data["prior_covariance"])
    # In these axes the prior is standard normal, and the coefficients are independent given the precision.
    left, sizes, right = np.linalg.svd(design @ root, full_matrices=False)
    excess = data["reduction"] - design @ mean
    along = left.T @ excess
    rate = data["precision_rate"] + 0.5 * ((excess - left @ along) ** 2).sum()
    shape = data["precision_shape"] + data["N"] / 2

    def log_density(log_precision: FloatArray) -> FloatArray:
        precision = np.exp(log_precision)[:, None]
        shrunk = 1 + precision * sizes**2
        lost = (np.log(shrunk) + precision * along**2 / shrunk).sum(axis=1)
        return shape * log_precision - rate * precision[:, 0] - 0.5 * lost

    grid = np.log(shape / rate) + np.linspace(-40, 5, 901)
    heights = log_density(grid)
    with_mass = np.flatnonzero(heights > heights.max() - 18)
    grid = np.linspace(grid[max(with_mass[0] - 1, 0)], grid[min(with_mass[-1] + 1, grid.size - 1)], 401)
    heights = log_density((grid[1:] + grid[:-1]) / 2)
    cumulative = np.append(0, np.exp(heights - heights.max()).cumsum())
    precision = np.exp(np.interp(rng.random(count) * cumulative[-1], cumulative, grid))[:, None]
    shrunk = 1 + precision * sizes**2
    beta = mean + rng.normal(precision * sizes * along / shrunk, shrunk**-0.5) @ right @ root.T
    return {"beta1": beta[:, 0], "beta2": beta[:, 1], "sigma": precision[:, 0] ** -0.5}


_SAMPLERS: dict[str, Sampler] = {"safety": _sample_logistic, "pd": _sample_line, "efficacy": sample_spline}
