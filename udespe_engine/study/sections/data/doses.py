"""The answers about doses and their times."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from udespe_engine.study.sections.regimen import BodySize
from udespe_engine.study.sections.schedule import MAX_CYCLE_DAYS
from udespe_engine.study.sections.section import Count, Section


class DoseAnswers(Section):
    """How the dose records, and the times of doses and samples, are read."""

    time_from: Literal["start", "day"] | None = None  # whether TIME counts from the first dose or from each day
    dose_time: str | None = None  # the time of day, as in "08:00", of doses that have only a date
    dose_rows: Literal["single", "every"] | None = None  # a dose beside every sample is one at time 0, or one each
    dose_unit: str | None = None
    intravenous: str | None = None  # the CMT, ADM or ROUTE value of the intravenous doses, or "none"
    dosing: Literal["complete", "sampling-days"] | None = None  # every dose is listed, or planned ones are to be added
    dosed: Literal["as-planned"] | None = None  # samples with no dose records followed each patient's regimen
    # The days in a cycle, for visits such as C2D1 where no regimen gives it.
    cycle_days: Annotated[Count, Field(le=MAX_CYCLE_DAYS)] | None = None
    hours_from: Literal["infusion-start", "infusion-end"] | None = None  # what a time point such as "2 h" counts from
    empty_end: Literal["ongoing", "one-dose"] | None = None  # what a patient's last run of doses is, if it has no end
    # An intravenous record that spans several doses' times: a dose at each, back-to-back infusions, or one infusion.
    intravenous_runs: Literal["separate", "continuous", "one-infusion"] | None = None
    # "first-dose", "time-zero", "after-lead-in", or the header of a column of dates.
    cycle_start: Annotated[str, Field(min_length=1, max_length=200)] | None = None
    amounts_per: BodySize | None = None  # AMT holds each dose per kg or per m², and not the amount given
    weight_column: str | None = None  # the header of the weight that doses go by
    bsa_column: str | None = None  # likewise, of the body surface area

    @property
    def cycle_start_column(self) -> str | None:
        """The header of the dates on which cycle 1 starts; None if it is not given by a column."""
        return None if self.cycle_start in ("first-dose", "time-zero", "after-lead-in") else self.cycle_start

    @field_validator("cycle_days", mode="before")
    @classmethod
    def _days_as_number(cls, days: object) -> object:
        return int(days) if isinstance(days, str) and days.isdecimal() and len(days) < 5 else days

    @field_validator("intravenous", mode="before")
    @classmethod
    def _compartment_as_text(cls, compartment: object) -> object:
        return str(compartment) if type(compartment) is int else compartment

    @field_validator("dose_time")
    @classmethod
    def _clock_time(cls, clock: str | None) -> str | None:
        hours, _, minutes = (clock or "0:00").partition(":")
        if not (hours.isdecimal() and int(hours) < 24 and len(minutes) == 2 and "00" <= minutes <= "59"):
            raise ValueError('write the time of day on the 24-hour clock, as in "08:00"')
        return clock
