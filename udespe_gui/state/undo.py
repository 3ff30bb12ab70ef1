"""Undo, for the study's settings."""

import time

from udespe_engine.study import Study

_MOST_STEPS = 200
_ONE_GESTURE = 0.7  # seconds between the moves of a slider that is being dragged


class UndoStack:
    def __init__(self, study: Study) -> None:
        self._studies, self._at, self._shown = [study], 0, study
        self._gesture: tuple[set[str], float] = set(), 0.0

    def can_move(self, steps: int) -> bool:
        return 0 <= self._at + steps < len(self._studies)

    def move(self, steps: int) -> Study | None:
        if not self.can_move(steps):
            return None
        self._at, self._gesture = self._at + steps, (set(), 0.0)
        return self._studies[self._at]

    def arrive_at(self, study: Study) -> Study | None:
        """Told of every study that is shown. Gives the one before, if this is another."""
        before, self._shown = self._shown, study
        if study is before or study == before:
            return None
        if study != self._studies[self._at]:
            weights = {name for name, value in study.gain if value != getattr(before.gain, name)}
            dragged = weights and weights == self._gesture[0] and time.monotonic() - self._gesture[1] < _ONE_GESTURE
            self._studies = [*self._studies[: self._at + (not dragged)], study][-_MOST_STEPS:]
            self._at, self._gesture = len(self._studies) - 1, (weights, time.monotonic())
        return before
