"""What an analysis has found, and the answers that follow from it without another fit."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from udespe_engine.base import Advice, InputError, Problem, __version__, listing
from udespe_engine.data import Trial, as_one_cohort, size_given_by
from udespe_engine.decision.choice import Decision
from udespe_engine.decision.evidence import Evidence, judge_evidence
from udespe_engine.decision.expected_gain import ExpectedGains
from udespe_engine.decision.exposure_doubts import exposure_alerts, exposure_notes
from udespe_engine.decision.metric_proposals import MetricProposal, metric_warnings, propose_metrics
from udespe_engine.decision.predictions import Prediction
from udespe_engine.decision.recommendation import Findings, write_recommendation
from udespe_engine.decision.rules import decision_rule, rules_shown
from udespe_engine.decision.rules.expected_gain import ExpectedGainRule
from udespe_engine.decision.rules.paper import PaperRule
from udespe_engine.decision.rules.rule import DecisionRule
from udespe_engine.decision.scoring import choose_regimen
from udespe_engine.escalation import BlrmRule, DoseToxicity, EscalationStep, reference_question, with_reference_written
from udespe_engine.numerics import fingerprint
from udespe_engine.pk import Accumulation, PatientExposure, PkFit, PowerModel, PowerModelPatients, VirtualPatients
from udespe_engine.response import AveragedCurve, ResponseModels, StudyAgreement
from udespe_engine.study import (
    MAIN_METRICS,
    DataSettings,
    DecisionRuleName,
    DesignSettings,
    GainSettings,
    Metric,
    Study,
)


@dataclass(frozen=True)
class RuleResult:
    """What one decision rule makes of the trial: the models that it uses, their predictions and its decision."""

    responses: ResponseModels
    predictions: dict[str, Prediction]
    decision: Decision


@dataclass(frozen=True)
class Assessment:
    """Everything from the exposures to the decision, under one or more rules. A simulated trial needs no more."""

    study: Study
    trial: Trial
    exposures: tuple[PatientExposure, ...]
    virtual: VirtualPatients | PowerModelPatients
    at_reference: Mapping[Metric, float]  # the median exposures on the reference dose
    toxicity: DoseToxicity  # the dose-only BLRM
    by_rule: dict[DecisionRuleName, RuleResult]

    @property
    def rule(self) -> DecisionRule:
        """The study's own decision rule."""
        return decision_rule(self.study.gain)

    @property
    def responses(self) -> ResponseModels:
        """The models that the study names, which the paper's rule uses."""
        return self.by_rule[PaperRule.name].responses

    @property
    def averaged_models(self) -> ResponseModels:
        """The models in which PD and efficacy have the averaged curve, which the expected-gain rule uses."""
        return self.by_rule[ExpectedGainRule.name].responses

    @property
    def deciding_models(self) -> ResponseModels:
        """The models that the study's own rule decides from."""
        return self.by_rule[self.study.gain.rule].responses

    @property
    def predictions(self) -> dict[str, Prediction]:
        """Each regimen's predictions under the study's own rule, by name."""
        return self.by_rule[self.study.gain.rule].predictions

    @property
    def decision(self) -> Decision:
        """The decision of the study's own rule."""
        return self.by_rule[self.study.gain.rule].decision

    @property
    def expected_gains(self) -> ExpectedGains:
        """The expected gains and chances of being good, which are those of that rule whatever the study's own."""
        found = self.by_rule[ExpectedGainRule.name].decision.choice.expected_gains
        assert found
        return found

    @cached_property
    def evidence(self) -> Evidence:
        """Whether the data can bear a recommendation at all."""
        return judge_evidence(self.study, self.trial.patients, self.deciding_models, self.decision)

    @property
    def recommended(self) -> str | None:
        """The name of the rule's choice if the evidence can bear it, and otherwise None."""
        return self.decision.od if self.evidence.status == "recommended" else None


