"""An answer in words, as the window, the terminal and the reports give it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Advice:
    """An answer in sentences: what to do, why, and what to bear in mind."""

    headline: str  # the answer in one sentence
    grounds: str  # the evidence for it
    alerts: tuple[str, ...]  # part of the recommendation: it must not be quoted without them
    caveats: tuple[str, ...]  # limits of the evidence, which may be shown apart from the answer
    other_regimens: tuple[str, ...] = ()  # which to compare it with, which to test, and which are excluded

    @property
    def in_full(self) -> str:
        """The grounds, followed by what is said of the other regimens."""
        return " ".join((self.grounds, *self.other_regimens))

    @property
    def reason(self) -> str:
        """The whole answer as one paragraph, with its alerts but without its caveats."""
        return " ".join((self.headline, self.in_full, *self.alerts))
