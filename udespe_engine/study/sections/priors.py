"""The priors that a study can set."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from udespe_engine.numerics import FloatArray
from udespe_engine.study.sections.section import Number, Positive, Section


class BivariatePrior(Section):
    mean: tuple[Number, Number]
    sd: tuple[Positive, Positive]
    correlation: Annotated[Number, Field(gt=-1, lt=1)] = 0.0

    @property
    def covariance(self) -> FloatArray:
        return np.outer(self.sd, self.sd) * np.array([[1, self.correlation], [self.correlation, 1]])

    @property
    def in_words(self) -> str:
        means, sds = (" and ".join(f"{value:g}" for value in pair) for pair in (self.mean, self.sd))
        return f"Normal: means {means}, SDs {sds}, correlation {self.correlation:g}"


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

    @property
    def in_words(self) -> str:
        return f"Gamma: shape {self.shape:g}, rate {self.rate:g}"


class EmaxPrior(Section):
    """Normals about 0 on E0 and Emax, and about the patients' median on log EC50. They suit fractions of baseline."""

    e0_sd: Annotated[Positive, Field(le=100)] = 0.5
    emax_sd: Annotated[Positive, Field(le=100)] = 1.0
    log_ec50_sd: Annotated[Positive, Field(le=5)] = 1.5


class LogitPrior(Section):
    """For any curve of a binary outcome: SDs on the log-odds."""

    intercept_sd: Annotated[Positive, Field(le=100)] = 2.5
    rise_sd: Annotated[Positive, Field(le=100)] = 2.5


def normal_in_words(mean: float, sd: float) -> str:
    return f"Normal: mean {mean:g}, SD {sd:g}"


def log_normal_in_words(mean: float, sd: float) -> str:
    return f"Log-normal: median {math.exp(mean):.2g}, SD of the log {sd:g}"
