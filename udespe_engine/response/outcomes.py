"""What a response model is fitted to."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from udespe_engine.base import counted
from udespe_engine.data import Scans
from udespe_engine.numerics import FloatArray

MIN_PATIENTS = 6  # two cohorts: with fewer, a slope and a noise cannot be told apart
_MIN_EXPOSURE_RATIO = 1.2
_NODE_SPACING, _FEWEST_NODES, _MOST_NODES = 0.1, 7, 25  # in log exposure


@dataclass(frozen=True)
class Outcomes:
    """The patients who have this endpoint."""

    ids: tuple[str, ...]
    exposure: FloatArray
    values: FloatArray
    spread: FloatArray | None = None  # the SD of each log exposure, if its uncertainty is carried
    followed: FloatArray | None = None  # each one's share of the window, if any is still inside it
    studies: tuple[str, ...] = ()  # each one's label, if any is from another study; the target's is empty
    scans: tuple[Scans, ...] = ()

    @property
    def shortfall(self) -> str | None:
        """Why no curve can be fitted, if none can."""
        if len(self.ids) < MIN_PATIENTS:
            return f"it is known for {counted(len(self.ids), 'patient')}, and a curve needs {MIN_PATIENTS}"
        if self.exposure.max() < _MIN_EXPOSURE_RATIO * self.exposure.min():
            return "all its patients had nearly the same exposure"
        return None

    @property
    def plain(self) -> bool:
        """As in the paper: one study, known exposures and complete follow-up."""
        return self.spread is None and self.followed is None and not self.other_studies

    @property
    def other_studies(self) -> list[str]:
        return sorted(filter(None, set(self.studies)))

    @cached_property
    def in_study(self) -> FloatArray:
        """(patients, other studies)"""
        members = [[label == other for other in self.other_studies] for label in self.studies]
        return np.array(members, dtype=float).reshape(len(self.ids), len(self.other_studies))

    @cached_property
    def nodes(self) -> tuple[FloatArray, FloatArray]:
        """The exposures that a likelihood is summed over, as (nodes, patients), and each node's log weight.

        They are evenly spaced: a precise outcome picks out a narrow part of a patient's range, anywhere in it.
        """
        if self.spread is None:
            return self.exposure[None], np.zeros(1)
        count = np.clip(2 * math.ceil(3 * self.spread.max() / _NODE_SPACING) + 1, _FEWEST_NODES, _MOST_NODES)
        z = np.linspace(-3, 3, count)
        weights = np.exp(-(z**2) / 2) / np.exp(-(z**2) / 2).sum()
        return self.exposure * np.exp(np.outer(z / np.sqrt(weights @ z**2), self.spread)), np.log(weights)
