"""Quick refits of the exposure-response models, under other settings or without a patient.

The PK model is not refitted, and the simulator's samplers take the place of Stan. Where a model has no such sampler, a
patient is left out by reweighting the draws of the real fit.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from udespe_engine.analysis import Computation, assess_regimens
from udespe_engine.base import Progress
from udespe_engine.decision import Analysis, Choice
from udespe_engine.meeting.questions import OutcomeChange
from udespe_engine.meeting.quick_choice import choose_from_draws, draws_on_basis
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
from udespe_engine.response import DirectRunner, pareto_smoothed, sample_model
from udespe_engine.study import with_settings

CLOSE_CALL = 0.03  # a choice that leads by less may be Monte Carlo noise, and is made again with a real study's draws
_THIN = 4  # one posterior draw in so many is reweighted


class _Reweighting(Stages):
    """Stages that leave patients out by Pareto-smoothed importance sampling, where a refit would need Stan.

    Stan's refits for every patient would take many minutes.
    """

    def __init__(self, analysis: Analysis, precision: Precision) -> None:
        super().__init__()
        self._analysis, self._draws = analysis, precision.draws
        self._likelihoods: dict[str, FloatArray] = {}
        self.run(
            lambda: analysis.exposure_model
        )  # as in `stages_after`: later stages take the PK fit without hashing it

    def run(self, stage: Callable[..., Any], *inputs: Any, slot: str = "", **helpers: object) -> Any:
        if stage is not sample_model or inputs[0].has_direct_sampler:
            return super().run(stage, *inputs, slot=slot, **helpers)
        fit = self._analysis.deciding_models.fitted[slot]
        if slot not in self._likelihoods:
            self._likelihoods[slot] = fit.with_draws(slice(None, None, _THIN)).log_likelihood()
        left_out = ~np.isin(fit.outcomes.ids, inputs[0].outcomes.ids)
        weights = np.exp(pareto_smoothed(-self._likelihoods[slot][:, left_out].sum(axis=1))[0])
        # Systematic resampling leaves the draws in order, so they are shuffled afterwards.
        drawn = np.searchsorted(weights.cumsum(), (np.arange(self._draws) + 0.5) / self._draws)
        return fit.with_draws(_THIN * random_stream(self._analysis.study.seed, "left out", slot).permutation(drawn))


class Refits:
    """Variations of one analysis, each refitted as far as the rule's choice. They share the stages that they can."""

    def __init__(self, analysis: Analysis, progress: Progress) -> None:
        self._analysis, self._progress = analysis, progress.quiet()
        self._stages = {
            precision: stages_after(analysis.exposure_model) for precision in (FOR_A_STUDY, FOR_A_SIMULATED_TRIAL)
        }
        self._leaving_out = {precision: _Reweighting(analysis, precision) for precision in self._stages}

    def choose(
        self, settings: Mapping[str, object], changes: Sequence[OutcomeChange] = (), precision: Precision = FOR_A_STUDY
    ) -> Choice:
        """Refit with these settings and outcomes changed, and make the rule's choice.

        Without `settings`, the `changes` may only leave patients out, since a model may be reweighted and not refitted.
        """
        analysis, runner = self._analysis, DirectRunner(precision.draws)
        stages = self._stages[precision] if settings else self._leaving_out[precision]
        study, trial = with_settings(analysis.study, settings), changed_trial(analysis, changes)
        assessment = assess_regimens(
            study,
            trial,
            analysis.exposure_model,
            Computation(stages, runner, self._progress, precision, every_metric=False),
        )
        return choose_from_draws(study, assessment, draws_on_basis(study, assessment.predictions))

    def choose_under(self, settings: Mapping[str, object]) -> Choice:
        """Refit under other settings, and make the rule's choice.

        Where Stan must run, a rough fit comes first, and only a close call gets a real study's draws.
        """
        if not all(fit.has_direct_sampler for fit in self._analysis.deciding_models.fitted.values()):
            rough = self.choose(settings, precision=FOR_A_SIMULATED_TRIAL)
            if rough.lead >= 2 * CLOSE_CALL:
                return rough
        return self.choose(settings)
