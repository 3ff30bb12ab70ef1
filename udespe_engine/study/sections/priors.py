"""The priors that a study can set."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from udespe_engine.numerics import FloatArray
from udespe_engine.study.sections.section import Number, Positive, Section


class BivariatePrior(Section):
    """A bivariate normal prior, given by two means, two SDs and their correlation."""

    mean: tuple[Number, Number]
    sd: tuple[Positive, Positive]
    correlation: Annotated[Number, Field(gt=-1, lt=1)] = 0.0

    @property
    def covariance(self) -> FloatArray:
        """The 2 × 2 covariance matrix."""
        return np.outer(self.sd, self.sd) * np.array([[1, self.correlation], [self.correlation, 1]])

    @property
    def in_words(self) -> str:
        """The prior as a report states it."""
        means, sds = (" and ".join(f"{value:g}" for value in pair) for pair in (self.mean, self.sd))
        return f"Normal: means {means}, SDs {sds}, correlation {self.correlation:g}"


class LogisticPrior(BivariatePrior):
    """The prior on the log-odds of a DLT at the reference, and on the log of the slope.

    These are φ1 and φ2 (Andrillon et al., section 3.2).
    """

    mean: tuple[Annotated[Number, Field(ge=-20, le=20)], Annotated[Number, Field(ge=-5, le=5)]] = (-1.74, -0.05)
    sd: tuple[Annotated[Positive, Field(le=100)], Annotated[Positive, Field(le=5)]] = (2.0, 1.0)


class LinePrior(BivariatePrior):
    """The prior on β1 and β2, the log-linear curve's intercept and slope (Andrillon et al., section 3.3)."""

    mean: tuple[Number, Number] = (0.0, 0.0)
    sd: tuple[Positive, Positive] = (10.0, 10.0)


class NormalPrior(Section):
    """A normal prior, which is vague by default."""

    mean: Number = 0.0
    sd: Positive = 10.0


class GammaPrior(Section):
    """A gamma prior, whose mean is shape / rate. The default is vague, with most of its weight very near 0."""

    shape: Positive = 0.01
    rate: Positive = 0.01

    @property
    def in_words(self) -> str:
        """The prior as a report states it."""
        return f"Gamma: shape {self.shape:g}, rate {self.rate:g}"


class EmaxPrior(Section):
    """The SDs of the Emax curves' normal priors. The defaults suit outcomes that are fractions of baseline.

    E0 and Emax are centred on 0, and log EC50 on the patients' median log exposure.
    """

    e0_sd: Annotated[Positive, Field(le=100)] = 0.5
    emax_sd: Annotated[Positive, Field(le=100)] = 1.0
    log_ec50_sd: Annotated[Positive, Field(le=5)] = 1.5


class LogitPrior(Section):
    """The prior SDs of the intercept and the rise on the log-odds, for any curve of a binary outcome."""

    intercept_sd: Annotated[Positive, Field(le=100)] = 2.5
    rise_sd: Annotated[Positive, Field(le=100)] = 2.5


def normal_in_words(mean: float, sd: float) -> str:
    """Put a normal prior in words for a report."""
    return f"Normal: mean {mean:g}, SD {sd:g}"


def log_normal_in_words(mean: float, sd: float) -> str:
    """Put a log-normal prior in words for a report, given the mean and SD of its log."""
    return f"Log-normal: median {math.exp(mean):.2g}, SD of the log {sd:g}"
