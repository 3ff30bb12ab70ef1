"""Results that build on the analysis and are too slow to compute with it, such as the meeting's answers.

Each is computed only when a page that shows it asks, and is dropped when its inputs change, so it is never stale.
"""

from collections.abc import Callable
from dataclasses import is_dataclass
from typing import Any, Generic, TypeVar

from PySide6.QtCore import QObject, Signal

from udespe_engine.base import Problem, Progress
from udespe_engine.decision import Analysis, Prediction
from udespe_engine.meeting import (
    CutComparison,
    ExploredRegimen,
    ModelComparison,
    OutcomeChange,
    WhatIf,
    analyse_what_if,
    assess_robustness,
    compare_cuts,
    compare_response_models,
    explore_regimen,
    map_gain,
    predict_explored_regimen,
)
from udespe_engine.numerics import Stages, stages_after
from udespe_engine.output import ReportInputs
from udespe_engine.project import SavedAnalysis, restore_analysis, verify_analysis
from udespe_engine.study import ENDPOINT_NAMES, Regimen
from udespe_gui.state.jobs import Jobs
from udespe_gui.state.window_state import State

Value = TypeVar("Value")


class _Signals(QObject):
    changed = Signal()
    progressed = Signal(str, float)


class BackgroundAnswer(Generic[Value]):
    """The result of `work(*inputs(), progress)`, computed on request on a thread of its own.

    `inputs` returns None when there is nothing to ask. `changed` is emitted when the work starts, ends or is dropped.
    """

    def __init__(self, state: State, inputs: Callable[[], tuple[Any, ...] | None], work: Callable[..., Value]) -> None:
        self._inputs, self._work, self._jobs, self._signals = inputs, work, Jobs(), _Signals()
        self.changed, self.progressed = self._signals.changed, self._jobs.progressed
        self._asked: tuple[Any, ...] | None = None
        self._value: Value | None = None
        self.failure = ""  # why there is no value, if the work failed or was cancelled
        state.changed.connect(self._drop_if_stale)

    @property
    def value(self) -> Value | None:
        """The result for the present inputs, or None if there is none yet."""
        return self._value if self._is_current() else None

    @property
    def busy(self) -> bool:
        """Whether it is being computed."""
        return self._jobs.busy

    def request(self, again: bool = False) -> None:
        """Start the work, unless it has already been started for these inputs.

        `again` starts it regardless, which is the only way to retry work that failed or was cancelled.
        """
        if (inputs := self._inputs()) and (again or not self._is_current()):
            self._asked, self._value, self.failure = inputs, None, ""
            self._jobs.start(lambda progress: self._work(*inputs, progress), self._done, self._fail)
            self.changed.emit()

    def cancel(self) -> None:
        """Stop the work, and count it as failed so that it does not restart by itself."""
        self._jobs.cancel()
        self._fail((Problem("Cancelled."),))

    def shut_down(self) -> None:
        """Refuse further requests, and wait for the thread to end."""
        self._inputs = lambda: None
        self._jobs.shut_down()

    def _is_current(self) -> bool:
        """Say whether the inputs are still those that were asked about.

        Results, which are dataclasses, must be the same objects. Settings need only be equal.
        """
        now, asked = self._inputs(), self._asked
        return bool(
            now and asked and all(a is b or (not is_dataclass(a) and a == b) for a, b in zip(now, asked, strict=True))
        )

    def _drop_if_stale(self) -> None:
        if self._asked and not self._is_current():
            self._jobs.cancel()
            self._asked, self._value, self.failure = None, None, ""
            self.changed.emit()

    def _done(self, value: Value) -> None:
        self._value = value
        self.changed.emit()

    def _fail(self, problems: tuple[Problem, ...]) -> None:
        self.failure = " ".join(problem.for_window for problem in problems[:3])
        self.changed.emit()


class _Fits:
    """An analysis that equals any other with the same response fits, so a change of gain keeps a comparison."""

    def __init__(self, analysis: Analysis) -> None:
        self.analysis = analysis

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Fits) and other.analysis.responses is self.analysis.responses


