"""Each regimen's endpoints: the response models, at the exposures of virtual patients."""

from dataclasses import dataclass
from typing import get_args

import numpy as np

from udespe_engine.core.arrays import FloatArray, Interval
from udespe_engine.core.progress import Progress
from udespe_engine.core.regimen import Regimen
from udespe_engine.core.seeds import stream
from udespe_engine.core.study import Basis, Metric
from udespe_engine.decision.dose_toxicity import DoseToxicity
from udespe_engine.pk.virtual_patients import PATIENTS, VirtualPatients
from udespe_engine.response.efficacy import EfficacyFit
from udespe_engine.response.pd import PdFit
from udespe_engine.response.safety import SafetyFit
from udespe_engine.stan_runtime.posterior import DRAWS

# 40,000 cases a regimen: sampling patients then adds at most 0.0025 to the Monte Carlo error of u.
PATIENTS_PER_DRAW = 4


@dataclass(frozen=True)
class Endpoints:
    """Draws of p, q and s, in the order of the posterior draws. An endpoint without a model is 0."""

    p: FloatArray
    q: FloatArray
    s: FloatArray


@dataclass(frozen=True)
class Prediction:
    exposure: dict[Metric, Interval]  # over patients
    draws: dict[Basis, Endpoints]
    # Population averages, with the uncertainty of the models.
    p: Interval
    q: Interval | None
    s: Interval | None


def predict_regimens(
    regimens: tuple[Regimen, ...],
    virtual: VirtualPatients,
    toxicity: DoseToxicity,
    safety: SafetyFit | None,
    pd: PdFit | None,
    efficacy: EfficacyFit | None,
    metrics: dict[str, Metric],
    threshold: float,
    engagement: str,
    seed: int,
    *,
    progress: Progress,
) -> dict[str, Prediction]:
    predictions = {}
    for position, regimen in enumerate(regimens):
        progress.step(position / len(regimens))
        at = {endpoint: virtual.exposure(regimen, metric) for endpoint, metric in metrics.items()}
        # The stream belongs to the regimen itself, so neither its place in the list nor its neighbours matter.
        picked = stream(seed, "patients", regimen.rank).integers(PATIENTS, size=(DRAWS, PATIENTS_PER_DRAW))
        absent = np.zeros((DRAWS, 1))
        if safety:
            p = _both_bases(safety.expected(at["safety"]), picked)
        else:
            p = _both_bases(toxicity.blrm.draw_rates(regimen.intensity, DRAWS, stream(seed, "blrm")), picked)
        q = _both_bases(pd.engagement(at["pd"], threshold, engagement) if pd else absent, picked)
        s = _both_bases(efficacy.expected(at["efficacy"]) if efficacy else absent, picked)
        predictions[regimen.name] = Prediction(
            {metric: Interval.of(virtual.exposure(regimen, metric)) for metric in get_args(Metric)},
            {basis: Endpoints(p[basis], q[basis], s[basis]) for basis in get_args(Basis)},
            Interval.of(p["population"]),
            Interval.of(q["population"]) if pd else None,
            Interval.of(s["population"]) if efficacy else None,
        )
    return predictions


def _both_bases(values: FloatArray, picked: np.ndarray) -> dict[Basis, FloatArray]:
    """From a value for each posterior draw and virtual patient: the picked patients', and the mean of all."""
    by_draw = values.reshape(DRAWS, -1)
    sampled = np.take_along_axis(np.broadcast_to(by_draw, (DRAWS, PATIENTS)), picked, axis=1)
    return {"sampled": sampled.ravel(), "population": by_draw.mean(axis=1)}
