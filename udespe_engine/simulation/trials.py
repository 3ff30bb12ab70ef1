"""One simulated trial under each design. Every decision is made by the code that a real study runs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from udespe_engine.analysis import Computation, assess_regimens
from udespe_engine.base import InputError, Progress, Status, describe_fault
from udespe_engine.data import Cohort, DltOutcome, Patient, Trial
from udespe_engine.decision import DECISION_RULES, Assessment, ExpectedGainRule, allocate_patients
from udespe_engine.escalation import BlrmRule, reference_regimen, with_reference_written
from udespe_engine.numerics import FOR_A_SIMULATED_TRIAL, NoReuse, Precision, derive_seed
from udespe_engine.pk import estimate_population_pk
from udespe_engine.response import DirectRunner
from udespe_engine.runtime import StanRunner
from udespe_engine.simulation.patients import Arrivals
from udespe_engine.study import DESIGN_NAMES, DecisionRuleName, Design, Plan, Regimen, Study


@dataclass(frozen=True)
class Outcome:
    """How one simulated trial ended under one design. The MGD and the OD are None if it chose none."""

    patients: tuple[Patient, ...]
    mtd: str | None  # at the end of the escalation; None if that stopped for toxicity
    mgd: str | None = None
    od: str | None = None
    failure: str | None = None  # why the analysis failed, if it did
    chance_good: float | None = None  # the chance of being good that the analysis stated for the OD
    status: Status | None = None  # what a real study would have said; the OD is the rule's choice regardless


class _FitFailed(Exception):
    """A simulated trial's analysis failed. That is an outcome to count, and does not stop the run."""


class Simulator:
    """The runner of a plan's trials. Its decisions see only `studies`, which hold no truth."""

    def __init__(
        self, plan: Plan, runner: StanRunner | None = None, precision: Precision = FOR_A_SIMULATED_TRIAL
    ) -> None:
        self.plan, self.precision, self.runner = plan, precision, runner or DirectRunner(precision.draws)
        self.studies = {kind: with_reference_written(plan.as_study(kind)) for kind in DESIGN_NAMES}
        rule = BlrmRule(self.studies["blrm"], reference_regimen(self.studies["blrm"]))
        self.escalation_rules = {kind: rule.sized_as(study) for kind, study in self.studies.items()}

    def run(self, trial: int, designs: Sequence[Design]) -> dict[Design, Outcome]:
        """Simulate the trial of this number under each design. No outcome depends on which other designs are run."""
        shared = _SimulatedTrial(self, trial)
        return {design: shared.run(design) for design in designs}

    def under_every_rule(self, trial: int) -> tuple[str | None, Assessment | None]:
        """Simulate a one-step trial, whose patients no rule can change, and return its MTD and every rule's analysis.

        The analysis is None if the trial stopped for toxicity, or if a fit failed.
        """
        shared = _SimulatedTrial(self, trial)
        outcome = shared.run("blrm")
        try:
            study, rules = shared.study("one-step"), list(DECISION_RULES)
            return outcome.mtd, shared.assess(study, outcome.patients, rules) if outcome.mtd else None
        except _FitFailed:
            return outcome.mtd, None


class _SimulatedTrial:
    """One trial's patients and seed, which every design shares."""

    def __init__(self, simulator: Simulator, number: int) -> None:
        self._simulator, self._arrivals = simulator, Arrivals(simulator.plan, number)
        self._seed = derive_seed(simulator.plan.seed, "simulated analysis", number)
        self._assessments: dict[tuple[str, ...], Assessment] = {}  # designs often reach the same data

    def study(self, kind: Design) -> Study:
        return self._simulator.studies[kind].model_copy(update={"seed": self._seed})

    def run(self, kind: Design) -> Outcome:
        """Escalate, allocate any remaining patients as the design says, and analyse (Andrillon et al., section 3.8)."""
        study = self.study(kind)
        patients: list[Patient] = []
        cohorts: list[Cohort] = []

        def enrol(regimens: Sequence[Regimen]) -> None:
            new = [self._arrivals.treat(at, regimen) for at, regimen in enumerate(regimens, start=len(patients))]
            patients.extend(new)
            cohorts.append(Cohort(tuple(DltOutcome(patient.regimen, patient.dlt) for patient in new)))

        while (step := self._simulator.escalation_rules[kind].next_step(cohorts)).next:
            enrol([step.next] * step.size)
        if step.mtd is None or kind == "blrm":
            return Outcome(tuple(patients), step.mtd)
        try:
            while study.design.allocates and (left := self._simulator.plan.design.patients - len(patients)):
                decision = self.assess(study, patients, [study.gain.rule]).decision
                if not (order := allocate_patients(study, decision, cohorts, left).order):
                    break
                enrol(order)
            final = self.assess(study, patients, [study.gain.rule, ExpectedGainRule.name])
        except _FitFailed as error:
            return Outcome(tuple(patients), step.mtd, failure=str(error))
        od = final.decision.od
        chance_good = final.expected_gains.chance_good[od] if od else None
        return Outcome(
            tuple(patients),
            step.mtd,
            mgd=final.decision.mgd,
            od=od,
            chance_good=chance_good,
            status=final.evidence.status,
        )

    def assess(self, study: Study, patients: Sequence[Patient], rules: Sequence[DecisionRuleName]) -> Assessment:
        """Analyse these patients under at least these rules, reusing an earlier analysis of the same data."""
        key = tuple(patient.regimen.name for patient in patients)
        if key not in self._assessments or set(rules) - self._assessments[key].by_rule.keys():
            self._assessments[key] = self._analyse(study, self._arrivals.recorded(patients), rules)
        return self._assessments[key]

    def _analyse(self, study: Study, trial: Trial, rules: Sequence[DecisionRuleName]) -> Assessment:
        simulator = self._simulator
        try:
            with np.errstate(all="ignore"):  # whatever a worker's warning filters are, the outcome is the same
                pk = estimate_population_pk(trial.pk, study.pk, study.seed)
                if not pk.converged:
                    raise _FitFailed("The PK fit did not converge.")
                how = Computation(NoReuse(), simulator.runner, Progress(), simulator.precision, every_metric=False)
                return assess_regimens(study, trial, pk, how, rules)
        except InputError as error:
            raise _FitFailed(error.problems[0].message) from None
        except (_FitFailed, MemoryError, OSError):  # the last two are the machine's, and no result of this trial
            raise
        except Exception as error:
            raise _FitFailed(describe_fault(error).removesuffix(" Your files are unchanged.")) from None
