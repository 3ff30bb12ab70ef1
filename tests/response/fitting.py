"""Response models from bare data."""

from udespe_engine.base import Progress
from udespe_engine.response import Spline, ToxicityModel, sample_model
from udespe_engine.response.curves.log_linear import LogLinear
from udespe_engine.response.outcomes import Outcomes
from udespe_engine.study import CurveSettings


def patients(exposure, values, **others):
    return Outcomes(tuple(map(str, range(len(exposure)))), exposure, 1.0 * values, **others)


def fitted(model, runner, seed=1):
    return sample_model(model, seed, runner=runner, progress=Progress())


def fit_safety(data, reference, prior, prior_exposure, seed, *, runner):
    return fitted(ToxicityModel("safety", data, reference, prior, prior_exposure), runner, seed)


def fit_pd(data, reference, prior, precision, seed, *, runner):
    return fitted(LogLinear("pd", data, reference, CurveSettings(prior=prior, precision_prior=precision)), runner, seed)


def fit_efficacy(data, reference, intercept, coefficient, precision, seed, *, runner):
    settings = CurveSettings(intercept_prior=intercept, coefficient_prior=coefficient, precision_prior=precision)
    return fitted(Spline("efficacy", data, reference, settings), runner, seed)
