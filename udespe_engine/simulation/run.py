"""Many trials, spread over workers and added up."""

import math
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from udespe_engine.base import Cancelled, InputError, Problem, Progress, Unavailable, counted, duration, listing
from udespe_engine.numerics import fingerprint
from udespe_engine.simulation.batches import TALLIES, Batch, Tallies, code_key
from udespe_engine.simulation.checkpoint import Checkpoint
from udespe_engine.simulation.plan_checks import check_plan
from udespe_engine.simulation.tally import Tally
from udespe_engine.simulation.true_curves import TrueWorth, true_worth
from udespe_engine.simulation.workers import MAX_WORKERS, Pending, WorkerLost, Workers, cores, workers_for
from udespe_engine.study import DESIGN_NAMES, Design, Plan

MAX_TRIALS = 1_000_000
_AHEAD = 16  # batches in hand for each worker, so that a slow one keeps nobody waiting
_WORTH_A_WORKER = 4  # one worker at most is started for every so many trials
_SAVE_EVERY = 1.0  # seconds
_RESTARTS = 3  # the run gives up once its workers have been lost so many times in a row with no progress


@dataclass(frozen=True)
class Simulation:
    """The results of a run of simulated trials, finished or so far, beside the truth that they are judged against."""

    plan: Plan
    worth: TrueWorth
    tallies: Tallies  # in the order in which the designs were asked for
    wanted: int  # the number of trials asked for
    seconds: float  # spent so far, with any earlier run that this one resumed
    resumed_from: int  # the number of trials that an earlier run had done
    notes: tuple[str, ...]

    @property
    def trials(self) -> int:
        """The number of trials done so far, which is the same for every design."""
        return next(iter(self.tallies.values())).trials

    @property
    def finished(self) -> bool:
        """Whether all the trials that were asked for are done."""
        return self.trials == self.wanted

    @property
    def warnings(self) -> list[str]:
        """A sentence for each design in which some analyses failed, followed by the notes on the plan and the run."""
        failures = [
            f"{DESIGN_NAMES[design]}: the analysis failed in {counted(tally.failed, 'trial')}, which count as "
            f"choosing nothing. {' '.join(f'{count} × {reason}' for reason, count in tally.failures.items())}"
            for design, tally in self.tallies.items()
            if tally.failed
        ]
        return [*failures, *self.notes]


def run_key(plan: Plan, designs: Sequence[Design], trials: int) -> str:
    """Hash all that a run's results depend on: the plan, the designs, the number of trials and the code.

    The plan's title, and the kind of design that it names, do not count.
    """
    return fingerprint(plan.with_design("blrm").model_copy(update={"title": ""}), list(designs), trials, code_key())


def check_counts(trials: int, workers: int | None) -> None:
    """Raise `InputError` unless the numbers of trials and workers are whole and in range. `workers` may be None."""
    for name, value, most in (
        ("trials", trials, MAX_TRIALS),
        ("workers", 1 if workers is None else workers, MAX_WORKERS),
    ):
        if type(value) is not int or not 1 <= value <= most:
            raise InputError(Problem(f"The number of {name} cannot be {value!r}.", f"Give one from 1 to {most:,}."))


def simulate_trials(
    plan: Plan,
    designs: Sequence[Design],
    trials: int,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    fresh: bool = False,
    apart: bool = False,
    notes: Sequence[str] = (),
    progress: Progress | None = None,
    watch: Callable[[Simulation], None] | None = None,
) -> Simulation:
    """Simulate so many trials under each design, and total their outcomes (Andrillon et al., section 4).

    It goes on from where the same run stopped, unless it is to be `fresh`. `workers` counts the local processes, and
    None is one for each core; this process is one of them, unless it must stay `apart`. With the address of a Dask
    `scheduler`, that cluster does the work. `notes` join the result's warnings, and `watch` gets the results so far,
    about once a second.

    Raises `InputError` if the plan cannot be simulated, and `Unavailable` if the workers keep stopping.
    """
    check_counts(trials, workers)
    designs = list(dict.fromkeys(designs))
    if not designs or not set(designs) <= set(DESIGN_NAMES):
        raise InputError(
            Problem("The designs are not known.", f"Give a list of one or more of {listing(DESIGN_NAMES)}.")
        )
    notes = [*notes, *check_plan(plan, designs)]
    run = _Run(plan, designs, trials, fresh=fresh, notes=notes, progress=progress or Progress(), watch=watch)
    setbacks = 0
    try:
        while not run.so_far.finished:
            before = run.so_far.trials
            count = min(workers or cores(), math.ceil((trials - before) / _WORTH_A_WORKER))
            try:
                with workers_for(count, scheduler, apart) as pool:
                    run.work(pool)
            except WorkerLost:
                setbacks = 0 if run.so_far.trials > before else setbacks + 1
                if setbacks == _RESTARTS:
                    raise Unavailable("the workers keep stopping, as they do when memory runs out; try fewer") from None
    finally:
        run.save()
    return run.so_far


