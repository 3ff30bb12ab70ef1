"""A check sets what the program finds beside what is known."""

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal

from udespe_engine.base import Cancelled, Progress, Unavailable, describe_fault

EXAMPLE_RECOMMENDATION = "35 mg"  # of the first example


@dataclass(frozen=True)
class Comparison:
    quantity: str
    found: float | str
    known: float | str
    tolerance: float = 0.0

    @property
    def agrees(self) -> bool:
        if isinstance(self.found, str) or isinstance(self.known, str):
            return self.found == self.known
        return bool(abs(self.found - self.known) <= self.tolerance)

    @property
    def cells(self) -> tuple[str, str, str, str]:
        found, known = (value if isinstance(value, str) else f"{value:.6g}" for value in (self.found, self.known))
        return self.quantity, found, known, f"± {self.tolerance:.2g}" if self.tolerance else "exactly"


@dataclass(frozen=True)
class Check:
    name: str
    against: str
    outcome: Literal["passed", "failed", "not run"]
    comparisons: tuple[Comparison, ...] = ()
    trouble: str = ""
    seconds: float = 0.0

    @property
    def findings(self) -> list[str]:
        """Why it has not passed."""
        wrong = ["{}: {}, where {} was expected ({}).".format(*c.cells) for c in self.comparisons if not c.agrees]
        return [*wrong, *filter(None, [self.trouble])]


@dataclass(frozen=True)
class Probe:
    """A check that has yet to be made."""

    name: str
    against: str  # where the known answer comes from
    compare: Callable[[Progress], Iterable[Comparison]]

    def run(self, progress: Progress) -> Check:
        began, trouble = time.perf_counter(), ""
        made: list[Comparison] = []
        try:
            made.extend(self.compare(progress))
        except Cancelled:
            raise
        except Unavailable as reason:
            trouble = f"It could not be completed: {reason}."
        except Exception as error:
            trouble = describe_fault(error)
        passed = made and not trouble and all(comparison.agrees for comparison in made)
        seconds = time.perf_counter() - began
        return Check(self.name, self.against, "passed" if passed else "failed", tuple(made), trouble, seconds)
