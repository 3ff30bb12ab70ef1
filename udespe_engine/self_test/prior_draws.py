"""A response model with draws from its prior in place of a posterior. None of this goes through Stan."""

from dataclasses import replace
from typing import Any

import numpy as np

from udespe_engine.numerics import FloatArray
from udespe_engine.response import (
    FLAT_CHANCE,
    AveragedCurve,
    Emax,
    Model,
    ResponseCurve,
    ResponseModel,
    Spline,
    ToxicityModel,
    TumourGrowth,
)
from udespe_engine.runtime import Posterior, summarise_draws


def from_prior(model: Model, count: int, rng: np.random.Generator) -> Model:
    draws = _own(model, count, rng)
    if isinstance(model, ResponseCurve) and not model.binary and "sigma" not in draws:
        precision = model.settings.precision_prior
        draws["sigma"] = rng.gamma(precision.shape, 1 / precision.rate, count) ** -0.5
    study_sd = model.priors[3] if isinstance(model, AveragedCurve) else model.study_sd
    draws |= {f"study{at + 1}": rng.normal(0, study_sd, count) for at in range(len(model.outcomes.other_studies))}
    return replace(
        model, posterior=Posterior(summarise_draws({name: each[None] for name, each in draws.items()}), 0, 1, "")
    )


def _own(model: ResponseModel, count: int, rng: np.random.Generator) -> dict[str, FloatArray]:
    if isinstance(model, ToxicityModel):
        level, log_slope = rng.multivariate_normal(model.prior.mean, model.prior.covariance, count).T
        return {"phi1": level + np.exp(log_slope) * np.log(model.reference / model.prior_exposure), "phi2": log_slope}
    if isinstance(model, TumourGrowth):
        level, slope, growth, *logs = rng.normal(model.prior_mean, model.prior_sd, (count, 6)).T
        level = level - slope * np.log(model.outcomes.exposure / model.reference).mean()
        return dict(zip((*model.meanings, "sigma"), (level, slope, growth, *np.exp(logs)), strict=True))
    if isinstance(model, AveragedCurve):
        (plateaus, hills, chances), (mean, sd, rise_sd, _) = model.shapes, model.priors
        shape = rng.choice(chances.size, count, p=chances / chances.sum())
        rise = np.abs(rng.normal(0, rise_sd, count)) * (rng.random(count) > FLAT_CHANCE)
        return {
            "intercept": rng.normal(mean, sd, count),
            "rise": rise,
            "plateau": plateaus[shape],
            "hill": hills[shape],
        }
    assert isinstance(model, ResponseCurve)
    prior: dict[str, Any] = model.own_data()
    if isinstance(model, Spline):
        rises = rng.gamma(prior["coefficient_shape"], 1 / prior["coefficient_rate"], (prior["L"], count))
        intercept = rng.normal(prior["intercept_mean"], prior["intercept_sd"], count)
        return {f"gamma{at}": each for at, each in enumerate([intercept, *rises])}
    if isinstance(model, Emax):
        ec50, hill = (
            rng.lognormal(prior[f"log_{name}_mean"], prior[f"log_{name}_sd"], count) for name in ("ec50", "hill")
        )
        draws = {name: rng.normal(0, prior[f"{name}_sd"], count) for name in ("e0", "emax")}
        return draws | {"ec50": model.reference * ec50} | ({"hill": hill} if "hill" in model.meanings else {})
    line = rng.multivariate_normal(prior["prior_mean"], prior["prior_covariance"], count)
    return dict(zip(model.meanings, line.T, strict=True))
