"""Structural models. Each is a sum of exponentials: a unit dose gives Σ coefficient · exp(−rate · t).

Superposition, exposure metrics and estimation see only that form, so another linear model is one more
`Structure`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from udespe_engine.core.arrays import FloatArray
from udespe_engine.core.study import PkSettings

_CLOSEST_RATES = 1e-5


@dataclass(frozen=True)
class Exponentials:
    """Both arrays are (terms, ...), over any batch of patients."""

    rates: FloatArray
    coefficients: FloatArray


@dataclass(frozen=True)
class Structure:
    description: str
    parameters: tuple[str, ...]
    exponentials: Callable[[FloatArray], Exponentials]  # of the parameters, stacked on the first axis
    # Rough parameter sets with V = 1, one a column, for processes that run at the given rates.
    guesses: Callable[[FloatArray], FloatArray]


def _one_compartment_oral(parameters: FloatArray) -> Exponentials:
    ka, clearance, volume = parameters
    rates = np.stack([clearance / volume, ka])
    close = np.abs(rates[1] - rates[0]) < 2 * _CLOSEST_RATES * ka
    if close.any():
        # The curve is symmetric in the two rates, so parting them evenly errs only in the second order.
        middle = rates.mean(axis=0)
        rates = np.where(close, np.stack([middle * (1 - _CLOSEST_RATES), middle * (1 + _CLOSEST_RATES)]), rates)
    height = ka / (volume * (rates[1] - rates[0]))
    return Exponentials(rates, np.stack([height, -height]))


def _one_compartment_oral_guesses(rates: FloatArray) -> FloatArray:
    """Swapping ka and CL/V gives the same curve; by convention absorption is the faster."""
    return np.array([(fast, slow, 1.0) for slow, fast in combinations(rates, 2)]).T


_STRUCTURES = {
    (1, "first-order"): Structure(
        "one compartment, first-order absorption",
        ("ka", "CL", "V"),
        _one_compartment_oral,
        _one_compartment_oral_guesses,
    )
}


def structure_for(settings: PkSettings) -> Structure:
    return _STRUCTURES[settings.compartments, settings.absorption]
