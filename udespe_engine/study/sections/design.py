"""The `[design]` section: how patients are allocated once the escalation has ended."""

from typing import Annotated, Literal, get_args

from pydantic import Field

from udespe_engine.study.sections.section import Count, Section

MAX_TRIAL_SIZE = 1000  # of a design
Allocation = Literal["two-step", "top-two", "multi-step"]
Design = Literal["blrm", "one-step", Allocation]
CohortRule = Literal["highest", "randomised", "ucb"]
Seed = Annotated[int, Field(strict=True, ge=0)]
TrialSize = Annotated[Count, Field(le=MAX_TRIAL_SIZE)]


class DesignSettings(Section):
    """The design of the dose optimisation that follows the escalation (Andrillon et al., section 3.8)."""

    kind: Design = "two-step"
    patients: TrialSize | None = None  # in the whole trial
    rule: CohortRule = "randomised"  # how a multi-step design picks each cohort's regimen
    randomisation_seed: Seed | None = None  # else the study's

    @property
    def allocates(self) -> bool:
        """Whether the design has a dose optimisation, in which later patients are allocated by u(0)."""
        return self.kind in get_args(Allocation)
