"""Virtual patients, and what a regimen delivers in them."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from udespe_engine.base import InputError, Problem
from udespe_engine.data import Doses, InfusionTimes
from udespe_engine.numerics import FloatArray, Interval
from udespe_engine.pk.exposure.metrics import exposure_metrics, steady_state_metrics
from udespe_engine.pk.models.structures import BY_ROUTE, RATES
from udespe_engine.study import METRIC_NAMES, SIZE_NAMES, STEADY_METRICS, BodySize, Metric, Regimen, Schedule


@dataclass(frozen=True)
class VirtualPatients:
    """Patients drawn from the fitted PK model, who can be given any regimen.

    Each population is one draw of the population parameters, so the first axis carries the uncertainty of the fit and
    the second the variability between patients. PK is linear, so what is worked out for one dose is kept, and serves
    for every dose that is given in the same way.
    """

    curves: FloatArray  # (populations, patients, 4, terms)
    sizes: dict[BodySize, FloatArray]  # whichever the trial's tables give; each is (populations, patients)
    infusions: InfusionTimes  # how long each regimen's doses take
    _per_unit: dict[object, dict[Metric, FloatArray]] = field(default_factory=dict, compare=False, repr=False)

    @property
    def metrics(self) -> tuple[Metric, ...]:
        """The metrics that can be predicted: a PK model gives them all."""
        return tuple(METRIC_NAMES)

    def can_predict(self, schedule: Schedule) -> bool:
        """Say whether a schedule can be predicted. With a PK model, any can."""
        return True

    def why_unpredictable(self, regimen: Regimen) -> Problem | None:
        """Say so if the regimen goes by a body size that the trial's tables do not give."""
        if not regimen.per or regimen.per in self.sizes:
            return None
        message = f"{regimen.name} cannot be predicted: no table gives the patients' {SIZE_NAMES[regimen.per]}."
        return Problem(message, "Add it to the patients table.")

    def amount_steps(self, regimen: Regimen) -> FloatArray:
        """Give the amounts of the first doses and the full dose, along a last axis, for each patient's own size."""
        if problem := self.why_unpredictable(regimen):
            raise InputError(problem)
        return regimen.amount_steps(self.sizes[regimen.per] if regimen.per else None)

    def exposure(self, regimen: Regimen, metric: Metric, day: int | None = None) -> FloatArray:
        """Give every virtual patient's exposure on a regimen, in cycle 1 or up to a `day`: (populations, patients)."""
        steps, (schedule, hours) = self.amount_steps(regimen), self.infusions.administration(regimen)
        if metric in STEADY_METRICS:
            key: tuple[object, ...] = schedule, hours
        else:
            key = schedule, hours, day, _pattern(regimen)
        if key not in self._per_unit:
            if metric in STEADY_METRICS:
                self._per_unit[key] = steady_state_metrics(self.curves, schedule, hours)
            else:
                doses = Doses.of(schedule.dose_times_before(24 * (day or schedule.cycle_days)), 1.0, hours)
                self._per_unit[key] = exposure_metrics(self.curves, doses, schedule, day, steps / steps[..., -1:])
        return steps[..., -1] * self._per_unit[key][metric]

    def exposure_if_stopped(self, regimen: Regimen, metric: Metric, counts: tuple[int, ...]) -> FloatArray:
        """Give the exposures in cycle 1 if dosing ends after each of these `counts` of doses, on a new first axis."""
        steps, (schedule, hours) = self.amount_steps(regimen), self.infusions.administration(regimen)
        if metric in STEADY_METRICS:
            return np.repeat(self.exposure(regimen, metric)[None], len(counts), axis=0)
        if (key := (schedule, hours, counts, _pattern(regimen))) not in self._per_unit:
            doses, factors = Doses.of(schedule.dose_times, 1.0, hours), steps / steps[..., -1:]
            each = [exposure_metrics(self.curves, doses.take(slice(n)), schedule, None, factors) for n in counts]
            self._per_unit[key] = {name: np.array([metrics[name] for metrics in each]) for name in each[0]}
        return steps[..., -1] * self._per_unit[key][metric]

    def accumulation(self, regimen: Regimen) -> "Accumulation":
        """Say how far the drug builds up on a regimen, going by the AUC over a dosing interval."""
        steady = self.exposure(regimen, "auc_tau_ss")
        after_one = self.exposure_if_stopped(regimen.model_copy(update={"first_doses": ()}), "auc_tau", (1,))[0]
        return Accumulation(Interval.of(steady / after_one), Interval.of(self.exposure(regimen, "auc_tau") / steady))

    @cached_property
    def half_life(self) -> float:
        """The median effective half-life in hours: ln 2 times the mean time that a dose stays, absorption included."""
        areas = self.curves[..., BY_ROUTE, :] / self.curves[..., RATES, :]
        return float(np.log(2) * np.median((areas / self.curves[..., RATES, :]).sum(axis=-1) / areas.sum(axis=-1)))


class Accumulation(NamedTuple):
    """How far a regimen's exposure builds up: the median, and the range of 95% of patients."""

    ratio: Interval  # at steady state, over that after a single full dose
    reached: Interval  # at the end of cycle 1, as a share of that at steady state


def _pattern(regimen: Regimen) -> object:
    """Give a key that is equal for regimens whose first amounts are the same shares of the full one."""
    if regimen.first_doses and (regimen.max_dose or regimen.round_to):
        return regimen
    return tuple(dose / regimen.dose for dose in regimen.first_doses)
