"""Random, plausible drugs for the paper's design, and which regimens are right for each."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from udespe_engine.core.plan import Plan, build_plan
from udespe_engine.core.seeds import stream
from udespe_engine.simulation.true_curves import true_worth

NEAR_BEST = 0.05
_CLEARANCE = 1.8  # so a daily dose gives about dose / 1.8 as its AUC24


def random_plan(family: str, number: int, keys: dict[str, object] | None = None) -> Plan:
    """The `number`-th truth of a family. Families of different names are independent. `keys` are the plan's others."""
    rng = stream(number, "random truth", family)
    variance = float(np.log1p(rng.uniform(0.2, 0.6) ** 2))
    omega = rng.uniform(0.4, 1.5)
    # The dose whose DLT rate is 30% lies between the second lowest and twice the highest.
    tau = _log_uniform(rng, 15, 140) / _CLEARANCE * np.exp(-ndtri(0.3) * np.sqrt(omega**2 + variance))
    pd_start, efficacy_start = rng.uniform(0, 0.2), rng.uniform(-0.3, 0)
    truth = {
        "pk": {"CL": _CLEARANCE, "iiv_variance": {"ka": 0.3, "CL": variance}},
        "toxicity": {"omega": omega, "tau": float(tau)},
        "pd": _response(rng, pd_start, rng.uniform(0.4, 0.95), flat=(0.0, 0.8)),
        "efficacy": _response(rng, efficacy_start, efficacy_start + rng.uniform(0.2, 0.8), flat=(-0.2, 0.3)),
    }
    return build_plan({"seed": int(rng.integers(2**31)), **(keys or {}), "truth": truth})


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _response(rng: np.random.Generator, start: float, top: float, flat: tuple[float, float]) -> dict[str, object]:
    """One in five is flat. The others level off anywhere from the lowest dose to nearly twice the highest."""
    shape = rng.choice(["flat", "ramp", "hill", "exponential"], p=[0.2, 0.4, 0.25, 0.15])
    plateau, hill = _log_uniform(rng, 10, 130) / _CLEARANCE, rng.uniform(1, 4)
    response: dict[str, object] = {"sd": rng.uniform(0.05, 0.3), "intercept": start, "slope": 0.0, "plateau": plateau}
    if shape == "flat":
        return response | {"intercept": rng.uniform(*flat)}
    if shape == "ramp":
        return response | {"slope": (top - start) / plateau}
    exposure = np.geomspace(0.2, 600, 200)
    # Both have made 90% of their rise at the plateau.
    risen = 1 / (1 + (plateau / exposure) ** hill / 9) if shape == "hill" else 1 - 10 ** (-exposure / plateau)
    return response | {"curve": {"exposure": exposure.tolist(), "value": (start + (top - start) * risen).tolist()}}


@dataclass(frozen=True)
class Scoring:
    right: tuple[str, ...]  # the two lowest whose true population gain is within 5% of the best
    overtoxic: tuple[str, ...]
    loss: dict[str, float]  # of true gain, against the best; an overtoxic regimen has none

    @classmethod
    def of(cls, plan: Plan) -> "Scoring":
        gains = {each.regimen.name: each.population_gain for each in true_worth(plan).regimens}
        safe = {regimen.name: gains[regimen.name] for regimen in plan.protocol if np.isfinite(gains[regimen.name])}
        best = max(safe.values())
        near: Sequence[str] = [name for name, gain in safe.items() if gain >= best - NEAR_BEST * abs(best)]
        loss = {name: best - gain for name, gain in safe.items()}
        return cls(tuple(near[:2]), tuple(name for name in gains if name not in safe), loss)
