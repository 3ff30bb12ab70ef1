"""The true PK, the body sizes and the sampling times of a plan that is made from a study's fit."""

from typing import Any

import numpy as np

from udespe_engine.base import InputError, Problem
from udespe_engine.decision import Analysis
from udespe_engine.numerics import FloatArray
from udespe_engine.pk import PkFit
from udespe_engine.simulation.true_curves import BSA_POWER
from udespe_engine.study import TYPICAL_SIZES, BodySize


def true_pk_and_size(analysis: Analysis) -> tuple[dict[str, Any], dict[str, Any]]:
    """Write [truth.pk] and [truth.size] from a fit. The second is empty unless some dose goes by body size.

    What the covariates explain is then first put down to weight, as far as it goes with that.
    """
    fit, trial = analysis.pk, analysis.trial
    ids, names = fit.data.target_ids, fit.model.structure.parameters
    expected = fit.model.expected(fit.population.coefficients, fit.model.design(ids))
    if not analysis.study.goes_by_size:
        return _true_pk(fit, expected), {}
    if trial.doses_per:  # the PK is then per kg or m², which a patient of one size matches
        size = TYPICAL_SIZES[trial.doses_per]
        true_pk = _true_pk(fit, expected)
        return true_pk | {"scale": true_pk["scale"] / size}, {"weight_sd": 0.0}
    per: BodySize = "kg" if "kg" in trial.sizes else "m2"
    power = 1.0 if per == "kg" else BSA_POWER
    medians = {by: float(np.exp(np.log(list(known.values())).mean())) for by, known in trial.sizes.items()}
    log_weight = np.log([trial.sizes[per].get(name, medians[per]) / medians[per] for name in ids]) / power
    centred = log_weight - log_weight.mean()
    powers = (centred @ expected / max(centred @ centred, 1e-12)).clip(-3, 3).round(3)
    size_keys = {"weight" if by == "kg" else "bsa": float(f"{value:.3g}") for by, value in medians.items()}
    return _true_pk(fit, expected - np.outer(log_weight, powers)), {
        **size_keys,
        "weight_sd": min(round(float(log_weight.std()), 3), 1.0),
        "weight_power": {name: power for name, power in zip(names, powers.tolist(), strict=True) if power},
    }


def _true_pk(fit: PkFit, expected: FloatArray) -> dict[str, Any]:
    """Write [truth.pk]. The spread of the patients' `expected` log parameters is added to the variances."""
    model, error = fit.model, fit.population.error
    names = model.structure.parameters
    covariance = np.atleast_2d(np.cov(expected.T, bias=True))
    covariance[np.ix_(model.random, model.random)] += fit.population.omega
    varying = [at for at in range(len(names)) if covariance[at, at] > 1e-9]
    sd = np.sqrt(np.diag(covariance))
    correlations = {
        f"{names[a]}_{names[b]}": round(0.999 * float(covariance[a, b] / (sd[a] * sd[b])), 4)  # never quite 1
        for a in varying
        for b in varying
        if a < b
    }
    return {
        **dict(zip(names, rounded(np.exp(expected.mean(axis=0))).tolist(), strict=True)),
        "iiv_variance": {names[at]: min(float(f"{covariance[at, at]:.4g}"), 9.0) for at in varying},
        "iiv_correlation": {pair: value for pair, value in correlations.items() if value},
        "error": error.name if error.name in ("combined-variance", "log-normal") else "combined",
        "constant": float(f"{error.constant:.4g}"),
        "proportional": min(float(f"{error.proportional:.4g}"), 2.0),
        "scale": model.scale,
        "unit": (fit.data.units.concentration or "")[:40] or None,
    }


def sample_times(analysis: Analysis) -> list[float]:
    """Take the sampling times of the patient with the median number of them, in hours, up to cycle 2."""
    patients, patterns = {patient.id: patient for patient in analysis.trial.patients}, []
    for subject in analysis.pk.samples.subjects:
        patient = patients[subject.id]
        times = subject.sample_times - patient.cycle_start
        patterns.append(np.unique(times[times <= patient.later.times.min(initial=np.inf)].round(2)))
    patterns = sorted((times[(times > 0) & (times <= 1e5)] for times in patterns), key=len)
    patterns = [times for times in patterns if times.size]
    if not patterns:
        raise InputError(Problem("Every PK sample is from outside cycle 1, which is all that is simulated."))
    return patterns[len(patterns) // 2][:200].tolist()


def rounded(values: FloatArray) -> FloatArray:
    """Round each value to four figures, for a plan that a person will read."""
    return np.array([float(f"{value:.4g}") for value in values])
