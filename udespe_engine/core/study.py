"""A study's settings: the study file, as checked and frozen objects."""

from typing import Annotated, Literal, Self, get_args

import numpy as np
from pydantic import Field, field_validator, model_validator

from udespe_engine.core.arrays import FloatArray
from udespe_engine.core.data_settings import DataSettings
from udespe_engine.core.pk_settings import PkSettings
from udespe_engine.core.regimen import Regimen, Schedule
from udespe_engine.core.section import Count, Number, Positive, Probability, Section
from udespe_engine.core.wording import quoted

STUDY_FORMAT = 1
MAX_REGIMENS = 40
MAX_TRIAL_SIZE = 1000  # of a design

Metric = Literal["auc24", "auc_cycle", "cavg", "cmax", "ctrough"]
Basis = Literal["sampled", "population"]
Allocation = Literal["two-step", "top-two", "multi-step"]
Design = Literal["blrm", "one-step", Allocation]
CohortRule = Literal["highest", "randomised", "ucb"]
Seed = Annotated[int, Field(strict=True, ge=0)]
TrialSize = Annotated[Count, Field(le=MAX_TRIAL_SIZE)]
Weight = Annotated[Number, Field(ge=0, le=1000)]


class BivariatePrior(Section):
    mean: tuple[Number, Number]
    sd: tuple[Positive, Positive]
    correlation: Annotated[Number, Field(gt=-1, lt=1)] = 0.0

    @property
    def covariance(self) -> FloatArray:
        return np.outer(self.sd, self.sd) * np.array([[1, self.correlation], [self.correlation, 1]])


class LogisticPrior(BivariatePrior):
    """On the log-odds of a DLT at the reference, and the log of the slope."""

    mean: tuple[Annotated[Number, Field(ge=-20, le=20)], Annotated[Number, Field(ge=-5, le=5)]] = (-1.74, -0.05)
    sd: tuple[Annotated[Positive, Field(le=100)], Annotated[Positive, Field(le=5)]] = (2.0, 1.0)


class LinePrior(BivariatePrior):
    """On the intercept and slope of a straight line."""

    mean: tuple[Number, Number] = (0.0, 0.0)
    sd: tuple[Positive, Positive] = (10.0, 10.0)


class NormalPrior(Section):
    mean: Number = 0.0
    sd: Positive = 10.0


class GammaPrior(Section):
    shape: Positive = 0.01
    rate: Positive = 0.01


class EscalationSettings(Section):
    reference_dose: Positive | None = None
    reference_schedule: Schedule | None = None
    prior: LogisticPrior = LogisticPrior()
    cohort: Count = 3
    patients: Count | None = None
    max_overdose_probability: Probability = 0.25
    max_increase: Annotated[Number, Field(ge=1)] = 2.0


class DesignSettings(Section):
    """What follows the escalation."""

    kind: Design = "two-step"
    patients: TrialSize | None = None  # in the whole trial
    rule: CohortRule = "randomised"  # how a multi-step design picks each cohort's regimen
    randomisation_seed: Seed | None = None  # else the study's

    @property
    def allocates(self) -> bool:
        return self.kind in get_args(Allocation)


class SafetySettings(Section):
    metric: Metric | None = None  # unset means AUC24, which serves for a single schedule only
    reference: Positive | None = None
    exposure: Literal["planned", "received"] = "planned"
    prior: LogisticPrior | None = None
    min_dose_fraction: Annotated[Number, Field(ge=0, le=1)] = 0.75


class ReductionSettings(Section):
    """What PD and efficacy share: both are reductions from baseline."""

    metric: Metric = "auc24"
    reference: Positive | None = None
    scale: Literal["fraction", "percent"] | None = None
    sign: Literal["reduction", "change"] | None = None
    precision_prior: GammaPrior = GammaPrior()


class PdSettings(ReductionSettings):
    model: Literal["log-linear"] = "log-linear"
    threshold: Annotated[Number, Field(ge=-1, le=1)] = 0.5
    engagement: Literal["expected", "observed"] = "expected"
    prior: LinePrior = LinePrior()


class EfficacySettings(ReductionSettings):
    model: Literal["i-spline"] = "i-spline"
    intercept_prior: NormalPrior = NormalPrior()
    coefficient_prior: GammaPrior = GammaPrior()


class GainSettings(Section):
    efficacy: Weight = 2.0
    engagement: Weight = 1.0
    toxicity: Annotated[Number, Field(ge=-1000, le=0)] = -4.0
    delta_min: Annotated[Number, Field(ge=0, lt=1)] = 0.20
    delta_max: Probability = 0.33
    within_percent: Annotated[Number, Field(ge=0, le=100)] = 1.0
    basis: Basis = "sampled"
    rule: Literal["paper"] = "paper"

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.delta_min >= self.delta_max:
            raise ValueError("δmin (delta_min) must be below δmax (delta_max)")
        return self


class Study(Section):
    """May be incomplete, as while it is being set up in the window; reading the trial says what is missing."""

    format: Literal[1] = 1
    title: str = ""
    seed: Seed = 1
    data: DataSettings = DataSettings()
    regimens: Annotated[tuple[Regimen, ...], Field(alias="regimen", max_length=MAX_REGIMENS)] = ()
    pk: PkSettings = PkSettings()
    escalation: EscalationSettings = EscalationSettings()
    design: DesignSettings = DesignSettings()
    safety: SafetySettings = SafetySettings()
    pd: PdSettings = PdSettings()
    efficacy: EfficacySettings = EfficacySettings()
    gain: GainSettings = GainSettings()

    @field_validator("regimens")
    @classmethod
    def _distinct(cls, regimens: tuple[Regimen, ...]) -> tuple[Regimen, ...]:
        for position, regimen in enumerate(regimens):
            for other in regimens[:position]:
                if other.name.casefold() == regimen.name.casefold():
                    raise ValueError(f"two regimens are named {quoted(regimen.name)}; rename one")
                if other.rank == regimen.rank and not (other.exploratory or regimen.exploratory):
                    raise ValueError(
                        f"{quoted(other.name)} and {quoted(regimen.name)} have the same dose and schedule, "
                        "and would split their vote; keep one"
                    )
        return regimens

    @property
    def protocol(self) -> tuple[Regimen, ...]:
        """The regimens that may be chosen, from the lowest."""
        return tuple(sorted((r for r in self.regimens if not r.exploratory), key=lambda r: r.rank))

    @property
    def escalation_size(self) -> int | None:
        """The number of patients at which the escalation ends: its own limit, or the trial's."""
        return min(filter(None, (self.escalation.patients, self.design.patients)), default=None)

    @property
    def metrics(self) -> dict[str, Metric]:
        """Each endpoint's exposure metric."""
        return {"safety": self.safety.metric or "auc24", "pd": self.pd.metric, "efficacy": self.efficacy.metric}
