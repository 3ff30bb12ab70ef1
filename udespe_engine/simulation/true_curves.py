"""What a plan's truth implies: each patient's PK, the response at an exposure, and each regimen's true worth."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from udespe_engine.base import InputError, Problem
from udespe_engine.data import planned_doses
from udespe_engine.decision import DecisionRule, decision_rule, gain, maximum_gain_regimen, relative_gap
from udespe_engine.numerics import FloatArray, random_stream
from udespe_engine.pk import StructuralModel, exposure_metrics, stratified_normal
from udespe_engine.study import Metric, Plan, Regimen, Study, TrueCurve, TruePk, TrueResponse, TrueToxicity

_PATIENTS = 2000  # a Latin hypercube, so the true rates are good to about 0.001


def true_metrics(plan: Plan) -> dict[str, Metric]:
    own = {"safety": plan.truth.toxicity.metric, "pd": plan.truth.pd.metric, "efficacy": plan.truth.efficacy.metric}
    return {endpoint: own[endpoint] or metric for endpoint, metric in plan.metrics.items()}


def pk_curves(pk: TruePk, normal: FloatArray) -> FloatArray:
    """`normal` is (patients, parameters), standard normal."""
    names = list(pk.typical)
    correlation = np.eye(len(names))
    for pair, value in pk.iiv_correlation.items():
        a, b = map(names.index, pair.split("_"))
        correlation[a, b] = correlation[b, a] = value
    if np.linalg.eigvalsh(correlation)[0] < 1e-9:
        raise InputError(Problem("The true PK's correlations contradict each other.", "Check iiv_correlation."))
    variances = {str(name): variance for name, variance in pk.iiv_variance.items()}
    eta = normal @ np.linalg.cholesky(correlation).T * np.sqrt([variances.get(name, 0.0) for name in names])
    return StructuralModel(tuple(names)).curves(np.log(list(pk.typical.values())) + eta, pk.scale)


def dlt_chance(toxicity: TrueToxicity, exposure: FloatArray) -> FloatArray:
    if toxicity.curve:
        return _along(toxicity.curve, exposure)
    return ndtr(np.log(exposure / toxicity.tau) / toxicity.omega)


def mean_response(response: TrueResponse, exposure: FloatArray) -> FloatArray:
    if response.curve:
        return _along(response.curve, exposure)
    return response.intercept + response.slope * np.minimum(exposure, response.plateau)


def _along(curve: TrueCurve, exposure: FloatArray) -> FloatArray:
    return np.interp(np.log(exposure), np.log(curve.exposure), curve.value)


def unit_exposures(curves: FloatArray, regimen: Regimen, days: list[int]) -> dict[Metric, FloatArray]:
    """(days, patients): for a dose of 1, if dosing ends after so many of the regimen's dosing days."""
    doses = planned_doses(regimen, 1.0, regimen.infusion_hours or 0.0)
    each = [exposure_metrics(curves, doses.take(np.arange(count * regimen.per_day)), regimen) for count in days]
    return {metric: np.array([metrics[metric] for metrics in each]) for metric in each[0]}


@dataclass(frozen=True)
class TrueRegimen:
    """Over a whole cycle."""

    regimen: Regimen
    exposure: dict[str, FloatArray]  # by endpoint: the 10th, 50th and 90th percentiles
    p: float
    q: float
    s: float
    gain: float  # the median over patients
    population_gain: float

    def gain_under(self, rule: DecisionRule) -> float:
        """Give the true gain on the basis that this rule judges on."""
        return self.gain if rule.basis == "sampled" else self.population_gain


@dataclass(frozen=True)
class TrueWorth:
    regimens: tuple[TrueRegimen, ...]  # in the order of the plan
    mtd: str | None  # the highest whose DLT rate is under δmax
    best: str | None  # of those: the MGD-x% of the true gains, on the plan's basis
    good: tuple[str, ...] = ()  # of those: each whose population gain is within the plan's margin of the highest

    def above_mtd(self, regimen: Regimen) -> bool:
        return all(each.regimen.rank < regimen.rank for each in self.regimens if each.regimen.name == self.mtd)


