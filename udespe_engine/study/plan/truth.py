"""A plan's `[truth]`: the drug that virtual patients are given."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from udespe_engine.base import quoted
from udespe_engine.study.sections.endpoints import Metric
from udespe_engine.study.sections.pk import PARAMETERS, PkParameter
from udespe_engine.study.sections.section import Number, Positive, Section

_Value = Annotated[Number, Field(ge=1e-12, le=1e12)]
_Size = Annotated[Number, Field(ge=0, le=1e12)]
_Fraction = Annotated[Number, Field(ge=-10, le=10)]


class TruePk(Section):
    """The true population PK: typical values, variation between patients, and residual error.

    The structure is that of the values given: with no ka it is intravenous, and with Q and V2 it has two compartments.
    Times are in hours.
    """

    ka: _Value | None = None
    lag: _Value | None = None
    CL: _Value
    V: _Value
    Q: _Value | None = None
    V2: _Value | None = None
    Q3: _Value | None = None
    V3: _Value | None = None
    F: _Value | None = None
    iiv_variance: dict[PkParameter, Annotated[Number, Field(ge=0, le=9)]]  # of the log of each parameter
    iiv_correlation: dict[str, Annotated[Number, Field(gt=-1, lt=1)]] = Field(default_factory=dict)  # as CL_V
    error: Literal["combined", "combined-variance", "log-normal"] = "combined"
    constant: _Size = 0.0  # the SD of the additive error, in the unit of concentration
    proportional: Annotated[Number, Field(ge=0, le=2)]  # the SD of the proportional error, as a fraction
    scale: _Value = 1.0  # the concentration that one unit of dose gives in one unit of volume
    unit: Annotated[str, Field(max_length=40)] | None = None  # of concentration; only a label

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        given = self.typical
        for name, needed in (("Q", "V2"), ("V2", "Q"), ("Q3", "V3"), ("V3", "Q3"), ("Q3", "Q"), ("F", "ka")):
            if name in given and needed not in given:
                raise ValueError(f"{name} needs {needed}")
        for name in self.iiv_variance:
            if name not in given:
                raise ValueError(f"{name} has a variance but no value")
        pairs = [frozenset(key.split("_")) for key in self.iiv_correlation]
        for key, pair in zip(self.iiv_correlation, pairs, strict=True):
            if key.count("_") != 1 or len(pair & set(self.iiv_variance)) != 2 or pairs.count(pair) > 1:
                raise ValueError(f"{quoted(key)} must name, once, two parameters that have a variance, as in CL_V")
        if self.error == "log-normal" and self.constant:
            raise ValueError("a log-normal error has no constant term")
        if not (self.constant or self.proportional):
            raise ValueError("the concentrations need some error; set proportional or constant above 0")
        return self

    @property
    def compartments(self) -> int:
        """The number of compartments, from 1 to 3."""
        return 1 + bool(self.Q) + bool(self.Q3)

    @property
    def typical(self) -> dict[str, float]:
        """The typical value of each parameter that the model has."""
        return {name: value for name in PARAMETERS if (value := getattr(self, name)) is not None}


class TrueSize(Section):
    """The patients' body sizes, which doses per kg or per m² go by, and what they do to the PK."""

    weight: Annotated[Number, Field(ge=2, le=300)] = 70.0  # the median, in kg
    bsa: Annotated[Number, Field(ge=0.15, le=3.5)] = 1.8  # at that weight, in m²
    weight_sd: Annotated[Number, Field(ge=0, le=1)] = 0.2  # of the log
    # The power of the weight that each PK parameter goes with. The true PK's values are at the median weight.
    weight_power: dict[PkParameter, Annotated[Number, Field(ge=-3, le=3)]] = Field(default_factory=dict)


class TrueCurve(Section):
    """A response given at some exposures. It is straight between them, on log exposure, and flat outside."""

    exposure: Annotated[tuple[Positive, ...], Field(min_length=2, max_length=500)]
    value: tuple[_Fraction, ...]

    @model_validator(mode="after")
    def _paired(self) -> Self:
        if len(self.value) != len(self.exposure) or any(a >= b for a, b in pairwise(self.exposure)):
            raise ValueError("the exposures must rise, and have one value each")
        return self


class TrueToxicity(Section):
    """The true toxicity (Andrillon et al., supplement, section S1.2).

    A DLT comes once exposure, times the patient's log-normal sensitivity, reaches a threshold.
    """

    omega: Annotated[Positive, Field(le=100)]  # the SD of the log of the sensitivity
    tau: Positive  # the threshold, in the unit of exposure
    curve: TrueCurve | None = None  # the chance of a DLT, in place of the formula
    metric: Metric | None = None  # else the one that the analysis uses

    @model_validator(mode="after")
    def _chances(self) -> Self:
        if self.curve and any(a > b for a, b in pairwise((0, *self.curve.value, 1))):
            raise ValueError("the curve's values are chances of a DLT: from 0 to 1, and never falling")
        return self


class TrueResponse(Section):
    """The true PD or efficacy response, as a fraction of reduction from baseline.

    Its mean is `intercept` + `slope` · exposure, and stays level from the exposure `plateau`.
    """

    intercept: _Fraction
    slope: Annotated[Number, Field(ge=-1e12, le=1e12)]
    plateau: _Size
    sd: Annotated[Number, Field(ge=0, le=10)]  # of a patient's response about the mean
    curve: TrueCurve | None = None  # the mean, in place of the formula
    metric: Metric | None = None  # else the one that the analysis uses


class Truth(Section):
    """The drug of a simulation: its PK, and how each endpoint depends on exposure."""

    pk: TruePk
    toxicity: TrueToxicity
    pd: TrueResponse
    efficacy: TrueResponse
    size: TrueSize = TrueSize()
