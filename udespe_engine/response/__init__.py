"""Models toxicity, target engagement and efficacy against exposure (Andrillon et al., sections 3.2 to 3.4).

The patients' exposures go into `endpoint_outcomes`, `build_response_model` sets each endpoint's model up, and
`fit_response_models` samples them. Out come `ResponseModels`, which predict at any exposure. Each curve is a
`ResponseCurve` in `curves`.
"""

from udespe_engine.response.activity import judge_activity, shows_a_response
from udespe_engine.response.checks.leave_one_out import LeaveOneOut, pareto_smoothed
from udespe_engine.response.checks.predictive import PredictiveCheck
from udespe_engine.response.checks.study_agreement import StudyAgreement, compare_studies
from udespe_engine.response.curves.averaged import FLAT_CHANCE, RISE_SD, AveragedCurve
from udespe_engine.response.curves.catalogue import CURVES
from udespe_engine.response.curves.curve import DEGREES, ResponseCurve
from udespe_engine.response.curves.emax import Emax, SigmoidEmax
from udespe_engine.response.curves.log_linear import LogLinear
from udespe_engine.response.curves.spline import Spline
from udespe_engine.response.curves.tumour_growth import SIZE_FLOOR, TumourGrowth, log_size_at
from udespe_engine.response.endpoints import (
    BENEFITS,
    ResponseModels,
    as_averaged_curve,
    build_response_model,
    endpoint_outcomes,
    fit_response_models,
    storage_slot,
)
from udespe_engine.response.model import Model, ResponseModel, sample_model
from udespe_engine.response.outcomes import Outcomes
from udespe_engine.response.samplers.direct import SAMPLERS_NAME, DirectRunner
from udespe_engine.response.self_test_cases import SelfTestCase
from udespe_engine.response.toxicity import ToxicityModel

__all__ = [
    "BENEFITS",
    "CURVES",
    "DEGREES",
    "FLAT_CHANCE",
    "RISE_SD",
    "SAMPLERS_NAME",
    "SIZE_FLOOR",
    "AveragedCurve",
    "DirectRunner",
    "Emax",
    "LeaveOneOut",
    "LogLinear",
    "Model",
    "Outcomes",
    "PredictiveCheck",
    "ResponseCurve",
    "ResponseModel",
    "ResponseModels",
    "SelfTestCase",
    "SigmoidEmax",
    "Spline",
    "StudyAgreement",
    "ToxicityModel",
    "TumourGrowth",
    "as_averaged_curve",
    "build_response_model",
    "compare_studies",
    "endpoint_outcomes",
    "fit_response_models",
    "judge_activity",
    "log_size_at",
    "pareto_smoothed",
    "sample_model",
    "shows_a_response",
    "storage_slot",
]
