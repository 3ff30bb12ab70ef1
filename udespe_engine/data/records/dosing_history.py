"""One patient's dose records, with all that is needed to set them against the plan."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from udespe_engine.data.records import first_cycle
from udespe_engine.data.records.pk_data import Subject
from udespe_engine.numerics import FloatArray
from udespe_engine.study import Regimen


@dataclass(frozen=True)
class DosingHistory:
    """One patient's dose records, beside the regimen that was assigned."""

    subject: Subject
    regimen: Regimen
    no_dlt: bool  # known to have had none, and so expected to have taken the whole of cycle 1
    start: float  # of cycle 1, on the clock of the records
    size: float | None = None  # the body size that the regimen goes by

    @cached_property
    def course(self) -> first_cycle.Course:
        """The doses before, in and after cycle 1."""
        return first_cycle.split_course(self.subject.doses, self.regimen, self.start)

    @property
    def hours(self) -> FloatArray:
        """The time of each dose from cycle 1 on, counted from its start."""
        return np.concatenate([self.course.first_cycle.times, self.course.later.times])

    @cached_property
    def amounts(self) -> FloatArray:
        """The amount of each administration from cycle 1 on."""
        parts = self.course.first_cycle, self.course.later
        return np.concatenate([first_cycle.administrations(part, self.regimen)[1] for part in parts])

    def unrecorded_times(self, whole_cycle: bool | None = None) -> FloatArray:
        """List, on the records' clock, when a planned dose has no record. By default `no_dlt` says how far to look."""
        whole_cycle = self.no_dlt if whole_cycle is None else whole_cycle
        return self.start + first_cycle.unrecorded_times(self.hours, self.regimen, whole_cycle)

    def with_doses_at(self, times: FloatArray) -> "DosingHistory":
        """Add a dose at each of these times, like the last one before it, or as planned after a first dose."""
        doses, lead_in = self.subject.doses, self.course.lead_in.times.size
        sources = (np.searchsorted(doses.times, times) - 1).clip(lead_in)
        filled = doses.repeating(sources, times)
        if self.regimen.first_doses:
            planned = self.regimen.amounts(filled.times.size, self.size)
            added, copied = (np.searchsorted(filled.times, at) for at in (times, doses.times[sources]))
            filled.amounts[added] *= planned[added - lead_in] / planned[copied - lead_in]
        return replace(self, subject=replace(self.subject, doses=filled))

    @property
    def dosed_only_when_sampled(self) -> bool:
        """Whether every recorded dose is within 25 hours of a sample."""
        samples, doses = self.subject.sample_times, self.subject.doses.times
        return bool((np.searchsorted(samples, doses + 25) > np.searchsorted(samples, doses - 25)).all())
