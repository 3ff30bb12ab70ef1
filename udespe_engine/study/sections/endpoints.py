"""The sections of the study file that say how each endpoint is modelled, and from which studies."""

import unicodedata
from typing import Annotated, Literal, Self, get_args

from pydantic import BeforeValidator, Field, StrictBool, StringConstraints, model_validator

from udespe_engine.study.sections.pk import PkParameter
from udespe_engine.study.sections.priors import EmaxPrior, GammaPrior, LinePrior, LogisticPrior, LogitPrior, NormalPrior
from udespe_engine.study.sections.section import Count, Number, Positive, Section

# The exposure metrics that an endpoint can be modelled on: the paper's Z (Andrillon et al., section 3.1).
CycleMetric = Literal["auc24", "auc_cycle", "cavg", "cmax", "ctrough", "auc_tau"]
SteadyMetric = Literal["auc24_ss", "auc_cycle_ss", "cavg_ss", "cmax_ss", "ctrough_ss", "auc_tau_ss"]
Metric = Literal[CycleMetric, SteadyMetric]
CYCLE_METRICS: tuple[Metric, ...] = get_args(CycleMetric)
STEADY_METRICS: tuple[Metric, ...] = get_args(SteadyMetric)  # in the same order
MAIN_METRICS = CYCLE_METRICS[:5]  # those that are always shown and compared, and that a table of exposures can give
WHOLE_CYCLE_METRICS = "cavg", "auc_cycle", "cavg_ss", "auc_cycle_ss"  # those in which every dose counts
_CYCLE_METRIC_NAMES: dict[Metric, str] = {
    "auc24": "AUC24",
    "auc_cycle": "Cycle AUC",
    "cavg": "Cavg",
    "cmax": "Cmax",
    "ctrough": "Ctrough",
    "auc_tau": "AUCτ",
}
# Each metric's name, as tables and axes show it.
METRIC_NAMES = _CYCLE_METRIC_NAMES | {
    steady: f"{_CYCLE_METRIC_NAMES[metric]},ss" for metric, steady in zip(CYCLE_METRICS, STEADY_METRICS, strict=True)
}
# The curves for PD and efficacy, in the order in which they are offered. Each is the `name` of a class in
# response/curves, where curve.py says how to add one.
CurveName = Literal["log-linear", "emax", "sigmoid-emax", "i-spline"]
DistributionName = Literal["normal", "student-t", "binary"]  # the noise about a curve, or an outcome of 0 or 1
# The name of a study or a toxicity. A whole number is taken as its text.
Label = Annotated[
    str,
    StringConstraints(strip_whitespace=True, min_length=1, max_length=60),
    BeforeValidator(lambda label: str(label) if type(label) is int else label),
]
Days = Annotated[Positive, Field(le=3650)]  # a length of time, up to ten years
StudyDay = Annotated[Count, Field(le=3650)]  # day 1 is the first day of cycle 1


def study_key(label: str) -> str:
    """Reduce a study's label to a key that ignores case, spaces, final full stops and Unicode variants."""
    return "".join(unicodedata.normalize("NFKC", label).split()).rstrip(".").casefold()


class PoolingSettings(Section):
    """The `[pooling]` section, on borrowing from other studies. Without a target, every patient is in one study."""

    target: Label | None = None  # the study that the regimen is chosen for
    pk_effects: tuple[PkParameter, ...] = ("CL", "V")  # on which each other study has its own factor
    effect_sd: Annotated[Positive, Field(le=10)] = 0.2  # the prior SD of a study's shift, as a fraction of baseline

    @property
    def log_effect_sd(self) -> float:
        """The prior SD of another study's shift in a log-odds or a log rate.

        Near even odds, a change of 0.2 in a chance is about 1 in its log-odds, so this is five times `effect_sd`.
        """
        return 5 * self.effect_sd


class ExposureSettings(Section):
    """The `[exposure]` section, on how the response models treat the patients' exposures."""

    uncertainty: StrictBool = False  # whether they allow for the uncertainty of each patient's own exposure


class EndpointSettings(Section):
    """The settings that every endpoint has."""

    reference: Positive | None = None  # Zref, in the metric's unit; unset: the median at the reference dose
    # The pooled studies whose patients count. If it is unset, all count for PD, and the target alone for the others.
    studies: Annotated[tuple[Label, ...], Field(min_length=1)] | None = None


