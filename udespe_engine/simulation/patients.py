"""The paper's data generator (Andrillon et al., algorithm S1). Only what a real trial would record leaves this file."""

from dataclasses import replace

import numpy as np

from udespe_engine.data import BEFORE_EVENTS, Administration, Patient, Subject, planned_doses
from udespe_engine.numerics import FloatArray, derive_seed
from udespe_engine.pk import ResidualError, Superposition
from udespe_engine.simulation.true_curves import (
    dlt_chance,
    mean_response,
    pk_curves,
    response_threshold,
    true_metrics,
    unit_exposures,
)
from udespe_engine.study import Metric, Plan, Regimen


class Arrivals:
    """The patients of one trial, in order of arrival.

    The n-th has the same PK, sensitivity and measurement errors whatever the design, the trial's size and the
    regimen that they get, so designs differ by their decisions alone.
    """

    def __init__(self, plan: Plan, trial: int) -> None:
        def stream(purpose: str) -> np.random.Generator:
            return np.random.default_rng([trial, derive_seed(plan.seed, "simulated", purpose)])

        self._plan, self._metrics, count = plan, true_metrics(plan), plan.design.patients
        self._curves = pk_curves(plan.truth.pk, stream("pk").standard_normal((count, len(plan.truth.pk.typical))))
        self._tolerance = stream("toxicity").random(count)  # a DLT comes once its chance passes this
        self._response_noise = stream("responses").standard_normal((count, 2))
        self._assay_noise = stream("assay").standard_normal((count, len(plan.design.sample_times)))
        self._unit_exposures: dict[Administration, dict[Metric, FloatArray]] = {}

    def treat(self, number: int, regimen: Regimen) -> Patient:
        """Give a regimen to the patient of this `number`, counted from 0, and return their outcomes.

        Dosing stops after the day on which a DLT comes. PD and efficacy follow the exposure received.
        """
        truth, hours = self._plan.truth, regimen.infusion_hours or 0.0
        days, administration = len(regimen.dosing_days), (regimen.schedule, hours)
        if administration not in self._unit_exposures:
            self._unit_exposures[administration] = unit_exposures(self._curves, regimen, list(range(1, days + 1)))
        per_unit = self._unit_exposures[administration]
        # By endpoint: the patient's exposure after each of the dosing days.
        exposure = {endpoint: regimen.dose * per_unit[metric][:, number] for endpoint, metric in self._metrics.items()}
        toxic = dlt_chance(truth.toxicity, exposure["safety"]) > self._tolerance[number]
        dlt = bool(toxic.any())
        days = int(toxic.argmax()) + 1 if dlt else days
        pd_noise, efficacy_noise = self._response_noise[number]
        pd = mean_response(truth.pd, exposure["pd"][days - 1]) + truth.pd.sd * pd_noise
        efficacy = mean_response(truth.efficacy, exposure["efficacy"][days - 1]) + truth.efficacy.sd * efficacy_noise
        doses = planned_doses(regimen, regimen.dose, hours).take(np.arange(days * regimen.per_day))
        return Patient(
            f"{number + 1:04}",
            regimen,
            dlt=dlt,
            pd=self._measured("pd", float(pd)),
            efficacy=self._measured("efficacy", float(efficacy)),
            doses=doses,
            evaluable=True,
        )

    def _measured(self, endpoint: str, reduction: float) -> float:
        """Record a reduction as it is, or as a response of 0 or 1 if the endpoint is binary."""
        threshold = response_threshold(self._plan, endpoint)
        return reduction if threshold is None else float(reduction >= threshold)

    def sampled(self, patients: list[Patient]) -> tuple[Subject, ...]:
        """Simulate the PK records of these patients, who must be the first to arrive, in order.

        Sampling stops with the day of a DLT.
        """
        pk, times = self._plan.truth.pk, np.array(self._plan.design.sample_times)
        # A sample at the time of a dose is a trough.
        blank = replace(
            Subject("", patients[0].doses).sampled_at(times), sample_order=np.full(times.size, BEFORE_EVENTS)
        )
        subjects = [replace(blank, id=patient.id, doses=patient.doses) for patient in patients]
        levels = Superposition(subjects).concentrations(self._curves[: len(patients)]).reshape(-1, times.size)
        error = ResidualError(pk.error, pk.constant, pk.proportional, 0.0)
        noise = error.sd(levels) * self._assay_noise[: len(patients)]
        measured = levels * np.exp(noise) if error.on_logs else levels + noise
        ends = [24 * (patient.doses.times[-1] // 24 + 1) if patient.dlt else np.inf for patient in patients]
        return tuple(
            replace(subject, concentrations=values).with_samples(times <= end)
            for subject, values, end in zip(subjects, measured, ends, strict=True)
        )
