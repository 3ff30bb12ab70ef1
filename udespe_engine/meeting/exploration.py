"""A regimen that the study does not list, such as 40 mg five days a week. The fitted models answer, with no refit."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from udespe_engine.base import Advice, chance, listing, percent
from udespe_engine.decision import Analysis, Prediction
from udespe_engine.escalation import dlt_objection, is_above_all, too_big_a_step, tried_regimens
from udespe_engine.meeting.predictions import predict_from_fits
from udespe_engine.study import METRIC_NAMES, WHOLE_CYCLE_METRICS, Regimen, Schedule, format_days

_WORTH_SAYING = 0.25  # a caveat is given once more than this share of patients is outside the observed exposures


class Reach(NamedTuple):
    """The share of a regimen's patients outside the exposures that a model was fitted to, and where they are."""

    share: float
    where: str  # such as "above the Cmax observed"

    @property
    def extrapolated(self) -> bool:
        """Whether the typical patient is outside the observed exposures."""
        return self.share > 0.5


@dataclass(frozen=True)
class ExploredRegimen:
    """A regimen's predicted endpoints and gain, and how far they can be trusted.

    It is judged on population averages. Unlike u, those do not change when another regimen joins the comparison.
    """

    regimen: Regimen
    prediction: Prediction
    gain: float  # the posterior median of the population gain; −∞ if the DLT rate is probably δmax or more
    overdose: float  # the chance of an overdose, by the dose-only BLRM
    reach: Reach


def week_pattern(days_a_week: int, cycle_days: int) -> str:
    """Write the dosing days of a cycle in which each week starts with so many days of dosing, as in "1-5,8-12"."""
    return format_days(day for day in range(1, cycle_days + 1) if (day - 1) % 7 < days_a_week)


def schedule_name(schedule: Schedule) -> str:
    """Name a schedule in a clinician's words, such as "twice daily", "5 days a week" or "days 1-21 of 28"."""
    weekly = next((n for n in range(1, 7) if schedule.days == week_pattern(n, schedule.cycle_days)), None)
    frequency = {1: "", 2: "twice daily, "}.get(schedule.per_day, f"{schedule.per_day} times daily, ")
    if len(schedule.dosing_days) == schedule.cycle_days:
        return frequency.removesuffix(", ") or "daily"
    if schedule.every_weeks > 1:
        return f"every {schedule.every_weeks} weeks"
    if weekly and schedule.cycle_days % 7 == 0:
        return frequency + ("weekly" if weekly == 1 else f"{weekly} days a week")
    noun = "days" if len(schedule.dosing_days) > 1 else "day"
    return f"{frequency}{noun} {schedule.days} of {schedule.cycle_days}"


def predict_explored_regimen(analysis: Analysis, regimen: Regimen) -> Prediction:
    """Predict a regimen's endpoints from the fits. They are exactly what it would get if the study listed it."""
    return predict_from_fits(analysis, [regimen])[regimen.name]


def explore_regimen(analysis: Analysis, regimen: Regimen, prediction: Prediction) -> ExploredRegimen:
    """Add to a regimen's prediction its population gain, its chance of an overdose, and how far it extrapolates."""
    weights, draws = analysis.study.gain, prediction.draws["population"]
    median = float(np.median(draws.gain(weights)))
    overdose = analysis.toxicity.worst_overdose(regimen, weights.delta_max)
    return ExploredRegimen(regimen, prediction, median, overdose, exposure_reach(analysis, prediction))


def explore_regimens(analysis: Analysis) -> list[ExploredRegimen]:
    """Apply `explore_regimen` to each of the study's own regimens, so that a new one can be set beside them."""
    return [
        explore_regimen(analysis, regimen, analysis.predictions[regimen.name]) for regimen in analysis.study.regimens
    ]


