"""What stands in for the PK fit when each patient's exposure was worked out elsewhere: a power model of each metric."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from udespe_engine.base import InputError, Problem, counted
from udespe_engine.data import GivenExposures, Patient
from udespe_engine.numerics import FloatArray, Precision, random_stream
from udespe_engine.pk.exposure.drawing import stratified_normal
from udespe_engine.pk.exposure.power_checks import disproportion, low_after_a_dlt, misfit, outliers
from udespe_engine.pk.exposure.power_model import PowerDraws, PowerFit
from udespe_engine.pk.exposure.trial_patients import PatientExposure
from udespe_engine.study import METRIC_NAMES, Metric, Regimen, Schedule

_AFTER_A_DLT = (
    "A patient with a DLT counts at the exposure given. It should be that of the full regimen: one taken after dosing "
    "was cut makes the higher regimens look safer than they are."
)


@dataclass(frozen=True)
class PowerModel:
    """The power model of each metric that was given, and that can be predicted on all the study's regimens."""

    fits: dict[Metric, PowerFit]
    warnings: tuple[Problem, ...]
    alerts: tuple[str, ...]  # the reasons not to rely on it

    @property
    def sentence(self) -> str:
        """How the regimens' exposures were obtained, in one sentence."""
        patients = counted(len({name for fit in self.fits.values() for name in fit.ids}), "patient")
        return (
            f"No PK model was fitted: each regimen's exposures are predicted from those given for {patients}, as a "
            "power of the dose with log-normal spread between patients."
        )

    @property
    def values(self) -> dict[str, float]:
        """The estimates, by name."""
        return {
            f"{METRIC_NAMES[metric]} {name}": interval.mean
            for metric, fit in self.fits.items()
            for name, interval in (("power of the dose", fit.exponent), ("SD of the log", fit.spread))
        }


@dataclass(frozen=True)
class PowerModelPatients:
    """Virtual patients drawn from a power model. They serve wherever the `VirtualPatients` of a PK fit do.

    A patient is equally far from the typical exposure on every regimen, and in every metric.
    """

    populations: dict[Metric, PowerDraws]
    deviations: FloatArray  # standard normal, as (populations, patients)

    @property
    def metrics(self) -> tuple[Metric, ...]:
        """The metrics that can be predicted."""
        return tuple(self.populations)

    def can_predict(self, schedule: Schedule) -> bool:
        """Say whether some patient on this schedule has each metric. Nothing says what another schedule would give."""
        return all(schedule in draws.highest for draws in self.populations.values())

    def exposure(self, regimen: Regimen, metric: Metric, day: int | None = None) -> FloatArray:
        """Give every virtual patient's exposure on a regimen: (populations, patients). It is the same on any day."""
        draws = self.populations[metric]
        log_median = draws.log_median(regimen.schedule, regimen.typical_amount)
        return np.exp(log_median[:, None] + draws.spread[:, None] * self.deviations)

    def why_unpredictable(self, regimen: Regimen) -> Problem | None:
        """Say so if the regimen's schedule cannot be predicted."""
        if self.can_predict(regimen.schedule):
            return None
        return _untried_schedule(regimen, "exposure", "That would need the PK records.")


def fit_power_model(
    given: GivenExposures, patients: Sequence[Patient], regimens: Sequence[Regimen], in_use: Sequence[Metric]
) -> PowerModel:
    """Fit a power model to each metric, and check those that are `in_use` by an endpoint, of which safety's is first.

    Raises `InputError` if one of those is not given, or cannot be predicted on one of the `regimens`.
    """
    dosed = [patient for patient in patients if patient.doses.times.size]
    fits: dict[Metric, PowerFit] = {}
    warnings: list[str] = []
    alerts: list[str] = []
    for metric in dict.fromkeys((*given.values, *in_use)):
        fit, name = PowerFit.of(dosed, given.of_patients(metric, dosed)), METRIC_NAMES[metric]
        if not fit.ids and metric in in_use:
            raise InputError(Problem(f"The table of exposures has no {name}.", "Choose a metric that it has."))
        if untried := next((regimen for regimen in regimens if regimen.schedule not in fit.highest), None):
            if metric in in_use:
                remedy = "Take that regimen off the list, add its patients' exposures, or use the PK records."
                raise InputError(_untried_schedule(untried, name, remedy))
            warnings.append(f"{name} is not used, because no patient on the schedule of {untried.name} has one.")
            continue
        fits[metric] = fit
        if metric in in_use:
            warnings += filter(None, (outliers(fit, name), disproportion(fit, name)))
            alerts += filter(None, [misfit(fit, name)])
    if low := low_after_a_dlt(dosed, given.of_patients(in_use[0], dosed), METRIC_NAMES[in_use[0]]):
        alerts.append(low)
    elif any(patient.dlt for patient in dosed):
        warnings.append(_AFTER_A_DLT)
    if {"cmax", "ctrough"} & set(in_use) and len({regimen.infusion_hours for regimen in regimens} - {None}) > 1:
        alerts.append("The regimens' infusion times differ, and the predicted peaks and troughs do not allow for that.")
    if len({(r.per, tuple(round(dose / r.dose, 2) for dose in r.first_doses)) for r in regimens}) > 1:
        warnings.append(
            "Exposures are predicted from the typical patient's full dose. That misses how the regimens differ in "
            "their first doses, or in going by body size."
        )
    return PowerModel(fits, tuple(map(Problem, warnings)), tuple(alerts))


def _untried_schedule(regimen: Regimen, name: str, remedy: str) -> Problem:
    return Problem(
        f"{regimen.name} cannot be predicted: no patient's {name} is known on its schedule ({regimen.description}), "
        "and exposures that were worked out elsewhere say nothing of another schedule.",
        remedy,
    )


def given_patient_exposures(
    model: PowerModel, patients: Sequence[Patient], uncertainty: bool
) -> tuple[PatientExposure, ...]:
    """Give each patient's exposures as they were given, and the regimen's typical one where there is none.

    With `uncertainty`, a typical exposure has the spread between patients. One that was given counts as exact.
    """
    known = {metric: dict(zip(fit.ids, fit.exposures.tolist(), strict=True)) for metric, fit in model.fits.items()}
    exposures = []
    for patient in patients:
        fits = model.fits if patient.doses.times.size else {}
        typical = tuple(metric for metric in fits if patient.id not in known[metric])
        metrics = {
            metric: fit.typical(patient.regimen, patient.other_study)
            if metric in typical
            else known[metric][patient.id]
            for metric, fit in fits.items()
        }
        spread = {metric: fits[metric].spread.mean for metric in typical if uncertainty}
        own = len(typical) < len(fits)
        exposures.append(PatientExposure(patient, own, metrics, metrics, metrics, spread, typical))
    return tuple(exposures)


def draw_power_model_patients(model: PowerModel, seed: int, precision: Precision) -> PowerModelPatients:
    """Draw populations from the model's posterior, for its uncertainty, and the target study's patients in each."""
    populations = {
        metric: fit.draw(precision.populations, random_stream(seed, "power model", metric))
        for metric, fit in model.fits.items()
    }
    shape = precision.populations, precision.patients, 1
    return PowerModelPatients(populations, stratified_normal(shape, random_stream(seed, "virtual patients"))[..., 0])
