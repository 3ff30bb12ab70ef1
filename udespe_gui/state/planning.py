"""The simulation plan and its results. It is apart from the study, so trying designs never changes a real trial."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from PySide6.QtCore import QObject, Qt, Signal

from udespe_engine.base import InputError, Problem, Progress
from udespe_engine.decision import Analysis
from udespe_engine.simulation import (
    Simulation,
    TrueWorth,
    check_plan,
    plan_from_study,
    run_key,
    simulate_trials,
    true_worth,
)
from udespe_engine.study import Design, Plan, build_plan, edit_plan, load_plan, with_scenario, write_plan
from udespe_engine.workflows import DEFAULT_TRIALS
from udespe_gui.state.jobs import Jobs


@dataclass(frozen=True)
class RunOptions:
    """How a plan is run. These are not saved with it."""

    designs: tuple[Design, ...] = ("blrm", "one-step", "two-step")
    trials: int = DEFAULT_TRIALS
    workers: int | None = None


class Planning(QObject):
    changed = Signal()
    restyled = Signal()
    progressed = Signal(str, float)
    _reported = Signal(object, object)  # the run, and its results so far

    def __init__(self) -> None:
        super().__init__()
        self.study = self._saved = build_plan({})
        self.path: Path | None = None
        self.options = RunOptions()
        self.notes: tuple[str, ...] = ()  # on how the truth was taken from a study
        self.truth: tuple[Plan, TrueWorth] | None = None
        self.results: Simulation | None = None
        self.failure: tuple[Problem, ...] = ()
        self._run: object | None = None
        self._asked: Plan | None = None  # whose truth is known, or on its way
        self._jobs = Jobs()
        self._jobs.progressed.connect(self.progressed)
        self._reported.connect(self._show, Qt.ConnectionType.QueuedConnection)

    @property
    def running(self) -> bool:
        return self._run is not None

    @property
    def busy(self) -> bool:
        return self._jobs.busy

    @property
    def modified(self) -> bool:
        return self.study != self._saved

    @property
    def stale(self) -> bool:
        made, options = self.results, self.options
        wanted = run_key(self.study, options.designs, options.trials)
        return made is not None and run_key(made.plan, list(made.tallies), made.wanted) != wanted

    @property
    def checks(self) -> tuple[tuple[Problem, ...], list[str]]:
        """Errors and warnings."""
        try:
            return self.failure, [*check_plan(self.study, self.options.designs), *self.notes]
        except InputError as error:
            return error.problems, list(self.notes)

    def new(self) -> None:
        self._start_from(build_plan({}))

    def open(self, path: Path) -> None:
        plan = load_plan(path)
        self.options = replace(self.options, designs=tuple(dict.fromkeys(("blrm", plan.design.kind))))
        self._start_from(plan, path.resolve())

    def resume(self, plan: Plan) -> None:
        """Takes up a plan that was never saved."""
        self._adopt(plan)

    def use_study(self, analysis: Analysis) -> None:
        plan, notes = plan_from_study(analysis)
        self._start_from(plan, notes=notes)

    def save(self, path: Path) -> None:
        """The file names one design: the last that is ticked."""
        plan = self.study.with_design(self.options.designs[-1]) if self.options.designs else self.study
        write_plan(plan, path)
        self._saved, self.path = self.study, path.resolve()
        self.changed.emit()

    def edit(self, changes: Mapping[str, object]) -> None:
        self._adopt(edit_plan(self.study, changes))

    def choose_scenario(self, scenario: str) -> None:
        plan = with_scenario(self.study, scenario)
        if not self.modified and not self.path:  # nothing is lost by not saving it
            self._saved = plan
        self._adopt(plan)

    def set_options(self, options: RunOptions) -> None:
        self.options = options
        self._adopt(self.study)

    def want_truth(self) -> None:
        """It is worked out only for someone who is looking, and off the window's thread."""
        if self._asked is self.study or self.running:
            return
        plan = self._asked = self.study

        def done(worth: TrueWorth) -> None:
            self.truth = plan, worth
            self.changed.emit()

        self._jobs.start(lambda _: true_worth(plan), done, self._fail)

    def run(self) -> None:
        plan, options, notes, run = self.study, self.options, self.notes, object()

        def work(progress: Progress) -> Simulation:
            return simulate_trials(
                *(plan, options.designs, options.trials),
                workers=options.workers,
                apart=True,
                notes=notes,
                progress=progress,
                watch=lambda so_far: self._reported.emit(run, so_far),
            )

        def done(simulation: Simulation) -> None:
            self._run, self.results = None, simulation
            self.changed.emit()

        self.results = None if self.stale or (self.results and self.results.finished) else self.results
        self._run, self._asked, self.failure = run, None, ()
        self._jobs.start(work, done, self._fail)
        self.changed.emit()

    def cancel(self) -> None:
        self._stop()
        self.changed.emit()

    def shut_down(self) -> None:
        self._run = None
        self.blockSignals(True)
        self._jobs.shut_down()

    def _stop(self) -> None:
        if self.running:
            self._run = None
            self._jobs.cancel()

    def _start_from(self, plan: Plan, path: Path | None = None, notes: Sequence[str] = ()) -> None:
        self._saved, self.path, self.notes = plan, path, tuple(notes)
        self._adopt(plan)

    def _adopt(self, plan: Plan) -> None:
        self._stop()
        self.study, self.failure = plan, ()
        self.changed.emit()

    def _show(self, run: object, so_far: Simulation) -> None:
        if run is self._run:
            self.results = so_far
            if not self.truth or self.truth[0] is not so_far.plan:
                self.truth = so_far.plan, so_far.worth
            self.changed.emit()

    def _fail(self, problems: tuple[Problem, ...]) -> None:
        self._asked = self.study  # or a truth that cannot be worked out would be asked for again
        self._run, self.failure = None, problems
        if self.truth and self.truth[0] is not self.study:
            self.truth = None
        self.changed.emit()
