"""Runs slow work on a background thread, and reports back on the window's thread.

The study, the simulation plan and each of the meeting's answers have their own `Jobs`, so none waits for another.
"""

import queue
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from PySide6.QtCore import QObject, Qt, QThread, Signal

from udespe_engine.base import Cancelled, InputError, Problem, Progress, Unavailable, describe_fault


@dataclass(eq=False)
class _Job:
    work: Callable[[Progress], Any]
    done: Callable[[Any], None]
    failed: Callable[[tuple[Problem, ...]], None]
    progress: Progress


class _Worker(QThread):
    ended = Signal(object, object, object)  # the job, its result, its error

    def __init__(self) -> None:
        super().__init__()
        self.waiting: queue.SimpleQueue[_Job | None] = queue.SimpleQueue()
        self.setStackSize(16 << 20)  # macOS gives threads 512 KiB, too little for Stan's compiler and LAPACK

    def run(self) -> None:
        while job := self.waiting.get():
            try:
                job.progress.step(0.0)
                self.ended.emit(job, job.work(job.progress), None)
            except Cancelled:
                continue
            except Exception as error:
                self.ended.emit(job, None, error)


class Jobs(QObject):
    """A background thread on which only the latest job counts.

    An earlier job is cancelled, and whatever it still reports is dropped.
    """

    progressed = Signal(str, float)
    _reported = Signal(object, str, float)

    def __init__(self) -> None:
        super().__init__()
        self._current: _Job | None = None
        self._worker = _Worker()
        self._worker.ended.connect(self._end, Qt.ConnectionType.QueuedConnection)
        self._reported.connect(self._report, Qt.ConnectionType.QueuedConnection)

    @property
    def busy(self) -> bool:
        """Whether a job has been started, and has neither ended nor been cancelled."""
        return self._current is not None

    def start(
        self,
        work: Callable[[Progress], Any],
        done: Callable[[Any], None],
        failed: Callable[[tuple[Problem, ...]], None],
    ) -> None:
        """Run `work` in the background, and then call `done` with its result or `failed` with its problems.

        Those two are called on the window's thread. A cancelled job calls neither.
        """
        self.cancel()
        job: _Job = _Job(work, done, failed, Progress(lambda stage, share: self._reported.emit(job, stage, share)))
        self._current = job
        self._worker.waiting.put(job)
        self._worker.start()

    def cancel(self) -> None:
        """Ask the job to stop at its next report of progress, without waiting for it."""
        if self._current:
            self._current.progress.cancel()
        self._current = None

    def shut_down(self) -> None:
        """Cancel the job and end the thread. This waits for the step under way, as Stan cannot be interrupted."""
        self.cancel()
        if self._worker.isRunning():
            self._worker.waiting.put(None)
            self._worker.wait()

    def _report(self, job: _Job, stage: str, share: float) -> None:
        if job is self._current and stage:
            self.progressed.emit(stage, share)

    def _end(self, job: _Job, result: object, error: Exception | None) -> None:
        if job is not self._current:
            return
        self._current = None
        if error is None:
            job.done(result)
        elif isinstance(error, InputError):
            job.failed(error.problems)
        else:
            job.failed((Problem(describe_fault(error)),))
            if not isinstance(error, Unavailable):
                sys.excepthook(type(error), error, error.__traceback__)  # which the window has taken over