def exposure_reach(analysis: Analysis, prediction: Prediction) -> Reach:
    """Find the largest share of a regimen's patients who are above, or below, the exposures of any fitted model."""
    shares = {}
    for endpoint, fit in analysis.responses.fitted.items():
        seen, metric = fit.outcomes.exposure, analysis.study.metrics[endpoint]
        predicted = prediction.by_endpoint[endpoint]
        for side, outside in (("above", predicted > seen.max()), ("below", predicted < seen.min())):
            shares[float(outside.mean())] = f"{side} the {METRIC_NAMES[metric]} observed"
    return Reach(*max(shares.items(), default=(0.0, "")))


def schedule_warnings(analysis: Analysis, schedules: Sequence[Schedule]) -> list[str]:
    """Give the caveats on predicting these schedules. There are none if the trial has tried them all.

    The data can say which exposure metric matters only if they hold the schedules to compare.
    """
    tried = {patient.regimen.schedule for patient in analysis.trial.patients if not patient.other_study}
    if set(schedules) <= tried:
        return []
    metrics = analysis.study.metrics
    miss_days_off = [endpoint for endpoint in analysis.responses.fitted if metrics[endpoint] not in WHOLE_CYCLE_METRICS]
    caveats = ["Nobody has had this schedule." if len(schedules) == 1 else "Most of these schedules are untried."]
    if miss_days_off:
        names = listing(dict.fromkeys(METRIC_NAMES[metrics[endpoint]] for endpoint in miss_days_off))
        endpoints = listing(analysis.responses.names[endpoint].lower() for endpoint in miss_days_off)
        caveats.append(f"Days off count for little under {names}, the metric for {endpoints}; Cavg would count them.")
    return caveats


def describe_explored_regimen(analysis: Analysis, asked: ExploredRegimen) -> Advice:
    """Say what a regimen would give, how its gain compares, and whether anything would stop it being chosen."""
    regimen, prediction, study = asked.regimen, asked.prediction, analysis.study
    parts = [f"a DLT rate of {percent(prediction.p.mean)}"]
    if prediction.q:
        parts.append(f"engagement in {percent(prediction.q.mean)}")
    if prediction.s:
        parts.append(f"{study.efficacy.measure.lower()} of {percent(prediction.s.mean)}")
    if prediction.r:
        parts.append(f"{study.endpoint_names['second_safety'].lower()} in {percent(prediction.r.mean)}")

    grounds = f"Its population gain is {asked.gain:.2f}"
    if not np.isfinite(asked.gain):
        grounds = f"It has no gain, since its DLT rate is probably {percent(study.gain.delta_max)} or more"
    if od := analysis.recommended:
        chosen = analysis.decision.scores[od].population_gain
        grounds += f"; that of {od}, which is recommended, is {chosen:.2f}".replace("-inf", "−∞")
    if not analysis.evidence.weighs_benefit:
        grounds = "Without evidence of benefit, it has no gain to compare"

    outside = f"{chance(asked.reach.share)} of its patients would be {asked.reach.where}."
    alerts = [f"It is extrapolated: {outside}"] if asked.reach.extrapolated else []
    tried = tried_regimens(study, analysis.toxicity.own_totals)
    allowed = regimen.model_copy(update={"allow_untried_schedule": True})
    if asked.overdose >= study.escalation.max_overdose_probability:
        alerts.append(f"By dose alone it would be excluded, with a {chance(asked.overdose)} chance of an overdose.")
    elif objection := dlt_objection(regimen, study, analysis.toxicity) or too_big_a_step(allowed, tried, study):
        alerts.append(f"It could not be chosen: {objection}.")
    elif is_above_all(regimen, tried):
        alerts.append("It is above the doses tried, so it could be tested but not yet recommended.")

    caveats = schedule_warnings(analysis, [regimen.schedule])
    if regimen.details_in_words(None):
        caveats.insert(0, f"That is {regimen.in_words(analysis.trial.pk.units.dose)}.")
    if asked.reach.share > _WORTH_SAYING and not asked.reach.extrapolated:
        caveats.append(outside)
    return Advice(f"{regimen.name} would give {listing(parts)}.", f"{grounds}.", tuple(alerts), tuple(caveats))