@dataclass(frozen=True)
class Analysis(Assessment):
    """The full analysis of a real study: an assessment under every rule, with the PK fit and the answer in words."""

    exposure_model: PkFit | PowerModel  # the second if the exposures were worked out elsewhere
    agreement: tuple[StudyAgreement, ...]  # of each other study with the target study
    alerts_on_opening: tuple[str, ...] = ()  # where a project's saved numbers are not these

    @property
    def power_model(self) -> PowerModel | None:
        """The model of exposures that were worked out elsewhere; None if they come from a PK fit."""
        return self.exposure_model if isinstance(self.exposure_model, PowerModel) else None

    @property
    def pk(self) -> PkFit:
        """The PK fit, for work that cannot do without one. Raises `InputError` if there is a `power_model` instead."""
        if isinstance(self.exposure_model, PowerModel):
            message = "This needs a PK model, and the study has none: its exposures were worked out elsewhere."
            raise InputError(Problem(message, "Give the PK records in place of the table of exposures."))
        return self.exposure_model

    @property
    def rules_shown(self) -> list[DecisionRule]:
        """The rules whose choices are set side by side: expected gain, the paper's rule, and the study's own."""
        return rules_shown(self.study.gain)

    @property
    def rules_agree(self) -> bool:
        """Whether all the rules that are shown choose the same regimen."""
        return len({self.by_rule[rule.name].decision.od for rule in self.rules_shown}) == 1

    @cached_property
    def recommendation(self) -> Advice:
        """The answer in words, with its alerts and caveats."""
        findings = Findings(
            study=self.study,
            rule=self.rule,
            decision=self.decision,
            evidence=self.evidence,
            expected_gains=self.expected_gains,
            escalation=self._escalation,
            toxicity=self.toxicity,
            exposure_model=self.exposure_model,
            responses=self.deciding_models,
            agreement=self.agreement,
        )
        words = write_recommendation(findings)
        on_exposure = (alert.for_window for alert in self._exposure_alerts)
        return replace(words, alerts=(*words.alerts, *on_exposure, *self.alerts_on_opening))

    @cached_property
    def _exposure_alerts(self) -> list[Problem]:
        """The alerts on the recommended regimen's exposure; without one, on that of the highest regimen given."""
        given = [patient.regimen for patient in self.trial.patients if not patient.other_study] or self.study.protocol
        chosen = self.decision.scores.get(self.recommended or "")
        regimen = chosen.regimen if chosen else max(given, key=lambda each: each.rank)
        return exposure_alerts(self.study, self.trial, self.virtual, self.deciding_models, regimen)

    @property
    def half_life(self) -> float | None:
        """The effective half-life in hours; None without a PK model."""
        return self.virtual.half_life if isinstance(self.virtual, VirtualPatients) else None

    @cached_property
    def accumulation(self) -> dict[str, Accumulation]:
        """How far each regimen's exposure builds up, by name; empty without a PK model."""
        if not isinstance(self.virtual, VirtualPatients):
            return {}
        return {regimen.name: self.virtual.accumulation(regimen) for regimen in self.study.regimens}

    @cached_property
    def proposed_metrics(self) -> dict[str, MetricProposal]:
        """The metric that suits each endpoint in this trial, with the reason."""
        return propose_metrics(self.study, self.trial.patients, self.half_life)

    @cached_property
    def main_metrics(self) -> list[Metric]:
        """The metrics that are tabulated and compared: the usual ones, those in use, and AUCτ for spaced doses."""
        spaced = ["auc_tau"] if any(regimen.is_spaced for regimen in self.study.regimens) else []
        wanted = {*MAIN_METRICS, *spaced, *self.study.metrics.values()}
        return [metric for metric in self.virtual.metrics if metric in wanted]

    @property
    def spline_replaced(self) -> bool:
        """Whether the averaged curve stands in for efficacy's spline, since the lowest doses were raised early."""
        return self.study.efficacy.model == "i-spline" and isinstance(self.responses.efficacy, AveragedCurve)

    @property
    def _escalation(self) -> EscalationStep:
        verdicts = {name: standing.verdict for name, standing in self.decision.scores.items()}
        return BlrmRule(self.study, self.toxicity.reference).next_step([as_one_cohort(self.trial.patients)], verdicts)

    def with_gain(self, gain: GainSettings) -> "Analysis":
        """Weigh the same predictions under other gain settings. Nothing is fitted again."""
        study = self.study.model_copy(update={"gain": gain})
        by_rule = {
            rule: replace(result, decision=choose_regimen(study.under_rule(rule), self.toxicity, result.predictions))
            for rule, result in self.by_rule.items()
        }
        return replace(self, study=study, by_rule=by_rule, alerts_on_opening=())

    def updated_for(self, study: Study) -> "Analysis":
        """Bring the analysis up to date with a study that has the same `settings_key`.

        It returns this very analysis if nothing that it says can differ.
        """
        reweighed = self if study.gain == self.study.gain else self.with_gain(study.gain)
        same = (study.escalation, study.design) == (self.study.escalation, self.study.design)
        later = {"escalation": study.escalation, "design": study.design}
        return reweighed if same else replace(reweighed, study=reweighed.study.model_copy(update=later))

    @property
    def runner(self) -> str | None:
        """The name and version of whatever ran the Stan models, or None if none was fitted."""
        return "; ".join(dict.fromkeys(fit.posterior.runner for fit in self.responses.fitted.values())) or None

    @property
    def provenance(self) -> str:
        """A line that gives the program's version, the seed and the Stan runner."""
        return f"U-DESPE {__version__}. Seed {self.study.seed}. Stan: {self.runner or 'not needed'}."

    @cached_property
    def _problems(self) -> list[Problem]:
        """The warnings about the data, the settings and the PK fit, as opposed to those about the decision."""
        notes = [*self.trial.warnings, *self.exposure_model.warnings]
        escalation, reference = self.study.escalation, self.toxicity.reference
        if question := reference_question(self.study, reference):
            notes.append(question)
        several = len({patient.regimen.schedule for patient in self.trial.patients}) > 1
        if several and escalation.reference_dose and not escalation.reference_schedule:
            message = f"The BLRM's reference dose is read as {reference.in_words(self.trial.pk.units.dose)}."
            notes.append(Problem(message, in_keys="For another schedule, set escalation.reference_schedule."))
        blind = [self.responses.names[e].lower() for e in self.responses.fitted if self.study.metrics[e] == "auc24"]
        if blind and len({regimen.schedule for regimen in self.study.regimens}) > 1:
            message = f"AUC24 barely sees how many days a schedule doses; it is the metric for {listing(blind)}."
            notes.append(Problem(message))
        notes += metric_warnings(self.study, self.proposed_metrics, list(self.responses.fitted))
        terms = self.study.pk.covariate_terms
        notes += exposure_notes(self.study, self.trial, any(size_given_by(t.header, self.study.data) for t in terms))
        if self.spline_replaced:
            message = "The patients on the lowest doses moved up before their scans, and a spline would credit those "
            notes.append(
                Problem(f"{message}doses with the benefit of higher ones. The averaged curve takes its place.")
            )
        if waiting := [patient.id for patient in self.trial.patients if patient.evaluable and patient.followed < 1]:
            message = f"Inside the DLT window, and counted in proportion to follow-up: {listing(waiting, most=30)}."
            notes.append(Problem(message))
        return notes

    @property
    def notes(self) -> list[str]:
        """The warnings about the data, the settings and the PK fit, as the window and the reports show them."""
        return [problem.for_window for problem in self._problems]

    @property
    def warnings(self) -> list[str]:
        """Every warning, from the gravest: the alerts, the caveats, and then the notes with their keys and flags."""
        in_keys = {alert.for_window: str(alert) for alert in self._exposure_alerts}
        return [
            *(in_keys.get(alert, alert) for alert in self.recommendation.alerts),
            *self.recommendation.caveats,
            *map(str, self._problems),
        ]


def settings_key(study: Study, trial: Trial) -> str:
    """Hash the settings whose change would need a new run. The gain needs none, and [data] acts through the trial."""
    study = with_reference_written(study, trial.patients)
    escalation = study.escalation.model_copy(update={"cohort": 1, "patients": None, "reference_assumed": False})
    neutral = {"title": "", "gain": GainSettings(), "data": DataSettings(), "design": DesignSettings()}
    return fingerprint(study.model_copy(update={**neutral, "escalation": escalation}))
