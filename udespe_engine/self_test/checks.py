"""The parts of a check, which sets what the program finds beside what is known. Nothing numerical is imported here."""

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal

from udespe_engine.base import Cancelled, Progress, Unavailable, describe_fault

EXAMPLE_RECOMMENDATION = "35 mg"  # the regimen that an analysis of the first bundled example must recommend


@dataclass(frozen=True)
class Comparison:
    """One number or text that the program found, beside its known value."""

    quantity: str
    found: float | str
    known: float | str
    tolerance: float = 0.0  # the largest difference allowed, in the quantity's own unit

    @property
    def agrees(self) -> bool:
        """Whether a number is within the tolerance, or a text is the same. NaN never agrees."""
        if isinstance(self.found, str) or isinstance(self.known, str):
            return self.found == self.known
        return bool(abs(self.found - self.known) <= self.tolerance)

    @property
    def cells(self) -> tuple[str, str, str, str]:
        """The quantity, the value found, the known value and the tolerance, as text for a table."""
        found, known = (value if isinstance(value, str) else f"{value:.6g}" for value in (self.found, self.known))
        return self.quantity, found, known, f"± {self.tolerance:.2g}" if self.tolerance else "exactly"


@dataclass(frozen=True)
class Check:
    """The result of one check, with every comparison that it made."""

    name: str
    against: str  # where the known answer comes from
    outcome: Literal["passed", "failed", "not run"]
    comparisons: tuple[Comparison, ...] = ()
    trouble: str = ""  # what stopped the check, if anything did
    seconds: float = 0.0

    @property
    def findings(self) -> list[str]:
        """The reasons why the check has not passed, as sentences. There are none if it has."""
        findings = []
        for comparison in self.comparisons:
            if not comparison.agrees:
                quantity, found, known, tolerance = comparison.cells
                findings.append(f"{quantity}: {found}, where {known} was expected ({tolerance}).")
        if self.trouble:
            findings.append(self.trouble)
        return findings


@dataclass(frozen=True)
class Probe:
    """A check that has yet to be made. `compare` does the work, and yields the comparisons."""

    name: str
    against: str  # where the known answer comes from
    compare: Callable[[Progress], Iterable[Comparison]]

    def run(self, progress: Progress) -> Check:
        """Make the check. It passes only if there is at least one comparison, and all of them agree.

        An error fails the check and is recorded in it. Only `Cancelled` is raised.
        """
        began, trouble = time.perf_counter(), ""
        comparisons: list[Comparison] = []
        try:
            comparisons.extend(self.compare(progress))
        except Cancelled:
            raise
        except Unavailable as reason:
            trouble = f"It could not be completed: {reason}."
        except Exception as error:
            trouble = describe_fault(error)
        passed = comparisons and not trouble and all(comparison.agrees for comparison in comparisons)
        seconds = time.perf_counter() - began
        return Check(
            self.name,
            self.against,
            outcome="passed" if passed else "failed",
            comparisons=tuple(comparisons),
            trouble=trouble,
            seconds=seconds,
        )
