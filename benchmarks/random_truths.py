"""Random, plausible drugs for the paper's design, run as a real study is: its default prior, and the guards on."""

import numpy as np
from scipy.special import ndtri

from udespe_engine.numerics import random_stream
from udespe_engine.study import LogisticPrior, Plan, build_plan

_CLEARANCE = 1.8  # so a daily dose gives about dose / 1.8 as its AUC24
# The chance of each shape of curve. The averaged curve that is fitted has only the first three.
_SHAPES = {"flat": 0.2, "ramp": 0.25, "hill": 0.2, "exponential": 0.1, "log-linear": 0.125, "bell": 0.125}


def random_plan(family: str, number: int) -> Plan:
    """Make the plan of the `number`-th truth of a family. Families of different names are independent."""
    rng = random_stream(number, "random truth", family)
    variance = float(np.log1p(rng.uniform(0.2, 0.6) ** 2))
    omega = rng.uniform(0.4, 1.5)
    # The dose whose DLT rate is 30% lies between the second lowest and twice the highest.
    tau = _log_uniform(rng, 15, 140) / _CLEARANCE * np.exp(-ndtri(0.3) * np.sqrt(omega**2 + variance))
    pd_start, efficacy_start = rng.uniform(0, 0.2), rng.uniform(-0.3, 0)
    truth = {
        "pk": {"CL": _CLEARANCE, "iiv_variance": {"ka": 0.3, "CL": variance}},
        "toxicity": {"omega": omega, "tau": float(tau)},
        "pd": _response(rng, pd_start, rng.uniform(0.4, 0.95), flat=(0.0, 0.8), noise=(0.1, 0.25)),
        "efficacy": _response(
            rng, efficacy_start, efficacy_start + rng.uniform(0.2, 0.8), flat=(-0.2, 0.3), noise=(0.15, 0.3)
        ),
    }
    escalation = {"prior": LogisticPrior().model_dump(), "guards": True}
    return build_plan({"format": 2, "seed": int(rng.integers(2**31)), "escalation": escalation, "truth": truth})


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _response(
    rng: np.random.Generator, start: float, top: float, flat: tuple[float, float], noise: tuple[float, float]
) -> dict[str, object]:
    """Draw a true response curve that rises from `start` towards `top`, or is flat at a level in the range `flat`.

    It levels off, or peaks, anywhere from the lowest dose to nearly twice the highest. `noise` is the range of its SD.
    """
    shape = rng.choice(list(_SHAPES), p=list(_SHAPES.values()))
    plateau, hill, width = _log_uniform(rng, 10, 130) / _CLEARANCE, rng.uniform(1, 4), rng.uniform(0.6, 1.2)
    response: dict[str, object] = {"sd": rng.uniform(*noise), "intercept": start, "slope": 0.0, "plateau": plateau}
    if shape == "flat":
        return response | {"intercept": rng.uniform(*flat)}
    if shape == "ramp":
        return response | {"slope": (top - start) / plateau}
    exposure = np.geomspace(0.2, 600, 200)
    risen = {
        "hill": 1 / (1 + (plateau / exposure) ** hill / 9),  # this and the next have risen by 90% at the plateau
        "exponential": 1 - 10 ** (-exposure / plateau),
        "log-linear": np.log(exposure * _CLEARANCE / 5) / np.log(130 / 5),  # from 0 at 5 mg to 1 at 130 mg, and on
        "bell": np.exp(-0.5 * (np.log(exposure / plateau) / width) ** 2),
    }[shape]
    value = np.minimum(start + (top - start) * risen, 1.0)
    return response | {"curve": {"exposure": exposure.tolist(), "value": value.tolist()}}
