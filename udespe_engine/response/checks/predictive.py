"""A posterior predictive check: the data beside data sets that the model makes up."""

from dataclasses import dataclass

import numpy as np

from udespe_engine.numerics import Band, FloatArray, random_stream
from udespe_engine.response.model import ResponseModel

_DATA_SETS = 1000
_MOST_GROUPS, _A_GROUP = 6, 8


@dataclass(frozen=True)
class PredictiveCheck:
    means: FloatArray  # of the patients, in groups by exposure
    expected_means: Band  # over each group's median exposure
    ordered: FloatArray  # the outcomes, from the lowest
    expected_ordered: Band  # over the share of patients; it shows the noise's spread and tails

    @classmethod
    def of(cls, fit: ResponseModel, seed: int) -> "PredictiveCheck":
        outcomes, count = fit.outcomes, len(fit.outcomes.ids)
        few = fit.with_draws(slice(None, None, max(1, fit.posterior.size // _DATA_SETS)))
        made_up = few.replicates(random_stream(seed, "predictive check", fit.endpoint))
        groups = np.array_split(outcomes.exposure.argsort(), np.clip(count // _A_GROUP, 2, _MOST_GROUPS))
        middles = np.array([np.median(outcomes.exposure[group]) for group in groups])
        return cls(
            np.array([outcomes.values[group].mean() for group in groups]),
            Band.of(middles, np.column_stack([made_up[:, group].mean(axis=1) for group in groups])),
            np.sort(outcomes.values),
            Band.of((np.arange(count) + 0.5) / count, np.sort(made_up, axis=1)),
        )

    @property
    def outside(self) -> int:
        """How many groups' means are outside their 95% range."""
        band = self.expected_means
        return int(((self.means < band.low - 1e-9) | (self.means > band.high + 1e-9)).sum())