class ToxicitySettings(EndpointSettings):
    """The settings that the DLT and the second toxicity share."""

    metric: Metric | None = None
    window_days: Days | None = None  # if set, a patient who is still inside it counts in part


class SafetySettings(ToxicitySettings):
    """The `[safety]` section, on the model of a DLT against exposure (Andrillon et al., section 3.2).

    An unset metric is the study's default, which serves for a single schedule only.
    """

    exposure: Literal["planned", "received"] = "planned"  # the exposure at which a patient with a DLT counts
    prior: LogisticPrior | None = None  # stated at Zref; unset: the escalation's, at the reference dose
    # The share of the planned dose that a patient with no DLT must have taken to be evaluable.
    min_dose_fraction: Annotated[Number, Field(ge=0, le=1)] = 0.75


class SecondSafetySettings(ToxicitySettings):
    """The `[second_safety]` section, on a toxicity that is modelled beside the DLT. An unset metric is safety's."""

    name: Label = "Second toxicity"
    prior: LogisticPrior = LogisticPrior(mean=(-1.0, 0.0))  # stated at Zref


class CurveSettings(Section):
    """The noise and the priors, which are all that a curve's fit depends on beside its data.

    Each curve takes the priors that are its own, and names them in its `prior_keys`.
    """

    distribution: DistributionName = "normal"
    prior: LinePrior = LinePrior()  # of the log-linear curve
    emax_prior: EmaxPrior = EmaxPrior()
    intercept_prior: NormalPrior = NormalPrior()  # of the spline, and of the averaged curve
    coefficient_prior: GammaPrior = GammaPrior()  # on each rise of the spline
    precision_prior: GammaPrior = GammaPrior()  # on 1 / σ² of the noise
    logit_prior: LogitPrior = LogitPrior()  # for a binary outcome, in place of those on the intercept and the rise

    @property
    def binary(self) -> bool:
        """Whether each outcome is 0 or 1, rather than a fraction of baseline."""
        return self.distribution == "binary"


class ReductionSettings(CurveSettings, EndpointSettings):
    """The settings that PD and efficacy share. Both are reductions from baseline, unless they are binary."""

    metric: Metric | None = "auc24"  # unset, as it is by default in format 2: the study's default
    scale: Literal["fraction", "percent"] | None = None  # of the column; unset: told from the column, or else asked
    sign: Literal["reduction", "change"] | None = None  # a fall is positive as a reduction, and negative as a change

    @property
    def curve(self) -> CurveSettings:
        """The noise and the priors alone, so that a change to any other setting does not cause a new fit."""
        return CurveSettings.model_construct(**{key: getattr(self, key) for key in CurveSettings.model_fields})


class PdSettings(ReductionSettings):
    """The `[pd]` section, on the PD marker's curve and on target engagement (Andrillon et al., section 3.3)."""

    model: CurveName = "log-linear"
    threshold: Annotated[Number, Field(ge=-1, le=1)] = 0.5  # the reduction that is target engagement: the paper's c
    engagement: Literal["expected", "observed"] = "expected"  # judged on the mean, or on a measurement with its noise
    day: StudyDay | None = None  # of the biopsy, for a patient with no PD_DAY; unset: the end of cycle 1
    predict_day: StudyDay | None = None  # for which engagement is predicted; unset: the end of cycle 1


class EfficacySettings(ReductionSettings):
    """The `[efficacy]` section, on the curve of tumour shrinkage or response (Andrillon et al., section 3.4)."""

    model: Literal[CurveName, "tgi"] = "i-spline"  # "tgi" is tumour growth inhibition
    source: Literal["column", "tumours"] | None = None  # needed only where the data hold both
    response_from: Annotated[Number, Field(gt=0, le=1)] = 0.3  # the best shrinkage that is an objective response
    landmark_days: Days = 84.0  # when the tumour growth model's shrinkage is read
    day: StudyDay | None = None  # of the first scan, for a patient with no EFFICACY_DAY and no table of scans

    @property
    def measure(self) -> str:
        """The name of the efficacy outcome, for a heading or an axis."""
        return "Response rate" if self.binary else "Shrinkage"

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.model == "tgi" and (self.distribution != "normal" or self.source == "column"):
            raise ValueError("the tumour growth model is fitted to tumour sizes, with normal noise")
        return self
