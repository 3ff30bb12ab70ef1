"""Whether the recommendation holds under other settings, priors, readings and metrics, and without each patient.

One thing is varied at a time, and the PK fit stands. Refits use the simulator's samplers in place of Stan.
Where a model has none, a patient is left out by reweighting the draws of the real fit.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from udespe_engine.analysis import Computation, assess_regimens
from udespe_engine.base import Progress, counted
from udespe_engine.decision import BASIS_WORDS, Analysis, Choice, DecisionRule, rule_reads
from udespe_engine.meeting.predictions import predict_from_fits
from udespe_engine.meeting.questions import OutcomeChange
from udespe_engine.meeting.quick_choice import choice_from, on_basis, with_other_q
from udespe_engine.meeting.sweeps import Sweep, axes_of, sweep_along
from udespe_engine.meeting.what_if import changed_trial
from udespe_engine.numerics import (
    FOR_A_SIMULATED_TRIAL,
    FOR_A_STUDY,
    FloatArray,
    Precision,
    Stages,
    random_stream,
    stages_after,
)
from udespe_engine.pk import METRIC_NAMES
from udespe_engine.response import DirectRunner, Spline, pareto_smoothed, sample_model
from udespe_engine.study import LogisticPrior, with_settings

MOST_LEFT_OUT = 200
_IN_A_SENTENCE = 4
_THIN = 4
_RECHECKS, _RECHECK_MARGIN = 5, 0.03  # the closest calls with a patient left out get a real study's draws


@dataclass(frozen=True)
class Variant:
    group: str
    name: str
    condition: str  # completes "unless"
    choice: str | None
    support: float  # for the recommended regimen, as `Decision.support`
    margin: float  # as `Choice.lead`


@dataclass(frozen=True)
class Robustness:
    """Nothing is tried where it is too early for a recommendation, or there is no sign of activity."""

    rule: DecisionRule
    choice: str | None = None
    sweeps: tuple[Sweep, ...] = ()
    variants: tuple[Variant, ...] = ()
    left_out: tuple[Variant, ...] = ()  # named by the patient's ID
    patients: int = 0

    @property
    def decisive(self) -> list[Variant]:
        return [variant for variant in self.left_out if variant.choice != self.choice]

    @property
    def exceptions(self) -> list[str]:
        """None names a patient."""
        found = [variant.condition for variant in self.variants if variant.choice != self.choice]
        if count := len(self.decisive):
            which = "one particular patient" if count == 1 else f"any one of {counted(count, 'particular patient')}"
            found.append(f"{which} is left out")
        return [*(sweep.exception for sweep in self.sweeps if sweep.exception), *found]

    @property
    def sentence(self) -> str:
        if not self.sweeps:
            return "There is no recommendation to test yet."
        subject = f"{self.choice} holds" if self.choice else "No regimen can be recommended"
        if not (exceptions := self.exceptions):
            return f"{subject} in {'every' if self.choice else 'any'} case that was tried."
        if (more := len(exceptions) - _IN_A_SENTENCE) > 1:
            exceptions = [*exceptions[:_IN_A_SENTENCE], f"in {more} other cases"]
        return f"{subject} unless {'; '.join(exceptions[:-1])}{'; or ' * (len(exceptions) > 1)}{exceptions[-1]}."


def assess_robustness(analysis: Analysis, progress: Progress) -> Robustness:
    if not analysis.evidence.weighs_benefit:
        return Robustness(analysis.rule)
    refits = _Refits(analysis, progress)
    sweeps = []
    for position, axis in enumerate(axes_of(analysis)):
        progress.stage("Varying the weights and thresholds", 0.03 * position, 0.03 * (position + 1))
        sweeps.append(sweep_along(analysis, axis, progress))

    def judged(group: str, name: str, condition: str, votes: Choice) -> Variant:
        own = votes.support.get(analysis.decision.od or "", 0.0)
        return Variant(group, name, condition, votes.regimen, own, votes.lead)

    progress.stage("Trying other priors, readings and metrics", 0.35, 0.7)
    variants, others = [], list(_others(analysis, refits))
    for position, (group, name, condition, work) in enumerate(others):
        progress.step(position / len(others))
        variants.append(judged(group, name, condition, work()))

    def without(patient: str, precision: Precision) -> Variant:
        return judged(
            "Without", patient, "", refits.votes({}, [OutcomeChange(patient=patient, outcome="all")], precision)
        )

    progress.stage("Leaving out each patient", 0.7, 1)
    ids = [p.id for p in sorted(analysis.trial.patients, key=lambda p: (not p.dlt, p.id))][:MOST_LEFT_OUT]
    left_out = {}
    for position, patient in enumerate(ids):
        progress.step(0.8 * position / len(ids))
        left_out[patient] = without(patient, FOR_A_SIMULATED_TRIAL)
    for close in sorted(left_out.values(), key=lambda variant: variant.margin)[:_RECHECKS]:
        if close.choice and close.margin < _RECHECK_MARGIN:
            left_out[close.name] = without(close.name, FOR_A_STUDY)
    return Robustness(
        rule=analysis.rule,
        choice=analysis.decision.od,
        sweeps=tuple(sweeps),
        variants=tuple(variants),
        left_out=tuple(left_out.values()),
        patients=len(analysis.trial.patients),
    )


class _Reweighting(Stages):
    """Stands in for Stan, whose refits for every patient would take many minutes."""

    def __init__(self, analysis: Analysis, precision: Precision) -> None:
        super().__init__()
        self._analysis, self._draws = analysis, precision.draws
        self._likelihoods: dict[str, FloatArray] = {}
        self.run(lambda: analysis.pk)

    def run(self, stage: Callable[..., Any], *inputs: Any, slot: str = "", **helpers: object) -> Any:
        if stage is not sample_model or inputs[0].quick:
            return super().run(stage, *inputs, slot=slot, **helpers)
        fit = self._analysis.deciding_models.fitted[slot]
        if slot not in self._likelihoods:
            self._likelihoods[slot] = fit.with_draws(slice(None, None, _THIN)).log_likelihood()
        gone = ~np.isin(fit.outcomes.ids, inputs[0].outcomes.ids)
        weights = np.exp(pareto_smoothed(-self._likelihoods[slot][:, gone].sum(axis=1))[0])
        drawn = np.searchsorted(weights.cumsum(), (np.arange(self._draws) + 0.5) / self._draws)
        return fit.with_draws(_THIN * random_stream(self._analysis.study.seed, "left out", slot).permutation(drawn))


class _Refits:
    def __init__(self, analysis: Analysis, progress: Progress) -> None:
        self._analysis, self._progress = analysis, progress.quiet()
        self._stages = {precision: stages_after(analysis.pk) for precision in (FOR_A_STUDY, FOR_A_SIMULATED_TRIAL)}
        self._leaving_out = {precision: _Reweighting(analysis, precision) for precision in self._stages}

    def votes(
        self, settings: Mapping[str, object], changes: Sequence[OutcomeChange] = (), precision: Precision = FOR_A_STUDY
    ) -> Choice:
        analysis, runner = self._analysis, DirectRunner(precision.draws)
        stages = self._stages[precision] if settings else self._leaving_out[precision]
        study, trial = with_settings(analysis.study, settings), changed_trial(analysis, changes)
        weighed = assess_regimens(study, trial, analysis.pk, Computation(stages, runner, self._progress, precision))
        return choice_from(study, weighed, on_basis(study, weighed.predictions))

    def votes_under(self, settings: Mapping[str, object]) -> Choice:
        """Where Stan must run, only a close call gets a real study's draws."""
        if not all(fit.quick for fit in self._analysis.deciding_models.fitted.values()):
            rough = self.votes(settings, precision=FOR_A_SIMULATED_TRIAL)
            if rough.lead >= 2 * _RECHECK_MARGIN:
                return rough
        return self.votes(settings)


