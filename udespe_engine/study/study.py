"""A study's settings: the study file, as checked and frozen objects."""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, StrictBool, StringConstraints, field_validator, model_validator

from udespe_engine.base import quoted
from udespe_engine.study.regimen import Regimen, Schedule
from udespe_engine.study.sections.data import DataSettings
from udespe_engine.study.sections.endpoints import (
    EfficacySettings,
    ExposureSettings,
    Metric,
    PdSettings,
    PoolingSettings,
    SafetySettings,
    SecondSafetySettings,
    study_key,
)
from udespe_engine.study.sections.pk import PkSettings
from udespe_engine.study.sections.priors import LogisticPrior
from udespe_engine.study.sections.section import Count, Number, Positive, Probability, Section

STUDY_FORMAT = 2
MAX_REGIMENS = 40
MAX_TRIAL_SIZE = 1000  # of a design
ENDPOINT_NAMES = {"safety": "Safety", "pd": "Target engagement", "efficacy": "Efficacy"}

DecisionRuleName = Literal["expected-gain", "paper", "robust"]
Basis = Literal["sampled", "population"]
Allocation = Literal["two-step", "top-two", "multi-step"]
Design = Literal["blrm", "one-step", Allocation]
CohortRule = Literal["highest", "randomised", "ucb"]
Seed = Annotated[int, Field(strict=True, ge=0)]
TrialSize = Annotated[Count, Field(le=MAX_TRIAL_SIZE)]
Weight = Annotated[Number, Field(ge=0, le=1000)]
Penalty = Annotated[Number, Field(ge=-1000, le=0)]


class Reopening(Section):
    """The team's decision to go on with a regimen that its DLTs had closed."""

    regimen: str
    dlts: Count  # on that regimen when it was reopened; a further one closes it again
    reason: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=500)]


class EscalationSettings(Section):
    reference_dose: Positive | None = None
    reference_schedule: Schedule | None = None
    reference_assumed: StrictBool = False  # the program wrote the reference down, and nobody has confirmed it
    prior: LogisticPrior = LogisticPrior()
    cohort: Count = 3
    patients: Count | None = None
    max_overdose_probability: Probability = 0.25
    max_increase: Annotated[Number, Field(ge=1)] = 2.0
    reopened: tuple[Reopening, ...] = ()


class DesignSettings(Section):
    """What follows the escalation."""

    kind: Design = "two-step"
    patients: TrialSize | None = None  # in the whole trial
    rule: CohortRule = "randomised"  # how a multi-step design picks each cohort's regimen
    randomisation_seed: Seed | None = None  # else the study's

    @property
    def allocates(self) -> bool:
        return self.kind in get_args(Allocation)


class GainSettings(Section):
    efficacy: Weight = 2.0
    engagement: Weight = 1.0
    toxicity: Penalty = -4.0
    delta_min: Annotated[Number, Field(ge=0, lt=1)] = 0.20
    delta_max: Probability = 0.33
    within_percent: Annotated[Number, Field(ge=0, le=100)] = 1.0
    basis: Basis = "sampled"
    second_safety: Penalty = -1.0  # if the study has that endpoint
    second_safety_min: Annotated[Number, Field(ge=0, lt=1)] = 0.0
    rule: DecisionRuleName = "paper"  # in format 1; `Study` gives format 2 its own default
    robust_within_percent: Annotated[Number, Field(ge=0, le=100)] = 5.0
    robust_odds: Annotated[Number, Field(ge=0, le=1000)] = 10.0  # of being right against overdosing

    @property
    def judged_on(self) -> Basis:
        return "population" if self.averages_curves else self.basis

    @property
    def averages_curves(self) -> bool:
        """Whether the rule takes PD and efficacy from averaged plateau curves, in place of the study's own models."""
        return self.rule != "paper"

    @property
    def good_margin(self) -> float:
        """A safe regimen is good if its gain is this near the best: 0.1 at the default weights, and in proportion."""
        return 0.1 * ((self.efficacy + self.engagement) / 3 or -self.toxicity / 4)

    @property
    def overdose_penalty(self) -> float:
        """What a DLT rate of δmax or more costs in expected gain: 0.5 at the default weights, and in proportion."""
        return 0.5 * max((self.efficacy + self.engagement) / 3, -self.toxicity / 4)

    @property
    def near_best_percent(self) -> float:
        return self.robust_within_percent if self.rule == "robust" else self.within_percent

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.delta_min >= self.delta_max:
            raise ValueError("δmin (delta_min) must be below δmax (delta_max)")
        return self


class Study(Section):
    """May be incomplete, as while it is being set up in the window; reading the trial says what is missing."""

    format: Literal[1, 2] = 1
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
    second_safety: SecondSafetySettings | None = None
    exposure: ExposureSettings = ExposureSettings()
    pooling: PoolingSettings = PoolingSettings()
    gain: GainSettings = GainSettings()

    @model_validator(mode="before")
    @classmethod
    def _defaults_of_its_format(cls, keys: Any) -> Any:
        if isinstance(keys, dict) and keys.get("format") == 2 and isinstance(gain := keys.get("gain", {}), dict):
            return {**keys, "gain": {"rule": "expected-gain", **gain}}
        return keys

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

    @model_validator(mode="after")
    def _own_toxicities_count(self) -> Self:
        for endpoint in self.metrics.keys() - {"pd", "efficacy"}:
            if self.pooling.target and not self.counts(endpoint, self.pooling.target):
                raise ValueError(f"{endpoint}.studies must include the target study, {quoted(self.pooling.target)}")
        return self

    @property
    def protocol(self) -> tuple[Regimen, ...]:
        """The regimens that may be chosen, from the lowest."""
        return tuple(sorted((r for r in self.regimens if not r.exploratory), key=lambda r: r.rank))

    @property
    def guarded(self) -> bool:
        """Whether the guards apply. They do in every real study; only a simulation can do without them."""
        return True

    @property
    def escalation_size(self) -> int | None:
        """The number of patients at which the escalation ends: its own limit, or the trial's."""
        return min(filter(None, (self.escalation.patients, self.design.patients)), default=None)

    @property
    def metrics(self) -> dict[str, Metric]:
        """Each endpoint's exposure metric."""
        safety = self.safety.metric or "auc24"
        second = {"second_safety": self.second_safety.metric or safety} if self.second_safety else {}
        return {"safety": safety, "pd": self.pd.metric, "efficacy": self.efficacy.metric} | second

    @property
    def endpoint_names(self) -> dict[str, str]:
        second = {"second_safety": self.second_safety.name} if self.second_safety else {}
        return ENDPOINT_NAMES | second

    @property
    def reads_tumours(self) -> bool:
        """Whether efficacy comes from the tumours table."""
        return self.data.tumours is not None and self.efficacy.source != "column"

    def counts(self, endpoint: str, label: str) -> bool:
        """Whether the patients of the study with this label inform this endpoint."""
        listed, target = getattr(self, endpoint).studies, self.pooling.target
        if target is None or (listed is None and endpoint == "pd"):
            return True
        return study_key(label) in map(study_key, listed or (target,))

    def is_target(self, label: str) -> bool:
        return self.pooling.target is None or study_key(label) == study_key(self.pooling.target)

    def under(self, rule: DecisionRuleName) -> Self:
        return self.model_copy(update={"gain": self.gain.model_copy(update={"rule": rule})})


def new_study() -> Study:
    """An empty study, with the defaults of the latest format."""
    return Study.model_validate({"format": STUDY_FORMAT})
