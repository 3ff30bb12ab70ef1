"""Pairs each endpoint with its exposure, and fits its model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from udespe_engine.base import Progress
from udespe_engine.data import CHECK_SIGN
from udespe_engine.numerics import Stages
from udespe_engine.pk import PatientExposure
from udespe_engine.response.activity import chance_of_such_a_rise
from udespe_engine.response.curves.averaged import AveragedCurve
from udespe_engine.response.curves.curve import ResponseCurve
from udespe_engine.response.curves.emax import Emax, SigmoidEmax
from udespe_engine.response.curves.log_linear import LogLinear
from udespe_engine.response.curves.spline import Spline
from udespe_engine.response.curves.tumour_growth import TumourGrowth
from udespe_engine.response.model import ResponseModel, sample_model
from udespe_engine.response.outcomes import Outcomes
from udespe_engine.response.toxicity import ToxicityModel
from udespe_engine.runtime import StanRunner
from udespe_engine.study import CurveName, Metric, Study

CURVES: dict[CurveName, type[ResponseCurve]] = {
    "log-linear": LogLinear,
    "emax": Emax,
    "sigmoid-emax": SigmoidEmax,
    "i-spline": Spline,
}
BENEFITS = "pd", "efficacy"
_FALL_BY_CHANCE = 0.002  # so that an inactive drug's noise is seldom taken for a wrong sign
_PROGRESS = {"safety": (0.4, 0.5), "pd": (0.5, 0.6), "efficacy": (0.6, 0.8), "second_safety": (0.8, 0.83)}


@dataclass(frozen=True)
class ResponseModels:
    """A model is None where its endpoint has too little data."""

    outcomes: dict[str, Outcomes]
    names: dict[str, str]
    safety: ToxicityModel | None = None
    pd: ResponseCurve | None = None
    efficacy: ResponseCurve | None = None
    second_safety: ToxicityModel | None = None

    @property
    def fitted(self) -> dict[str, ResponseModel]:
        return {endpoint: fit for endpoint in self.outcomes if (fit := getattr(self, endpoint))}

    def replacing(self, fits: Mapping[str, Any]) -> "ResponseModels":
        return replace(self, **fits)

    def warnings(self, endpoint: str) -> list[str]:
        name, outcomes = self.names[endpoint], self.outcomes[endpoint]
        if endpoint not in self.fitted:
            fate = "uses the dose-only BLRM's DLT rates" if endpoint == "safety" else "is left out of the gain"
            return [f"{name} {fate}: {outcomes.shortfall}."]
        if np.ptp(outcomes.values) == 0:
            if endpoint in BENEFITS and self.fitted[endpoint].binary:
                who = "Every" if outcomes.values[0] else "No"
                return [f"{who} patient had a response in {name.lower()}, so every regimen is given the same rate."]
            if endpoint != "safety":
                return [f"{name} is {outcomes.values[0]:g} in every patient, so it cannot tell the regimens apart."]
            who = "Every evaluable" if outcomes.values[0] else "No"
            return [f"{who} patient had a DLT, so the slope of the safety curve comes from the prior."]
        if endpoint != "safety" and chance_of_such_a_rise(outcomes) > 1 - _FALL_BY_CHANCE:
            if self.fitted[endpoint].binary:
                return [f"{name} gets rarer as exposure rises: check that 1 means yes and 0 no."]
            return [f"{name} gets worse as exposure rises: the sign may be reversed. {CHECK_SIGN}"]
        return []


def endpoint_outcomes(endpoint: str, exposures: Sequence[PatientExposure], study: Study) -> Outcomes:
    """Of the patients who count for it."""
    known = sorted(  # row order changes no answer
        (each for each in exposures if each.received and each.patient.outcome(endpoint, study) is not None),
        key=lambda each: each.patient.id,
    )
    patients, metric = [each.patient for each in known], study.metrics[endpoint]
    spread = np.array([each.spread.get(metric, 0.0) for each in known])
    followed = np.array([patient.followed_for(endpoint, study) for patient in patients])
    studies = tuple(patient.other_study for patient in patients)
    return Outcomes(
        tuple(patient.id for patient in patients),
        np.array([each.counted_for(endpoint, study) for each in known], dtype=float),
        np.array([patient.outcome(endpoint, study) for patient in patients], dtype=float),
        spread if spread.any() else None,
        followed if (followed < 1).any() else None,
        studies if any(studies) else (),
        tuple(p.scans for p in patients if p.scans and endpoint == "efficacy" and study.efficacy.model == "tgi"),
    )


def build_response_model(
    endpoint: str, outcomes: Outcomes, study: Study, at_reference_dose: Mapping[Metric, float]
) -> ResponseModel:
    """Not yet sampled. `at_reference_dose` holds the median exposures there, which are the default Zref."""
    settings, median = getattr(study, endpoint), at_reference_dose[study.metrics[endpoint]]
    reference, on_logs = settings.reference or median, study.pooling.log_effect_sd
    if endpoint not in BENEFITS:
        prior = (settings.prior, reference) if settings.prior else (study.escalation.prior, median)
        return ToxicityModel(endpoint, outcomes, reference, *prior, study_sd=on_logs)
    if settings.model == "tgi":
        return TumourGrowth(endpoint, outcomes, reference, settings.curve, settings.landmark_days, study_sd=on_logs)
    study_sd = on_logs if settings.binary else study.pooling.effect_sd
    return CURVES[settings.model](endpoint, outcomes, reference, settings.curve, study_sd=study_sd)


def as_averaged_curve(model: ResponseModel, draws: int) -> ResponseModel:
    """As the expected-gain and robust rules have it. Toxicity and tumour growth keep their own models."""
    if not isinstance(model, ResponseCurve) or isinstance(model, TumourGrowth):
        return model
    return AveragedCurve(
        model.endpoint, model.outcomes, model.reference, model.settings, draws, study_sd=model.study_sd
    )


def fit_response_models(
    study: Study,
    outcomes: dict[str, Outcomes],
    models: Mapping[str, ResponseModel],
    stages: Stages,
    runner: StanRunner,
    progress: Progress,
) -> ResponseModels:
    """A model that is already sampled stays as it is."""
    fits = dict(models)
    for endpoint, model in models.items():
        if not model.posterior.parameters:
            own = not isinstance(model, AveragedCurve)
            name = study.endpoint_names[endpoint].lower()
            progress.stage(f"Fitting the {name} model", *(_PROGRESS[endpoint] if own else (0.88, 0.9)))
            fits[endpoint] = stages.run(
                sample_model, model, study.seed, slot=storage_slot(model), runner=runner, progress=progress
            )
    return ResponseModels(outcomes, study.endpoint_names).replacing(fits)


def storage_slot(model: ResponseModel) -> str:
    """What it is kept under, in memory and in a project."""
    return f"averaged_{model.endpoint}" if isinstance(model, AveragedCurve) else model.endpoint