class _Run:
    """One run in progress: its totals, checkpoint and reports of progress. It outlives a lost set of workers."""

    def __init__(
        self,
        plan: Plan,
        designs: list[Design],
        trials: int,
        *,
        fresh: bool,
        notes: list[str],
        progress: Progress,
        watch: Callable[[Simulation], None] | None,
    ) -> None:
        self._notes, self._progress, self._watch = notes, progress, watch
        self._checkpoint = Checkpoint(run_key(plan, designs, trials))
        saved = None if fresh else self._checkpoint.load()
        tallies, seconds = saved or ({design: Tally() for design in designs}, 0.0)
        self._began, self._saved_at = time.monotonic() - seconds, -math.inf
        self.so_far = Simulation(
            plan=plan,
            worth=true_worth(plan),
            tallies=tallies,
            wanted=trials,
            seconds=seconds,
            resumed_from=tallies[designs[0]].trials,
            notes=(),
        )

    def work(self, pool: Workers) -> None:
        """Hand out the remaining trials, and add up their results as they come back.

        Results are taken in order, so that what is saved is always the first so many trials.
        """
        plan, wanted = self.so_far.plan.model_dump_json(by_alias=True), self.so_far.wanted
        starts = iter(range(self.so_far.trials, wanted, pool.batch_size))
        pending: deque[Pending] = deque()
        count, first_result = pool.count(), None
        self._progress.stage("Simulating", 0, 1)
        while not self.so_far.finished:
            while len(pending) < _AHEAD * max(count, 1) and (first := next(starts, None)) is not None:
                end, designs = min(first + pool.batch_size, wanted), tuple(self.so_far.tallies)
                batch = Batch(plan=plan, designs=designs, first=first, end=end, code=code_key())
                pending.append(pool.submit(batch.model_dump_json()))
            self._progress.step(self.so_far.trials / wanted, self._status(count, first_result))
            if (result := pending[0]()) is not None:
                pending.popleft()
                tallies = {d: self.so_far.tallies[d] + tally for d, tally in TALLIES.validate_json(result).items()}
                self.so_far = replace(self.so_far, tallies=tallies, seconds=time.monotonic() - self._began)
                first_result = first_result or (self.so_far.trials, time.monotonic())
            if time.monotonic() - self._saved_at > _SAVE_EVERY:
                self.save()
                count = pool.count()  # a cluster grows and shrinks
        with suppress(Cancelled):  # every trial is done, so it is too late to cancel
            self._progress.step(1.0)

    def _status(self, workers: int, first_result: tuple[int, float] | None) -> str:
        """Say how far the run has got. `first_result` is the trials done, and the time, when a batch first came in."""
        done, wanted = self.so_far.trials, self.so_far.wanted
        status = f"{done:,} of {counted(wanted, 'trial')}"
        if not workers:
            return f"{status}, waiting for the cluster's workers"
        if first_result and done >= first_result[0] + 8 * workers:  # the pace, once the workers have started
            pace = (time.monotonic() - first_result[1]) / (done - first_result[0])
            return f"{status}, about {duration(pace * (wanted - done))} left"
        return status

    def save(self) -> None:
        """Bring the checkpoint up to date, or remove it if the run has finished, and show `watch` the results."""
        if self.so_far.finished:
            self._checkpoint.remove()
        elif self.so_far.trials:
            self._checkpoint.save(self.so_far.tallies, self.so_far.seconds)
        self._saved_at = time.monotonic()
        self.so_far = replace(self.so_far, notes=(*self._notes, *self._checkpoint.warnings))
        if self._watch and self.so_far.trials:
            self._watch(self.so_far)
