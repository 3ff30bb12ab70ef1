"""Models toxicity, target engagement and efficacy against exposure (Andrillon et al., sections 3.2 to 3.4).

The patients' exposures go into `endpoint_outcomes`, `build_response_model` sets each endpoint's model up, and
`fit_response_models` samples them. Out come `ResponseModels`, which predict at any exposure. Each curve is a
`ResponseCurve` in `curves`.
"""

from udespe_engine.response.activity import judge_activity, shows_a_response
from udespe_engine.response.checks.leave_one_out import LeaveOneOut, pareto_smoothed
from udespe_engine.response.checks.predictive import PredictiveCheck
from udespe_engine.response.checks.study_agreement import StudyAgreement, compare_studies
from udespe_engine.response.curves.averaged import AveragedCurve
from udespe_engine.response.curves.catalogue import CURVES
from udespe_engine.response.curves.curve import STUDENT_T_DEGREES, ResponseCurve
from udespe_engine.response.curves.spline import Spline
from udespe_engine.response.curves.tumour_growth import SIZE_FLOOR, TumourGrowth, log_size_at
from udespe_engine.response.endpoints import (
    BENEFIT_ENDPOINTS,
    ResponseModels,
    as_averaged_curve,
    build_response_model,
    endpoint_outcomes,
    fit_response_models,
    lowest_doses_were_raised,
    storage_slot,
)
from udespe_engine.response.model import ResponseModel, sample_model
from udespe_engine.response.samplers.direct import SAMPLERS_NAME, DirectRunner
from udespe_engine.response.self_test_cases import SelfTestCase
from udespe_engine.response.toxicity import ToxicityModel

__all__ = [
    "BENEFIT_ENDPOINTS",
    "CURVES",
    "SAMPLERS_NAME",
    "SIZE_FLOOR",
    "STUDENT_T_DEGREES",
    "AveragedCurve",
    "DirectRunner",
    "LeaveOneOut",
    "PredictiveCheck",
    "ResponseCurve",
    "ResponseModel",
    "ResponseModels",
    "SelfTestCase",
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
    "lowest_doses_were_raised",
    "pareto_smoothed",
    "sample_model",
    "shows_a_response",
    "storage_slot",
]