def _wider(prior: LogisticPrior) -> dict[str, object]:
    return {**prior.model_dump(), "sd": (min(2 * prior.sd[0], 100), min(2 * prior.sd[1], 5))}


def _others(analysis: Analysis, refits: _Refits) -> Iterator[tuple[str, str, str, Callable[[], Choice]]]:
    study, fits, rule = analysis.study, analysis.responses, analysis.rule

    def refit(settings: Mapping[str, object]) -> Callable[[], Choice]:
        return lambda: refits.votes_under(settings)

    yield "Chance", "Other random draws", "the random draws differ", refit({"seed": study.seed + 1})
    wide = {"escalation.prior": _wider(study.escalation.prior)}
    wide |= {"safety.prior": _wider(study.safety.prior)} if study.safety.prior else {}
    yield "Prior", "Toxicity priors twice as wide", "the toxicity priors are twice as wide", refit(wide)
    if rule.curves == "own" and isinstance(fits.efficacy, Spline) and not fits.efficacy.binary:
        open_minded = refit({"efficacy.coefficient_prior": {"shape": 1, "rate": 1}})
        yield "Prior", "Efficacy with no spike at flat", "the efficacy prior has no spike at flat", open_minded

    basis = with_settings(study, {"gain.basis": analysis.decision.other_basis})
    words = BASIS_WORDS[basis.gain.basis]
    other = on_basis(basis, analysis.predictions)
    if rule_reads(study.gain, "gain.basis"):
        yield (
            "Reading",
            f"Judged {'on averages' if basis.gain.basis == 'population' else 'on virtual patients'}",
            f"it is judged {words}",
            lambda: choice_from(basis, analysis, other),
        )
    if fits.pd and not fits.pd.binary:
        reading = "observed" if study.pd.engagement == "expected" else "expected"
        engaged = with_settings(study, {"pd.engagement": reading})
        name, condition = f"Engagement as {reading}", f"engagement is read as {reading}"
        yield "Reading", name, condition, lambda: choice_from(engaged, analysis, with_other_q(analysis, engaged))
    if fits.pd:
        fixed = {
            name: replace(draws, q=analysis.predictions[name].draws["population"].q.mean(keepdims=True))
            for name, draws in on_basis(study, analysis.predictions).items()
        }
        yield (
            "Reading",
            "q as one number a regimen",
            "q is one number a regimen",
            lambda: choice_from(study, analysis, fixed),
        )
    if rule.basis == "sampled":
        yield (
            *("Reading", "One virtual patient for all regimens", "regimens are compared in the same patient"),
            lambda: choice_from(
                study, analysis, on_basis(study, predict_from_fits(analysis, study.protocol, shared_patients=True))
            ),
        )
    counted_at = "received" if study.safety.exposure == "planned" else "planned"
    name, condition = f"DLTs at {counted_at} exposure", f"DLTs count at {counted_at} exposure"
    yield "Reading", name, condition, refit({"safety.exposure": counted_at})

    for metric, name in METRIC_NAMES.items():
        if set(study.metrics.values()) != {metric}:
            settings: dict[str, object] = {f"{endpoint}.metric": metric for endpoint in study.metrics}
            for endpoint in study.metrics:  # a reference, or a prior stated at one, is in the old metric's unit
                settings |= {f"{endpoint}.reference": None} if study.metrics[endpoint] != metric else {}
            settings |= {"safety.prior": None} if study.metrics["safety"] != metric else {}
            yield "Metric", f"{name} for every endpoint", f"exposure is {name}", refit(settings)
