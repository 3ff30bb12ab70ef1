"""The numbers behind the plots, worked out once so that drawing needs no statistics."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from udespe_engine.base import Progress
from udespe_engine.data import planned_doses
from udespe_engine.decision import Analysis
from udespe_engine.numerics import Band, FloatArray
from udespe_engine.pk import VirtualPatients, concentration_curves
from udespe_engine.response import PredictiveCheck
from udespe_engine.study import Metric, Regimen, Schedule

BOX_QUANTILES = (0.025, 0.25, 0.5, 0.75, 0.975)  # the whiskers, hinges and median of a box plot
_PATIENTS_A_POPULATION = 4  # how many of each virtual population make the concentration bands
_CURVE_POINTS = 80


@dataclass(frozen=True)
class PlotData:
    """The curves, bands and boxes that the plots of an analysis draw."""

    curves: dict[str, Band]  # each endpoint's fitted curve, against exposure
    averaged: dict[str, Band]  # the averaged curves, for the endpoints where they are a different fit
    checks: dict[str, PredictiveCheck]  # by endpoint
    safety_prior: Band | None  # the DLT curve before any data; None without a safety model
    boxes: dict[str, dict[Metric, FloatArray]]  # by regimen: the `BOX_QUANTILES` of each exposure metric
    concentrations: dict[str, Band]  # by regimen, over the days of cycle 1; none without a PK fit
    by_dose: dict[Metric, dict[Schedule, Band]]  # a power model's median and 95% of patients, against the dose


def prepare_plot_data(analysis: Analysis, progress: Progress) -> PlotData:
    """Work out what the plots of an analysis draw. Each response curve runs a little beyond the patients' exposures."""
    progress.stage("Preparing the plots", 0.95, 1.0)
    regimens, virtual = analysis.study.regimens, analysis.virtual
    curves = {}
    for endpoint, fit in analysis.responses.fitted.items():
        seen = fit.outcomes.exposure
        curves[endpoint] = fit.curve(np.geomspace(0.9 * seen.min(), 1.15 * seen.max(), _CURVE_POINTS))
    safety, own = analysis.responses.safety, analysis.responses.fitted
    averaged = analysis.averaged_models.fitted
    return PlotData(
        curves=curves,
        averaged={
            endpoint: fit.curve(curves[endpoint].x) for endpoint, fit in averaged.items() if fit is not own[endpoint]
        },
        checks={endpoint: PredictiveCheck.of(fit, analysis.study.seed) for endpoint, fit in own.items()},
        safety_prior=safety.prior_curve(curves["safety"].x) if safety else None,
        boxes={
            name: {metric: np.quantile(values, BOX_QUANTILES) for metric, values in prediction.exposures.items()}
            for name, prediction in analysis.predictions.items()
        },
        concentrations=_concentrations(virtual, regimens, progress) if isinstance(virtual, VirtualPatients) else {},
        by_dose={metric: _against_dose(analysis, metric) for metric in virtual.metrics if analysis.power_model},
    )


def _concentrations(virtual: VirtualPatients, regimens: Sequence[Regimen], progress: Progress) -> dict[str, Band]:
    """Work out each regimen's concentrations. PK is linear, so those after unit doses are scaled and added up."""
    curves = virtual.curves[:, :_PATIENTS_A_POPULATION]
    after_unit_doses = cache(partial(_after_unit_doses, curves))
    bands = {}
    for regimen in regimens:
        progress.step(0.5)
        hours, levels = after_unit_doses(*virtual.infusions.administration(regimen), len(regimen.first_doses))
        steps = np.broadcast_to(virtual.amount_steps(regimen), (*virtual.curves.shape[:2], len(levels)))
        total = np.einsum("pns,spnt->pnt", steps[:, :_PATIENTS_A_POPULATION], levels)
        bands[regimen.name] = Band.of(hours / 24, total.reshape(-1, hours.size))
    return bands


def _against_dose(analysis: Analysis, metric: Metric) -> dict[Schedule, Band]:
    """Summarise the exposures on each schedule, from a little under its lowest listed dose to over its highest."""
    bands, regimens = {}, analysis.study.regimens
    for schedule in dict.fromkeys(regimen.schedule for regimen in regimens):
        listed = sorted({regimen.typical_amount for regimen in regimens if regimen.schedule == schedule})
        doses = [0.9 * listed[0], *listed, 1.1 * listed[-1]]
        flat = (Regimen.model_construct(name="", dose=dose, **dict(schedule)) for dose in doses)
        exposures = [analysis.virtual.exposure(regimen, metric) for regimen in flat]
        bands[schedule] = Band.of(np.array(doses), np.reshape(exposures, (len(doses), -1)).T)
    return bands


def _after_unit_doses(
    curves: FloatArray, schedule: Schedule, infusion_hours: float, first_doses: int
) -> tuple[FloatArray, FloatArray]:
    """Give hours over cycle 1, most of them just after a dose, and the concentrations then: (steps, ..., hours).

    There is a step for each of the first doses, and one for all the others together.
    """
    points_a_dose = max(4, min(16, 600 // schedule.doses_per_cycle))
    after_dose = schedule.slot_hours * np.linspace(0, 1, points_a_dose) ** 2
    offsets = [-1e-3, *after_dose[:-1], schedule.slot_hours - 1e-3, infusion_hours]
    near_doses = np.add.outer(schedule.dose_times, offsets).ravel().clip(0)
    hours = np.unique(np.concatenate([near_doses, np.linspace(0, schedule.cycle_hours, 4 * schedule.cycle_days + 1)]))
    doses, steps = (
        planned_doses(schedule, 1.0, infusion_hours),
        np.arange(schedule.doses_per_cycle).clip(max=first_doses),
    )
    return hours, np.array(
        [concentration_curves(curves, doses.take(steps == step), hours) for step in range(first_doses + 1)]
    )
