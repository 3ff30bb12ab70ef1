"""Each real patient's exposure."""

from dataclasses import dataclass, field, replace

import numpy as np

from udespe_engine.base import Progress
from udespe_engine.data import Doses, Patient, planned_doses
from udespe_engine.numerics import FloatArray, random_stream
from udespe_engine.pk.estimates import PkEstimate
from udespe_engine.pk.estimation.importance_sampling import Mixture
from udespe_engine.pk.exposure.metrics import exposure_metrics
from udespe_engine.study import Metric, Study

_DRAWS = 1000
_LARGEST_SPREAD = 3.0  # a trough long after a dose can be anything


@dataclass(frozen=True)
class PatientExposure:
    """The metrics are empty for a patient who took no drug."""

    patient: Patient
    own_pk: bool  # False: no concentration, so the typical values for the patient's covariates
    received: dict[Metric, float]
    planned: dict[Metric, float]  # after a DLT or in mid-cycle, the last dose over a whole cycle; else as received
    assigned: dict[Metric, float]  # the regimen taken in full, if the second toxicity is known: that may cut the dose
    spread: dict[Metric, float] = field(default_factory=dict)  # the SD of the log, if it has been worked out

    def counted_for(self, endpoint: str, study: Study) -> float | None:
        """The exposure that this endpoint's model uses."""
        planned = self.patient.mid_cycle or (endpoint == "safety" and study.safety.exposure == "planned")
        metrics = self.assigned if endpoint == "second_safety" else self.planned if planned else self.received
        return metrics.get(study.metrics[endpoint])


def patient_exposures(
    fit: PkEstimate, patients: tuple[Patient, ...], *, progress: Progress
) -> tuple[PatientExposure, ...]:
    exposures = []
    for position, patient in enumerate(patients):
        progress.step(position / len(patients))
        curve = fit.model.curves(fit.phi_of(patient.id))
        received = planned = _metrics(curve, patient.doses, patient)
        assigned = {}
        if (patient.dlt or patient.mid_cycle) and received:
            planned = _metrics(curve, _whole_cycle(patient, patient.doses.amounts[-1]), patient)
        if patient.second_safety is not None and received:
            assigned = _metrics(curve, _whole_cycle(patient, patient.regimen.dose), patient)
        exposures.append(PatientExposure(patient, patient.id in fit.individual, received, planned, assigned))
    return tuple(exposures)


def with_exposure_uncertainty(
    fit: PkEstimate, exposures: tuple[PatientExposure, ...], seed: int, *, progress: Progress
) -> tuple[PatientExposure, ...]:
    """Each log exposure's spread about its estimate, given the patient's samples and the population's values."""
    rng, samples, population = random_stream(seed, "exposure uncertainty"), fit.samples, fit.population
    if not fit.model.random.size:
        return exposures
    mixture = Mixture.explore(samples, population, fit.eta[None], rng)
    drawn = [mixture.draw(batch.stop - batch.start, rng) for batch in samples.batches(_DRAWS)]
    logs = np.concatenate([samples.log_likelihood(population, eta) + mixture.log_prior_ratio(eta) for eta in drawn])
    etas, weights = np.concatenate(drawn), np.exp(logs - logs.max(axis=0))
    places, from_prior = (
        {subject.id: at for at, subject in enumerate(samples.subjects)},
        population.draw((_DRAWS,), rng),
    )
    found = []
    for position, exposure in enumerate(exposures):
        progress.step(position / len(exposures))
        patient, spread = exposure.patient, {}
        at = places.get(patient.id)
        eta, weight = (from_prior, None) if at is None else (etas[:, at], weights[:, at])
        if exposure.received:
            phi = fit.model.phi(fit.model.expected(population.coefficients, fit.model.design([patient.id])), eta)
            for metric, values in exposure_metrics(fit.model.curves(phi), patient.doses, patient.regimen).items():
                variance = np.average(np.log(values / exposure.received[metric]) ** 2, weights=weight)
                spread[metric] = min(float(np.sqrt(variance)), _LARGEST_SPREAD)
        found.append(replace(exposure, spread=spread))
    return tuple(found)


def _whole_cycle(patient: Patient, amount: float) -> Doses:
    return planned_doses(patient.regimen, amount, patient.doses.durations[-1], bool(patient.doses.direct[-1]))


def _metrics(curve: FloatArray, doses: Doses, patient: Patient) -> dict[Metric, float]:
    if not doses.times.size:
        return {}
    return {metric: value.item() for metric, value in exposure_metrics(curve, doses, patient.regimen).items()}
