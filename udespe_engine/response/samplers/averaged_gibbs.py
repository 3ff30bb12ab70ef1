"""A collapsed Gibbs sampler for the averaged curve.

Given the precision, every shape's likelihood has a closed form, with the intercept, the rise and the study effects
integrated out. So each sweep draws the shape afresh, then those three. Student-t noise, a binary outcome and an
uncertain exposure each add one latent value a patient, given which the noise is normal.
"""

import math

import numpy as np

from udespe_engine.numerics import FloatArray, IntArray
from udespe_engine.runtime import compiled

_WARMUP = 100
_NORMAL, _STUDENT_T, _BINARY = 1, 2, 3


@compiled
def share_of_rise(exposure: FloatArray, plateau: FloatArray, hill: FloatArray) -> FloatArray:
    """Compute how much of its rise each shape has made at each exposure, from 0 to 1, as (groups, shapes, patients).

    `exposure` is (groups, patients), and the others are (groups, shapes). At its plateau a ramp has risen fully, and a
    Hill curve by 90%. A Hill coefficient must be 1, 2 or 4, or 0 for a ramp.
    """
    shares = np.empty((len(exposure), plateau.shape[1], exposure.shape[1]))
    for group in range(len(exposure)):
        for shape in range(plateau.shape[1]):
            scale, power = 1 / plateau[group, shape], hill[group, shape]
            for patient in range(exposure.shape[1]):
                ratio = exposure[group, patient] * scale
                odds = 9 * (ratio if power < 2 else ratio * ratio if power < 4 else (ratio * ratio) * (ratio * ratio))
                shares[group, shape, patient] = odds / (1 + odds) if power else min(ratio, 1.0)
    return shares


@compiled
def _log_below(z: float) -> float:
    """Compute log Φ(z), the log of the standard normal distribution function."""
    if z > 6:
        return 0.0
    return math.log(0.5 * math.erfc(-z / math.sqrt(2))) if z > -30 else -0.5 * z * z - math.log(-z) - 0.9189385


@compiled
def _positive(mean: float, rng: np.random.Generator) -> float:
    """Draw from a normal of SD 1, given that it is above 0. A mean under 0 takes rejection from an exponential."""
    rate = (math.sqrt(mean * mean + 4) - mean) / 2
    for _ in range(1000):
        value = mean + rng.standard_normal() if mean > 0 else -math.log(1 - rng.random()) / rate
        if value > 0 and (mean > 0 or rng.random() < math.exp(-0.5 * (value - mean - rate) ** 2)):
            return value
    return math.nan


@compiled
def _pick(log_weights: FloatArray, rng: np.random.Generator) -> int:
    """Draw an index with chances in proportion to exp(log_weights). The argument is overwritten."""
    top, total = -math.inf, 0.0
    for value in log_weights:
        top = max(top, value)
    for at in range(len(log_weights)):
        total += math.exp(log_weights[at] - top)
        log_weights[at] = total
    drawn, at = rng.random() * total, 0
    while at < len(log_weights) - 1 and log_weights[at] < drawn:
        at += 1
    return at


