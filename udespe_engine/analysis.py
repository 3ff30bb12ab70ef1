"""The whole chain: from a study and its trial to a recommendation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import get_args

import numpy as np

from udespe_engine.core.data_settings import DataSettings
from udespe_engine.core.endpoint_settings import Metric
from udespe_engine.core.precision import FOR_A_STUDY, Precision
from udespe_engine.core.progress import Progress
from udespe_engine.core.stages import Stages, fingerprint
from udespe_engine.core.study import DesignSettings, GainSettings, Rule, Study
from udespe_engine.core.version import __version__
from udespe_engine.core.wording import listing
from udespe_engine.data.cohorts import totals_of
from udespe_engine.data.trial import Trial
from udespe_engine.decision.decide import Decision, decide
from udespe_engine.decision.dose_toxicity import (
    DoseToxicity,
    fit_dose_toxicity,
    reference_regimen,
    with_reference_written,
)
from udespe_engine.decision.escalation import Step, next_step
from udespe_engine.decision.evidence import Evidence, judge_evidence
from udespe_engine.decision.expected_gain import Prospects
from udespe_engine.decision.ladder import reference_question
from udespe_engine.decision.predictions import Prediction, predict_regimens
from udespe_engine.decision.recommendation import Findings, Recommendation, recommend
from udespe_engine.pk.fit import PkEstimate, PkFit, fit_population
from udespe_engine.pk.patient_exposure import PatientExposure, patient_exposures, with_uncertainty
from udespe_engine.pk.virtual_patients import VirtualPatients, virtual_patients
from udespe_engine.response.agreement import Agreement, agreement
from udespe_engine.response.endpoints import Responses, averaged, fit_responses, model_of, outcomes_of
from udespe_engine.stan_runtime.runner import Runner
from udespe_engine.stan_runtime.selection import choose_runner


@dataclass(frozen=True)
class Ruling:
    """What one rule makes of the trial."""

    responses: Responses
    predictions: dict[str, Prediction]
    decision: Decision


@dataclass(frozen=True)
class Weighing:
    """Everything from the PK estimates to the decision."""

    study: Study
    trial: Trial
    exposures: tuple[PatientExposure, ...]
    virtual: VirtualPatients
    at_reference: dict[Metric, float]  # the median exposures on the reference dose
    toxicity: DoseToxicity
    rulings: dict[Rule, Ruling]

    @property
    def deciding(self) -> Responses:
        """The models behind the study's own rule."""
        return self.rulings[self.study.gain.rule].responses

    @property
    def predictions(self) -> dict[str, Prediction]:
        return self.rulings[self.study.gain.rule].predictions

    @property
    def decision(self) -> Decision:
        return self.rulings[self.study.gain.rule].decision

    @property
    def prospects(self) -> Prospects:
        """Whatever the study's rule, the chances of being good are those of the expected-gain rule."""
        found = self.rulings["expected-gain"].decision.prospects
        assert found
        return found

    @cached_property
    def evidence(self) -> Evidence:
        return judge_evidence(self.study, self.trial.patients, self.deciding, self.decision)

    @property
    def recommended(self) -> str | None:
        """The rule's choice, if the evidence can bear it."""
        return self.decision.od if self.evidence.status == "recommended" else None


