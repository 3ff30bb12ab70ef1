"""A study's settings: the study file, as checked and frozen objects."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, WrapValidator, field_validator, model_validator

from udespe_engine.base import quoted
from udespe_engine.study.sections.data import DataSettings
from udespe_engine.study.sections.design import DesignSettings, Seed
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
from udespe_engine.study.sections.escalation import EscalationSettings
from udespe_engine.study.sections.gain import DecisionRuleName, GainSettings
from udespe_engine.study.sections.pk import PkSettings
from udespe_engine.study.sections.regimen import SIZE_UNITS, Regimen, with_schedule_of_name, without_placebo
from udespe_engine.study.sections.section import Section

STUDY_FORMAT = 2
MAX_REGIMENS = 40
ENDPOINT_NAMES = {"safety": "Safety", "pd": "Target engagement", "efficacy": "Efficacy"}
_FORMAT_2_DEFAULTS: dict[str, dict[str, object]] = {
    "gain": {"rule": "expected-gain"},
    "pd": {"metric": None},
    "efficacy": {"metric": None},
}


class Study(Section):
    """All the settings of a study, as its file gives them.

    It may be incomplete, as while it is being set up in the window. Reading the trial says what is missing.
    """

    format: Literal[1, 2] = 1
    title: str = ""
    seed: Seed = 1
    data: DataSettings = DataSettings()
    regimens: Annotated[
        tuple[Regimen, ...], Field(alias="regimen", max_length=MAX_REGIMENS), WrapValidator(without_placebo)
    ] = ()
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
        if not isinstance(keys, dict) or keys.get("format") != 2:
            return keys
        filled = dict(keys)
        for name, defaults in _FORMAT_2_DEFAULTS.items():
            if isinstance(section := keys.get(name, {}), dict):
                filled[name] = defaults | section
        if isinstance(regimens := keys.get("regimen"), list):
            filled["regimen"] = [with_schedule_of_name(regimen) for regimen in regimens]
        return filled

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
            # Beside doses by body size, an unmarked one would rank as a tiny flat dose.
            if regimen.flat_but_named_per and any(other.per for other in regimens):
                size = SIZE_UNITS[regimen.flat_but_named_per]
                raise ValueError(f"{quoted(regimen.name)} is named per {size} but is flat; make it a dose per {size}")
        return regimens

    @model_validator(mode="after")
    def _own_toxicities_count(self) -> Self:
        for endpoint in self.metrics.keys() - {"pd", "efficacy"}:
            if self.pooling.target and not self.counts(endpoint, self.pooling.target):
                name, target = self.endpoint_names[endpoint].lower(), quoted(self.pooling.target)
                raise ValueError(f"the studies that count for {name} must include the target study, {target}")
        return self

    @property
    def protocol(self) -> tuple[Regimen, ...]:
        """The regimens that may be chosen, from the lowest. The exploratory ones are left out."""
        return tuple(sorted((r for r in self.regimens if not r.exploratory), key=lambda r: r.rank))

    @property
    def goes_by_size(self) -> bool:
        """Whether some regimen's dose is per kg or per m²."""
        return any(regimen.per for regimen in self.regimens)

    @property
    def guarded(self) -> bool:
        """Whether the guards apply. They do in every real study; only a simulation can do without them."""
        return True

    @property
    def escalation_size(self) -> int | None:
        """The number of patients at which the escalation ends: its own limit, or else the trial's, or None."""
        return min(filter(None, (self.escalation.patients, self.design.patients)), default=None)

    @property
    def metrics(self) -> dict[str, Metric]:
        """Each endpoint's exposure metric, by its section's name. The keys are the endpoints that the study has."""
        default = self.default_metric
        safety = self.safety.metric or default
        second = {"second_safety": self.second_safety.metric or safety} if self.second_safety else {}
        return {"safety": safety, "pd": self.pd.metric or default, "efficacy": self.efficacy.metric or default} | second

    @property
    def default_metric(self) -> Metric:
        """The metric of an endpoint that names none: AUC24, or in format 2 Cavg if the doses are days apart."""
        is_spaced = any(regimen.is_spaced for regimen in self.regimens if not regimen.exploratory)
        return "cavg" if is_spaced and self.format > 1 and not self.data.exposures else "auc24"

    @property
    def endpoint_names(self) -> dict[str, str]:
        """Each endpoint's name as users see it, by its section's name."""
        second = {"second_safety": self.second_safety.name} if self.second_safety else {}
        return ENDPOINT_NAMES | second

    @property
    def pd_change(self) -> Literal["reduction", "rise"]:
        """The word for the change in the biomarker that counts as engagement, and that PD values measure."""
        return "rise" if self.data.biomarker_engagement == "rise" else "reduction"

    @property
    def reads_tumours(self) -> bool:
        """Whether efficacy comes from the tumours table."""
        return self.data.tumours is not None and self.efficacy.source != "column"

    def counts(self, endpoint: str, label: str) -> bool:
        """Say whether the patients of the study with this label inform this endpoint."""
        listed, target = getattr(self, endpoint).studies, self.pooling.target
        if target is None or (listed is None and endpoint == "pd"):
            return True
        return study_key(label) in map(study_key, listed or (target,))

    def is_target(self, label: str) -> bool:
        """Say whether this label is that of the target study, the one that the regimen is chosen for."""
        return self.pooling.target is None or study_key(label) == study_key(self.pooling.target)

    def under_rule(self, rule: DecisionRuleName) -> Self:
        """Copy the study, with another decision rule."""
        return self.model_copy(update={"gain": self.gain.model_copy(update={"rule": rule})})


def new_study() -> Study:
    """Make an empty study, with the defaults of the latest format."""
    return Study.model_validate({"format": STUDY_FORMAT})
