"""What every exposure-response model offers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from udespe_engine.core.arrays import Band, FloatArray
from udespe_engine.core.wording import counted
from udespe_engine.stan_runtime.posterior import Posterior

MIN_PATIENTS = 6  # two cohorts: with fewer, a slope and a noise cannot be told apart
_MIN_EXPOSURE_RATIO = 1.2


@dataclass(frozen=True)
class Outcomes:
    """The patients who have this endpoint."""

    ids: tuple[str, ...]
    exposure: FloatArray
    values: FloatArray

    @property
    def shortfall(self) -> str | None:
        """Why no curve can be fitted, if none can."""
        if len(self.ids) < MIN_PATIENTS:
            return f"it is known for {counted(len(self.ids), 'patient')}, and a curve needs {MIN_PATIENTS}"
        if self.exposure.max() < _MIN_EXPOSURE_RATIO * self.exposure.min():
            return "all its patients had nearly the same exposure"
        return None


@dataclass(frozen=True)
class ResponseFit(ABC):
    outcomes: Outcomes
    reference: float  # Zref
    posterior: Posterior

    @abstractmethod
    def expected(self, exposure: FloatArray) -> FloatArray:
        """The mean response, as (groups, draws in a group, patients).

        `exposure` is (groups, patients). The posterior draws are dealt out in order, an equal share to each group.
        """

    def curve(self, exposure: FloatArray) -> Band:
        return Band.of(exposure, self.expected(exposure[None])[0])

    def _dealt(self, parameter: str, groups: int) -> FloatArray:
        return self.posterior[parameter].reshape(groups, -1, 1)

    def _log_ratio(self, exposure: FloatArray) -> FloatArray:
        return np.log(exposure / self.reference)[:, None]
