"""Progress out, cancellation in."""

import threading
from collections.abc import Callable


class Cancelled(Exception):
    """The user stopped the work."""


class Progress:
    """Handed to long work, which calls `step` often; `cancel` may be called from any thread."""

    def __init__(self, listener: Callable[[str, float], None] | None = None) -> None:
        self._listener = listener
        self._cancelled = threading.Event()
        self._stage = ""
        self._start, self._end = 0.0, 1.0

    def cancel(self) -> None:
        self._cancelled.set()

    def stage(self, name: str, start: float, end: float) -> None:
        """Begin a named stage that covers `start` to `end` of the whole work."""
        self._stage, self._start, self._end = name, start, end
        self.step(0.0)

    def quiet(self) -> "Progress":
        """For work inside a stage that has stages of its own: it reports nothing, and is cancelled with this."""
        inner = Progress()
        inner._cancelled = self._cancelled
        return inner

    def check(self) -> None:
        """Raises `Cancelled` once cancelled."""
        if self._cancelled.is_set():
            raise Cancelled

    def step(self, done: float, detail: str = "") -> None:
        """Report the share of the stage that is done. Raises `Cancelled` once cancelled."""
        self.check()
        if self._listener:
            name = f"{self._stage} ({detail})" if detail else self._stage
            self._listener(name, self._start + done * (self._end - self._start))
