"""Each patient's doses and samples, in order of time. Times are hours."""

from dataclasses import dataclass, field, fields, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from udespe_engine.base import Problem, Units
from udespe_engine.data.columns.covariates import Covariate
from udespe_engine.data.formats.table import rows_in_words
from udespe_engine.numerics import BoolArray, FloatArray, IntArray
from udespe_engine.study import PkParameter

MAX_PATIENTS = 5_000
MAX_DOSES = 2_000_000
SAME_HOURS = 1e-6
# Where a sample stands among the events that share its time.
BEFORE_EVENTS, AFTER_RESET, AFTER_DOSE = range(3)


@dataclass(frozen=True)
class Doses:
    """Every administration, with ADDL written out."""

    times: FloatArray
    amounts: FloatArray
    durations: FloatArray  # 0 unless infused
    direct: BoolArray  # intravenous, in a study whose other doses are absorbed

    @classmethod
    def of(cls, times: ArrayLike, amounts: ArrayLike, durations: ArrayLike = 0.0, direct: ArrayLike = False) -> "Doses":
        at = np.asarray(times, dtype=float)
        return cls(
            at, np.full(at.size, amounts, float), np.full(at.size, durations, float), np.full(at.size, direct, bool)
        )

    def take(self, which: IntArray | BoolArray) -> "Doses":
        return Doses(*(getattr(self, part.name)[which] for part in fields(self)))

    def repeating(self, which: IntArray, times: FloatArray) -> "Doses":
        """With the doses at positions `which` given again at `times`."""
        every = np.concatenate([self.times, times])
        order = np.argsort(every, kind="stable")
        return replace(self.take(np.concatenate([np.arange(self.times.size), which])[order]), times=every[order])


@dataclass(frozen=True)
class SteadyState:
    """What a record with SS says came before it: its dose, at every interval, for ever."""

    time: float
    amount: float  # or with no interval, the rate an hour of a constant infusion that stops now
    interval: float
    duration: float = 0.0
    direct: bool = False
    adds: bool = False  # SS 2: on top of the earlier records, not in their place


@dataclass(frozen=True)
class Subject:
    id: str
    doses: Doses
    sample_times: FloatArray = field(default_factory=lambda: np.empty(0))
    concentrations: FloatArray = field(default_factory=lambda: np.empty(0))  # the limit, where censored
    censored: BoolArray = field(default_factory=lambda: np.empty(0, dtype=bool))
    sample_lines: IntArray = field(default_factory=lambda: np.empty(0, dtype=np.intp))
    sample_order: IntArray = field(default_factory=lambda: np.empty(0, dtype=np.intp))
    resets: tuple[float, ...] = ()
    steady_states: tuple[SteadyState, ...] = ()

    @property
    def start(self) -> float:
        """The time of the first dose record, or 0."""
        return float(min((*self.doses.times[:1], *(state.time for state in self.steady_states[:1])), default=0.0))

    def with_samples(self, keep: BoolArray) -> "Subject":
        parts = ("sample_times", "concentrations", "censored", "sample_lines", "sample_order")
        return self if keep.all() else replace(self, **{part: getattr(self, part)[keep] for part in parts})

    def sampled_at(self, times: FloatArray) -> "Subject":
        """For drawing a curve: with stand-ins for samples at these rising times, each after any dose that it meets."""
        count = times.size
        return replace(
            self,
            sample_times=times,
            concentrations=np.ones(count),
            censored=np.zeros(count, dtype=bool),
            sample_lines=np.zeros(count, dtype=np.intp),
            sample_order=np.full(count, AFTER_DOSE),
        )


@dataclass(frozen=True)
class Route:
    """What the records show of how the drug was given."""

    intravenous: bool | None  # None: some doses were, and some were not
    evidence: Problem


@dataclass(frozen=True)
class PkData:
    subjects: tuple[Subject, ...]
    units: Units = field(default_factory=Units)
    # Where the samples came from, for messages.
    file: Path | None = None
    sheet: str | None = None
    column: str | None = None
    covariates: tuple[Covariate, ...] = ()
    route: Route | None = None
    unusable: tuple[Problem, ...] = ()  # what can be read and shown, but not fitted
    other_studies: dict[str, str] = field(default_factory=dict)  # by ID, for the patients outside the target study
    study_effects: tuple[PkParameter, ...] = ()  # what may differ in those studies

    @property
    def target_ids(self) -> list[str]:
        """Everybody's, if the target study has no records."""
        ids = [subject.id for subject in self.subjects]
        return [name for name in ids if name not in self.other_studies] or ids

    @property
    def observations(self) -> int:
        return sum(subject.sample_times.size for subject in self.subjects)

    @property
    def mixed_routes(self) -> bool:
        return self.route is not None and self.route.intravenous is None

    def about_samples(self, lines: IntArray, message: str, remedy: str = "") -> Problem:
        rows = sorted(lines.tolist())
        return Problem(f"{message} ({rows_in_words(rows)}).", remedy, self.file, self.sheet, rows[0], self.column)


def loose_id(name: str) -> str:
    """The ID without its case, punctuation and leading zeros: to point out lookalikes, never to match them."""
    parts = "".join(c if c.isdigit() else f" {c} " if c.isalpha() else " " for c in name.removesuffix(".0"))
    return " ".join(part.lstrip("0") or "0" for part in parts.casefold().split())
