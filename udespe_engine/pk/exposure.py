"""Exposure metrics over cycle 1, in closed form."""

import numpy as np

from udespe_engine.core.arrays import FloatArray
from udespe_engine.core.regimen import Schedule
from udespe_engine.core.study import Metric
from udespe_engine.core.units import Units
from udespe_engine.data.cycle import cycle_days
from udespe_engine.data.subjects import Doses
from udespe_engine.pk.structures import Exponentials
from udespe_engine.pk.superposition import Superposition, trains

METRIC_NAMES: dict[Metric, str] = {
    "auc24": "AUC24",
    "auc_cycle": "Cycle AUC",
    "cavg": "Cavg",
    "cmax": "Cmax",
    "ctrough": "Ctrough",
}
METRIC_MEANINGS: dict[Metric, str] = {
    "auc24": "area under the curve over the last dosing day",
    "auc_cycle": "area under the curve over cycle 1",
    "cavg": "mean concentration over cycle 1",
    "cmax": "highest concentration in cycle 1",
    "ctrough": "concentration one dosing interval after the last dose",
}
_PEAK_HALVINGS = 14  # in log time; the error in the height is the square of the error in the time
_BATCH_ELEMENTS = 50_000
_SMALLEST = 1e-100  # the response models take logs


def metric_unit(metric: Metric, units: Units) -> str:
    return f"h·{units.concentration_label}" if metric.startswith("auc") else units.concentration_label


def metric_label(metric: Metric, units: Units) -> str:
    return f"{METRIC_NAMES[metric]} ({metric_unit(metric, units)})"


def concentration_curves(curve: Exponentials, doses: Doses, times: FloatArray) -> FloatArray:
    """(..., times): every patient in `curve`, on the same doses."""
    return Superposition([doses], [times]).concentrations(_as_one_patient(curve))


def exposure_metrics(curve: Exponentials, doses: Doses, schedule: Schedule) -> dict[Metric, FloatArray]:
    """Every metric for every patient in `curve`. `doses` are those of cycle 1, timed from the first."""
    days = cycle_days(doses.times, schedule)
    last_day = doses.times[days == days[-1]][0]
    times = np.array([last_day, last_day + 24, schedule.cycle_hours, doses.times[-1] + schedule.interval])
    batch = _as_one_patient(curve)
    terms = Superposition([doses], [times]).terms(batch)
    given = np.cumsum(doses.amounts)[np.searchsorted(doses.times, times, side="right") - 1]
    area = ((batch.coefficients * given - terms) / batch.rates).sum(axis=0)  # from 0 to each time
    metrics: dict[Metric, FloatArray] = {
        "auc24": area[..., 1] - area[..., 0],
        "auc_cycle": area[..., 2],
        "cavg": area[..., 2] / schedule.cycle_hours,
        "cmax": _highest(batch, doses, schedule.cycle_hours),
        "ctrough": terms[..., 3].sum(axis=0),
    }
    return {metric: np.maximum(values, _SMALLEST) for metric, values in metrics.items()}


def _as_one_patient(curve: Exponentials) -> Exponentials:
    return Exponentials(curve.rates[..., None], curve.coefficients[..., None])


def _highest(batch: Exponentials, doses: Doses, end: float) -> FloatArray:
    """The curve has one peak between two doses, found by bisection on its slope."""
    gaps = np.diff(doses.times, append=end)
    # The first train only builds up, so its last dose stands for it if a whole interval follows.
    _, last, interval = trains(doses)
    first = max(0, last[0] - (gaps[last[0]] < interval[0]))
    highest = np.zeros(batch.rates.shape[1:-1])
    together = max(1, _BATCH_ELEMENTS // highest.size)
    for start in range(first, gaps.size, together):
        gap = gaps[start : start + together]
        terms = Superposition([doses], [doses.times[start : start + together]]).terms(batch)
        falls = terms * batch.rates
        peak, factor = np.ones(terms.shape[1:]) * gap / 100, 10.0
        for _ in range(_PEAK_HALVINGS):
            rising = (falls * np.exp(-batch.rates * peak)).sum(axis=0) < 0
            peak *= np.where(rising, factor, 1 / factor)
            factor **= 0.5
        for time in (peak, gap):
            highest = np.maximum(highest, (terms * np.exp(-batch.rates * time)).sum(axis=0).max(axis=-1))
    return highest
