"""What an analysis has found, and the answers that follow from it without another fit."""

from dataclasses import dataclass, replace
from functools import cached_property

from udespe_engine.base import Advice, __version__, listing
from udespe_engine.data import Trial, as_one_cohort
from udespe_engine.decision.decide import Decision, choose_regimen
from udespe_engine.decision.evidence import Evidence, judge_evidence
from udespe_engine.decision.expected_gain import ExpectedGains
from udespe_engine.decision.predictions import Prediction
from udespe_engine.decision.recommendation import Findings, write_recommendation
from udespe_engine.escalation import DoseToxicity, EscalationStep, next_escalation_step, reference_question
from udespe_engine.pk import PatientExposure, PkFit, VirtualPatients
from udespe_engine.response import ResponseModels, StudyAgreement
from udespe_engine.study import DecisionRuleName, GainSettings, Metric, Study


@dataclass(frozen=True)
class RuleResult:
    """What one rule makes of the trial."""

    responses: ResponseModels
    predictions: dict[str, Prediction]
    decision: Decision


@dataclass(frozen=True)
class Assessment:
    """Everything from the PK estimates to the decision."""

    study: Study
    trial: Trial
    exposures: tuple[PatientExposure, ...]
    virtual: VirtualPatients
    at_reference: dict[Metric, float]  # the median exposures on the reference dose
    toxicity: DoseToxicity
    by_rule: dict[DecisionRuleName, RuleResult]

    @property
    def deciding_models(self) -> ResponseModels:
        """The models behind the study's own rule."""
        return self.by_rule[self.study.gain.rule].responses

    @property
    def predictions(self) -> dict[str, Prediction]:
        return self.by_rule[self.study.gain.rule].predictions

    @property
    def decision(self) -> Decision:
        return self.by_rule[self.study.gain.rule].decision

    @property
    def expected_gains(self) -> ExpectedGains:
        """Whatever the study's rule, the chances of being good are those of the expected-gain rule."""
        found = self.by_rule["expected-gain"].decision.expected_gains
        assert found
        return found

    @cached_property
    def evidence(self) -> Evidence:
        return judge_evidence(self.study, self.trial.patients, self.deciding_models, self.decision)

    @property
    def recommended(self) -> str | None:
        """The rule's choice, if the evidence can bear it."""
        return self.decision.od if self.evidence.status == "recommended" else None


@dataclass(frozen=True)
class Analysis(Assessment):
    """Under every rule."""

    pk: PkFit
    agreement: tuple[StudyAgreement, ...]
    alerts_on_opening: tuple[str, ...] = ()  # where a project's saved numbers are not these

    @property
    def responses(self) -> ResponseModels:
        """The models that the study names, which the paper's rule uses."""
        return self.by_rule["paper"].responses

    @property
    def rules_shown(self) -> list[DecisionRuleName]:
        """The robust rule is shown only to a study that uses it."""
        return list(dict.fromkeys(("expected-gain", "paper", self.study.gain.rule)))

    @property
    def rules_agree(self) -> bool:
        return len({self.by_rule[rule].decision.od for rule in self.rules_shown}) == 1

    @cached_property
    def recommendation(self) -> Advice:
        findings = Findings(
            study=self.study,
            decision=self.decision,
            evidence=self.evidence,
            expected_gains=self.expected_gains,
            escalation=self._escalation,
            toxicity=self.toxicity,
            pk=self.pk,
            responses=self.deciding_models,
            agreement=self.agreement,
        )
        words = write_recommendation(findings)
        return replace(words, alerts=(*words.alerts, *self.alerts_on_opening))

    @property
    def _escalation(self) -> EscalationStep:
        verdicts = {name: standing.verdict for name, standing in self.decision.scores.items()}
        return next_escalation_step(self.study, [as_one_cohort(self.trial.patients)], lambda _: verdicts)

    def with_gain(self, gain: GainSettings) -> "Analysis":
        """The same fits, weighed anew."""
        study = self.study.model_copy(update={"gain": gain})
        by_rule = {
            rule: replace(ruling, decision=choose_regimen(study.under(rule), self.toxicity, ruling.predictions))
            for rule, ruling in self.by_rule.items()
        }
        return replace(self, study=study, by_rule=by_rule, alerts_on_opening=())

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
