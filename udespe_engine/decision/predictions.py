"""Each regimen's endpoints: the response models, at the exposures of virtual patients."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import get_args

import numpy as np

from udespe_engine.base import Progress
from udespe_engine.decision.gain_function import gain
from udespe_engine.escalation import DoseToxicity
from udespe_engine.numerics import FloatArray, IntArray, Interval, Precision, random_stream
from udespe_engine.pk import VirtualPatients
from udespe_engine.response import ResponseCurve, ToxicityModel
from udespe_engine.study import Basis, GainSettings, Metric, Regimen


@dataclass(frozen=True)
class EndpointDraws:
    """Draws of p, q and s, in the order of the posterior draws. An endpoint without a model is 0."""

    p: FloatArray
    q: FloatArray
    s: FloatArray
    r: FloatArray | None = None  # the rate of the second toxicity, if that has a model

    def gain(self, weights: GainSettings) -> FloatArray:
        return gain(self.p, self.q, self.s, weights, self.r)


@dataclass(frozen=True)
class Prediction:
    """The intervals are population averages, with the uncertainty of the models."""

    exposures: dict[Metric, FloatArray]  # of the virtual patients
    draws: dict[Basis, EndpointDraws]
    has_pd: bool
    has_efficacy: bool

    @cached_property
    def exposure(self) -> dict[Metric, Interval]:
        return {metric: Interval.of(values) for metric, values in self.exposures.items()}

    @cached_property
    def p(self) -> Interval:
        return Interval.of(self.draws["population"].p)

    @cached_property
    def q(self) -> Interval | None:
        return Interval.of(self.draws["population"].q) if self.has_pd else None

    @cached_property
    def s(self) -> Interval | None:
        return Interval.of(self.draws["population"].s) if self.has_efficacy else None

    @cached_property
    def r(self) -> Interval | None:
        return None if (draws := self.draws["population"].r) is None else Interval.of(draws)

    def unsafe(self, weights: GainSettings) -> float:
        """The chance that the DLT rate is δmax or more."""
        return float(np.mean(self.draws["population"].p >= weights.delta_max))


def predict_regimens(
    regimens: tuple[Regimen, ...],
    virtual: VirtualPatients,
    toxicity: DoseToxicity,
    safety: ToxicityModel | None,
    pd: ResponseCurve | None,
    efficacy: ResponseCurve | None,
    second_safety: ToxicityModel | None,
    metrics: dict[str, Metric],
    threshold: float,
    engagement: str,
    seed: int,
    precision: Precision,
    toxicities: dict[str, Prediction] | None = None,
    *,
    progress: Progress,
    shared_patients: bool = False,
) -> dict[str, Prediction]:
    """`toxicities` are predictions from the same toxicity models, which are then not worked out again.

    With `shared_patients`, a draw compares the regimens in one virtual patient, which is not the paper's way.
    """
    predictions, draws = {}, precision.draws
    for position, regimen in enumerate(regimens):
        progress.step(position / len(regimens))
        exposures = {metric: virtual.exposure(regimen, metric) for metric in get_args(Metric)}
        at = {endpoint: exposures[metric] for endpoint, metric in metrics.items()}
        # The stream belongs to the regimen itself, so neither its place in the list nor its neighbours matter.
        rng = random_stream(seed, "patients", None if shared_patients else regimen.rank)
        picked = rng.integers(precision.patients, size=(draws, precision.patients_per_draw))
        absent = np.zeros((draws, 1))
        known = toxicities[regimen.name].draws if toxicities else {}
        r: Mapping[Basis, FloatArray | None] = {basis: each.r for basis, each in known.items()}
        if second_safety and not known:
            r = _both_bases(second_safety.expected(at["second_safety"]), picked)
        if known:
            p = {basis: each.p for basis, each in known.items()}
        elif safety:
            p = _both_bases(safety.expected(at["safety"]), picked)
        else:
            p = _both_bases(toxicity.blrm.draw_rates(regimen.intensity, draws, random_stream(seed, "blrm")), picked)
        q = _both_bases(pd.engagement(at["pd"], threshold, engagement) if pd else absent, picked)
        s = _both_bases(efficacy.expected(at["efficacy"]) if efficacy else absent, picked)
        by_basis = {basis: EndpointDraws(p[basis], q[basis], s[basis], r.get(basis)) for basis in get_args(Basis)}
        predictions[regimen.name] = Prediction(exposures, by_basis, pd is not None, efficacy is not None)
    return predictions


def _both_bases(values: FloatArray, picked: IntArray) -> dict[Basis, FloatArray]:
    """From a value for each posterior draw and virtual patient: the picked patients', and the mean of all."""
    by_draw = values.reshape(len(picked), -1)
    sampled = np.take_along_axis(by_draw, np.minimum(picked, by_draw.shape[1] - 1), axis=1)  # one value may serve all
    return {"sampled": sampled.ravel(), "population": by_draw.mean(axis=1)}
