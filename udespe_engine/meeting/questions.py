"""What the meeting has asked. It is saved with a project; the answers are worked out again."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from udespe_engine.study import Number, Regimen, Section

MAX_EXPLORED = 6  # regimens that can be explored at once
MAX_CHANGES = 50  # outcomes that one what-if can change
Rate = Annotated[Number, Field(ge=0, le=1)]


class OutcomeChange(Section):
    """One patient's outcome, as it might have been. If `value` is None, the outcome is left out of the analysis."""

    patient: str  # the ID
    outcome: Literal["dlt", "pd", "efficacy", "all"]
    value: Number | None = None  # a DLT is 0 or 1; the others are fractions of reduction

    @model_validator(mode="after")
    def _possible(self) -> Self:
        allowed = {"all": False, "dlt": self.value in (0, 1)}.get(self.outcome, -10 <= (self.value or 0) <= 1)
        if self.value is not None and not allowed:
            raise ValueError("a DLT is 0 or 1, and a reduction is from −1000% to 100%")
        return self


class RegimenProfile(Section):
    """A hypothetical regimen, described by its three endpoints alone."""

    p: Rate  # the DLT rate
    q: Rate  # the rate of target engagement
    s: Annotated[Number, Field(ge=-1, le=1)]  # the mean tumour shrinkage, as a fraction


class Preference(Section):
    """The team's choice between two hypothetical regimens, from which the gain's weights are elicited."""

    first: RegimenProfile
    second: RegimenProfile
    choice: Literal["first", "second", "equal"]


class MeetingQuestions(Section):
    """The regimens that the meeting has explored, its what-if, and its answers in eliciting the weights."""

    explored: Annotated[tuple[Regimen, ...], Field(max_length=MAX_EXPLORED)] = ()
    what_if: Annotated[tuple[OutcomeChange, ...], Field(max_length=MAX_CHANGES)] = ()
    preferences: Annotated[tuple[Preference, ...], Field(max_length=100)] = ()
