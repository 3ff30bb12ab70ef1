"""Gathers each endpoint's outcomes and exposures, builds the model that the study names for it, and fits that."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from udespe_engine.base import Progress
from udespe_engine.data import CHECK_SIGN, NOTABLE_CHANGE, doses_before_scan
from udespe_engine.numerics import Stages
from udespe_engine.pk import PatientExposure
from udespe_engine.response.activity import p_value_of_rise
from udespe_engine.response.curves.averaged import AveragedCurve
from udespe_engine.response.curves.catalogue import CURVES
from udespe_engine.response.curves.curve import ResponseCurve
from udespe_engine.response.curves.tumour_growth import TumourGrowth
from udespe_engine.response.falling import Fall, fall_at_high_exposure
from udespe_engine.response.model import ResponseModel, sample_model
from udespe_engine.response.outcomes import Outcomes
from udespe_engine.response.toxicity import ToxicityModel
from udespe_engine.runtime import StanRunner
from udespe_engine.study import Metric, Study

BENEFIT_ENDPOINTS = "pd", "efficacy"  # the endpoints that take a `ResponseCurve`; the others are toxicities
_FALL_BY_CHANCE = 0.002  # so that an inactive drug's noise is seldom taken for a wrong sign
# Where each fit begins and ends on the progress bar of an analysis.
_AVERAGED_PROGRESS = 0.88, 0.9
_PROGRESS = {"safety": (0.4, 0.5), "pd": (0.5, 0.6), "efficacy": (0.6, 0.8), "second_safety": (0.8, 0.83)}


@dataclass(frozen=True)
class ResponseModels:
    """The fitted model of each endpoint. A model is None if its endpoint is not in the study or has too little data."""

    outcomes: dict[str, Outcomes]  # by endpoint, including those with too little data
    names: dict[str, str]  # each endpoint's name as the user sees it
    safety: ToxicityModel | None = None
    pd: ResponseCurve | None = None
    efficacy: ResponseCurve | None = None
    second_safety: ToxicityModel | None = None

    @property
    def fitted(self) -> dict[str, ResponseModel]:
        """The models that there are, by endpoint."""
        return {endpoint: fit for endpoint in self.outcomes if (fit := getattr(self, endpoint))}

    @cached_property
    def falls(self) -> dict[str, Fall]:
        """By endpoint, each benefit that falls at high exposure."""
        fitted = {endpoint: self.outcomes[endpoint] for endpoint in BENEFIT_ENDPOINTS if endpoint in self.fitted}
        found = {endpoint: fall_at_high_exposure(outcomes) for endpoint, outcomes in fitted.items()}
        return {endpoint: fall for endpoint, fall in found.items() if fall}

    def replacing(self, fits: Mapping[str, Any]) -> "ResponseModels":
        """Return a copy with these models, given by endpoint, in place of its own."""
        return replace(self, **fits)

    def warnings(self, endpoint: str) -> list[str]:
        """Warn of an endpoint that has no model, has the same outcome in every patient, or seems to be reversed."""
        name, outcomes = self.names[endpoint], self.outcomes[endpoint]
        if endpoint not in self.fitted:
            fate = "uses the dose-only BLRM's DLT rates" if endpoint == "safety" else "is left out of the gain"
            return [f"{name} {fate}: {outcomes.shortfall}."]
        if np.ptp(outcomes.values) == 0:
            if endpoint in BENEFIT_ENDPOINTS and self.fitted[endpoint].binary:
                who = "Every" if outcomes.values[0] else "No"
                return [f"{who} patient had a response in {name.lower()}, so every regimen is given the same rate."]
            if endpoint != "safety":
                return [f"{name} is {outcomes.values[0]:g} in every patient, so it cannot tell the regimens apart."]
            who = "Every evaluable" if outcomes.values[0] else "No"
            return [f"{who} patient had a DLT, so the slope of the safety curve comes from the prior."]
        if endpoint != "safety" and p_value_of_rise(outcomes) > 1 - _FALL_BY_CHANCE:
            if self.fitted[endpoint].binary:
                return [f"{name} gets rarer as exposure rises: check that 1 means yes and 0 no."]
            return [f"{name} gets worse as exposure rises: the sign may be reversed. {CHECK_SIGN}"]
        return []


def endpoint_outcomes(endpoint: str, exposures: Sequence[PatientExposure], study: Study) -> Outcomes:
    """Gather the exposure and outcome of each patient who took the drug and counts for the endpoint, in order of ID."""
    metric = study.metrics[endpoint]
    counted = sorted(  # so that the order of the rows changes no answer
        (own for own in exposures if metric in own.received and own.patient.outcome(endpoint, study) is not None),
        key=lambda own: own.patient.id,
    )
    patients = [own.patient for own in counted]
    spread = np.array([own.spread.get(metric, 0.0) for own in counted])
    followed = np.array([patient.followed_for(endpoint, study) for patient in patients])
    studies = tuple(patient.other_study for patient in patients)
    needs_scans = endpoint == "efficacy" and study.efficacy.model == "tgi"
    return Outcomes(
        ids=tuple(patient.id for patient in patients),
        exposure=np.array([own.for_endpoint(endpoint, study) for own in counted], dtype=float),
        values=np.array([patient.outcome(endpoint, study) for patient in patients], dtype=float),
        spread=spread if spread.any() else None,
        followed=followed if (followed < 1).any() else None,
        studies=studies if any(studies) else (),
        scans=tuple(patient.scans for patient in patients if patient.scans) if needs_scans else (),
    )


def lowest_doses_were_raised(exposures: Sequence[PatientExposure], study: Study) -> bool:
    """Say whether efficacy was never measured at the lowest exposures, since those patients moved up before a scan."""
    metric, scanned = (
        study.metrics["efficacy"],
        [own for own in exposures if own.patient.outcome("efficacy", study) is not None],
    )
    raised = [own.received[metric] for own in scanned if "efficacy" in own.before and _was_raised(own)]
    return (
        bool(raised) and NOTABLE_CHANGE * min(raised) < endpoint_outcomes("efficacy", exposures, study).exposure.min()
    )


def _was_raised(exposure: PatientExposure) -> bool:
    _, given, due = doses_before_scan(exposure.patient)
    return given > NOTABLE_CHANGE * due


def build_response_model(
    endpoint: str, outcomes: Outcomes, study: Study, at_reference_dose: Mapping[Metric, float]
) -> ResponseModel:
    """Build the model that the study names for the endpoint, with its priors. It is not yet sampled.

    `at_reference_dose` holds the median of each exposure metric at the reference dose, which is the default Zref. A
    toxicity with no prior of its own takes the escalation's, stated at that median.
    """
    settings, median = getattr(study, endpoint), at_reference_dose[study.metrics[endpoint]]
    reference, log_sd = settings.reference or median, study.pooling.log_effect_sd
    if endpoint not in BENEFIT_ENDPOINTS:
        prior, prior_exposure = (settings.prior, reference) if settings.prior else (study.escalation.prior, median)
        return ToxicityModel(endpoint, outcomes, reference, prior, prior_exposure, study_sd=log_sd)
    if settings.model == "tgi":
        return TumourGrowth(endpoint, outcomes, reference, settings.curve, settings.landmark_days, study_sd=log_sd)
    study_sd = log_sd if settings.binary else study.pooling.effect_sd
    return CURVES[settings.model](endpoint, outcomes, reference, settings.curve, study_sd=study_sd)


def as_averaged_curve(model: ResponseModel, draws: int) -> ResponseModel:
    """Replace a curve by the averaged curve that the expected-gain and robust rules use, not yet sampled.

    A model of toxicity or of tumour growth is returned as it is.
    """
    if not isinstance(model, ResponseCurve) or isinstance(model, TumourGrowth):
        return model
    return AveragedCurve(
        model.endpoint, model.outcomes, model.reference, model.settings, draws, study_sd=model.study_sd
    )


def fit_response_models(
    study: Study,
    outcomes: dict[str, Outcomes],
    models: Mapping[str, ResponseModel],
    *,
    stages: Stages,
    runner: StanRunner,
    progress: Progress,
) -> ResponseModels:
    """Sample each of the models, which are given by endpoint.

    A model that is already sampled stays as it is, and `stages` reuses an earlier fit whose inputs are unchanged.
    """
    fits = dict(models)
    for endpoint, model in models.items():
        if not model.posterior.parameters:
            start, end = _AVERAGED_PROGRESS if isinstance(model, AveragedCurve) else _PROGRESS[endpoint]
            name = study.endpoint_names[endpoint].lower()
            progress.stage(f"Fitting the {name} model", start, end)
            fits[endpoint] = stages.run(
                sample_model, model, study.seed, slot=storage_slot(model), runner=runner, progress=progress
            )
    return ResponseModels(outcomes, study.endpoint_names).replacing(fits)


def storage_slot(model: ResponseModel) -> str:
    """Give the name under which the model's fit is kept, in memory and in a project file."""
    return f"averaged_{model.endpoint}" if isinstance(model, AveragedCurve) else model.endpoint
