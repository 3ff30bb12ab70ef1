"""An answer in words, as the window, the terminal and the reports give it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Advice:
    headline: str
    grounds: str
    alerts: tuple[str, ...]  # part of the recommendation: it must not be quoted without them
    caveats: tuple[str, ...]
    other_regimens: tuple[str, ...] = ()  # which to compare it with, which to test, and which are excluded

    @property
    def in_full(self) -> str:
        """The grounds, and what is said of the other regimens."""
        return " ".join((self.grounds, *self.other_regimens))

    @property
    def reason(self) -> str:
        return " ".join((self.headline, self.in_full, *self.alerts))