@compiled
def sample_chain(
    table: FloatArray,
    log_odds: FloatArray,
    log_weights: FloatArray,
    values: FloatArray,
    study: IntArray,
    distribution: int,
    priors: FloatArray,
    thin: int,
    rng: np.random.Generator,
    kept: FloatArray,
) -> None:
    """Run one chain, and fill each row of `kept` with a draw: intercept, rise, shape, residual SD and study effects.

    `table` is `share_of_rise` as (nodes, patients, shapes), and `log_weights` are the nodes'. `log_odds` holds each
    shape's prior log-odds against a flat curve, which has no rise. `study` numbers each patient's study, with 0 for the
    target. `priors` holds the four `AveragedPriors`, the shape and rate of the precision's prior, and the Student-t's
    degrees of freedom.
    """
    nodes, patients, shapes = table.shape
    intercept_mean, intercept_sd, rise_sd, study_sd = priors[0], priors[1], priors[2], priors[3]
    precision_shape, precision_rate, degrees = priors[4], priors[5], priors[6]
    studies = kept.shape[1] - 3
    y, weight, node = values.copy(), np.ones(patients), np.full(patients, nodes // 2)
    mass, sum_y, trust, effect = np.zeros(studies), np.zeros(studies), np.zeros(studies), np.zeros(studies)
    sum_x, sum_xx, sum_xy = np.zeros((studies, shapes)), np.zeros(shapes), np.zeros(shapes)
    curvature, pull, centre_x = np.zeros(shapes), np.zeros(shapes), np.zeros(shapes)
    odds, node_odds = np.zeros(shapes + 1), np.zeros(nodes)
    precision = 1.0 if distribution == _BINARY else math.exp(4 + 2 * rng.standard_normal())

    for sweep in range(_WARMUP + len(kept) * thin):
        if not sweep or nodes > 1 or distribution != _NORMAL:
            mass[:], sum_y[:], sum_x[:], sum_xx[:], sum_xy[:] = 0.0, 0.0, 0.0, 0.0, 0.0
            for patient in range(patients):
                own, w, value, row = study[patient], weight[patient], y[patient], table[node[patient], patient]
                mass[own] += w
                sum_y[own] += w * value
                for shape in range(shapes):
                    sum_x[own, shape] += w * row[shape]
                    sum_xx[shape] += w * row[shape] * row[shape]
                    sum_xy[shape] += w * row[shape] * value

        # Each study's mean is one point of a regression on the intercept and the rise; the prior is one more.
        total, centre_y = intercept_sd**-2, intercept_mean * intercept_sd**-2
        for own in range(studies):
            trust[own] = precision / (1 + precision * mass[own] * (study_sd**2 if own else 0.0))
            total, centre_y = total + trust[own] * mass[own], centre_y + trust[own] * sum_y[own]
        centre_y /= total
        for shape in range(shapes):
            xx, xy, x = precision * sum_xx[shape], precision * sum_xy[shape], 0.0
            for own in range(studies):
                if mass[own]:
                    discount = (precision - trust[own]) * sum_x[own, shape] / mass[own]
                    xx, xy = xx - discount * sum_x[own, shape], xy - discount * sum_y[own]
                    x += trust[own] * sum_x[own, shape]
            curvature[shape] = max(xx - x * x / total, 0.0) + rise_sd**-2
            pull[shape], centre_x[shape] = (xy - x * centre_y) / math.sqrt(curvature[shape]), x / total
            odds[shape] = log_odds[shape] + 0.5 * (pull[shape] ** 2 + math.log(4 / (curvature[shape] * rise_sd**2)))
            odds[shape] += _log_below(pull[shape])
        odds[shapes] = 0.0
        shape = _pick(odds, rng)
        rise = _positive(pull[shape], rng) / math.sqrt(curvature[shape]) if shape < shapes else 0.0
        if shape == shapes:  # with no rise, the shape has its prior
            shape = _pick(log_odds.copy(), rng)
        intercept = centre_y - rise * centre_x[shape] + rng.standard_normal() / math.sqrt(total)
        for own in range(1, studies):
            sureness = precision * mass[own] + study_sd**-2
            excess = sum_y[own] - intercept * mass[own] - rise * sum_x[own, shape]
            effect[own] = precision * excess / sureness + rng.standard_normal() / math.sqrt(sureness)

        squares = 0.0
        for patient in range(patients):
            level, sign = intercept + effect[study[patient]], 2 * values[patient] - 1
            if nodes > 1:
                for at in range(nodes):
                    mean = level + rise * table[at, patient, shape]
                    misfit = precision * (values[patient] - mean) ** 2
                    if distribution == _BINARY:
                        node_odds[at] = log_weights[at] + _log_below(sign * mean)
                    elif distribution == _STUDENT_T:
                        node_odds[at] = log_weights[at] - 0.5 * (degrees + 1) * math.log(degrees + misfit)
                    else:
                        node_odds[at] = log_weights[at] - 0.5 * misfit
                node[patient] = _pick(node_odds, rng)
            mean = level + rise * table[node[patient], patient, shape]
            if distribution == _BINARY:
                y[patient] = sign * _positive(sign * mean, rng)
            elif distribution == _STUDENT_T:
                misfit = precision * (y[patient] - mean) ** 2
                weight[patient] = 2 * rng.standard_gamma((degrees + 1) / 2) / (degrees + misfit)
            squares += weight[patient] * (y[patient] - mean) ** 2
        if distribution != _BINARY:
            precision = rng.standard_gamma(precision_shape + patients / 2) / (precision_rate + squares / 2)

        draw, skipped = divmod(sweep - _WARMUP, thin)
        if draw >= 0 and not skipped:
            kept[draw, 0], kept[draw, 1], kept[draw, 2], kept[draw, 3] = intercept, rise, shape, precision**-0.5
            for own in range(1, studies):
                kept[draw, 3 + own] = effect[own]
