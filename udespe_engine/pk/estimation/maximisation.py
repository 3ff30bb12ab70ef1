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

_LARGEST_SHIFT = 0.3
_VARIANCE_RANGE = (1e-6, 9.0)
_LEAST_EIGENVALUE = 1e-3  # of the correlation matrix
_SETBACK = 20.0  # in log-likelihood, a chain: a step that loses more has crossed a wall, as a lag can


class Maximiser:
    def __init__(self, samples: Samples) -> None:
        self._samples, model = samples, samples.model
        self._free = np.flatnonzero(model.free)
        self._design = samples.design[:, self._free]
        # A stretch adds a multiple of one random effect to itself, or to another in its block.
        self._stretched, self._by = np.nonzero(np.tril(model.free_omega))
        moves = np.concatenate([model.acts_on[self._free], model.random[self._stretched]])
        self._parameters, self._moves = np.unique(moves, return_inverse=True)
        self._onto_random = (model.acts_on[self._free, None] == model.random).astype(float)
        self._gram = self._design.T @ self._design
        self._ridge = np.eye(moves.size)
        self._fixed_omega = np.nan_to_num(model.fixed_omega)
        self._free_variance = np.diag(model.free_omega)
        self._correlated = bool((self._stretched != self._by).any())
        self._identity = np.eye(model.random.size)

    def step(self, chains: Chains, gain: float, anneal: bool) -> None:
        """Moves the chains to the next population. While annealing, variances and the error fall only slowly."""
        population, eta, model = chains.population, chains.eta, self._samples.model
        scores = self._samples.scores(population.error, chains.phi, chains.predicted, self._parameters)
        error = _refitted(population.error, scores, model.free_error, gain, 0.9 if anneal else 0.7)

        # What the simulated effects say: their regression on the covariates belongs in the coefficients.
        weights = self._onto_random @ population.precision
        normal = self._gram * (weights @ self._onto_random.T) + 1e-6 * self._ridge[: self._free.size, : self._free.size]
        mean = gain * np.linalg.solve(normal, ((self._design.T @ eta).sum(axis=0) * weights).sum(axis=1) / len(eta))
        eta = eta - (self._design * mean) @ self._onto_random
        flat = eta.reshape(eta.shape[0] * eta.shape[1], -1)
        omega = (1 - gain) * population.omega + gain / len(flat) * (flat.T @ flat)

        move, before = self._asked_by_samples(scores, eta) * gain, chains.likelihood.sum()
        for length in (1.0, 0.25, 0.0):
            coefficients, stretch = population.coefficients.copy(), self._identity.copy()
            coefficients[self._free] += mean + length * move[: mean.size]
            stretch[self._stretched, self._by] += length * move[mean.size :]
            stretched = self._allowed(stretch @ omega @ stretch.T, population.omega, anneal)
            chains.move_to(PopulationParameters(coefficients, stretched, error), eta @ stretch.T)
            if chains.likelihood.sum() > before - _SETBACK * len(eta):
                break

    def _asked_by_samples(self, scores: Scores, eta: FloatArray) -> FloatArray:
        """One Fisher-scoring step in the shifts and stretches."""
        design = np.empty((*eta.shape[:2], self._moves.size))
        design[..., : self._free.size], design[..., self._free.size :] = self._design, eta[..., self._by]
        information = scores.information[..., self._moves[:, None], self._moves]
        information = np.einsum("cpa,cpab,cpb->ab", design, information, design)
        gradient = (design * scores.gradient[..., self._moves]).sum(axis=(0, 1))
        # The ridge, a unit prior on each move, holds still what the samples say nothing about.
        move = np.linalg.solve(information + self._ridge * (len(eta) + 1e-9 * information), gradient)
        return move / max(1, np.abs(move).max(initial=0) / _LARGEST_SHIFT)

    def _allowed(self, omega: FloatArray, before: FloatArray, anneal: bool) -> FloatArray:
        variances = np.maximum(omega.diagonal(), 0.85 * anneal * before.diagonal())
        variances = np.minimum(np.maximum(variances, _VARIANCE_RANGE[0]), _VARIANCE_RANGE[1])
        if not self._correlated:
            return self._fixed_omega + self._identity * (variances * self._free_variance)
        free = self._samples.model.free_omega
        scale = np.sqrt(np.outer(variances, variances))
        correlation = np.where(
            free & (self._identity == 0),
            omega / np.maximum(scale, np.sqrt(np.outer(*[omega.diagonal()] * 2))),
            self._identity,
        )
        least = np.linalg.eigvalsh(correlation)[0]
        limit = 0.3 if anneal else _LEAST_EIGENVALUE
        if least < limit:
            correlation = self._identity + (correlation - self._identity) * (1 - limit) / (1 - least)
        return np.where(free, correlation * scale, self._fixed_omega)


def _refitted(error: ResidualError, scores: Scores, free: list[str], gain: float, least: float) -> ResidualError:
    """A Fisher-scoring step towards the terms that fit these residuals best. None falls under `least` times itself."""
    sizes = [error.constant**error.power, error.proportional**error.power]
    gradient, ((aa, ab), (_, bb)) = scores.error_gradient.tolist(), scores.error_information.tolist()
    own = [aa + 1e-300, bb + 1e-300]
    best = [size + slope / weight for size, slope, weight in zip(sizes, gradient, own, strict=True)]
    if len(free) == 2:
        carried = [ab / own[0], ab / own[1]]  # how far one term's best moves when the other does
        steps = [best[at] - sizes[at] for at in (0, 1)]
        left = max(1 - carried[0] * carried[1], 1e-9)
        joint = [sizes[at] + (steps[at] - carried[at] * steps[1 - at]) / left for at in (0, 1)]
        best = (
            joint
            if min(joint) >= 0
            else [best[at] + carried[at] * sizes[1 - at] if joint[at] > 0 else 0.0 for at in (0, 1)]
        )
    for at, term in enumerate(("constant", "proportional")):
        if term in free:
            target = min(max(best[at], least**error.power * sizes[at], 1e-40), 2**error.power * sizes[at])
            sizes[at] += gain * (target - sizes[at])
    return ResidualError(error.name, sizes[0] ** (1 / error.power), sizes[1] ** (1 / error.power), error.floor)
