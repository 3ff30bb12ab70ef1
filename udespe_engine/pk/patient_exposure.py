"""Each real patient's exposure."""

from dataclasses import dataclass

from udespe_engine.core.arrays import FloatArray
from udespe_engine.core.progress import Progress
from udespe_engine.core.study import Metric, Study
from udespe_engine.data.cycle import planned_doses
from udespe_engine.data.subjects import Doses
from udespe_engine.data.trial import Patient
from udespe_engine.pk.exposure import exposure_metrics
from udespe_engine.pk.fit import PkEstimate


@dataclass(frozen=True)
class PatientExposure:
    """The metrics are empty for a patient who took no drug."""

    patient: Patient
    own_pk: bool  # False: no concentration, so the typical values for the patient's covariates
    received: dict[Metric, float]
    planned: dict[Metric, float]  # after a DLT, the last dose taken over a whole cycle; otherwise as received

    def counted_for(self, endpoint: str, study: Study) -> float | None:
        """The exposure that this endpoint's model uses."""
        planned = endpoint == "safety" and study.safety.exposure == "planned"
        return (self.planned if planned else self.received).get(study.metrics[endpoint])


def patient_exposures(
    fit: PkEstimate, patients: tuple[Patient, ...], *, progress: Progress
) -> tuple[PatientExposure, ...]:
    exposures = []
    for position, patient in enumerate(patients):
        progress.step(position / len(patients))
        curve = fit.model.curves(fit.phi_of(patient.id))
        received = planned = _metrics(curve, patient.doses, patient)
        if patient.dlt and received:
            taken = patient.doses
            continued = planned_doses(patient.regimen, taken.amounts[-1], taken.durations[-1], bool(taken.direct[-1]))
            planned = _metrics(curve, continued, patient)
        exposures.append(PatientExposure(patient, patient.id in fit.individual, received, planned))
    return tuple(exposures)


def _metrics(curve: FloatArray, doses: Doses, patient: Patient) -> dict[Metric, float]:
    if not doses.times.size:
        return {}
    return {metric: value.item() for metric, value in exposure_metrics(curve, doses, patient.regimen).items()}
