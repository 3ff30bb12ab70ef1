"""SAEM's maximisation step, parameter-expanded (Liu, Rubin and Wu, 1998).

Besides taking the mean and covariance of the simulated random effects, it asks the samples whether all patients'
parameters should shift, or their spread stretch. That estimates parameters without a random effect, and keeps EM
from stalling where a variance is small or the samples are sparse.
"""

import numpy as np

from udespe_engine.numerics import FloatArray
from udespe_engine.pk.estimation.chains import Chains
from udespe_engine.pk.estimation.samples import Samples
from udespe_engine.pk.models.population import PopulationParameters
from udespe_engine.pk.models.residual_error import ResidualError, Scores

_LARGEST_SHIFT = 0.3  # of any coefficient or stretch, in one step
_VARIANCE_RANGE = (1e-6, 9.0)  # of a random effect
_LEAST_EIGENVALUE = 1e-3  # of the correlation matrix
_SETBACK = 20.0  # log-likelihood per chain; a step that loses more has met a cliff, as when a lag passes a sample


class Maximiser:
    """The maximisation step for one model, with the matrices that every iteration shares."""

    def __init__(self, samples: Samples) -> None:
        self._samples, model = samples, samples.model
        self._free = np.flatnonzero(model.free)
        self._design = samples.design[:, self._free]
        # A stretch adds a multiple of one random effect to itself, or to another in its block.
        self._stretched, self._stretched_by = np.nonzero(np.tril(model.free_omega))
        # The moves are a shift of each free coefficient, then the stretches. Each acts on one PK parameter.
        moves = np.concatenate([model.acts_on[self._free], model.random[self._stretched]])
        self._parameters, self._moves = np.unique(moves, return_inverse=True)
        self._onto_random = (model.acts_on[self._free, None] == model.random).astype(float)
        self._gram = self._design.T @ self._design
        self._ridge = np.eye(moves.size)
        self._fixed_omega = np.nan_to_num(model.fixed_omega)
        self._free_variance = np.diag(model.free_omega)
        self._correlated = bool((self._stretched != self._stretched_by).any())
        self._identity = np.eye(model.random.size)

    def step(self, chains: Chains, gain: float, anneal: bool) -> None:
        """Update the population parameters from the chains' random effects, and move the chains to them.

        `gain` is SAEM's step size, at most 1. While annealing, the variances and the residual error fall only slowly.
        """
        population, eta, model = chains.population, chains.eta, self._samples.model
        scores = self._samples.scores(population.error, chains.phi, chains.predicted, self._parameters)
        error = _updated_error(population.error, scores, model.free_error, gain, 0.9 if anneal else 0.7)

        # What the simulated effects say: their regression on the covariates belongs in the coefficients.
        weights = self._onto_random @ population.precision
        normal = self._gram * (weights @ self._onto_random.T) + 1e-6 * self._ridge[: self._free.size, : self._free.size]
        moments = ((self._design.T @ eta).sum(axis=0) * weights).sum(axis=1) / len(eta)
        regression = gain * np.linalg.solve(normal, moments)
        eta = eta - (self._design * regression) @ self._onto_random
        flat = eta.reshape(eta.shape[0] * eta.shape[1], -1)
        omega = (1 - gain) * population.omega + gain / len(flat) * (flat.T @ flat)

        # What the samples say: a step in the shifts and stretches, shortened if it costs too much likelihood.
        move, before = self._scoring_step(scores, eta) * gain, chains.likelihood.sum()
        for length in (1.0, 0.25, 0.0):
            coefficients, stretch = population.coefficients.copy(), self._identity.copy()
            coefficients[self._free] += regression + length * move[: regression.size]
            stretch[self._stretched, self._stretched_by] += length * move[regression.size :]
            stretched = self._constrained_omega(stretch @ omega @ stretch.T, population.omega, anneal)
            chains.move_to(PopulationParameters(coefficients, stretched, error), eta @ stretch.T)
            if chains.likelihood.sum() > before - _SETBACK * len(eta):
                break

    def _scoring_step(self, scores: Scores, eta: FloatArray) -> FloatArray:
        """Compute one Fisher-scoring step in the shifts and stretches."""
        design = np.empty((*eta.shape[:2], self._moves.size))
        design[..., : self._free.size], design[..., self._free.size :] = self._design, eta[..., self._stretched_by]
        information = scores.information[..., self._moves[:, None], self._moves]
        information = np.einsum("cpa,cpab,cpb->ab", design, information, design)
        gradient = (design * scores.gradient[..., self._moves]).sum(axis=(0, 1))
        # The ridge, a unit prior on each move, holds still what the samples say nothing about.
        move = np.linalg.solve(information + self._ridge * (len(eta) + 1e-9 * information), gradient)
        return move / max(1, np.abs(move).max(initial=0) / _LARGEST_SHIFT)

    def _constrained_omega(self, omega: FloatArray, before: FloatArray, anneal: bool) -> FloatArray:
        """Keep Ω to its fixed cells, its variances within range, and its correlations away from ±1."""
        least_share = 0.85 if anneal else 0.0
        variances = np.maximum(omega.diagonal(), least_share * before.diagonal())
        variances = np.minimum(np.maximum(variances, _VARIANCE_RANGE[0]), _VARIANCE_RANGE[1])
        if not self._correlated:
            return self._fixed_omega + self._identity * (variances * self._free_variance)
        free = self._samples.model.free_omega
        scale = np.sqrt(np.outer(variances, variances))
        unbounded_scale = np.sqrt(np.outer(omega.diagonal(), omega.diagonal()))
        correlation = np.where(free & (self._identity == 0), omega / np.maximum(scale, unbounded_scale), self._identity)
        least = np.linalg.eigvalsh(correlation)[0]
        limit = 0.3 if anneal else _LEAST_EIGENVALUE
        if least < limit:
            correlation = self._identity + (correlation - self._identity) * (1 - limit) / (1 - least)
        return np.where(free, correlation * scale, self._fixed_omega)


def _updated_error(error: ResidualError, scores: Scores, free: list[str], gain: float, least: float) -> ResidualError:
    """Take a Fisher-scoring step towards the error terms that fit these residuals best.

    Only the `free` terms move, and none falls under `least` times its size or more than doubles.
    """
    sizes = [error.constant**error.power, error.proportional**error.power]
    gradient = scores.error_gradient.tolist()
    (aa, ab), (_, bb) = scores.error_information.tolist()  # a is the constant term, and b the proportional
    information = [aa + 1e-300, bb + 1e-300]
    best = [size + slope / weight for size, slope, weight in zip(sizes, gradient, information, strict=True)]
    if len(free) == 2:
        carried = [ab / information[0], ab / information[1]]  # how far one term's best moves when the other does
        steps = [best[at] - sizes[at] for at in (0, 1)]
        determinant = max(1 - carried[0] * carried[1], 1e-9)
        joint = [sizes[at] + (steps[at] - carried[at] * steps[1 - at]) / determinant for at in (0, 1)]
        if min(joint) >= 0:
            best = joint
        else:  # the negative term goes to 0, and the other takes its best value given that
            best = [best[at] + carried[at] * sizes[1 - at] if joint[at] > 0 else 0.0 for at in (0, 1)]
    for at, term in enumerate(("constant", "proportional")):
        if term in free:
            target = min(max(best[at], least**error.power * sizes[at], 1e-40), 2**error.power * sizes[at])
            sizes[at] += gain * (target - sizes[at])
    return ResidualError(error.name, sizes[0] ** (1 / error.power), sizes[1] ** (1 / error.power), error.floor)
