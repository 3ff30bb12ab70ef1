"""A Metropolis-within-Gibbs sampler for stan/efficacy.stan, on its sufficient statistics.

The posterior has a mode for each set of coefficients that are out of the prior's spike, and the I-splines are
nearly collinear. So each move changes one coefficient while those now out of the spike make up for it, which
lets a coefficient enter or leave in one step. Its proposal is a Student-t fitted to the likelihood along that line,
or a draw from the spike itself.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from udespe_engine.numerics import FloatArray
from udespe_engine.runtime import compiled, inlined

_WARMUP = 300  # sweeps over the coefficients
_SWEEPS_A_DRAW = 4


def sample_spline(data: Mapping[str, Any], count: int, rng: np.random.Generator) -> dict[str, FloatArray]:
    """Draw `count` times from the posterior of stan/efficacy.stan, given its data. `gamma` is (count, I-splines)."""
    basis, shrinkage, patients = data["basis"], data["shrinkage"], data["N"]
    mean_basis, mean = basis.mean(axis=0), float(shrinkage.mean())
    centred = np.column_stack([basis - mean_basis, shrinkage - mean])
    products = centred.T @ centred
    gram = np.ascontiguousarray(products[:-1, :-1])
    sweeps = _WARMUP + count * _SWEEPS_A_DRAW
    gamma, precision = np.empty((count, len(gram))), np.empty(count)
    _run(
        gram=gram,
        with_values=products[-1, :-1].copy(),
        squares=products[-1, -1],
        mean_basis=mean_basis,
        mean_excess=mean - data["intercept_mean"],
        patients=float(patients),
        shape=float(data["coefficient_shape"]),
        rate=float(data["coefficient_rate"]),
        precision_rate=float(data["precision_rate"]),
        intercept_sd=float(data["intercept_sd"]),
        directions=_directions(gram),
        uniform=rng.random((sweeps, len(gram) + 1, 3)),
        gamma_variates=rng.standard_gamma(data["precision_shape"] + (patients - 1) / 2, sweeps),
        kept=gamma,
        kept_precision=precision,
    )
    weight, prior_weight = patients * precision, data["intercept_sd"] ** -2
    centre = (weight * (mean - gamma @ mean_basis) + prior_weight * data["intercept_mean"]) / (weight + prior_weight)
    return {"gamma0": rng.normal(centre, (weight + prior_weight) ** -0.5), "gamma": gamma, "sigma": precision**-0.5}


def _directions(gram: FloatArray) -> FloatArray:
    """Work out the direction of every move, indexed as [set, l, coefficient].

    Coefficient l rises by 1, and those in the set move to keep the fit. A set is written in bits, and l is not in it.
    """
    size = len(gram)
    inside = (np.arange(2**size)[:, None] >> np.arange(size) & 1).astype(float)
    system = gram * inside[:, :, None] * inside[:, None] + np.eye(size) * (1e-9 * np.trace(gram) + 1e-300)
    return np.ascontiguousarray(np.eye(size) - np.linalg.solve(system, gram * inside[:, :, None]).swapaxes(1, 2))


@inlined
def _t_below(z: float) -> float:
    """Compute the CDF of Student's t with 2 degrees of freedom. It and its inverse need only a square root."""
    root = math.sqrt(2 + z * z)
    return 1 / (root * (root - z)) if z < 0 else 1 - 1 / (root * (root + z))


@inlined
def _log_weight(x: float, line: tuple[float, float, float, float, float], shape: float) -> float:
    """Compute the log of x's own posterior density over the proposal's.

    Both are divided by x^(shape − 1), so that x may be 0.
    """
    centre, sd, covered, spike_end, spike_height = line
    z = (x - centre) / sd
    slab = (max(x, 1e-300) ** (1 - shape)) / ((2 + z * z) * math.sqrt(2 + z * z) * sd * covered)
    return -0.5 * z * z - math.log(slab + spike_height * (x < spike_end))


