"""Pairs each endpoint with its exposure, and fits the three models."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from udespe_engine.core.progress import Progress
from udespe_engine.core.stages import Stages
from udespe_engine.core.study import Metric, Study
from udespe_engine.data.patients import CHECK_SIGN
from udespe_engine.pk.patient_exposure import PatientExposure
from udespe_engine.response.efficacy import EfficacyFit, fit_efficacy
from udespe_engine.response.model import Outcomes, ResponseFit
from udespe_engine.response.pd import PdFit, fit_pd
from udespe_engine.response.safety import SafetyFit, fit_safety
from udespe_engine.stan_runtime.runner import Runner

ENDPOINT_NAMES = {"safety": "Safety", "pd": "Target engagement", "efficacy": "Efficacy"}


@dataclass(frozen=True)
class Responses:
    """A model is None where its endpoint has too little data."""

    outcomes: dict[str, Outcomes]
    safety: SafetyFit | None
    pd: PdFit | None
    efficacy: EfficacyFit | None

    @property
    def fitted(self) -> dict[str, ResponseFit]:
        fits = {"safety": self.safety, "pd": self.pd, "efficacy": self.efficacy}
        return {endpoint: fit for endpoint, fit in fits.items() if fit}

    def warnings(self, endpoint: str) -> list[str]:
        name, outcomes = ENDPOINT_NAMES[endpoint], self.outcomes[endpoint]
        if endpoint not in self.fitted:
            fate = "uses the dose-only BLRM's DLT rates" if endpoint == "safety" else "is left out of the gain"
            return [f"{name} {fate}: {outcomes.shortfall}."]
        if np.ptp(outcomes.values) == 0:
            if endpoint != "safety":
                return [f"{name} is {outcomes.values[0]:g} in every patient, so it cannot tell the regimens apart."]
            who = "Every evaluable" if outcomes.values[0] else "No"
            return [f"{who} patient had a DLT, so the slope of the safety curve comes from the prior."]
        correlation = np.corrcoef(np.log(outcomes.exposure), outcomes.values)[0, 1]
        if endpoint != "safety" and correlation * np.sqrt(outcomes.values.size - 1) < -2:
            return [f"{name} gets worse as exposure rises: the sign may be reversed. {CHECK_SIGN}"]
        return []


def _outcomes(endpoint: str, exposures: Sequence[PatientExposure], study: Study) -> Outcomes:
    rows = []
    for exposure in sorted(exposures, key=lambda e: e.patient.id):  # row order changes no answer
        patient = exposure.patient
        value = (patient.dlt if patient.evaluable else None) if endpoint == "safety" else getattr(patient, endpoint)
        if value is not None and exposure.received:
            rows.append((patient.id, exposure.counted_for(endpoint, study), value))
    return Outcomes(tuple(row[0] for row in rows), *(np.array([row[c] for row in rows], dtype=float) for c in (1, 2)))


def fit_responses(
    study: Study,
    exposures: Sequence[PatientExposure],
    at_reference_dose: dict[Metric, float],
    stages: Stages,
    runner: Runner,
    progress: Progress,
) -> Responses:
    """`at_reference_dose` holds the median exposures there, which are the default Zref."""
    outcomes = {endpoint: _outcomes(endpoint, exposures, study) for endpoint in ENDPOINT_NAMES}
    medians = {endpoint: at_reference_dose[metric] for endpoint, metric in study.metrics.items()}
    references = {endpoint: getattr(study, endpoint).reference or medians[endpoint] for endpoint in outcomes}
    if study.safety.prior:
        safety_prior = study.safety.prior, references["safety"]
    else:
        safety_prior = study.escalation.prior, medians["safety"]
    efficacy = study.efficacy
    plan: dict[str, tuple[Callable[..., ResponseFit], tuple[object, ...], float, float]] = {
        "safety": (fit_safety, safety_prior, 0.4, 0.5),
        "pd": (fit_pd, (study.pd.prior, study.pd.precision_prior), 0.5, 0.6),
        "efficacy": (
            fit_efficacy,
            (efficacy.intercept_prior, efficacy.coefficient_prior, efficacy.precision_prior),
            0.6,
            0.85,
        ),
    }
    fits: dict[str, Any] = dict.fromkeys(plan)
    for endpoint, (fit, priors, start, end) in plan.items():
        if not outcomes[endpoint].shortfall:
            progress.stage(f"Fitting the {ENDPOINT_NAMES[endpoint].lower()} model", start, end)
            inputs = (outcomes[endpoint], references[endpoint], *priors, study.seed)
            fits[endpoint] = stages.run(fit, *inputs, runner=runner, progress=progress)
    return Responses(outcomes, **fits)
