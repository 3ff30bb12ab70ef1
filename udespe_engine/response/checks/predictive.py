"""A posterior predictive check: the data beside data sets that the model simulates."""

from dataclasses import dataclass

import numpy as np

from udespe_engine.numerics import Band, FloatArray, random_stream
from udespe_engine.response.model import ResponseModel

_DATA_SETS = 1000
_MOST_GROUPS = 6
_PATIENTS_A_GROUP = 8


@dataclass(frozen=True)
class PredictiveCheck:
    """The observed outcomes beside the ranges that the fitted model expects of them."""

    means: FloatArray  # the mean outcome of each group of patients, grouped by exposure
    expected_means: Band  # the same in the simulated data sets, over each group's median exposure
    ordered: FloatArray  # the outcomes, from the lowest
    expected_ordered: Band  # the same when simulated, over the share of patients; it tests the noise's tails

    @classmethod
    def of(cls, fit: ResponseModel, seed: int) -> "PredictiveCheck":
        """Simulate about a thousand data sets from the fit, for the same patients, and set the real one beside them."""
        outcomes, count = fit.outcomes, len(fit.outcomes.ids)
        thinned = fit.with_draws(slice(None, None, max(1, fit.posterior.size // _DATA_SETS)))
        simulated = thinned.replicates(random_stream(seed, "predictive check", fit.endpoint))
        groups = np.array_split(outcomes.exposure.argsort(), np.clip(count // _PATIENTS_A_GROUP, 2, _MOST_GROUPS))
        median_exposures = np.array([np.median(outcomes.exposure[group]) for group in groups])
        return cls(
            np.array([outcomes.values[group].mean() for group in groups]),
            Band.of(median_exposures, np.column_stack([simulated[:, group].mean(axis=1) for group in groups])),
            np.sort(outcomes.values),
            Band.of((np.arange(count) + 0.5) / count, np.sort(simulated, axis=1)),
        )

    @property
    def outside(self) -> int:
        """The number of groups whose mean is outside its 95% range."""
        band = self.expected_means
        return int(((self.means < band.low - 1e-9) | (self.means > band.high + 1e-9)).sum())
