"""The `[gain]` section: how benefit is weighed against toxicity, and which rule chooses the regimen."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from udespe_engine.study.sections.section import Number, Probability, Section

DecisionRuleName = Literal["expected-gain", "paper", "robust"]  # each has a class in decision/rules/
Basis = Literal["sampled", "population"]  # a regimen is judged on one virtual patient, or on population averages
Weight = Annotated[Number, Field(ge=0, le=1000)]
Penalty = Annotated[Number, Field(ge=-1000, le=0)]


class GainSettings(Section):
    """The weights and thresholds of the gain function (Andrillon et al., equation 11), and the decision rule."""

    efficacy: Weight = 2.0  # α1
    engagement: Weight = 1.0  # α2
    toxicity: Penalty = -4.0  # α3
    delta_min: Annotated[Number, Field(ge=0, lt=1)] = 0.20  # a DLT rate up to this costs nothing
    delta_max: Probability = 0.33  # a DLT rate of this or more is an overdose
    within_percent: Annotated[Number, Field(ge=0, le=100)] = 1.0  # x in MGD-x% and OD-x%
    basis: Basis = "sampled"
    second_safety: Penalty = -1.0  # if the study has that endpoint
    second_safety_min: Annotated[Number, Field(ge=0, lt=1)] = 0.0
    rule: DecisionRuleName = "paper"  # in format 1; `Study` gives format 2 its own default
    robust_within_percent: Annotated[Number, Field(ge=0, le=100)] = 5.0
    robust_odds: Annotated[Number, Field(ge=0, le=1000)] = 10.0  # of being right against overdosing

    @property
    def good_margin(self) -> float:
        """How near the best a safe regimen's gain must be for it to be good.

        It is 0.1 at the default weights, and in proportion at others.
        """
        return 0.1 * ((self.efficacy + self.engagement) / 3 or -self.toxicity / 4)

    @property
    def overdose_penalty(self) -> float:
        """What a DLT rate of δmax or more costs in expected gain.

        It is 0.5 at the default weights, and in proportion at others.
        """
        return 0.5 * max((self.efficacy + self.engagement) / 3, -self.toxicity / 4)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.delta_min >= self.delta_max:
            raise ValueError("δmin (delta_min) must be below δmax (delta_max)")
        return self