@compiled
def _run(
    gram: FloatArray,
    with_values: FloatArray,
    squares: float,
    mean_basis: FloatArray,
    mean_excess: float,
    patients: float,
    shape: float,
    rate: float,
    precision_rate: float,
    intercept_sd: float,
    directions: FloatArray,
    uniform: FloatArray,
    gamma_variates: FloatArray,
    kept: FloatArray,
    kept_precision: FloatArray,
) -> None:
    """Run the chain, and fill `kept` with the draws of the coefficients and `kept_precision` with those of the
    precision.

    `gram`, `with_values` and `squares` are the centred sums of products: of the basis with itself, of the basis with
    the outcomes, and of the outcomes with themselves. The random numbers are drawn beforehand, a row to a sweep.
    """
    size = len(gram)
    gamma, pull, edge = np.zeros(size), with_values.copy(), np.zeros(size)
    precision = patients / (squares + 2 * precision_rate)
    for sweep in range(len(uniform)):
        # `pull` is the basis times the residuals, and `excess` the mean residual less the intercept's prior mean.
        residual, excess = squares, mean_excess
        for a in range(size):
            pull[a] = with_values[a]
            for b in range(size):
                pull[a] -= gram[a, b] * gamma[b]
            residual -= gamma[a] * (with_values[a] + pull[a])
            excess -= mean_basis[a] * gamma[a]
        offered = gamma_variates[sweep] / (precision_rate + 0.5 * max(residual, 0.0))
        variance, other = (intercept_sd**2 + 1 / (patients * precision), intercept_sd**2 + 1 / (patients * offered))
        odds = math.sqrt(variance / other) * math.exp(0.5 * excess**2 * (1 / variance - 1 / other))
        if uniform[sweep, size, 0] < odds:
            precision, variance = offered, other
        for a in range(size):  # above this a coefficient counts as out of the spike
            edge[a] = (0.2 + uniform[sweep, size, 1]) / math.sqrt(precision * gram[a, a] + 1e-300)

        for moved in range(size):
            helpers = 0
            for a in range(size):
                helpers |= (a != moved and gamma[a] > edge[a]) << a
            now, low, high = gamma[moved], 0.0, math.inf
            curvature = slope = along_mean = total = 0.0
            for a in range(size):
                step = directions[helpers, moved, a]
                if a == moved or helpers >> a & 1:
                    slope += pull[a] * step
                    along_mean, total = along_mean + mean_basis[a] * step, total + step
                if a != moved and helpers >> a & 1 and step:  # a helper must stay one, or the move has no way back
                    bound = now + (edge[a] - gamma[a]) / step
                    low, high = (max(low, bound), high) if step > 0 else (low, min(high, bound))
            for a in range(size):
                for b in range(size):
                    curvature += directions[helpers, moved, a] * gram[a, b] * directions[helpers, moved, b]
            # A small curvature is added to the proposal's and taken out again, in case the line is level.
            weight = precision * max(curvature, 0.0) + along_mean**2 / variance + 1e-2
            sd = 1 / math.sqrt(weight)
            centre = now + (precision * slope + along_mean * excess / variance - 1e-2 * now) / weight
            first, last = _t_below((low - centre) / sd), _t_below(min((high - centre) / sd, 1e9))
            spike_end = min(high, sd / (1 + max(-centre / sd, 0.0)))
            spike_height = shape / spike_end**shape if low == 0 else 0.0
            if low == 0 and uniform[sweep, moved, 0] < 0.5:
                new = spike_end * uniform[sweep, moved, 1] ** (1 / shape)
            else:
                share = first + (last - first) * uniform[sweep, moved, 1]
                new = centre + sd * (2 * share - 1) / math.sqrt(2 * share * (1 - share) + 1e-300)
            if not (low <= new < high and last > first):
                continue
            change, ratio = new - now, 1.0
            for a in range(size):
                if helpers >> a & 1:
                    ratio *= 1 + change * directions[helpers, moved, a] / gamma[a]
            line = (centre, sd, last - first, spike_end, spike_height)
            odds = _log_weight(new, line, shape) - _log_weight(now, line, shape) + 0.5e-2 * (new * new - now * now)
            if uniform[sweep, moved, 2] < math.exp(odds + (shape - 1) * math.log(ratio) - rate * total * change):
                for a in range(size):
                    if a == moved or helpers >> a & 1:
                        step = change * directions[helpers, moved, a]
                        gamma[a] = new if a == moved else gamma[a] + step
                        excess -= mean_basis[a] * step
                        for b in range(size):
                            pull[b] -= gram[a, b] * step

        draw, skipped = divmod(sweep - _WARMUP, _SWEEPS_A_DRAW)
        if draw >= 0 and not skipped:
            kept[draw], kept_precision[draw] = gamma, precision
