"""How long work reports its progress, and learns that it has been cancelled."""

import threading
from collections.abc import Callable


class Cancelled(Exception):
    """The user stopped the work."""


class Progress:
    """The link between long work, which calls `step` often, and whoever waits for it.

    The listener is given the name of the stage, and the share of the whole work that is done, from 0 to 1.
    """

    def __init__(self, listener: Callable[[str, float], None] | None = None) -> None:
        self._listener = listener
        self._cancelled = threading.Event()
        self._stage = ""
        self._start, self._end = 0.0, 1.0

    def cancel(self) -> None:
        """Make the work stop at its next `step` or `check`. It may be called from any thread."""
        self._cancelled.set()

    def stage(self, name: str, start: float, end: float) -> None:
        """Begin a named stage that covers `start` to `end` of the whole work."""
        self._stage, self._start, self._end = name, start, end
        self.step(0.0)

    def quiet(self) -> "Progress":
        """Make a `Progress` that reports nothing but is cancelled with this one, for inner work that has its own
        stages.
        """
        inner = Progress()
        inner._cancelled = self._cancelled
        return inner

    def check(self) -> None:
        """Raise `Cancelled` if the work has been cancelled."""
        if self._cancelled.is_set():
            raise Cancelled

    def step(self, done: float, detail: str = "") -> None:
        """Report the share of the stage that is done. Raises `Cancelled` once cancelled."""
        self.check()
        if self._listener:
            name = f"{self._stage} ({detail})" if detail else self._stage
            self._listener(name, self._start + done * (self._end - self._start))