@dataclass(frozen=True)
class Analysis(Weighing):
    """Under every rule."""

    pk: PkFit
    agreement: tuple[Agreement, ...]
    alerts_on_opening: tuple[str, ...] = ()  # where a project's saved numbers are not these

    @property
    def responses(self) -> Responses:
        """The models that the study names, which the paper's rule uses."""
        return self.rulings["paper"].responses

    @property
    def rules_shown(self) -> list[Rule]:
        """The robust rule is shown only to a study that uses it."""
        return list(dict.fromkeys(("expected-gain", "paper", self.study.gain.rule)))

    @property
    def rules_agree(self) -> bool:
        return len({self.rulings[rule].decision.od for rule in self.rules_shown}) == 1

    @cached_property
    def recommendation(self) -> Recommendation:
        findings = Findings(
            study=self.study,
            decision=self.decision,
            evidence=self.evidence,
            prospects=self.prospects,
            escalation=self._escalation,
            toxicity=self.toxicity,
            pk=self.pk,
            responses=self.deciding,
            agreement=self.agreement,
        )
        words = recommend(findings)
        return replace(words, alerts=(*words.alerts, *self.alerts_on_opening))

    @property
    def _escalation(self) -> Step:
        verdicts = {name: standing.verdict for name, standing in self.decision.standings.items()}
        return next_step(self.study, [totals_of(self.trial.patients)], lambda _: verdicts)

    def with_gain(self, gain: GainSettings) -> "Analysis":
        """The same fits, weighed anew."""
        study = self.study.model_copy(update={"gain": gain})
        rulings = {
            rule: replace(ruling, decision=decide(study.under(rule), self.toxicity, ruling.predictions))
            for rule, ruling in self.rulings.items()
        }
        return replace(self, study=study, rulings=rulings, alerts_on_opening=())

    def following(self, study: Study) -> "Analysis":
        """For a study with the same `settings_key`. It is this very analysis, if nothing that it says can differ."""
        weighed = self if study.gain == self.study.gain else self.with_gain(study.gain)
        same = (study.escalation, study.design) == (self.study.escalation, self.study.design)
        later = {"escalation": study.escalation, "design": study.design}
        return weighed if same else replace(weighed, study=weighed.study.model_copy(update=later))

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
        if question := reference_question(self.study, reference):
            notes.append(str(question))
        several = len({patient.regimen.schedule for patient in self.trial.patients}) > 1
        if several and escalation.reference_dose and not escalation.reference_schedule:
            notes.append(
                f"The BLRM's reference dose is read as {reference.in_words(self.trial.pk.units.dose)}. "
                "For another schedule, set escalation.reference_schedule."
            )
        blind = [self.responses.names[e].lower() for e in self.responses.fitted if self.study.metrics[e] == "auc24"]
        if blind and len({regimen.schedule for regimen in self.study.regimens}) > 1:
            notes.append(f"AUC24 barely sees how many days a schedule doses; it is the metric for {listing(blind)}.")
        if waiting := [patient.id for patient in self.trial.patients if patient.evaluable and patient.followed < 1]:
            notes.append(f"Inside the DLT window, and counted in proportion to follow-up: {listing(waiting, most=30)}.")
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
    weighed = weigh(study, trial, pk, FOR_A_STUDY, stages, runner, progress, get_args(Rule))
    found = agreement(study, pk, weighed.exposures, weighed.rulings["paper"].responses)
    return Analysis(**vars(weighed), pk=pk, agreement=found)


def weigh(
    study: Study,
    trial: Trial,
    pk: PkEstimate,
    precision: Precision,
    stages: Stages,
    runner: Runner,
    progress: Progress,
    rules: Sequence[Rule] = (),
) -> Weighing:
    """Real and simulated trials both come through here. Without `rules`, under the study's own."""
    reference = reference_regimen(study, trial.patients)
    progress.stage("Working out exposures", 0.3, 0.35)
    exposures = stages.run(patient_exposures, pk, trial.patients, progress=progress)
    if study.exposure.uncertainty:
        exposures = stages.run(with_uncertainty, pk, exposures, study.seed, progress=progress)
    progress.stage("Working out exposures", 0.35, 0.4)
    given = next((r for r in study.protocol if r.rank == reference.rank), reference)  # with its infusion time
    ways = list(dict.fromkeys(trial.infusions.administration(regimen) for regimen in (*study.regimens, given)))
    virtual = stages.run(virtual_patients, pk, ways, trial.infusions, study.seed, precision, progress=progress)

    at_reference = {metric: float(np.median(virtual.exposure(given, metric))) for metric in get_args(Metric)}
    toxicity = stages.run(fit_dose_toxicity, trial.patients, study.regimens, reference, study.escalation.prior)
    outcomes = {endpoint: outcomes_of(endpoint, exposures, study) for endpoint in study.metrics}
    models = {e: model_of(e, each, study, at_reference) for e, each in outcomes.items() if not each.shortfall}

    rulings: dict[Rule, Ruling] = {}
    predicted: dict[bool, tuple[Responses, dict[str, Prediction]]] = {}  # by whether the curves are averaged
    known = None  # all the rules share the toxicity models and their predictions
    for under_rule in sorted(
        map(study.under, dict.fromkeys(rules or [study.gain.rule])), key=lambda s: s.gain.averages_curves
    ):
        if (average := under_rule.gain.averages_curves) not in predicted:
            wanted = {e: averaged(model, precision.draws) if average else model for e, model in models.items()}
            fits = fit_responses(study, outcomes, wanted, stages, runner, progress)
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
        rulings[under_rule.gain.rule] = Ruling(fits, predictions, decide(under_rule, toxicity, predictions))
    return Weighing(study, trial, exposures, virtual, at_reference, toxicity, rulings)


def settings_key(study: Study, trial: Trial) -> str:
    """Changes whenever a setting would need a new run. The gain needs none, and [data] acts through the trial."""
    study = with_reference_written(study, trial.patients)
    escalation = study.escalation.model_copy(update={"cohort": 1, "patients": None, "reference_assumed": False})
    neutral = {"title": "", "gain": GainSettings(), "data": DataSettings(), "design": DesignSettings()}
    return fingerprint(study.model_copy(update={**neutral, "escalation": escalation}))
