"""Response models from bare data."""

from udespe_engine.core.endpoint_settings import CurveSettings
from udespe_engine.core.progress import Progress
from udespe_engine.response.log_linear import LogLinear
from udespe_engine.response.model import sampled
from udespe_engine.response.outcomes import Outcomes
from udespe_engine.response.safety import Toxicity
from udespe_engine.response.spline import Spline


def patients(exposure, values, **others):
    return Outcomes(tuple(map(str, range(len(exposure)))), exposure, 1.0 * values, **others)


def fitted(model, runner, seed=1):
    return sampled(model, seed, runner=runner, progress=Progress())


def fit_safety(data, reference, prior, prior_exposure, seed, *, runner):
    return fitted(Toxicity("safety", data, reference, prior, prior_exposure), runner, seed)


def fit_pd(data, reference, prior, precision, seed, *, runner):
    return fitted(LogLinear("pd", data, reference, CurveSettings(prior=prior, precision_prior=precision)), runner, seed)


def fit_efficacy(data, reference, intercept, coefficient, precision, seed, *, runner):
    settings = CurveSettings(intercept_prior=intercept, coefficient_prior=coefficient, precision_prior=precision)
    return fitted(Spline("efficacy", data, reference, settings), runner, seed)
