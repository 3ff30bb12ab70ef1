"""What a plan's truth implies: each patient's PK, the response at an exposure, and each regimen's true worth."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from udespe_engine.base import InputError, Problem
from udespe_engine.data import InfusionTimes
from udespe_engine.decision import DecisionRule, decision_rule, gain, maximum_gain_regimen, relative_gap
from udespe_engine.numerics import FloatArray, random_stream
from udespe_engine.pk import StructuralModel, VirtualPatients, stratified_normal
from udespe_engine.study import BodySize, Metric, Plan, Regimen, Study, TrueCurve, TrueResponse, TrueToxicity

BSA_POWER = 0.6  # of the weight: Mosteller's formula, with taller patients a little heavier
_PATIENTS = 2000  # a Latin hypercube, so the true rates are good to about 0.001


def true_metrics(plan: Plan) -> dict[str, Metric]:
    """Give the exposure metric that truly drives each endpoint: the truth's own, or else the one that is analysed."""
    own = {"safety": plan.truth.toxicity.metric, "pd": plan.truth.pd.metric, "efficacy": plan.truth.efficacy.metric}
    return {endpoint: own[endpoint] or metric for endpoint, metric in plan.metrics.items()}


def true_patients(plan: Plan, normal: FloatArray, size_normal: FloatArray) -> VirtualPatients:
    """Turn standard normal draws, (patients, parameters) and (patients,), into true PK curves and body sizes.

    Raises `InputError` if the true correlations contradict each other.
    """
    pk, size = plan.truth.pk, plan.truth.size
    names, relative_weight = list(pk.typical), np.exp(size.weight_sd * size_normal)
    correlation = np.eye(len(names))
    for pair, value in pk.iiv_correlation.items():
        a, b = map(names.index, pair.split("_"))
        correlation[a, b] = correlation[b, a] = value
    if np.linalg.eigvalsh(correlation)[0] < 1e-9:
        raise InputError(Problem("The true PK's correlations contradict each other.", "Check iiv_correlation."))
    variances = {str(name): variance for name, variance in pk.iiv_variance.items()}
    eta = normal @ np.linalg.cholesky(correlation).T * np.sqrt([variances.get(name, 0.0) for name in names])
    powers = {str(name): power for name, power in size.weight_power.items()}
    by_size = np.outer(np.log(relative_weight), [powers.get(name, 0.0) for name in names])
    curves = StructuralModel(tuple(names)).curves(np.log(list(pk.typical.values())) + eta + by_size, pk.scale)
    sizes: dict[BodySize, FloatArray] = {
        "kg": size.weight * relative_weight,
        "m2": size.bsa * relative_weight**BSA_POWER,
    }
    return VirtualPatients(curves, sizes, InfusionTimes())


def dlt_chance(toxicity: TrueToxicity, exposure: FloatArray) -> FloatArray:
    """Give the true chance of a DLT at each exposure: from the truth's curve, or else Φ(log(exposure / τ) / ω)."""
    if toxicity.curve:
        return _interpolate(toxicity.curve, exposure)
    return ndtr(np.log(exposure / toxicity.tau) / toxicity.omega)


def mean_response(response: TrueResponse, exposure: FloatArray) -> FloatArray:
    """Give the true mean reduction at each exposure: from the truth's curve, or else a line up to a plateau."""
    if response.curve:
        return _interpolate(response.curve, exposure)
    return response.intercept + response.slope * np.minimum(exposure, response.plateau)


def _interpolate(curve: TrueCurve, exposure: FloatArray) -> FloatArray:
    return np.interp(np.log(exposure), np.log(curve.exposure), curve.value)


@dataclass(frozen=True)
class TrueRegimen:
    """One regimen's true exposures, endpoints and gain, in patients who are dosed for a whole cycle."""

    regimen: Regimen
    exposure: dict[str, FloatArray]  # by endpoint: the 10th, 50th and 90th percentiles
    p: float  # the DLT rate
    q: float  # the rate of target engagement
    s: float  # the mean tumour shrinkage, or the response rate if efficacy is binary
    gain: float  # the median over patients
    population_gain: float  # the gain of p, q and s

    def gain_under(self, rule: DecisionRule) -> float:
        """Give the true gain on the basis that this rule judges on."""
        return self.gain if rule.basis == "sampled" else self.population_gain


@dataclass(frozen=True)
class TrueWorth:
    """What each regimen is truly worth, and so which choices of a simulated trial are right."""

    regimens: tuple[TrueRegimen, ...]  # in the order of the plan
    mtd: str | None  # the highest of the protocol's regimens whose DLT rate is under δmax; None if none is
    best: str | None  # among the safe: the MGD-x% of the true gains, on the plan's basis
    good: tuple[str, ...] = ()  # the safe ones whose population gain is within the plan's margin of the highest

    def above_mtd(self, regimen: Regimen) -> bool:
        """Say whether a regimen is above the true MTD. If there is no MTD, every regimen is."""
        return all(each.regimen.rank < regimen.rank for each in self.regimens if each.regimen.name == self.mtd)


