"""The whole method, from a trial's data to a recommended regimen. It follows Figure 1 of Andrillon et al.

    regimen ──(1) PK model──▶ exposure ──┬─(2)─▶ safety ───────────┬─(5) gain ──▶ recommendation
                                         ├─(3)─▶ target engagement ┤
                                         └─(4)─▶ efficacy ─────────┘

`assess_regimens` is the figure, step by step. Real and simulated trials both go through it. Where the
patients' exposures were worked out elsewhere, a power model of exposure against dose takes the PK model's place in (1).
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from udespe_engine.base import Progress
from udespe_engine.data import Trial
from udespe_engine.decision import (
    DECISION_RULES,
    Analysis,
    Assessment,
    CurveSet,
    EndpointModels,
    Prediction,
    PredictionSettings,
    RuleResult,
    choose_regimen,
    predict_regimens,
)
from udespe_engine.escalation import DoseToxicity, fit_dose_toxicity, reference_regimen
from udespe_engine.numerics import FOR_A_STUDY, OnDemand, Precision, Stages
from udespe_engine.pk import (
    GivenUnits,
    PatientExposure,
    PkEstimate,
    PkFit,
    PowerModel,
    PowerModelPatients,
    VirtualPatients,
    draw_power_model_patients,
    draw_virtual_patients,
    fit_population_pk,
    fit_power_model,
    given_patient_exposures,
    patient_exposures,
    with_exposure_uncertainty,
)
from udespe_engine.response import (
    ResponseModels,
    Spline,
    as_averaged_curve,
    build_response_model,
    compare_studies,
    endpoint_outcomes,
    fit_response_models,
    lowest_doses_were_raised,
)
from udespe_engine.runtime import StanRunner, choose_runner
from udespe_engine.study import STEADY_METRICS, DecisionRuleName, Metric, Regimen, Study

__all__ = ["Computation", "analyse", "analyse_from_pk_fit", "analyse_given_exposures", "assess_regimens"]


@dataclass(frozen=True)
class Computation:
    """How an analysis is computed, as opposed to what it analyses."""

    stages: Stages  # the results that may be reused
    runner: StanRunner
    progress: Progress
    precision: Precision = FOR_A_STUDY
    every_metric: bool = True  # or else the patients' steady states are worked out only if an endpoint needs them


def analyse(
    study: Study,
    trial: Trial,
    *,
    stages: Stages | None = None,
    runner: StanRunner | None = None,
    progress: Progress | None = None,
) -> Analysis:
    """Fit the population PK model (Andrillon et al., section 3.1), and go on to a recommendation.

    Given the `stages` of an earlier call, it reruns only those whose inputs have changed.
    """
    how = Computation(stages or Stages(), runner or choose_runner(), progress or Progress())
    if trial.exposures:
        return analyse_given_exposures(study, trial, how)
    how.progress.stage("Fitting the PK model", 0.0, 0.3)
    pk = how.stages.run(fit_population_pk, trial.pk, study.pk, study.seed, progress=how.progress)
    return analyse_from_pk_fit(study, trial, pk, how)


def analyse_given_exposures(study: Study, trial: Trial, how: Computation) -> Analysis:
    """Fit the power model to exposures that were worked out elsewhere, and go on to a recommendation.

    Raises `InputError` if they lack an endpoint's metric, or if a regimen has a schedule on which none is known.
    """
    assert trial.exposures
    units = GivenUnits(dose=study.data.dose_unit, metrics=trial.exposures.units)
    trial = replace(trial, pk=replace(trial.pk, units=units))
    in_use = [
        metric
        for endpoint, metric in study.metrics.items()
        if endpoint == "safety" or any(patient.outcome(endpoint, study) is not None for patient in trial.patients)
    ]
    regimens = (*study.regimens, reference_regimen(study, trial.patients))
    model = how.stages.run(fit_power_model, trial.exposures, trial.patients, regimens, in_use)
    return analyse_from_pk_fit(study, trial, model, how)


def analyse_from_pk_fit(study: Study, trial: Trial, pk: PkFit | PowerModel, how: Computation) -> Analysis:
    """Assess the regimens under every decision rule, and check any other studies against the target study."""
    assessment = assess_regimens(study, trial, pk, how, rules=list(DECISION_RULES))
    agreement = compare_studies(study, pk, assessment.exposures, assessment.responses)
    return Analysis(**vars(assessment), exposure_model=pk, agreement=agreement)


def assess_regimens(
    study: Study, trial: Trial, pk: PkEstimate | PowerModel, how: Computation, rules: Sequence[DecisionRuleName] = ()
) -> Assessment:
    """Go from the PK estimates to each rule's choice of regimen. Without `rules`, the study's own rule is used."""
    curves_of = {rule: DECISION_RULES[rule].curves for rule in rules or [study.gain.rule]}
    reference = reference_regimen(study, trial.patients)

    # (1) The PK model gives each patient's exposure, and each regimen's exposures in virtual patients.
    exposures = _work_out_exposures(study, trial, pk, reference, how)

    # Beside the figure stands the escalation's dose-only BLRM, which says what is admissible.
    toxicity = how.stages.run(fit_dose_toxicity, trial.patients, study.regimens, reference, study.escalation.prior)

    # (2) to (4) Safety, target engagement and efficacy are each fitted against exposure (sections 3.2 to 3.4).
    fits = _fit_exposure_response(study, exposures, set(curves_of.values()), how)

    # The fitted curves, averaged over a regimen's exposures, predict its three endpoints (section 3.5).
    predictions = _predict_endpoints(study, exposures.virtual, toxicity, fits, how)

    # (5) The gain weighs the endpoints, and each rule chooses a regimen (sections 3.6 and 3.7).
    by_rule = {}  # the JSON lists the rules in this order: those on the study's own curves come first
    for rule, curves in sorted(curves_of.items(), key=lambda pair: pair[1] == "averaged"):
        decision = choose_regimen(study.under_rule(rule), toxicity, predictions[curves])
        by_rule[rule] = RuleResult(fits[curves], predictions[curves], decision)

    return Assessment(
        study=study,
        trial=trial,
        exposures=exposures.patients,
        virtual=exposures.virtual,
        at_reference=exposures.at_reference,
        toxicity=toxicity,
        by_rule=by_rule,
    )


class _Exposures(NamedTuple):
    patients: tuple[PatientExposure, ...]
    virtual: VirtualPatients | PowerModelPatients
    at_reference: Mapping[Metric, float]  # the medians on the reference regimen, which are the default Zref


def _work_out_exposures(
    study: Study, trial: Trial, pk: PkEstimate | PowerModel, reference: Regimen, how: Computation
) -> _Exposures:
    # The protocol's own copy of the reference regimen has its infusion time.
    reference = next((regimen for regimen in study.protocol if regimen.rank == reference.rank), reference)
    virtual: VirtualPatients | PowerModelPatients
    if isinstance(pk, PowerModel):
        patients = how.stages.run(given_patient_exposures, pk, trial.patients, study.exposure.uncertainty)
        virtual = how.stages.run(draw_power_model_patients, pk, study.seed, how.precision)
    else:
        patients, virtual = _exposures_from_pk(study, trial, pk, how)
    medians = OnDemand(virtual.metrics, lambda metric: float(np.median(virtual.exposure(reference, metric))))
    return _Exposures(patients, virtual, medians)


def _exposures_from_pk(
    study: Study, trial: Trial, pk: PkEstimate, how: Computation
) -> tuple[tuple[PatientExposure, ...], VirtualPatients]:
    stages, progress = how.stages, how.progress
    progress.stage("Working out exposures", 0.3, 0.35)
    steady_state = how.every_metric or not set(study.metrics.values()).isdisjoint(STEADY_METRICS)
    patients = stages.run(patient_exposures, pk, trial.patients, steady_state, progress=progress)
    if study.exposure.uncertainty:
        patients = stages.run(with_exposure_uncertainty, pk, patients, study.seed, progress=progress)

    progress.stage("Working out exposures", 0.35, 0.4)
    return patients, stages.run(draw_virtual_patients, pk, trial.sizes, trial.infusions, study.seed, how.precision)


def _fit_exposure_response(
    study: Study, exposures: _Exposures, wanted: set[CurveSet], how: Computation
) -> dict[CurveSet, ResponseModels]:
    """Fit each `wanted` set of curves. An endpoint with too little data gets no model."""
    outcomes = {endpoint: endpoint_outcomes(endpoint, exposures.patients, study) for endpoint in study.metrics}
    models = {
        endpoint: build_response_model(endpoint, observed, study, exposures.at_reference)
        for endpoint, observed in outcomes.items()
        if not observed.shortfall
    }
    # A spline is level below its lowest exposure, which would credit a low dose with the benefit of the raised one.
    if isinstance(models.get("efficacy"), Spline) and lowest_doses_were_raised(exposures.patients, study):
        models["efficacy"] = as_averaged_curve(models["efficacy"], how.precision.draws)
    fits: dict[CurveSet, ResponseModels] = {}
    if "own" in wanted:
        fits["own"] = fit_response_models(
            study, outcomes, models, stages=how.stages, runner=how.runner, progress=how.progress
        )
        models = fits["own"].fitted  # the two sets share their toxicity models, which are fitted once
    if "averaged" in wanted:
        averaged = {endpoint: as_averaged_curve(model, how.precision.draws) for endpoint, model in models.items()}
        fits["averaged"] = fit_response_models(
            study, outcomes, averaged, stages=how.stages, runner=how.runner, progress=how.progress
        )
    return fits


def _predict_endpoints(
    study: Study,
    virtual: VirtualPatients | PowerModelPatients,
    toxicity: DoseToxicity,
    fits: dict[CurveSet, ResponseModels],
    how: Computation,
) -> dict[CurveSet, dict[str, Prediction]]:
    """Predict every regimen from each set of curves. The second set reuses the first's toxicities."""
    settings = PredictionSettings.of(study, how.precision)
    predictions: dict[CurveSet, dict[str, Prediction]] = {}
    earlier = None
    for position, (curves, fit) in enumerate(fits.items()):
        how.progress.stage("Predicting each regimen", 0.9 + 0.02 * position, 0.92 + 0.02 * position)
        # Gathering the fits is a stage too, so that the prediction is keyed by what made them, and not by their draws.
        models = how.stages.run(
            EndpointModels, toxicity, fit.safety, fit.pd, fit.efficacy, fit.second_safety, slot=curves
        )
        earlier = predictions[curves] = how.stages.run(
            predict_regimens, study.regimens, virtual, models, settings, earlier, slot=curves, progress=how.progress
        )
    return predictions
