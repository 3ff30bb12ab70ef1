"""The whole chain: from a study and its trial to a recommendation."""

from dataclasses import dataclass, replace
from typing import get_args

import numpy as np

from udespe_engine.core.data_settings import DataSettings
from udespe_engine.core.precision import FOR_A_STUDY, Precision
from udespe_engine.core.progress import Progress
from udespe_engine.core.stages import Stages, fingerprint
from udespe_engine.core.study import DesignSettings, GainSettings, Metric, Study
from udespe_engine.core.version import __version__
from udespe_engine.core.wording import listing
from udespe_engine.data.trial import Trial
from udespe_engine.decision.decide import Decision, decide
from udespe_engine.decision.dose_toxicity import (
    DoseToxicity,
    fit_dose_toxicity,
    reference_regimen,
    with_reference_written,
)
from udespe_engine.decision.predictions import Prediction, predict_regimens
from udespe_engine.decision.recommendation import Recommendation, recommend
from udespe_engine.pk.fit import PkEstimate, PkFit, fit_population
from udespe_engine.pk.patient_exposure import PatientExposure, patient_exposures
from udespe_engine.pk.virtual_patients import VirtualPatients, virtual_patients
from udespe_engine.response.endpoints import ENDPOINT_NAMES, Responses, fit_responses
from udespe_engine.stan_runtime.runner import Runner
from udespe_engine.stan_runtime.selection import choose_runner


@dataclass(frozen=True)
class Weighing:
    """Everything from the PK estimates to the decision."""

    study: Study
    trial: Trial
    exposures: tuple[PatientExposure, ...]
    virtual: VirtualPatients
    responses: Responses
    toxicity: DoseToxicity
    predictions: dict[str, Prediction]
    decision: Decision


@dataclass(frozen=True)
class Analysis(Weighing):
    pk: PkFit
    recommendation: Recommendation

    def with_gain(self, gain: GainSettings) -> "Analysis":
        """The same fits, weighed anew."""
        study = self.study.model_copy(update={"gain": gain})
        decision = decide(study, self.toxicity, self.predictions)
        recommendation = recommend(study, decision, self.pk, self.responses)
        return replace(self, study=study, decision=decision, recommendation=recommendation)

    @property
    def runner(self) -> str | None:
        """What ran the Stan models, with its version; None if none was fitted."""
        return "; ".join(dict.fromkeys(fit.posterior.runner for fit in self.responses.fitted.values())) or None

    @property
    def provenance(self) -> str:
        return f"U-DESPE {__version__}. Seed {self.study.seed}. Stan: {self.runner or 'not needed'}."

    @property
    def notes(self) -> list[str]:
        """Warnings about the data, the settings and the PK fit, as opposed to those about the decision."""
        notes = [str(problem) for problem in (*self.trial.warnings, *self.pk.warnings)]
        escalation, reference = self.study.escalation, self.toxicity.reference
        several = len({patient.regimen.schedule for patient in self.trial.patients}) > 1
        if several and escalation.reference_dose and not escalation.reference_schedule:
            notes.append(
                f"The BLRM's reference dose is read as {reference.in_words(self.trial.pk.units.dose)}. "
                "For another schedule, set escalation.reference_schedule."
            )
        blind = [ENDPOINT_NAMES[e].lower() for e in self.responses.fitted if self.study.metrics[e] == "auc24"]
        if blind and len({regimen.schedule for regimen in self.study.regimens}) > 1:
            notes.append(f"AUC24 barely sees how many days a schedule doses; it is the metric for {listing(blind)}.")
        return notes

    @property
    def warnings(self) -> list[str]:
        return [*self.recommendation.alerts, *self.recommendation.caveats, *self.notes]


def analyse(
    study: Study,
    trial: Trial,
    *,
    stages: Stages | None = None,
    runner: Runner | None = None,
    progress: Progress | None = None,
) -> Analysis:
    """Given the `stages` of an earlier call, it reruns only those whose inputs have changed."""
    stages, runner, progress = stages or Stages(), runner or choose_runner(), progress or Progress()
    progress.stage("Fitting the PK model", 0.0, 0.3)
    pk = stages.run(fit_population, trial.pk, study.pk, study.seed, progress=progress)
    return conclude(study, trial, pk, stages, runner, progress)


def conclude(study: Study, trial: Trial, pk: PkFit, stages: Stages, runner: Runner, progress: Progress) -> Analysis:
    """All that follows the PK fit."""
    weighed = weigh(study, trial, pk, FOR_A_STUDY, stages, runner, progress)
    return Analysis(**vars(weighed), pk=pk, recommendation=recommend(study, weighed.decision, pk, weighed.responses))


def weigh(
    study: Study,
    trial: Trial,
    pk: PkEstimate,
    precision: Precision,
    stages: Stages,
    runner: Runner,
    progress: Progress,
) -> Weighing:
    """Real and simulated trials both come through here."""
    reference = reference_regimen(study, trial.patients)
    progress.stage("Working out exposures", 0.3, 0.35)
    exposures = stages.run(patient_exposures, pk, trial.patients, progress=progress)
    progress.stage("Working out exposures", 0.35, 0.4)
    given = next((r for r in study.protocol if r.rank == reference.rank), reference)  # with its infusion time
    ways = list(dict.fromkeys(trial.infusions.administration(regimen) for regimen in (*study.regimens, given)))
    virtual = stages.run(virtual_patients, pk, ways, trial.infusions, study.seed, precision, progress=progress)

    at_reference = {metric: float(np.median(virtual.exposure(given, metric))) for metric in get_args(Metric)}
    responses = fit_responses(study, exposures, at_reference, stages, runner, progress)

    progress.stage("Predicting each regimen", 0.85, 0.95)
    toxicity = stages.run(fit_dose_toxicity, trial.patients, study.regimens, reference, study.escalation.prior)
    predictions = stages.run(
        predict_regimens,
        *(study.regimens, virtual, toxicity, responses.safety, responses.pd, responses.efficacy),
        *(study.metrics, study.pd.threshold, study.pd.engagement, study.seed, precision),
        progress=progress,
    )
    decision = decide(study, toxicity, predictions)
    return Weighing(study, trial, exposures, virtual, responses, toxicity, predictions, decision)


def settings_key(study: Study, trial: Trial) -> str:
    """Changes whenever a setting would need a new run. The gain needs none, and [data] acts through the trial."""
    study = with_reference_written(study, trial.patients)
    escalation = study.escalation.model_copy(update={"cohort": 1, "patients": None})
    neutral = {"title": "", "gain": GainSettings(), "data": DataSettings(), "design": DesignSettings()}
    return fingerprint(study.model_copy(update={**neutral, "escalation": escalation}))
