"""The sections of the study file that say how each endpoint is modelled, and from which studies."""

import unicodedata
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, StrictBool, StringConstraints, model_validator

from udespe_engine.study.sections.pk import PkParameter
from udespe_engine.study.sections.priors import EmaxPrior, GammaPrior, LinePrior, LogisticPrior, LogitPrior, NormalPrior
from udespe_engine.study.sections.section import Number, Positive, Section

Metric = Literal["auc24", "auc_cycle", "cavg", "cmax", "ctrough"]
CurveName = Literal["log-linear", "emax", "sigmoid-emax", "i-spline"]
DistributionName = Literal["normal", "student-t", "binary"]
Label = Annotated[
    str,
    StringConstraints(strip_whitespace=True, min_length=1, max_length=60),
    BeforeValidator(lambda label: str(label) if type(label) is int else label),
]
Days = Annotated[Positive, Field(le=3650)]


def study_key(label: str) -> str:
    """The same for any spelling of one study's label."""
    return "".join(unicodedata.normalize("NFKC", label).split()).rstrip(".").casefold()


class PoolingSettings(Section):
    """Without a target, every patient belongs to one study."""

    target: Label | None = None  # the study that the regimen is chosen for
    pk_effects: tuple[PkParameter, ...] = ("CL", "V")
    effect_sd: Annotated[Positive, Field(le=10)] = 0.2  # on a fraction of baseline

    @property
    def log_effect_sd(self) -> float:
        """On a log-odds or a log rate. Near even odds, a change of 0.2 in a chance is about 1 in its log-odds."""
        return 5 * self.effect_sd


class ExposureSettings(Section):
    uncertainty: StrictBool = False  # of each patient's own, in the response models


class EndpointSettings(Section):
    reference: Positive | None = None
    studies: Annotated[tuple[Label, ...], Field(min_length=1)] | None = None  # unset: all for PD, else the target


class ToxicitySettings(EndpointSettings):
    metric: Metric | None = None
    window_days: Days | None = None  # if set, a patient who is still inside it counts in part


class SafetySettings(ToxicitySettings):
    """An unset metric is AUC24, which serves for a single schedule only."""

    exposure: Literal["planned", "received"] = "planned"
    prior: LogisticPrior | None = None
    min_dose_fraction: Annotated[Number, Field(ge=0, le=1)] = 0.75


class SecondSafetySettings(ToxicitySettings):
    """An unset metric is that of safety."""

    name: Label = "Second toxicity"
    prior: LogisticPrior = LogisticPrior(mean=(-1.0, 0.0))


class CurveSettings(Section):
    """All that a fit depends on, beside its data. Each curve takes the priors that are its own."""

    distribution: DistributionName = "normal"
    prior: LinePrior = LinePrior()
    emax_prior: EmaxPrior = EmaxPrior()
    intercept_prior: NormalPrior = NormalPrior()
    coefficient_prior: GammaPrior = GammaPrior()
    precision_prior: GammaPrior = GammaPrior()
    logit_prior: LogitPrior = LogitPrior()

    @property
    def binary(self) -> bool:
        return self.distribution == "binary"


class ReductionSettings(CurveSettings, EndpointSettings):
    """What PD and efficacy share: both are reductions from baseline, unless they are binary."""

    metric: Metric = "auc24"
    scale: Literal["fraction", "percent"] | None = None
    sign: Literal["reduction", "change"] | None = None

    @property
    def curve(self) -> CurveSettings:
        return CurveSettings.model_construct(**{key: getattr(self, key) for key in CurveSettings.model_fields})


class PdSettings(ReductionSettings):
    model: CurveName = "log-linear"
    threshold: Annotated[Number, Field(ge=-1, le=1)] = 0.5
    engagement: Literal["expected", "observed"] = "expected"


class EfficacySettings(ReductionSettings):
    model: Literal[CurveName, "tgi"] = "i-spline"
    source: Literal["column", "tumours"] | None = None  # needed only where the data hold both
    response_from: Annotated[Number, Field(gt=0, le=1)] = 0.3  # the best shrinkage that is an objective response
    landmark_days: Days = 84.0  # when the tumour growth model's shrinkage is read

    @property
    def measure(self) -> str:
        return "Response rate" if self.binary else "Shrinkage"

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.model == "tgi" and (self.distribution != "normal" or self.source == "column"):
            raise ValueError("the tumour growth model is fitted to tumour sizes, with normal noise")
        return self
