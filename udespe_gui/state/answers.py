"""The answers to the meeting's questions. Each is worked out for someone who is looking, and is never shown stale."""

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


class Answer(Generic[Value]):
    """`work(*inputs(), progress)`, on a thread of its own. Inputs of None mean that there is nothing to ask."""

    def __init__(self, state: State, inputs: Callable[[], tuple[Any, ...] | None], work: Callable[..., Value]) -> None:
        self._inputs, self._work, self._jobs, self._signals = inputs, work, Jobs(), _Signals()
        self.changed, self.progressed = self._signals.changed, self._jobs.progressed
        self._asked: tuple[Any, ...] | None = None
        self._value: Value | None = None
        self.failure = ""
        state.changed.connect(self._drop_if_stale)

    @property
    def value(self) -> Value | None:
        return self._value if self._is_current() else None

    @property
    def busy(self) -> bool:
        return self._jobs.busy

    def want(self, again: bool = False) -> None:
        """What has failed, or been cancelled, is tried only `again`."""
        if (inputs := self._inputs()) and (again or not self._is_current()):
            self._asked, self._value, self.failure = inputs, None, ""
            self._jobs.start(lambda progress: self._work(*inputs, progress), self._done, self._fail)
            self.changed.emit()

    def cancel(self) -> None:
        self._jobs.cancel()
        self._fail((Problem("Cancelled."),))

    def shut_down(self) -> None:
        self._inputs = lambda: None
        self._jobs.shut_down()

    def _is_current(self) -> bool:
        """Results are compared as objects, and settings by their values."""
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
        self.failure = " ".join(map(str, problems[:3]))
        self.changed.emit()


class _Fits:
    """Equal while the fits are the same, whatever the gain."""

    def __init__(self, analysis: Analysis) -> None:
        self.analysis = analysis

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Fits) and other.analysis.responses is self.analysis.responses


class Answers:
    def __init__(self, state: State) -> None:
        self._state = state
        self._predicted: tuple[object, dict[Regimen, Prediction]] = None, {}
        self._scratch: tuple[object, Stages] = None, Stages()  # of the what-if's thread alone

        def given(*parts: Callable[[], object]) -> Callable[[], tuple[Any, ...] | None]:
            def inputs() -> tuple[Any, ...] | None:
                found = self.analysis, *(part() for part in parts)
                return found if all(each is not None for each in found) else None

            return inputs

        self.robustness = Answer(state, given(), assess_robustness)
        self.gain_map = Answer(state, given(lambda: state.document.questions.explored), map_gain)
        self.what_if = Answer(state, given(lambda: state.document.questions.what_if or None), self._what_if)
        self.cuts = Answer(state, given(lambda: state.document.earlier), _compare)
        self.verification = Answer(
            state, lambda: (state.document.record,) if state.document.record else None, verify_analysis
        )
        self.contests = {endpoint: self._contest(endpoint) for endpoint in (*ENDPOINT_NAMES, "second_safety")}
        self.all: tuple[Answer[Any], ...] = (
            self.robustness,
            self.gain_map,
            self.what_if,
            self.cuts,
            self.verification,
            *self.contests.values(),
        )

    @property
    def analysis(self) -> Analysis | None:
        return results.analysis if (results := self._state.current_results) else None

    @property
    def explored(self) -> list[ExploredRegimen]:
        """At once: a regimen takes about a tenth of a second, and is kept while the fits are."""
        if not (analysis := self.analysis):
            return []
        known = self._predicted[1] if self._predicted[0] is analysis.predictions else {}
        asked = self._state.document.questions.explored
        self._predicted = (
            analysis.predictions,
            {r: known.get(r) or predict_explored_regimen(analysis, r) for r in asked},
        )
        return [explore_regimen(analysis, *pair) for pair in self._predicted[1].items()]

    def minutes(self) -> ReportInputs | None:
        """With whatever has been worked out so far."""
        document, results = self._state.document, self._state.current_results
        if not (results and document.record):
            return None
        checks = document.pk.diagnostics if document.pk and document.pk.fit is results.analysis.pk else None
        return ReportInputs(
            results.analysis,
            document.record.provenance,
            document.questions,
            history=document.history,
            earlier=document.earlier.as_earlier_cut() if document.earlier else None,
            figures=results.figures,
            diagnostics=checks,
            robustness=self.robustness.value,
            gain_map=self.gain_map.value,
            what_if=self.what_if.value,
            cuts=self.cuts.value,
            explored=self.explored,
            contests=[contest for answer in self.contests.values() for contest in answer.value or ()],
        )

    def _contest(self, endpoint: str) -> Answer[tuple[ModelComparison, ...]]:
        def inputs() -> tuple[_Fits] | None:
            return (_Fits(self.analysis),) if self.analysis and endpoint in self.analysis.responses.fitted else None

        return Answer(
            self._state, inputs, lambda fits, progress: compare_response_models(fits.analysis, [endpoint], progress)
        )

    def _what_if(self, analysis: Analysis, changes: tuple[OutcomeChange, ...], progress: Progress) -> WhatIf:
        if self._scratch[0] is not analysis.pk:
            self._scratch = analysis.pk, stages_after(analysis.pk)
        return analyse_what_if(analysis, changes, progress, self._scratch[1])


def _compare(analysis: Analysis, earlier: SavedAnalysis, progress: Progress) -> CutComparison:
    return compare_cuts(restore_analysis(earlier, progress)[0], analysis)