class MeetingAnswers:
    """Every `BackgroundAnswer` of the open study, shared by the tabs, the slides and the report."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._predicted: tuple[object, dict[Regimen, Prediction]] = None, {}
        self._scratch: tuple[object, Stages] = None, Stages()  # of the what-if's thread alone

        def given(*parts: Callable[[], object]) -> Callable[[], tuple[Any, ...] | None]:
            def inputs() -> tuple[Any, ...] | None:
                values = self.analysis, *(part() for part in parts)
                return values if all(value is not None for value in values) else None

            return inputs

        self.robustness = BackgroundAnswer(state, given(), assess_robustness)
        self.gain_map = BackgroundAnswer(state, given(lambda: state.document.questions.explored), map_gain)
        self.what_if = BackgroundAnswer(state, given(lambda: state.document.questions.what_if or None), self._what_if)
        self.cuts = BackgroundAnswer(state, given(lambda: state.document.earlier), _compare_with_earlier_cut)
        self.verification = BackgroundAnswer(
            state, lambda: (state.document.saved_analysis,) if state.document.saved_analysis else None, verify_analysis
        )
        self.model_comparisons = {
            endpoint: self._model_comparison(endpoint) for endpoint in (*ENDPOINT_NAMES, "second_safety")
        }
        self.all: tuple[BackgroundAnswer[Any], ...] = (
            self.robustness,
            self.gain_map,
            self.what_if,
            self.cuts,
            self.verification,
            *self.model_comparisons.values(),
        )

    @property
    def analysis(self) -> Analysis | None:
        """The analysis, or None if there is none or it is stale."""
        return results.analysis if (results := self._state.current_results) else None

    @property
    def explored(self) -> list[ExploredRegimen]:
        """The regimens that the meeting has asked about, with their predictions.

        These need no thread: a regimen takes about a tenth of a second, and is cached for as long as the fits last.
        """
        if not (analysis := self.analysis):
            return []
        cached = self._predicted[1] if self._predicted[0] is analysis.predictions else {}
        asked = [r for r in self._state.document.questions.explored if not analysis.virtual.why_unpredictable(r)]
        self._predicted = (
            analysis.predictions,
            {r: cached.get(r) or predict_explored_regimen(analysis, r) for r in asked},
        )
        return [explore_regimen(analysis, *pair) for pair in self._predicted[1].items()]

    def report_inputs(self) -> ReportInputs | None:
        """Gather the results, and the answers computed so far, for a report. None means no current results."""
        document, results = self._state.document, self._state.current_results
        if not (results and document.saved_analysis):
            return None
        checks = document.pk.diagnostics if document.pk and document.pk.fit is results.analysis.exposure_model else None
        return ReportInputs(
            results.analysis,
            document.saved_analysis.provenance,
            document.questions,
            history=document.history,
            earlier=document.earlier.as_earlier_cut() if document.earlier else None,
            plot_data=results.plot_data,
            diagnostics=checks,
            robustness=self.robustness.value,
            gain_map=self.gain_map.value,
            what_if=self.what_if.value,
            cuts=self.cuts.value,
            explored=self.explored,
            model_comparisons=[
                comparison for answer in self.model_comparisons.values() for comparison in answer.value or ()
            ],
        )

    def _model_comparison(self, endpoint: str) -> BackgroundAnswer[tuple[ModelComparison, ...]]:
        def inputs() -> tuple[_Fits] | None:
            return (_Fits(self.analysis),) if self.analysis and endpoint in self.analysis.responses.fitted else None

        return BackgroundAnswer(
            self._state, inputs, lambda fits, progress: compare_response_models(fits.analysis, [endpoint], progress)
        )

    def _what_if(self, analysis: Analysis, changes: tuple[OutcomeChange, ...], progress: Progress) -> WhatIf:
        if self._scratch[0] is not analysis.exposure_model:
            self._scratch = analysis.exposure_model, stages_after(analysis.exposure_model)
        return analyse_what_if(analysis, changes, progress, self._scratch[1])


def _compare_with_earlier_cut(analysis: Analysis, earlier: SavedAnalysis, progress: Progress) -> CutComparison:
    return compare_cuts(restore_analysis(earlier, progress)[0], analysis)