def true_worth(plan: Plan) -> TrueWorth:
    """Work out each regimen's true endpoints and gain, and the true MTD and best regimen.

    The truth is averaged over a fixed set of virtual patients, so the plan's seed does not change it.
    """
    truth, metrics, weights = plan.truth, true_metrics(plan), plan.gain
    normal = stratified_normal((_PATIENTS, len(truth.pk.typical)), random_stream(0, "truth"))
    patients = true_patients(plan, normal, stratified_normal((_PATIENTS, 1), random_stream(0, "true sizes"))[:, 0])
    by_name = {}
    for regimen in plan.regimens:
        # Exposure rises over a run of equal doses, so it peaks at the end of one, or on a day with a first dose.
        days, first_doses = regimen.dosing_days, len(regimen.first_doses)
        counts = (number * regimen.per_day for number in range(1, len(days) + 1))
        ends = tuple(
            n
            for n, day in zip(counts, days, strict=True)
            if day + 1 not in days or (n < first_doses + regimen.per_day and first_doses)
        )
        # By endpoint, of shape (ends, patients).
        exposure = {
            endpoint: patients.exposure_if_stopped(regimen, metric, ends) for endpoint, metric in metrics.items()
        }
        if plan.pd.predict_day:
            exposure["pd"] = patients.exposure(regimen, metrics["pd"], plan.pd.predict_day)[None]
        p = dlt_chance(truth.toxicity, exposure["safety"].max(axis=0))
        s = _true_efficacy(plan, exposure["efficacy"][-1])
        q = _true_engagement(plan, exposure["pd"][-1])
        mean_p, mean_q, mean_s = np.mean([p, q, s], axis=1)
        percentiles = {endpoint: np.quantile(values[-1], (0.1, 0.5, 0.9)) for endpoint, values in exposure.items()}
        by_name[regimen.name] = TrueRegimen(
            regimen=regimen,
            exposure=percentiles,
            p=float(mean_p),
            q=float(mean_q),
            s=float(mean_s),
            gain=float(np.median(gain(p, q, s, weights))),
            population_gain=float(gain(mean_p, mean_q, mean_s, weights)),
        )

    safe = [by_name[regimen.name] for regimen in plan.protocol if by_name[regimen.name].p < weights.delta_max]
    if not safe:
        return TrueWorth(tuple(by_name.values()), mtd=None, best=None)
    rule = decision_rule(weights)
    gains = np.array([each.gain_under(rule) for each in safe])
    best = int(maximum_gain_regimen(relative_gap(gains), rule.near_best_percent / 100))
    enough = max(each.population_gain for each in safe) - weights.good_margin
    good = tuple(each.regimen.name for each in safe if each.population_gain >= enough)
    best_name = safe[best].regimen.name if best >= 0 else None
    return TrueWorth(tuple(by_name.values()), mtd=safe[-1].regimen.name, best=best_name, good=good)


def curves_to_draw(plan: Plan, worth: TrueWorth) -> dict[str, tuple[FloatArray, FloatArray]]:
    """Give each endpoint's true curve over the regimens' exposures, as x and y values for a plot.

    There is a curve under "gain" too, if one metric drives all three endpoints.
    """
    truth, curves = plan.truth, {}
    for endpoint in plan.metrics:
        x = np.linspace(0, 1.15 * max(each.exposure[endpoint][-1] for each in worth.regimens), 400)[1:]
        y = dlt_chance(truth.toxicity, x) if endpoint == "safety" else mean_response(getattr(truth, endpoint), x)
        curves[endpoint] = x, y
    if len(set(true_metrics(plan).values())) == 1:
        x, p = curves["safety"]
        curves["gain"] = x, gain(p, _true_engagement(plan, x), _true_efficacy(plan, x), plan.gain)
    return curves


def _true_engagement(plan: Plan, exposure: FloatArray) -> FloatArray:
    margin, sd = mean_response(plan.truth.pd, exposure) - plan.pd.threshold, plan.truth.pd.sd
    return ndtr(margin / sd) if (plan.pd.engagement == "observed" or plan.pd.binary) and sd else 1.0 * (margin >= 0)


def _true_efficacy(plan: Plan, exposure: FloatArray) -> FloatArray:
    mean, sd = mean_response(plan.truth.efficacy, exposure), plan.truth.efficacy.sd
    if (threshold := response_threshold(plan, "efficacy")) is None:
        return mean
    return ndtr((mean - threshold) / sd) if sd else 1.0 * (mean >= threshold)


def response_threshold(study: Study, endpoint: str) -> float | None:
    """Give the reduction that counts as a response, or None if the endpoint is not binary.

    The truth is always of reductions. A trial whose endpoint is binary records whether each reaches this.
    """
    if not getattr(study, endpoint).binary:
        return None
    return study.pd.threshold if endpoint == "pd" else study.efficacy.response_from
