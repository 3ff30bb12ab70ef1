"""Whether the recommendation holds under other settings, priors, readings and metrics, and without each patient.

One thing is varied at a time, and the PK model is not refitted. `sweeps` varies the weights and thresholds,
`alternatives` lists the other variations, and `refits` does their fitting.
"""

from dataclasses import dataclass

from udespe_engine.base import Progress, counted
from udespe_engine.decision import Analysis, Choice, DecisionRule
from udespe_engine.meeting.alternatives import list_alternatives
from udespe_engine.meeting.questions import OutcomeChange
from udespe_engine.meeting.refits import CLOSE_CALL, Refits
from udespe_engine.meeting.sweeps import Sweep, relevant_axes, sweep_along
from udespe_engine.numerics import (
    FOR_A_SIMULATED_TRIAL,
    FOR_A_STUDY,
    Precision,
)

MOST_LEFT_OUT = 200  # patients who are left out in turn; those with a DLT come first
_IN_A_SENTENCE = 4  # exceptions that are spelt out when there are many
_RECHECKS = 5  # at most so many close calls with a patient left out are made again with a real study's draws


@dataclass(frozen=True)
class Variant:
    """What the rule chooses when one thing about the analysis is varied."""

    group: str  # the kind of variation, such as "Prior" or "Metric"
    name: str
    condition: str  # completes "unless"
    choice: str | None  # the regimen that the rule then chooses
    support: float  # for the recommended regimen, as `Decision.support`
    margin: float  # as `Choice.lead`


@dataclass(frozen=True)
class Robustness:
    """What the rule chooses under every variation that was tried.

    Nothing is tried where it is too early for a recommendation, or there is no sign of activity.
    """

    rule: DecisionRule
    choice: str | None = None  # the regimen that the real analysis chose
    sweeps: tuple[Sweep, ...] = ()
    variants: tuple[Variant, ...] = ()
    left_out: tuple[Variant, ...] = ()  # named by the patient's ID
    patients: int = 0  # in the trial; it may be more than were left out

    @property
    def decisive(self) -> list[Variant]:
        """The variants in which leaving out one patient changes the choice."""
        return [variant for variant in self.left_out if variant.choice != self.choice]

    @property
    def exceptions(self) -> list[str]:
        """Each case in which the choice changes, as a clause that follows "unless". No clause names a patient."""
        conditions = [variant.condition for variant in self.variants if variant.choice != self.choice]
        if count := len(self.decisive):
            which = "one particular patient" if count == 1 else f"any one of {counted(count, 'particular patient')}"
            conditions.append(f"{which} is left out")
        return [*(sweep.exception for sweep in self.sweeps if sweep.exception), *conditions]

    @property
    def sentence(self) -> str:
        """The verdict in one sentence: the choice holds in every case, or unless certain things are so."""
        if not self.sweeps:
            return "There is no recommendation to test yet."
        subject = f"{self.choice} holds" if self.choice else "No regimen can be recommended"
        if not (exceptions := self.exceptions):
            return f"{subject} in {'every' if self.choice else 'any'} case that was tried."
        if (more := len(exceptions) - _IN_A_SENTENCE) > 1:
            exceptions = [*exceptions[:_IN_A_SENTENCE], f"in {more} other cases"]
        if len(exceptions) == 1:
            return f"{subject} unless {exceptions[0]}."
        return f"{subject} unless {'; '.join(exceptions[:-1])}; or {exceptions[-1]}."


def assess_robustness(analysis: Analysis, progress: Progress) -> Robustness:
    """Choose again along each weight and threshold, under each alternative, and without each patient in turn."""
    if not analysis.evidence.weighs_benefit:
        return Robustness(analysis.rule)
    refits = Refits(analysis, progress)
    sweeps = []
    for position, axis in enumerate(relevant_axes(analysis)):
        progress.stage("Varying the weights and thresholds", 0.03 * position, 0.03 * (position + 1))
        sweeps.append(sweep_along(analysis, axis, progress))

    variants = _try_alternatives(analysis, refits, progress)
    left_out = _leave_out_each_patient(analysis, refits, progress)
    return Robustness(
        rule=analysis.rule,
        choice=analysis.decision.od,
        sweeps=tuple(sweeps),
        variants=tuple(variants),
        left_out=tuple(left_out),
        patients=len(analysis.trial.patients),
    )


def _try_alternatives(analysis: Analysis, refits: Refits, progress: Progress) -> list[Variant]:
    progress.stage("Trying other priors, readings and metrics", 0.35, 0.7)
    alternatives = list(list_alternatives(analysis, refits))
    variants = []
    for position, (group, name, condition, choose) in enumerate(alternatives):
        progress.step(position / len(alternatives))
        variants.append(_variant(analysis, choose(), group=group, name=name, condition=condition))
    return variants


def _leave_out_each_patient(analysis: Analysis, refits: Refits, progress: Progress) -> list[Variant]:
    """Choose without each patient in turn: roughly at first, and then precisely for the closest calls."""

    def without(patient: str, precision: Precision) -> Variant:
        choice = refits.choose({}, [OutcomeChange(patient=patient, outcome="all")], precision)
        return _variant(analysis, choice, group="Without", name=patient, condition="")

    progress.stage("Leaving out each patient", 0.7, 1)
    dlts_first = sorted(analysis.trial.patients, key=lambda patient: (not patient.dlt, patient.id))
    ids = [patient.id for patient in dlts_first[:MOST_LEFT_OUT]]
    left_out = {}
    for position, patient in enumerate(ids):
        progress.step(0.8 * position / len(ids))
        left_out[patient] = without(patient, FOR_A_SIMULATED_TRIAL)
    for close in sorted(left_out.values(), key=lambda variant: variant.margin)[:_RECHECKS]:
        if close.choice and close.margin < CLOSE_CALL:
            left_out[close.name] = without(close.name, FOR_A_STUDY)
    return list(left_out.values())


def _variant(analysis: Analysis, choice: Choice, *, group: str, name: str, condition: str) -> Variant:
    support = choice.support.get(analysis.decision.od or "", 0.0)
    return Variant(group, name, condition, choice=choice.regimen, support=support, margin=choice.lead)
