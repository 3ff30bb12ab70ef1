"""One patient's exposure metrics, from the doses behind each outcome."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from udespe_engine.data import (
    Doses,
    Patient,
    day_of_dlt_dosing,
    dose_levels,
    doses_before_scan,
    doses_through,
    level_at_dlt,
    mean_level,
    regimen_doses,
    whole_cycle,
)
from udespe_engine.numerics import FloatArray
from udespe_engine.pk.exposure.metrics import exposure_metrics, steady_state_metrics
from udespe_engine.study import Metric

_LEAST_SHARE = 0.01
Metrics = dict[Metric, FloatArray]  # with an entry for each curve


@dataclass(frozen=True)
class OwnExposures:
    """The exposures of a patient who took the drug. Where a method gives no metrics, cycle 1's apply.

    A steady-state metric is that of the regimen at the mean level of the same doses.
    """

    curves: FloatArray  # (..., 4, terms): the patient's own, or draws of it
    patient: Patient
    with_steady_state: bool = True

    @cached_property
    def received(self) -> Metrics:
        """The exposure to the doses taken in cycle 1. For a patient who had none, the others stand in for them."""
        patient = self.patient
        if not patient.doses.times.size:
            others = patient.lead_in if patient.lead_in.times.size else patient.later.take(slice(1))
            from_zero = replace(others, times=others.times - others.times[0])
            return exposure_metrics(self.curves, from_zero, patient.regimen) | self._at_steady_state(
                mean_level(patient)
            )
        return self._over_cycle(patient.doses, mean_level(patient) if self.with_steady_state else 1.0)

    def planned(self) -> Metrics:
        """Give a whole cycle's exposure at the dose being taken, after a DLT or in mid-cycle; else as received."""
        patient = self.patient
        if patient.dlt:
            return self.at_level(level_at_dlt(patient))
        if patient.mid_cycle and patient.doses.times.size:
            return self.at_level(float(dose_levels(patient).levels[-1]))
        return self.received

    def at_level(self, level: float) -> Metrics:
        """Give the exposure of a whole cycle 1 at this multiple of the regimen's doses."""
        return self._over_cycle(whole_cycle(self.patient, level), level)

    def before_dlt(self) -> Metrics:
        """Give the exposure received before the DLT. Within cycle 1, that is as if dosing had then stopped."""
        patient = self.patient
        if not patient.dlt or (day := day_of_dlt_dosing(patient)) is None:
            return {}
        return self._through(day, up_to_day=day > patient.regimen.cycle_days)

    def at_biopsy(self) -> Metrics:
        """Give the exposure up to the day of the biopsy, if that is known.

        Long after dosing has stopped it is held at 1% of the plan's, since its log would outweigh every other patient.
        """
        patient = self.patient
        if patient.pd_day is None or not patient.doses.times.size:
            return {}
        day = max(patient.pd_day, dose_levels(patient).days[0])
        planned = regimen_doses(patient.regimen, patient.size, patient.doses.durations[0], day)
        in_full = exposure_metrics(self.curves, planned.take(planned.times < 24 * day), patient.regimen, day)
        received = self._through(day, up_to_day=True)
        return received | {metric: np.maximum(received[metric], _LEAST_SHARE * in_full[metric]) for metric in in_full}

    def before_scan(self) -> Metrics:
        """Give the mean exposure of the cycles before the first scan.

        Each later cycle counts as a cycle 1 at its own level. So the result is on the scale of the predictions, and
        the drug that builds up in those who stay longer does not make a gradient.
        """
        patient = self.patient
        if patient.efficacy is None or not patient.doses.times.size or (patient.mid_cycle and not patient.scan_day):
            return {}
        doses, given, due = doses_before_scan(patient)
        first = (
            self.received
            if doses is patient.doses
            else self._over_cycle(doses, mean_level(patient, doses.times[-1] // 24 + 1))
        )
        if not due:
            return {} if first is self.received else first
        count, in_full = patient.regimen.doses_per_cycle, self.at_level(1.0)
        # Written as a correction, so that a patient who was dosed as planned keeps cycle 1's value to the last digit.
        share, level = due / (count + due), given / due
        return {metric: value + share * (level * in_full[metric] - value) for metric, value in first.items()}

    def _over_cycle(self, doses: Doses, level: float) -> Metrics:
        with_lead_in = Doses.joined(self.patient.lead_in, doses)
        return exposure_metrics(self.curves, with_lead_in, self.patient.regimen) | self._at_steady_state(level)

    def _through(self, day: float, *, up_to_day: bool) -> Metrics:
        patient = self.patient
        metrics = exposure_metrics(
            self.curves, doses_through(patient, day), patient.regimen, day if up_to_day else None
        )
        return metrics | self._at_steady_state(mean_level(patient, day))

    def _at_steady_state(self, level: float) -> Metrics:
        return {metric: level * value for metric, value in self._steady_state.items()}

    @cached_property
    def _steady_state(self) -> Metrics:
        if not self.with_steady_state:
            return {}
        regimen, like = self.patient.regimen, whole_cycle(self.patient, 1.0)
        per_unit = steady_state_metrics(self.curves, regimen, like.durations[0], bool(like.direct[0]))
        return {metric: regimen.amount_steps(self.patient.size)[-1] * value for metric, value in per_unit.items()}
