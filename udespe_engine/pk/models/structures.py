"""Structural models. Each is a sum of exponentials: a unit dose gives Σ coefficient · exp(−rate · t).

Superposition, exposure metrics and estimation see only that form, which they call a curve.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from udespe_engine.numerics import FloatArray, IntArray
from udespe_engine.runtime import compiled, inlined
from udespe_engine.study import PARAMETERS

_KA, _LAG, _CL, _V, _Q, _V2, _Q3, _V3, _F = range(9)  # as in PARAMETERS
# A curve is a (4, terms) array, with a term for each compartment and one for absorption. Its rows are:
#   RATES     the rate of each exponential, per hour
#   BY_ROUTE  their coefficients, in concentration per unit of dose, for a dose by the model's own route, after the lag
#   DIRECT    the same for an intravenous dose among oral ones
#   LAG       the lag time in hours, in the first cell
RATES, BY_ROUTE, DIRECT, LAG = range(4)
_CLOSEST_RATES = 2e-8  # balances the error of parting two rates against that of subtracting them
_LOG_LIMIT = 40.0  # log parameters are kept within this, so that nothing overflows


@dataclass(frozen=True)
class StructuralModel:
    """A linear model of one to three compartments, defined by the parameters that it has.

    ka is per hour, the lag is in hours, and CL, Q and Q3 are volumes per hour. With ka, CL and V alone it is the
    paper's model (Andrillon et al., equation 2).
    """

    parameters: tuple[str, ...]  # in the order of the last axis of `phi`

    @property
    def compartments(self) -> int:
        """The number of compartments, not counting the depot."""
        return 1 + ("Q" in self.parameters) + ("Q3" in self.parameters)

    @property
    def oral(self) -> bool:
        """Whether the model has first-order absorption."""
        return "ka" in self.parameters

    @property
    def description(self) -> str:
        """The model in words, as in "two compartments, intravenous"."""
        size = ("one compartment", "two compartments", "three compartments")[self.compartments - 1]
        route = "first-order absorption" if self.oral else "intravenous"
        lag = " with a lag" if "lag" in self.parameters else ""
        return f"{size}, {route}{lag}"

    @cached_property
    def _positions(self) -> IntArray:
        """Where each of PARAMETERS is in `parameters`; −1 for one that the model lacks."""
        return np.array([self.parameters.index(name) if name in self.parameters else -1 for name in PARAMETERS])

    def curves(self, phi: FloatArray, scale: float = 1.0) -> FloatArray:
        """Turn log parameters (..., parameters) into the curves that follow a unit dose, (..., 4, terms).

        The four rows are RATES, BY_ROUTE, DIRECT and LAG. `scale` is the concentration that one unit of dose gives in
        one unit of volume.
        """
        rows = np.ascontiguousarray(phi, dtype=float).reshape(-1, phi.shape[-1])
        curves = np.zeros((*phi.shape[:-1], 4, self.compartments + self.oral))
        _fill_curves(rows, self._positions, scale, curves.reshape(-1, *curves.shape[-2:]))
        return curves


@inlined
def _value(phi: FloatArray, row: int, position: int) -> float:
    return math.exp(min(max(phi[row, position], -_LOG_LIMIT), _LOG_LIMIT))


@compiled
def _three_rates(k10: float, k12: float, k21: float, k13: float, k31: float) -> tuple[float, float, float]:
    """Find the three disposition rates of a three-compartment model, from the fastest.

    They are the roots of a cubic. The largest comes by trigonometry, and the others from their sum and product, which
    keeps them precise.
    """
    total, product = k10 + k12 + k21 + k13 + k31, k10 * k21 * k31
    pairs = k10 * (k21 + k31) + k21 * k31 + k12 * k31 + k13 * k21
    radius = math.sqrt(max(total * total - 3 * pairs, 1e-300)) / 3
    cosine = (2 * total**3 - 9 * total * pairs + 27 * product) / (54 * radius**3)
    fast = total / 3 + 2 * radius * math.cos(math.acos(min(max(cosine, -1.0), 1.0)) / 3)
    rest = (pairs - product / fast) / fast
    middle = (rest + math.sqrt(max(rest * rest - 4 * product / fast, 0.0))) / 2
    return fast, middle, product / (fast * middle)


@compiled
def _fill_curves(phi: FloatArray, at: IntArray, scale: float, curves: FloatArray) -> None:
    """Write the curve of each row of `phi` into `curves`. `at` gives the column of each of PARAMETERS, or −1."""
    compartments = 1 + (at[_Q] >= 0) + (at[_Q3] >= 0)
    for row in range(len(phi)):
        volume = _value(phi, row, at[_V])
        k10 = _value(phi, row, at[_CL]) / volume
        curves[row, RATES, 0] = k10
        k21 = k31 = 0.0
        if compartments > 1:
            flow = _value(phi, row, at[_Q])
            k12, k21 = flow / volume, flow / _value(phi, row, at[_V2])
            if compartments == 2:
                fast = (k10 + k12 + k21 + math.sqrt((k10 + k12 - k21) ** 2 + 4 * k12 * k21)) / 2
                curves[row, RATES, 0], curves[row, RATES, 1] = fast, k10 * k21 / fast
            else:
                flow = _value(phi, row, at[_Q3])
                k31 = flow / _value(phi, row, at[_V3])
                rates = _three_rates(k10, k12, k21, flow / volume, k31)
                curves[row, RATES, 0], curves[row, RATES, 1], curves[row, RATES, 2] = rates
        for term in range(
            1, compartments
        ):  # equal rates are parted, because the coefficients divide by their difference
            curves[row, RATES, term] = min(curves[row, RATES, term], curves[row, RATES, term - 1] * (1 - 1e-9))

        for term in range(compartments):
            rate, height = curves[row, RATES, term], scale / volume
            height *= (k21 - rate if compartments > 1 else 1.0) * (k31 - rate if compartments > 2 else 1.0)
            for other in range(compartments):
                if other != term:
                    height /= curves[row, RATES, other] - rate
            curves[row, DIRECT, term] = curves[row, BY_ROUTE, term] = max(height, 0.0)

        if at[_KA] >= 0:
            ka = _value(phi, row, at[_KA])
            for term in range(compartments):
                rate = curves[row, RATES, term]
                if abs(ka - rate) < _CLOSEST_RATES * ka:
                    ka = rate * (1 + math.copysign(_CLOSEST_RATES, ka - rate))
            absorbed = ka * (_value(phi, row, at[_F]) if at[_F] >= 0 else 1.0)
            curves[row, RATES, compartments] = ka
            for term in range(compartments):
                curves[row, BY_ROUTE, term] *= absorbed / (ka - curves[row, RATES, term])
                curves[row, BY_ROUTE, compartments] -= curves[row, BY_ROUTE, term]
        if at[_LAG] >= 0:
            curves[row, LAG, 0] = _value(phi, row, at[_LAG])
