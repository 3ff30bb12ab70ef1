"""Each real patient's exposure."""

from dataclasses import dataclass

import numpy as np

from udespe_engine.core.progress import Progress
from udespe_engine.core.study import Metric, Study
from udespe_engine.data.cycle import planned_doses
from udespe_engine.data.subjects import Doses
from udespe_engine.data.trial import Patient
from udespe_engine.pk.exposure import exposure_metrics
from udespe_engine.pk.fit import PkFit
from udespe_engine.pk.structures import Exponentials


@dataclass(frozen=True)
class PatientExposure:
    """The metrics are empty for a patient who took no drug."""

    patient: Patient
    own_pk: bool  # False: no concentration, so the population's typical values
    received: dict[Metric, float]
    planned: dict[Metric, float]  # after a DLT, the last dose taken over a whole cycle; otherwise as received

    def counted_for(self, endpoint: str, study: Study) -> float | None:
        """The exposure that this endpoint's model uses."""
        planned = endpoint == "safety" and study.safety.exposure == "planned"
        return (self.planned if planned else self.received).get(study.metrics[endpoint])


def patient_exposures(fit: PkFit, patients: tuple[Patient, ...], *, progress: Progress) -> tuple[PatientExposure, ...]:
    individual, exposures = fit.individual, []
    for position, patient in enumerate(patients):
        progress.step(position / len(patients))
        curve = fit.model.curve(np.atleast_2d(individual.get(patient.id, fit.population.typical)))
        received = planned = _metrics(curve, patient.doses, patient)
        if patient.dlt and received:
            planned = _metrics(curve, planned_doses(patient.regimen, patient.doses.amounts[-1]), patient)
        exposures.append(PatientExposure(patient, patient.id in individual, received, planned))
    return tuple(exposures)


def _metrics(curve: Exponentials, doses: Doses, patient: Patient) -> dict[Metric, float]:
    if not doses.times.size:
        return {}
    return {metric: value.item() for metric, value in exposure_metrics(curve, doses, patient.regimen).items()}
