"""A regimen that the study does not list, such as 40 mg five days a week. The fitted models answer, with no refit."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from udespe_engine.base import Advice, chance, listing, percent
from udespe_engine.decision import Analysis, Prediction
from udespe_engine.escalation import dlt_objection, is_above_all, too_big_a_step, tried_regimens
from udespe_engine.meeting.predictions import predict_from_fits
from udespe_engine.pk import METRIC_NAMES
from udespe_engine.study import Regimen, Schedule, format_days

_WORTH_SAYING = 0.25


class Reach(NamedTuple):
    """The share of a regimen's patients outside the exposures that a model was fitted to, and where they are."""

    share: float
    where: str

    @property
    def extrapolated(self) -> bool:
        """The typical patient is outside."""
        return self.share > 0.5


@dataclass(frozen=True)
class ExploredRegimen:
    """A regimen on population averages, where one that is added takes nothing from the others."""

    regimen: Regimen
    prediction: Prediction
    gain: float
    overdose: float  # by the dose-only BLRM
    reach: Reach


def week_pattern(days_a_week: int, cycle_days: int) -> str:
    return format_days(day for day in range(1, cycle_days + 1) if (day - 1) % 7 < days_a_week)


def schedule_name(schedule: Schedule) -> str:
    weekly = next((n for n in range(1, 7) if schedule.days == week_pattern(n, schedule.cycle_days)), None)
    often = {1: "", 2: "twice daily, "}.get(schedule.per_day, f"{schedule.per_day} times daily, ")
    if len(schedule.dosing_days) == schedule.cycle_days:
        return often.removesuffix(", ") or "daily"
    if weekly and schedule.cycle_days % 7 == 0:
        return often + ("weekly" if weekly == 1 else f"{weekly} days a week")
    return f"{often}day{'s' * (len(schedule.dosing_days) > 1)} {schedule.days} of {schedule.cycle_days}"


def predict_explored_regimen(analysis: Analysis, regimen: Regimen) -> Prediction:
    """Exactly what the regimen would get if the study listed it."""
    return predict_from_fits(analysis, [regimen])[regimen.name]


def explore_regimen(analysis: Analysis, regimen: Regimen, prediction: Prediction) -> ExploredRegimen:
    weights, draws = analysis.study.gain, prediction.draws["population"]
    median = float(np.median(draws.gain(weights)))
    overdose = analysis.toxicity.worst_overdose(regimen, weights.delta_max)
    return ExploredRegimen(regimen, prediction, median, overdose, reach(analysis, prediction))


def explore_regimens(analysis: Analysis) -> list[ExploredRegimen]:
    return [
        explore_regimen(analysis, regimen, analysis.predictions[regimen.name]) for regimen in analysis.study.regimens
    ]


def reach(analysis: Analysis, prediction: Prediction) -> Reach:
    """Of the model that has to reach furthest."""
    shares = {}
    for endpoint, fit in analysis.responses.fitted.items():
        seen, metric = fit.outcomes.exposure, analysis.study.metrics[endpoint]
        predicted = prediction.exposures[metric]
        for side, outside in (("above", predicted > seen.max()), ("below", predicted < seen.min())):
            shares[float(outside.mean())] = f"{side} the {METRIC_NAMES[metric]} observed"
    return Reach(*max(shares.items(), default=(0.0, "")))


def schedule_warnings(analysis: Analysis, schedules: Sequence[Schedule]) -> list[str]:
    """The data can say which metric matters only if they hold the schedules to compare."""
    tried = {patient.regimen.schedule for patient in analysis.trial.patients if not patient.other_study}
    if set(schedules) <= tried:
        return []
    metrics = analysis.study.metrics
    blind = [e for e in analysis.responses.fitted if metrics[e] not in ("cavg", "auc_cycle")]
    doubts = ["Nobody has had this schedule." if len(schedules) == 1 else "Most of these schedules are untried."]
    if blind:
        names = listing(dict.fromkeys(METRIC_NAMES[metrics[endpoint]] for endpoint in blind))
        endpoints = listing(analysis.responses.names[endpoint].lower() for endpoint in blind)
        doubts.append(f"Days off count for little under {names}, the metric for {endpoints}; Cavg would count them.")
    return doubts


def describe_explored_regimen(analysis: Analysis, asked: ExploredRegimen) -> Advice:
    regimen, prediction, study = asked.regimen, asked.prediction, analysis.study
    parts = [f"a DLT rate of {percent(prediction.p.mean)}"]
    parts += [f"engagement in {percent(prediction.q.mean)}"] if prediction.q else []
    parts += [f"{study.efficacy.measure.lower()} of {percent(prediction.s.mean)}"] if prediction.s else []
    parts += (
        [f"{study.endpoint_names['second_safety'].lower()} in {percent(prediction.r.mean)}"] if prediction.r else []
    )
    grounds = f"Its population gain is {asked.gain:.2f}"
    if not np.isfinite(asked.gain):
        grounds = f"It has no gain, since its DLT rate is probably {percent(study.gain.delta_max)} or more"
    if od := analysis.recommended:
        chosen = analysis.decision.scores[od].population_gain
        grounds += f"; that of {od}, which is recommended, is {chosen:.2f}".replace("-inf", "−∞")
    if not analysis.evidence.weighs_benefit:
        grounds = "Without evidence of benefit, it has no gain to compare"
    outside = f"{chance(asked.reach.share)} of its patients would be {asked.reach.where}."
    alerts = [f"It is extrapolated: {outside}"] * asked.reach.extrapolated
    tried = tried_regimens(study, analysis.toxicity.own_totals)
    allowed = regimen.model_copy(update={"allow_untried_schedule": True})
    if asked.overdose >= study.escalation.max_overdose_probability:
        alerts.append(f"By dose alone it would be excluded, with a {chance(asked.overdose)} chance of an overdose.")
    elif objection := dlt_objection(regimen, study, analysis.toxicity) or too_big_a_step(allowed, tried, study):
        alerts.append(f"It could not be chosen: {objection}.")
    elif is_above_all(regimen, tried):
        alerts.append("It is above the doses tried, so it could be tested but not yet recommended.")
    doubts = schedule_warnings(analysis, [regimen.schedule])
    doubts += [outside] * (asked.reach.share > _WORTH_SAYING and not asked.reach.extrapolated)
    return Advice(f"{regimen.name} would give {listing(parts)}.", f"{grounds}.", tuple(alerts), tuple(doubts))
