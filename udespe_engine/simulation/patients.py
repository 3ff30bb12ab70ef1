"""The paper's data generator (Andrillon et al., algorithm S1). Only what a real trial would record leaves this file."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from udespe_engine.data import BEFORE_EVENTS, Covariate, InfusionTimes, Patient, PkData, Subject, Trial, regimen_doses
from udespe_engine.numerics import FloatArray, derive_seed
from udespe_engine.pk import OwnExposures, ResidualError, Superposition
from udespe_engine.simulation.true_curves import (
    dlt_chance,
    mean_response,
    response_threshold,
    true_metrics,
    true_patients,
)
from udespe_engine.study import BodySize, Metric, Plan, Regimen

SIZE_HEADERS: dict[BodySize, str] = {"kg": "WT", "m2": "BSA"}  # the only covariates that simulated patients have


class Arrivals:
    """The patients of one trial, in order of arrival.

    The n-th has the same PK, sensitivity and measurement errors whatever the design, the trial's size and the
    regimen that they get, so designs differ by their decisions alone.
    """

    def __init__(self, plan: Plan, trial: int) -> None:
        def stream(purpose: str) -> np.random.Generator:
            return np.random.default_rng([trial, derive_seed(plan.seed, "simulated", purpose)])

        self._plan, self._metrics, count = plan, true_metrics(plan), plan.design.patients
        normal = stream("pk").standard_normal((count, len(plan.truth.pk.typical)))
        self._patients = true_patients(plan, normal, stream("size").standard_normal(count))
        self._tolerance = stream("toxicity").random(count)  # a DLT comes once its chance passes this
        self._response_noise = stream("responses").standard_normal((count, 2))
        self._assay_noise = stream("assay").standard_normal((count, len(plan.design.sample_times)))
        # By regimen and metric: the exposure after each of the dosing days, as (days, patients).
        self._exposures: dict[Regimen, dict[Metric, FloatArray]] = {}

    def treat(self, number: int, regimen: Regimen) -> Patient:
        """Give a regimen to the patient of this `number`, counted from 0, and return their outcomes.

        Dosing stops after the day on which a DLT comes. PD and efficacy follow the exposure received, which for PD is
        up to the plan's day of the biopsy.
        """
        truth, pd_day = self._plan.truth, self._plan.pd.day
        counts = tuple(range(regimen.per_day, regimen.doses_per_cycle + 1, regimen.per_day))
        if regimen not in self._exposures:
            if_stopped = partial(self._patients.exposure_if_stopped, regimen, counts=counts)
            self._exposures[regimen] = {metric: if_stopped(metric) for metric in set(self._metrics.values())}
        by_day = {metric: values[:, number] for metric, values in self._exposures[regimen].items()}
        toxic = dlt_chance(truth.toxicity, by_day[self._metrics["safety"]]) > self._tolerance[number]
        dlt = bool(toxic.any())
        last = int(toxic.argmax()) if dlt else len(counts) - 1
        size = float(self._patients.sizes[regimen.per][number]) if regimen.per else None
        planned = regimen_doses(regimen, size, regimen.infusion_hours or 0.0, pd_day or 0)
        patient = Patient(
            f"{number + 1:04}",
            regimen,
            dlt=dlt,
            pd=None,
            efficacy=None,
            doses=planned.take(slice(counts[last])),
            evaluable=True,
            size=size,
            later=planned.take(slice(0) if dlt else slice(regimen.doses_per_cycle, None)),
            pd_day=pd_day,
        )
        exposure = {endpoint: by_day[metric][last] for endpoint, metric in self._metrics.items()}
        if pd_day:
            exposure["pd"] = OwnExposures(self._patients.curves[number], patient).at_biopsy()[self._metrics["pd"]]
        pd_noise, efficacy_noise = self._response_noise[number]
        pd = mean_response(truth.pd, exposure["pd"]) + truth.pd.sd * pd_noise
        efficacy = mean_response(truth.efficacy, exposure["efficacy"]) + truth.efficacy.sd * efficacy_noise
        return replace(
            patient, pd=self._measured("pd", float(pd)), efficacy=self._measured("efficacy", float(efficacy))
        )

    def recorded(self, patients: Sequence[Patient]) -> Trial:
        """Give all that a trial would have recorded of these patients, who must be the first to arrive, in order."""
        ids = [patient.id for patient in patients]
        sizes = {per: dict(zip(ids, values.tolist(), strict=False)) for per, values in self._patients.sizes.items()}
        covariates = tuple(
            Covariate(header, {name: f"{size:.6g}" for name, size in sizes[per].items()}, {})
            for per, header in SIZE_HEADERS.items()
            if self._plan.pk.covariates
        )
        data = PkData(self.sampled(list(patients)), covariates=covariates)
        return Trial(tuple(patients), data, InfusionTimes(), (), sizes=sizes)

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
        levels = Superposition(subjects).concentrations(self._patients.curves[: len(patients)]).reshape(-1, times.size)
        error = ResidualError(pk.error, pk.constant, pk.proportional, 0.0)
        noise = error.sd(levels) * self._assay_noise[: len(patients)]
        measured = levels * np.exp(noise) if error.on_logs else levels + noise
        ends = [24 * (patient.doses.times[-1] // 24 + 1) if patient.dlt else np.inf for patient in patients]
        return tuple(
            replace(subject, concentrations=values).with_samples(times <= end)
            for subject, values, end in zip(subjects, measured, ends, strict=True)
        )
