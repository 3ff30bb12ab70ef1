"""The whole chain: from a study and its trial to a recommendation."""

from collections.abc import Sequence
from typing import get_args

import numpy as np

from udespe_engine.base import Progress
from udespe_engine.data import Trial
from udespe_engine.decision import Analysis, Assessment, Prediction, RuleResult, choose_regimen, predict_regimens
from udespe_engine.escalation import fit_dose_toxicity, reference_regimen, with_reference_written
from udespe_engine.numerics import FOR_A_STUDY, Precision, Stages, fingerprint
from udespe_engine.pk import (
    PkEstimate,
    PkFit,
    draw_virtual_patients,
    fit_population_pk,
    patient_exposures,
    with_exposure_uncertainty,
)
from udespe_engine.response import (
    ResponseModels,
    as_averaged_curve,
    build_response_model,
    compare_studies,
    endpoint_outcomes,
    fit_response_models,
)
from udespe_engine.runtime import StanRunner, choose_runner
from udespe_engine.study import DataSettings, DecisionRuleName, DesignSettings, GainSettings, Metric, Study


def analyse(
    study: Study,
    trial: Trial,
    *,
    stages: Stages | None = None,
    runner: StanRunner | None = None,
    progress: Progress | None = None,
) -> Analysis:
    """Given the `stages` of an earlier call, it reruns only those whose inputs have changed."""
    stages, runner, progress = stages or Stages(), runner or choose_runner(), progress or Progress()
    progress.stage("Fitting the PK model", 0.0, 0.3)
    pk = stages.run(fit_population_pk, trial.pk, study.pk, study.seed, progress=progress)
    return analyse_from_pk_fit(study, trial, pk, stages, runner, progress)


def analyse_from_pk_fit(
    study: Study, trial: Trial, pk: PkFit, stages: Stages, runner: StanRunner, progress: Progress
) -> Analysis:
    """All that follows the PK fit."""
    weighed = assess_regimens(study, trial, pk, FOR_A_STUDY, stages, runner, progress, get_args(DecisionRuleName))
    found = compare_studies(study, pk, weighed.exposures, weighed.by_rule["paper"].responses)
    return Analysis(**vars(weighed), pk=pk, agreement=found)


def assess_regimens(
    study: Study,
    trial: Trial,
    pk: PkEstimate,
    precision: Precision,
    stages: Stages,
    runner: StanRunner,
    progress: Progress,
    rules: Sequence[DecisionRuleName] = (),
) -> Assessment:
    """Real and simulated trials both come through here. Without `rules`, under the study's own."""
    reference = reference_regimen(study, trial.patients)
    progress.stage("Working out exposures", 0.3, 0.35)
    exposures = stages.run(patient_exposures, pk, trial.patients, progress=progress)
    if study.exposure.uncertainty:
        exposures = stages.run(with_exposure_uncertainty, pk, exposures, study.seed, progress=progress)
    progress.stage("Working out exposures", 0.35, 0.4)
    given = next((r for r in study.protocol if r.rank == reference.rank), reference)  # with its infusion time
    ways = list(dict.fromkeys(trial.infusions.administration(regimen) for regimen in (*study.regimens, given)))
    virtual = stages.run(draw_virtual_patients, pk, ways, trial.infusions, study.seed, precision, progress=progress)

    at_reference = {metric: float(np.median(virtual.exposure(given, metric))) for metric in get_args(Metric)}
    toxicity = stages.run(fit_dose_toxicity, trial.patients, study.regimens, reference, study.escalation.prior)
    outcomes = {endpoint: endpoint_outcomes(endpoint, exposures, study) for endpoint in study.metrics}
    models = {
        e: build_response_model(e, each, study, at_reference) for e, each in outcomes.items() if not each.shortfall
    }

    by_rule: dict[DecisionRuleName, RuleResult] = {}
    predicted: dict[bool, tuple[ResponseModels, dict[str, Prediction]]] = {}  # by whether the curves are averaged
    known = None  # all the rules share the toxicity models and their predictions
    for under_rule in sorted(
        map(study.under, dict.fromkeys(rules or [study.gain.rule])), key=lambda s: s.gain.averages_curves
    ):
        if (average := under_rule.gain.averages_curves) not in predicted:
            wanted = {e: as_averaged_curve(model, precision.draws) if average else model for e, model in models.items()}
            fits = fit_response_models(study, outcomes, wanted, stages, runner, progress)
            progress.stage("Predicting each regimen", *((0.9, 0.95) if known else (0.83, 0.88)))
            known = stages.run(
                predict_regimens,
                *(study.regimens, virtual, toxicity, fits.safety, fits.pd, fits.efficacy, fits.second_safety),
                *(study.metrics, study.pd.threshold, study.pd.engagement, study.seed, precision, known),
                slot="averaged" if average else "own",
                progress=progress,
            )
            predicted[average], models = (fits, known), fits.fitted
        fits, predictions = predicted[average]
        by_rule[under_rule.gain.rule] = RuleResult(fits, predictions, choose_regimen(under_rule, toxicity, predictions))
    return Assessment(study, trial, exposures, virtual, at_reference, toxicity, by_rule)


def settings_key(study: Study, trial: Trial) -> str:
    """Changes whenever a setting would need a new run. The gain needs none, and [data] acts through the trial."""
    study = with_reference_written(study, trial.patients)
    escalation = study.escalation.model_copy(update={"cohort": 1, "patients": None, "reference_assumed": False})
    neutral = {"title": "", "gain": GainSettings(), "data": DataSettings(), "design": DesignSettings()}
    return fingerprint(study.model_copy(update={**neutral, "escalation": escalation}))
