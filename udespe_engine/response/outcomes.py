"""The data that a response model is fitted to."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from udespe_engine.base import counted
from udespe_engine.data import Scans
from udespe_engine.numerics import FloatArray

MIN_PATIENTS = 6  # two cohorts: with fewer, a slope and a noise cannot be told apart
_MIN_EXPOSURE_RATIO = 1.2
_NODE_SPACING = 0.1  # in log exposure
_FEWEST_NODES, _MOST_NODES = 7, 25


@dataclass(frozen=True)
class Outcomes:
    """The exposures and outcomes of the patients who count for one endpoint, all in the order of `ids`."""

    ids: tuple[str, ...]
    exposure: FloatArray  # each patient's Z, in the endpoint's metric
    values: FloatArray  # each patient's reduction as a fraction of baseline; or 0 or 1
    spread: FloatArray | None = None  # the SD of each log exposure, if its uncertainty is carried
    followed: FloatArray | None = None  # each patient's share of the toxicity window, if any is still inside it
    studies: tuple[str, ...] = ()  # each patient's study, if any is from another; the target's label is empty
    scans: tuple[Scans, ...] = ()  # each patient's, for the tumour growth model only

    @property
    def shortfall(self) -> str | None:
        """The reason why no curve can be fitted, as a clause for a message. It is None if one can be."""
        if len(self.ids) < MIN_PATIENTS:
            return f"it is known for {counted(len(self.ids), 'patient')}, and a curve needs {MIN_PATIENTS}"
        if self.exposure.max() < _MIN_EXPOSURE_RATIO * self.exposure.min():
            return "all its patients had nearly the same exposure"
        return None

    @property
    def plain(self) -> bool:
        """Whether the data are as in the paper: one study, known exposures and complete follow-up."""
        return self.spread is None and self.followed is None and not self.other_studies

    @property
    def other_studies(self) -> list[str]:
        """The labels of the studies other than the target, in alphabetical order."""
        return sorted(filter(None, set(self.studies)))

    @cached_property
    def in_study(self) -> FloatArray:
        """A matrix of (patients, other studies), which holds 1 where the patient is in that study and else 0."""
        members = [[label == other for other in self.other_studies] for label in self.studies]
        return np.array(members, dtype=float).reshape(len(self.ids), len(self.other_studies))

    @cached_property
    def nodes(self) -> tuple[FloatArray, FloatArray]:
        """The exposures that a likelihood is summed over, as (nodes, patients), and each node's log weight.

        Known exposures have a single node. Uncertain ones have nodes evenly spaced in log exposure, because a precise
        outcome picks out a narrow part of a patient's range, anywhere in it.
        """
        if self.spread is None:
            return self.exposure[None], np.zeros(1)
        count = np.clip(2 * math.ceil(3 * self.spread.max() / _NODE_SPACING) + 1, _FEWEST_NODES, _MOST_NODES)
        z = np.linspace(-3, 3, count)
        weights = np.exp(-(z**2) / 2) / np.exp(-(z**2) / 2).sum()
        standardised = z / np.sqrt(weights @ z**2)  # cutting off the tails would otherwise leave a variance under 1
        return self.exposure * np.exp(np.outer(standardised, self.spread)), np.log(weights)
