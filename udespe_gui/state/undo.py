"""Undo, for the study's settings."""

import time

from udespe_engine.study import Study

_MOST_STEPS = 200
_ONE_GESTURE = 0.7  # seconds between the moves of a slider that is being dragged


class UndoStack:
    """The successive versions of the study, and a position among them. A drag of a slider is one step."""

    def __init__(self, study: Study) -> None:
        self._studies, self._at, self._shown = [study], 0, study
        self._gesture: tuple[set[str], float] = set(), 0.0  # the weights last changed, and when

    def can_move(self, steps: int) -> bool:
        """Say whether there is a study this many steps ahead, or behind if `steps` is negative."""
        return 0 <= self._at + steps < len(self._studies)

    def move(self, steps: int) -> Study | None:
        """Move ahead, or back if `steps` is negative, and return the study there. None means that there is none."""
        if not self.can_move(steps):
            return None
        self._at, self._gesture = self._at + steps, (set(), 0.0)
        return self._studies[self._at]

    def remember(self, study: Study) -> Study | None:
        """Note the study that is now shown, and return the one shown before it, or None if they are equal.

        A study that was not reached by `move` becomes the newest step, and whatever could be redone is dropped.
        """
        before, self._shown = self._shown, study
        if study is before or study == before:
            return None
        if study != self._studies[self._at]:
            weights = {name for name, value in study.gain if value != getattr(before.gain, name)}
            dragged = weights and weights == self._gesture[0] and time.monotonic() - self._gesture[1] < _ONE_GESTURE
            kept = self._at if dragged else self._at + 1
            self._studies = [*self._studies[:kept], study][-_MOST_STEPS:]
            self._at, self._gesture = len(self._studies) - 1, (weights, time.monotonic())
        return before
