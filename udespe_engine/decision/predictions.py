"""Predicts each regimen's endpoints, by reading the response models at the exposures of virtual patients."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Self, get_args

import numpy as np

from udespe_engine.base import Progress
from udespe_engine.decision.gain_function import gain
from udespe_engine.escalation import DoseToxicity
from udespe_engine.numerics import FloatArray, IntArray, Interval, OnDemand, Precision, random_stream
from udespe_engine.pk import PowerModelPatients, VirtualPatients
from udespe_engine.response import ResponseCurve, ToxicityModel
from udespe_engine.study import Basis, GainSettings, Metric, Regimen, Study


@dataclass(frozen=True)
class EndpointDraws:
    """Draws of one regimen's endpoints, as fractions, in the order of the posterior draws.

    Each array is (cases,): one case a draw on population averages, and several on sampled patients. An endpoint without
    a model is 0.
    """

    p: FloatArray  # the DLT rate
    q: FloatArray  # the share of patients whose target is engaged
    s: FloatArray  # the tumour shrinkage, or the response rate
    r: FloatArray | None = None  # the rate of the second toxicity, if that has a model

    def gain(self, weights: GainSettings) -> FloatArray:
        """Work out the gain in each case. It is −∞ where the DLT rate is δmax or more."""
        return gain(self.p, self.q, self.s, weights, self.r)

    def unsafe(self, weights: GainSettings) -> float:
        """Give the share of cases in which the DLT rate is δmax or more."""
        return float(np.mean(self.p >= weights.delta_max))


@dataclass(frozen=True)
class Prediction:
    """What is predicted for one regimen. Its intervals are of population averages, with the models' uncertainty."""

    exposures: Mapping[Metric, FloatArray]  # of the virtual patients, as (populations, patients)
    by_endpoint: dict[str, FloatArray]  # those at which each model is read; PD's is on the day of its prediction
    draws: dict[Basis, EndpointDraws]
    has_pd: bool
    has_efficacy: bool

    @cached_property
    def exposure(self) -> Mapping[Metric, Interval]:
        """The median and 95% range of each exposure metric, among the virtual patients."""
        return OnDemand(list(self.exposures), lambda metric: Interval.of(self.exposures[metric]))

    @cached_property
    def p(self) -> Interval:
        """The DLT rate."""
        return Interval.of(self.draws["population"].p)

    @cached_property
    def q(self) -> Interval | None:
        """The share of patients whose target is engaged, or None without a PD model."""
        return Interval.of(self.draws["population"].q) if self.has_pd else None

    @cached_property
    def s(self) -> Interval | None:
        """The mean tumour shrinkage or response rate, or None without an efficacy model."""
        return Interval.of(self.draws["population"].s) if self.has_efficacy else None

    @cached_property
    def r(self) -> Interval | None:
        """The rate of the second toxicity, or None without a model of it."""
        return None if (draws := self.draws["population"].r) is None else Interval.of(draws)

    def unsafe(self, weights: GainSettings) -> float:
        """Give the chance that the DLT rate is δmax or more."""
        return self.draws["population"].unsafe(weights)


@dataclass(frozen=True)
class EndpointModels:
    """The fitted models that predictions come from. None stands for an endpoint with too little data."""

    by_dose: DoseToxicity  # gives the DLT rates if there is no `safety` model
    safety: ToxicityModel | None
    pd: ResponseCurve | None
    efficacy: ResponseCurve | None
    second_safety: ToxicityModel | None


@dataclass(frozen=True)
class PredictionSettings:
    """The few settings that predictions depend on, so that a change to any other leaves them as they are."""

    metrics: dict[str, Metric]  # each endpoint's exposure metric
    threshold: float  # the fall in the PD marker that counts as target engagement, as a fraction
    engagement: str  # whether the expected or the observed fall must reach it
    seed: int
    precision: Precision
    pd_day: int | None = None  # for which engagement is predicted; None is the end of cycle 1

    @classmethod
    def of(cls, study: Study, precision: Precision) -> Self:
        """Take the settings from a study."""
        return cls(study.metrics, study.pd.threshold, study.pd.engagement, study.seed, precision, study.pd.predict_day)


def predict_regimens(
    regimens: Sequence[Regimen],
    virtual: VirtualPatients | PowerModelPatients,
    models: EndpointModels,
    settings: PredictionSettings,
    same_toxicity: dict[str, Prediction] | None = None,
    *,
    progress: Progress,
    shared_patients: bool = False,
) -> dict[str, Prediction]:
    """Predict each regimen's DLT rate, target engagement and tumour shrinkage, by the regimen's name.

    Each model is read at the exposures of the virtual patients (Andrillon et al., section 3.5, equations 9 and 10).
    `same_toxicity` holds predictions from the same toxicity models, whose rates are then not worked out again.
    With `shared_patients`, a draw compares the regimens in one virtual patient, which is not the paper's way.
    """
    predictions, precision = {}, settings.precision
    for position, regimen in enumerate(regimens):
        progress.step(position / len(regimens))
        exposures = OnDemand(virtual.metrics, partial(virtual.exposure, regimen))
        # An endpoint with no data has no model, and needs no metric.
        at = {endpoint: exposures[metric] for endpoint, metric in settings.metrics.items() if metric in exposures}
        if settings.pd_day and "pd" in at:
            at["pd"] = virtual.exposure(regimen, settings.metrics["pd"], settings.pd_day)
        # The stream belongs to the regimen itself, so neither its place in the list nor its neighbours matter.
        rng = random_stream(settings.seed, "patients", None if shared_patients else regimen.rank)
        picked = rng.integers(precision.patients, size=(precision.draws, precision.patients_per_draw))

        r: Mapping[Basis, FloatArray | None] = {}
        if same_toxicity:
            earlier = same_toxicity[regimen.name].draws
            p = {basis: draws.p for basis, draws in earlier.items()}
            r = {basis: draws.r for basis, draws in earlier.items()}
        else:
            p = _both_bases(_dlt_chances(models, regimen, at["safety"], settings), picked)
            if models.second_safety:
                r = _both_bases(models.second_safety.expected(at["second_safety"]), picked)
        absent = np.zeros((precision.draws, 1))
        engaged = models.pd.engagement(at["pd"], settings.threshold, settings.engagement) if models.pd else absent
        q = _both_bases(engaged, picked)
        s = _both_bases(models.efficacy.expected(at["efficacy"]) if models.efficacy else absent, picked)

        by_basis = {basis: EndpointDraws(p[basis], q[basis], s[basis], r.get(basis)) for basis in get_args(Basis)}
        predictions[regimen.name] = Prediction(
            exposures, at, by_basis, has_pd=models.pd is not None, has_efficacy=models.efficacy is not None
        )
    return predictions


def _dlt_chances(
    models: EndpointModels, regimen: Regimen, exposures: FloatArray, settings: PredictionSettings
) -> FloatArray:
    if models.safety:
        return models.safety.expected(exposures)
    rng = random_stream(settings.seed, "blrm")
    return models.by_dose.blrm.draw_rates(regimen.intensity, settings.precision.draws, rng)


def _both_bases(values: FloatArray, picked: IntArray) -> dict[Basis, FloatArray]:
    """Reduce a value for each posterior draw and virtual patient to the picked patients', and to the mean of all."""
    by_draw = values.reshape(len(picked), -1)
    sampled = np.take_along_axis(by_draw, np.minimum(picked, by_draw.shape[1] - 1), axis=1)  # one value may serve all
    return {"sampled": sampled.ravel(), "population": by_draw.mean(axis=1)}
