"""Simulated PK records for any linear model, for the tests and benchmarks.

The compartments' amounts are followed by matrix exponentials, which share nothing with the engine's closed forms.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import expm

from build_scripts.simulated_trials import Row
from udespe_engine.numerics import FloatArray

RICH = (0.25, 0.5, 1, 1.5, 2, 3, 4, 6, 8, 12, 23.5, 167.5, 169, 170, 172, 176, 192, 216, 240)


def rate_matrix(pk: Mapping[str, float]) -> FloatArray:
    """For the amounts in the depot, the central compartment and the two others."""
    matrix = np.zeros((4, 4))
    flows = [(0, 1, pk.get("ka", 0.0))]
    for other, flow, volume in ((2, "Q", "V2"), (3, "Q3", "V3")):
        if flow in pk:
            flows += [(1, other, pk[flow] / pk["V"]), (other, 1, pk[flow] / pk[volume])]
    for source, target, rate in flows:
        matrix[source, source] -= rate
        matrix[target, source] += rate
    matrix[1, 1] -= pk["CL"] / pk["V"]
    return matrix


@dataclass(frozen=True)
class PkTruth:
    typical: dict[str, float]
    variances: dict[str, float] = field(default_factory=lambda: {"CL": 0.1, "V": 0.05})
    correlation: float = 0.0  # of CL and V
    doses: Sequence[float] = (10, 20, 40, 80)
    days: int = 8
    infusion_hours: float = 0.0
    times: Sequence[float] = RICH
    noise: Callable[[FloatArray, FloatArray], FloatArray] = lambda level, normal: level * (1 + 0.12 * normal)
    lloq: float = 0.0
    # Factors on the parameters, from the patient's weight, sex and dose.
    effects: Callable[[float, str, float], dict[str, float]] = lambda weight, sex, dose: {}


def _levels(pk: Mapping[str, float], truth: PkTruth, dose: float) -> FloatArray:
    """A fifth state stands for the rate of infusion."""
    matrix, into = np.pad(rate_matrix(pk), (0, 1)), 0 if "ka" in pk else 1
    matrix[into, 4] = 1
    starts, hours = 24.0 * np.arange(truth.days) + pk.get("lag", 0.0), truth.infusion_hours
    events = [(time, -1, 0.0) for time in truth.times]
    for start in starts:
        events += [(start, 4, dose / hours), (start + hours, 4, -dose / hours)] if hours else [(start, into, dose)]
    state, now, levels = np.zeros(5), 0.0, []
    for time, target, amount in sorted(events):
        state, now = expm(matrix * (time - now)) @ state, time
        if target < 0:
            levels.append(max(state[1], 0) / pk["V"])
        else:
            state[target] += amount
    return np.array(levels)


def simulate_pk(truth: PkTruth, patients: int, seed: int) -> list[Row]:
    """The table, with its header."""
    rng = np.random.default_rng(seed)
    rows: list[Row] = [["ID", "TIME", "AMT", "DV", "ADDL", "II", "DUR", "WT", "SEX"]]
    for number in range(patients):
        dose, weight, sex = (
            truth.doses[number % len(truth.doses)],
            round(rng.lognormal(4.25, 0.25), 1),
            "FM"[rng.integers(2)],
        )
        normal = dict(zip(truth.typical, rng.standard_normal(len(truth.typical)), strict=True))
        normal["V"] = truth.correlation * normal["CL"] + np.sqrt(1 - truth.correlation**2) * normal["V"]
        factors = truth.effects(weight, sex, dose)
        pk = {
            name: value * factors.get(name, 1) * np.exp(np.sqrt(truth.variances.get(name, 0)) * normal[name])
            for name, value in truth.typical.items()
        }
        measured = truth.noise(_levels(pk, truth, dose), rng.standard_normal(len(truth.times)))
        name = f"P{number + 1:03}"
        rows.append([name, 0, dose, ".", truth.days - 1, 24, truth.infusion_hours, weight, sex])
        for time, level in zip(truth.times, measured, strict=True):
            cell = f"<{truth.lloq:g}" if level < truth.lloq > 0 else f"{level:.5g}"
            rows.append([name, time, ".", cell, ".", ".", ".", weight, sex])
    return rows
