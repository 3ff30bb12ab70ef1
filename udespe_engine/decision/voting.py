"""Counts the votes that turn draws of the gain into u (Andrillon et al., section 3.7).

Each draw is one simulated case. Arrays of gains are (regimens, draws), from the lowest regimen.
"""

from dataclasses import dataclass

import numpy as np

from udespe_engine.decision.gain_function import maximum_gain_regimen, relative_gap, shares
from udespe_engine.numerics import BoolArray, FloatArray

_BATCHES = 40


@dataclass(frozen=True)
class Votes:
    """Which regimens each draw votes for. A draw has one vote, which it may split between two regimens."""

    picks: BoolArray  # (regimens, draws)
    standing: BoolArray  # (regimens,): those that could be voted for, and were not held back

    @property
    def u(self) -> FloatArray:
        """Each regimen's share of the votes cast (Andrillon et al., equation 15)."""
        return _shares_of_votes(self.picks)

    @property
    def right(self) -> FloatArray:
        """How often each regimen is picked, among all draws, whether or not they vote."""
        return self.picks.mean(axis=1)


@dataclass(frozen=True)
class VoteCount:
    """The result of a vote. Arrays are (regimens,), and a regimen is given by its position."""

    median_gain: FloatArray
    gap: FloatArray  # RG of the median gains
    u: FloatArray
    u_error: float  # the largest Monte Carlo standard error of u
    none_safe: float  # the share of draws in which no regimen has a finite gain
    mgd: int | None
    od: int | None  # the highest u (Andrillon et al., equation 16)
    right: FloatArray
    held_back: BoolArray


def count_votes(votes: Votes, gains: FloatArray, eligible: BoolArray, near_best_percent: float) -> VoteCount:
    """Count the votes that were cast on these gains among the `eligible` regimens."""
    u, median = votes.u, np.median(gains, axis=1)
    gap = relative_gap(np.where(votes.standing, median, -np.inf))
    mgd = int(maximum_gain_regimen(gap, near_best_percent / 100))
    # Batch means take in the chains' autocorrelation as well as the sampling of patients.
    batches = [_shares_of_votes(batch) for batch in np.array_split(votes.picks, _BATCHES, axis=1) if batch.any()]
    error = float(np.std(batches, axis=0, ddof=1).max() / np.sqrt(len(batches))) if len(batches) > 1 else 0.0
    return VoteCount(
        median_gain=median,
        gap=gap,
        u=u,
        u_error=error,
        none_safe=float(np.mean(~votes.picks.any(axis=0))),
        mgd=mgd if mgd >= 0 else None,
        od=int(u.argmax()) if u.any() else None,
        right=votes.right,
        held_back=eligible & ~votes.standing,
    )


def highest_gain_shares(gains: FloatArray, admissible: BoolArray) -> FloatArray:
    """Give u(0): how often each admissible regimen has the highest gain, among the draws in which one is safe."""
    return shares(maximum_gain_regimen(relative_gap(gains_among(admissible, gains)), 0.0), len(gains))


def gains_among(eligible: BoolArray, gains: FloatArray) -> FloatArray:
    """Set the gains of the other regimens to −∞, so that they neither win nor set the best gain."""
    return np.where(eligible[:, None], gains, -np.inf)


def _shares_of_votes(picks: BoolArray) -> FloatArray:
    picked_in_draw = picks.sum(axis=0)
    votes = np.count_nonzero(picks, axis=1) - np.count_nonzero(picks & (picked_in_draw > 1), axis=1) / 2
    return votes / max(1, np.count_nonzero(picked_in_draw))
