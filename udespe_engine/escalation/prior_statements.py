"""A BLRM prior from two plain statements, after Neuenschwander, Branson and Gsponer (Stat Med 2008; 27:2420).

Each statement fixes the vaguest beta distribution that agrees with it. Doses in between get the vaguest one whose
median lies on the logistic line between the two. The prior is the bivariate normal that comes nearest to all their
medians and 95% ranges, among those under which both statements hold.
"""

import numpy as np
from scipy.optimize import least_squares
from scipy.special import expit, logit, ndtr, ndtri

from udespe_engine.base import InputError, Problem, percent
from udespe_engine.numerics import FloatArray
from udespe_engine.study import LogisticPrior, Regimen, Study

_LEVELS = np.array([0.025, 0.5, 0.975])
_DOSES = 5
_NODES = np.linspace(-6, 6, 481)
_WEIGHTS = np.exp(-(_NODES**2) / 2) / np.exp(-(_NODES**2) / 2).sum()
# The log slope's SD is kept from 0.5: a slope that is nearly certain lets safe low doses outvote DLTs at a high one.
_BOUNDS = (-20, -5, 0.3, 0.5, -0.9), (20, 5, 10, 2, 0.9)


def prior_from_statements(study: Study, reference: Regimen, lowest_under: float, highest_safe: float) -> LogisticPrior:
    """Make a vague BLRM prior that agrees with two statements, or raise `InputError` if none does.

    `lowest_under` is the chance that the lowest regimen's DLT rate is under δmin, and `highest_safe` the chance that
    the highest's is under δmax.
    """
    protocol, rates = study.protocol, np.array([study.gain.delta_min, study.gain.delta_max])
    if len({regimen.intensity for regimen in protocol}) < 2 or not rates[0]:
        raise InputError(Problem("The statements need two dose levels, and a δmin above 0.", "Set those first."))
    chances = np.array([lowest_under, highest_safe])
    if not ((chances >= 0.01) & (chances <= 0.99)).all():
        raise InputError(Problem("Each chance must be from 1% to 99% (0.01 to 0.99)."))
    ends = logit([_vaguest(rate, chance, _LEVELS) for rate, chance in zip(rates, chances, strict=True)])
    x = np.log(np.geomspace(protocol[0].intensity, protocol[-1].intensity, _DOSES) / reference.intensity)
    medians = np.linspace(ends[0, 1], ends[1, 1], _DOSES)
    wanted = np.array([ends[0], *(logit(_vaguest(expit(m), 0.5, _LEVELS)) for m in medians[1:-1]), ends[1]])

    def stated(values: FloatArray) -> FloatArray:
        return _below(values, x[[0, -1]], logit(rates))

    def misfit(values: FloatArray) -> FloatArray:
        spread = ndtri(_below(values, x[:, None], wanted)) - ndtri(_LEVELS)
        return np.append(spread, 100 * (ndtri(stated(values)) - ndtri(chances)))

    slope = max((medians[-1] - medians[0]) / (x[-1] - x[0]), 0.05)
    start = np.clip([medians[0] - slope * x[0], np.log(slope), 1.5, 0.7, 0], *_BOUNDS)
    values = least_squares(misfit, start, bounds=_BOUNDS).x.round(3)
    if medians[-1] <= medians[0] or np.abs(stated(values) - chances).max() > 0.005:
        message = (
            f"No prior gives both a {percent(lowest_under)} chance at {protocol[0].name} and a "
            f"{percent(highest_safe)} chance at {protocol[-1].name}, since toxicity must rise with dose."
        )
        raise InputError(Problem(message, "Raise the first chance, or lower the second."))
    mean_a, mean_b, sd_a, sd_b, correlation = values.tolist()
    return LogisticPrior(mean=(mean_a, mean_b), sd=(sd_a, sd_b), correlation=correlation)


def _vaguest(rate: float, chance: float, levels: FloatArray) -> FloatArray:
    """Quantiles of the Beta(a, 1) or Beta(1, b), with a or b at least 1, that is under `rate` with this chance."""
    if chance <= rate:
        quantiles = levels ** (np.log(rate) / np.log(chance))
    else:
        quantiles = 1 - (1 - levels) ** (np.log1p(-rate) / np.log1p(-chance))
    return quantiles.clip(1e-12, 1 - 1e-12)


def _below(values: FloatArray, x: FloatArray, limit: FloatArray) -> FloatArray:
    """The chance that the log-odds at log dose ratio `x` are under `limit`. Given the slope they are normal."""
    mean_a, mean_b, sd_a, sd_b, correlation = values
    centre = mean_a + correlation * sd_a * _NODES + np.exp(mean_b + sd_b * _NODES) * x[..., None]
    return (ndtr((limit[..., None] - centre) / (sd_a * np.sqrt(1 - correlation**2))) @ _WEIGHTS).clip(1e-12, 1 - 1e-12)
