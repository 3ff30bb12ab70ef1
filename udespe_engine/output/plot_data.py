"""The numbers behind the plots, worked out once so that drawing needs no statistics."""

from dataclasses import dataclass

import numpy as np

from udespe_engine.base import Progress
from udespe_engine.data import planned_doses
from udespe_engine.decision import Analysis
from udespe_engine.numerics import Band, FloatArray
from udespe_engine.pk import concentration_curves
from udespe_engine.response import PredictiveCheck
from udespe_engine.study import Metric, Schedule

BOX_QUANTILES = (0.025, 0.25, 0.5, 0.75, 0.975)
_PATIENTS_A_POPULATION = 4  # for the concentration bands
_CURVE_POINTS = 80


@dataclass(frozen=True)
class PlotData:
    curves: dict[str, Band]  # by endpoint
    averaged: dict[str, Band]  # the averaged curves, where they are others
    checks: dict[str, PredictiveCheck]
    safety_prior: Band | None
    boxes: dict[str, dict[Metric, FloatArray]]  # by regimen
    concentrations: dict[str, Band]  # by regimen, over the days of cycle 1


def prepare_plot_data(analysis: Analysis, progress: Progress) -> PlotData:
    progress.stage("Preparing the plots", 0.95, 1.0)
    regimens, virtual = analysis.study.regimens, analysis.virtual
    curves = {}
    for endpoint, fit in analysis.responses.fitted.items():
        seen = fit.outcomes.exposure
        curves[endpoint] = fit.curve(np.geomspace(0.9 * seen.min(), 1.15 * seen.max(), _CURVE_POINTS))
    safety, own = analysis.responses.safety, analysis.responses.fitted
    averaged = analysis.averaged_models.fitted

    few = virtual.curves[:, :_PATIENTS_A_POPULATION].reshape(-1, *virtual.curves.shape[-2:])
    bands, boxes = {}, {}
    for given, metrics in virtual.per_unit_dose.items():
        progress.step(0.5)
        bands[given] = _unit_band(few, *given)
        boxes[given] = {metric: np.quantile(values, BOX_QUANTILES) for metric, values in metrics.items()}
    return PlotData(
        curves,
        {endpoint: fit.curve(curves[endpoint].x) for endpoint, fit in averaged.items() if fit is not own[endpoint]},
        {endpoint: PredictiveCheck.of(fit, analysis.study.seed) for endpoint, fit in own.items()},
        safety.prior_curve(curves["safety"].x) if safety else None,
        {
            r.name: {metric: r.dose * box for metric, box in boxes[virtual.infusions.administration(r)].items()}
            for r in regimens
        },
        {r.name: _scaled(bands[virtual.infusions.administration(r)], r.dose) for r in regimens},
    )


def _unit_band(curves: FloatArray, schedule: Schedule, infusion_hours: float) -> Band:
    after_dose = schedule.interval * np.linspace(0, 1, max(4, min(16, 600 // schedule.doses_per_cycle))) ** 2
    near_doses = np.add.outer(schedule.dose_times, [*after_dose[:-1], schedule.interval - 1e-3, infusion_hours]).ravel()
    hours = np.unique(np.concatenate([near_doses, np.linspace(0, schedule.cycle_hours, 4 * schedule.cycle_days + 1)]))
    return Band.of(hours / 24, concentration_curves(curves, planned_doses(schedule, 1.0, infusion_hours), hours))


def _scaled(band: Band, dose: float) -> Band:
    return Band(band.x, dose * band.median, dose * band.low, dose * band.high)