def true_worth(plan: Plan) -> TrueWorth:
    truth, metrics, weights = plan.truth, true_metrics(plan), plan.gain
    curves = pk_curves(truth.pk, stratified_normal((_PATIENTS, len(truth.pk.typical)), random_stream(0, "truth")))
    per_unit, found = {}, {}
    for regimen in plan.regimens:
        days, way = regimen.dosing_days, (regimen.schedule, regimen.infusion_hours)
        if way not in per_unit:  # exposure rises over a run of dosing days, so it peaks at the end of one
            ends = [count for count, day in enumerate(days, start=1) if day + 1 not in days]
            per_unit[way] = unit_exposures(curves, regimen, ends)
        at = {endpoint: regimen.dose * per_unit[way][metric] for endpoint, metric in metrics.items()}
        p, s = dlt_chance(truth.toxicity, at["safety"].max(axis=0)), _efficacy(plan, at["efficacy"][-1])
        q = _engaged(plan, at["pd"][-1])
        means = np.mean([p, q, s], axis=1)
        median, population = np.median(gain(p, q, s, weights)), gain(means[0], means[1], means[2], weights)
        spread = {endpoint: np.quantile(values[-1], (0.1, 0.5, 0.9)) for endpoint, values in at.items()}
        found[regimen.name] = TrueRegimen(regimen, spread, *map(float, (*means, median, population)))

    safe = [found[regimen.name] for regimen in plan.protocol if found[regimen.name].p < weights.delta_max]
    if not safe:
        return TrueWorth(tuple(found.values()), None, None)
    rule = decision_rule(weights)
    worths = np.array([each.gain_under(rule) for each in safe])
    best = int(maximum_gain_regimen(relative_gap(worths), rule.near_best_percent / 100))
    enough = max(each.population_gain for each in safe) - weights.good_margin
    good = tuple(each.regimen.name for each in safe if each.population_gain >= enough)
    return TrueWorth(tuple(found.values()), safe[-1].regimen.name, safe[best].regimen.name if best >= 0 else None, good)


def curves_to_draw(plan: Plan, worth: TrueWorth) -> dict[str, tuple[FloatArray, FloatArray]]:
    """Each endpoint over the regimens' exposures; and the gain, if one metric drives all three."""
    truth, curves = plan.truth, {}
    for endpoint in plan.metrics:
        x = np.linspace(0, 1.15 * max(each.exposure[endpoint][-1] for each in worth.regimens), 400)[1:]
        y = dlt_chance(truth.toxicity, x) if endpoint == "safety" else mean_response(getattr(truth, endpoint), x)
        curves[endpoint] = x, y
    if len(set(true_metrics(plan).values())) == 1:
        x, p = curves["safety"]
        curves["gain"] = x, gain(p, _engaged(plan, x), _efficacy(plan, x), plan.gain)
    return curves


def _engaged(plan: Plan, exposure: FloatArray) -> FloatArray:
    margin, sd = mean_response(plan.truth.pd, exposure) - plan.pd.threshold, plan.truth.pd.sd
    return ndtr(margin / sd) if (plan.pd.engagement == "observed" or plan.pd.binary) and sd else 1.0 * (margin >= 0)


def _efficacy(plan: Plan, exposure: FloatArray) -> FloatArray:
    mean, sd = mean_response(plan.truth.efficacy, exposure), plan.truth.efficacy.sd
    if (threshold := response_threshold(plan, "efficacy")) is None:
        return mean
    return ndtr((mean - threshold) / sd) if sd else 1.0 * (mean >= threshold)


def response_threshold(study: Study, endpoint: str) -> float | None:
    """The truth is always of reductions. A trial whose endpoint is binary records whether each reaches this."""
    if not getattr(study, endpoint).binary:
        return None
    return study.pd.threshold if endpoint == "pd" else study.efficacy.response_from
