"""The exposure metrics: over cycle 1, up to a given day, and at steady state."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from udespe_engine.base import Units
from udespe_engine.data import Doses, cycle_days, window_days
from udespe_engine.numerics import FloatArray
from udespe_engine.pk.exposure.walk import read_curves
from udespe_engine.pk.models.structures import LAG
from udespe_engine.study import CYCLE_METRICS, METRIC_NAMES, STEADY_METRICS, Metric, Schedule

# Each metric in words, for the user. `exposure_metrics` has the exact definitions.
METRIC_MEANINGS: dict[Metric, str] = {
    "auc24": "area under the curve over the last dosing day",
    "auc_cycle": "area under the curve over cycle 1",
    "cavg": "mean concentration over cycle 1",
    "cmax": "highest concentration in cycle 1",
    "ctrough": "concentration one dosing interval after the last dose",
    "auc_tau": "area under the curve over the last dosing interval",
    "auc24_ss": "area under the curve over a dosing day at steady state",
    "auc_cycle_ss": "area under the curve over a cycle at steady state",
    "cavg_ss": "mean concentration at steady state",
    "cmax_ss": "highest concentration at steady state",
    "ctrough_ss": "concentration one dosing interval after a dose at steady state",
    "auc_tau_ss": "area under the curve over a dosing interval at steady state",
}
_SMALLEST = 1e-100  # the response models take logs
_LONGEST_LAG = 240.0  # hours; a longer one is no estimate, and is not worth following


@dataclass(frozen=True)
class GivenUnits(Units):
    """The units of exposures that were worked out elsewhere, where each metric has its own."""

    metrics: dict[Metric, str] = field(default_factory=dict)  # empty where the table states none


def metric_unit(metric: Metric, units: Units) -> str:
    """Give the unit of a metric: the one it was given in, or else that of concentration, times hours for an AUC."""
    if isinstance(units, GivenUnits):
        return units.metrics.get(metric) or "unit not stated"
    return f"h·{units.concentration_label}" if metric.startswith("auc") else units.concentration_label


def metric_label(metric: Metric, units: Units) -> str:
    """Give the name of a metric with its unit, as in "Cmax (ng/mL)"."""
    return f"{METRIC_NAMES[metric]} ({metric_unit(metric, units)})"


def exposure_metrics(
    curves: FloatArray, doses: Doses, schedule: Schedule, day: float | None = None, factors: FloatArray | None = None
) -> dict[Metric, FloatArray]:
    """Compute the metrics of one cycle for each of `curves` (..., 4, terms), as arrays shaped (...).

    A metric is the Z of the response models (Andrillon et al., section 3.1). `doses` are in hours from the start of
    cycle 1, and run up to its end, or to the end of `day`. Those of a lead-in count only by what they have left. The
    *span* is cycle 1; or with a `day`, the time up to its end, back to the start of cycle 1 or for one cycle's length.
    `factors` are as in `read_curves`. No metric is below 1e-100, so each has a log.

        auc24      the area over the 24 hours from the first dose of the last day that has a dose
        auc_cycle  the area over the span
        cavg       that area over the span's hours
        cmax       the highest concentration in the span
        ctrough    the concentration one dosing interval after the last dose
        auc_tau    the area over that interval

    With a `day`, "the last dose" is the last that was due, taken or not, so that a hold shows. Where doses are days
    apart, the trough is then read at the day's end, or just before that day's own dose. Only in a planned rest is it
    read earlier, at the end of the last interval, as it is for cycle 1.
    """
    days = cycle_days(doses.times, schedule)
    end = 24.0 * day if day else schedule.cycle_hours
    last_day_start, last_dose = doses.times[days == days[-1]][0], doses.times[-1]
    due = schedule.dose_times_before(end - 24 * window_days(schedule)) if day else np.empty(0)
    if due.size and due[-1] > last_dose + schedule.dosing_interval / 2:
        last_day_start, last_dose = due[-schedule.per_day], due[-1]
    trough_time = last_dose + schedule.dosing_interval
    if day and schedule.is_spaced:
        is_dosing_day = days[-1] == day and bool(((days >= 1) & (days < day)).any())
        interval_end = schedule.dose_times_before(end).max(initial=last_dose) + schedule.dosing_interval
        trough_time = doses.times[days == day][0] if is_dosing_day else min(interval_end, end)
    span = max(end - schedule.cycle_hours, 0.0), end
    return _metrics(curves, doses, schedule, span, (last_day_start, last_dose, trough_time), factors=factors)


def steady_state_metrics(
    curves: FloatArray, schedule: Schedule, duration: float = 0.0, direct: bool = False
) -> dict[Metric, FloatArray]:
    """Compute the same metrics for a cycle at steady state, with a dose of 1 that is given over `duration` hours."""
    period = 24.0 * schedule.period_days
    once = schedule.dose_times_before(period)
    # Enough periods are written out for the doses before them to be wholly in; one more stands for all of those.
    earlier = math.ceil((duration + min(float(curves[..., LAG, 0].max()), _LONGEST_LAG)) / period) + 1
    doses = Doses.of(np.add.outer(period * np.arange(-earlier, 1), once).ravel(), 1.0, duration, direct)
    read_at = once[-schedule.per_day], once[-1], once[-1] + schedule.dosing_interval
    metrics = _metrics(curves, doses, schedule, (0.0, period), read_at, every=[period] * once.size)
    metrics["auc_cycle"] = metrics["cavg"] * schedule.cycle_hours
    return {steady: metrics[metric] for metric, steady in zip(CYCLE_METRICS, STEADY_METRICS, strict=True)}


def _metrics(
    curves: FloatArray,
    doses: Doses,
    schedule: Schedule,
    span: tuple[float, float],
    read_at: tuple[float, float, float],
    *,
    factors: FloatArray | None = None,
    every: Sequence[float] = (),
) -> dict[Metric, FloatArray]:
    last_day_start, last_dose, trough_time = read_at
    marks = *span, last_day_start, last_day_start + 24, last_dose, last_dose + schedule.dosing_interval, trough_time
    start, end, day_start, day_end, dose, next_dose, trough = read_curves(curves, doses, marks, factors, every)
    metrics: dict[Metric, FloatArray] = {
        "auc24": day_end.area - day_start.area,
        "auc_cycle": end.area - start.area,
        "cavg": (end.area - start.area) / (span[1] - span[0]),
        "cmax": end.peak,
        "ctrough": trough.level,
        "auc_tau": next_dose.area - dose.area,
    }
    return {metric: np.maximum(values, _SMALLEST) for metric, values in metrics.items()}
