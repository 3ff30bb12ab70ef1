"""What the PK model is fitted to: each patient's doses and samples, in order of time. Times are hours."""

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
SAME_HOURS = 1e-6  # two times that are this near are one time
# Where a sample stands among the events that share its time.
BEFORE_EVENTS, AFTER_RESET, AFTER_DOSE = range(3)


@dataclass(frozen=True)
class Doses:
    """One patient's administrations in order of time, with ADDL written out. Each array has one entry a dose."""

    times: FloatArray
    amounts: FloatArray  # in the study's unit of dose
    durations: FloatArray  # hours; 0 unless infused
    direct: BoolArray  # intravenous, in a study whose other doses are absorbed

    @classmethod
    def of(cls, times: ArrayLike, amounts: ArrayLike, durations: ArrayLike = 0.0, direct: ArrayLike = False) -> "Doses":
        """Make doses at these times. Each other argument is one value for all of them, or one for each."""
        at = np.asarray(times, dtype=float)
        return cls(
            at, np.full(at.size, amounts, float), np.full(at.size, durations, float), np.full(at.size, direct, bool)
        )

    @classmethod
    def joined(cls, *parts: "Doses") -> "Doses":
        """Put runs of doses, each of which is later than the one before, together."""
        filled = [part for part in parts if part.times.size] or parts[:1]
        if len(filled) == 1:
            return filled[0]
        return cls(*(np.concatenate([getattr(part, column.name) for part in filled]) for column in fields(cls)))

    def take(self, which: IntArray | BoolArray | slice) -> "Doses":
        """Return the doses at these positions, or under this mask."""
        return Doses(*(getattr(self, part.name)[which] for part in fields(self)))

    def repeating(self, which: IntArray, times: FloatArray) -> "Doses":
        """Return all these doses, with those at positions `which` given again at `times`, in order of time."""
        every = np.concatenate([self.times, times])
        order = np.argsort(every, kind="stable")
        return replace(self.take(np.concatenate([np.arange(self.times.size), which])[order]), times=every[order])


NO_DOSES = Doses.of([], 0.0)


@dataclass(frozen=True)
class SteadyState:
    """What a record with SS says came before it: its dose, at every interval, for ever."""

    time: float
    amount: float  # or with no interval, the rate an hour of a constant infusion that stops now
    interval: float
    duration: float = 0.0  # of each infusion; 0 unless infused
    direct: bool = False  # as in `Doses`
    adds: bool = False  # SS 2: on top of the earlier records, not in their place


@dataclass(frozen=True)
class Subject:
    """One patient as the PK model sees them: doses, samples and resets. Each array has one entry a sample."""

    id: str
    doses: Doses
    sample_times: FloatArray = field(default_factory=lambda: np.empty(0))
    concentrations: FloatArray = field(default_factory=lambda: np.empty(0))  # the limit, where it is beyond one
    censored: BoolArray = field(default_factory=lambda: np.empty(0, dtype=bool))  # below the limit of quantification
    sample_lines: IntArray = field(default_factory=lambda: np.empty(0, dtype=np.intp))  # in the file
    # Where each stands among the events at its time: BEFORE_EVENTS, AFTER_RESET or AFTER_DOSE.
    sample_order: IntArray = field(default_factory=lambda: np.empty(0, dtype=np.intp))
    resets: tuple[float, ...] = ()  # the times at which the body is emptied of drug
    steady_states: tuple[SteadyState, ...] = ()
    above_limit: BoolArray = field(default_factory=lambda: np.empty(0, dtype=bool))  # the upper one of quantification

    @property
    def quantified(self) -> BoolArray:
        """Whether each sample is a measurement, as opposed to being below or above a limit of quantification."""
        return ~(self.censored | self.above_limit)

    @property
    def start(self) -> float:
        """The time of the first dose record, or 0."""
        return float(min((*self.doses.times[:1], *(state.time for state in self.steady_states[:1])), default=0.0))

    def with_samples(self, keep: BoolArray) -> "Subject":
        """Return the patient with only the marked samples."""
        parts = ("sample_times", "concentrations", "censored", "above_limit", "sample_lines", "sample_order")
        return self if keep.all() else replace(self, **{part: getattr(self, part)[keep] for part in parts})

    def sampled_at(self, times: FloatArray) -> "Subject":
        """Return the patient with stand-in samples at these rising times, for drawing a curve.

        Each comes after any dose that shares its time.
        """
        count = times.size
        return replace(
            self,
            sample_times=times,
            concentrations=np.ones(count),
            censored=np.zeros(count, dtype=bool),
            above_limit=np.zeros(count, dtype=bool),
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
    """Every patient's doses and samples, with the units and covariates: what the PK model is fitted to."""

    subjects: tuple[Subject, ...]
    units: Units = field(default_factory=Units)
    # Where the samples came from, for messages.
    file: Path | None = None
    sheet: str | None = None
    column: str | None = None
    covariates: tuple[Covariate, ...] = ()
    route: Route | None = None  # None if the records do not show it
    unusable: tuple[Problem, ...] = ()  # errors that let the records be shown, but not fitted
    other_studies: dict[str, str] = field(default_factory=dict)  # by ID, the study of each patient outside the target
    study_effects: tuple[PkParameter, ...] = ()  # what may differ in those studies

    @property
    def target_ids(self) -> list[str]:
        """The IDs of the target study's patients; everybody's, if the target study has no records."""
        ids = [subject.id for subject in self.subjects]
        return [name for name in ids if name not in self.other_studies] or ids

    @property
    def observations(self) -> int:
        """The number of samples, those beyond a limit of quantification included."""
        return sum(subject.sample_times.size for subject in self.subjects)

    @property
    def mixed_routes(self) -> bool:
        """Whether some doses were intravenous and some were not."""
        return self.route is not None and self.route.intravenous is None

    def about_samples(self, lines: IntArray, message: str, remedy: str = "") -> Problem:
        """Make one problem for the samples on these lines of the file. The lines and a full stop end the message."""
        rows = sorted(lines.tolist())
        return Problem(
            f"{message} ({rows_in_words(rows)}).", remedy, self.file, self.sheet, row=rows[0], column=self.column
        )


def loose_id(name: str) -> str:
    """Strip an ID of its case, punctuation and leading zeros: to point out lookalikes, never to match them."""
    parts = "".join(c if c.isdigit() else f" {c} " if c.isalpha() else " " for c in name.removesuffix(".0"))
    return " ".join(part.lstrip("0") or "0" for part in parts.casefold().split())
