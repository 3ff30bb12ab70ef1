"""Each real patient's exposure."""

from dataclasses import dataclass, field, replace

import numpy as np

from udespe_engine.base import Progress
from udespe_engine.data import Patient
from udespe_engine.numerics import FloatArray, random_stream
from udespe_engine.pk.estimates import PkEstimate
from udespe_engine.pk.estimation.importance_sampling import Mixture
from udespe_engine.pk.exposure.own_exposures import OwnExposures
from udespe_engine.study import STEADY_METRICS, Metric, Study

_DRAWS = 1000
_LARGEST_SPREAD = 3.0  # as an SD of the log; a trough long after a dose can be anything


@dataclass(frozen=True)
class PatientExposure:
    """One trial patient's exposure metrics: over cycle 1, and from the doses that came before each outcome.

    The metrics are empty for a patient who took no drug.
    """

    patient: Patient
    own_pk: bool  # False: no concentration, so the typical values for the patient's covariates
    received: dict[Metric, float]  # from the doses that were taken in cycle 1
    planned: dict[Metric, float]  # after a DLT or in mid-cycle, a whole cycle of the dose then taken; else as received
    assigned: dict[Metric, float]  # the regimen taken in full, if the second toxicity is known: that may cut the dose
    spread: dict[Metric, float] = field(default_factory=dict)  # the SD of the log, if it has been worked out
    typical: tuple[Metric, ...] = ()  # those that a table of exposures lacks, which are the regimen's typical values
    # By endpoint, from the doses received before the DLT, the biopsy or the scan, where those are not cycle 1's.
    before: dict[str, dict[Metric, float]] = field(default_factory=dict)

    def for_endpoint(self, endpoint: str, study: Study) -> float | None:
        """Choose the exposure that this endpoint's model uses; None if the patient has none.

        The second toxicity uses `assigned`, and safety `planned` if the study asks for it. Any other outcome follows
        the doses `before` it; or else cycle 1's, which for a patient in mid-cycle are the planned ones.
        """
        if endpoint == "second_safety":
            metrics = self.assigned
        elif endpoint == "safety" and study.safety.exposure == "planned":
            metrics = self.planned
        else:
            metrics = self.before.get(endpoint) or (self.planned if self.patient.mid_cycle else self.received)
        return metrics.get(study.metrics[endpoint])


def patient_exposures(
    fit: PkEstimate, patients: tuple[Patient, ...], steady_state: bool = True, *, progress: Progress
) -> tuple[PatientExposure, ...]:
    """Compute each patient's exposure metrics, in the order of `patients` (Andrillon et al., section 3.1).

    A patient's parameters are the conditional modes, or the typical values for the patient's covariates if no sample
    was fitted. Without `steady_state`, those metrics are left out.
    """
    exposures = []
    for position, patient in enumerate(patients):
        progress.step(position / len(patients))
        own_pk = patient.id in fit.individual
        if not patient.dosed:
            exposures.append(PatientExposure(patient, own_pk, {}, {}, {}))
            continue
        own = OwnExposures(fit.model.curves(fit.phi_of(patient.id)), patient, steady_state)
        before = {"safety": own.before_dlt(), "pd": own.at_biopsy(), "efficacy": own.before_scan()}
        exposures.append(
            PatientExposure(
                patient,
                own_pk,
                received=_numbers(own.received),
                planned=_numbers(own.planned()),
                assigned=_numbers(own.at_level(1.0)) if patient.second_safety is not None else {},
                before={endpoint: _numbers(metrics) for endpoint, metrics in before.items() if metrics},
            )
        )
    return tuple(exposures)


def _numbers(metrics: dict[Metric, FloatArray]) -> dict[Metric, float]:
    return {metric: value.item() for metric, value in metrics.items()}


def with_exposure_uncertainty(
    fit: PkEstimate, exposures: tuple[PatientExposure, ...], seed: int, *, progress: Progress
) -> tuple[PatientExposure, ...]:
    """Fill in each exposure's `spread`: the root mean square of its log about the estimate from the doses received.

    The patient's random effects are drawn given the samples, by importance sampling, with the population's values taken
    as known. A model with no random effect leaves the exposures as they are.
    """
    rng, samples, population = random_stream(seed, "exposure uncertainty"), fit.samples, fit.population
    if not fit.model.random.size:
        return exposures
    mixture = Mixture.around_modes(samples, population, fit.eta[None], rng)
    drawn = [mixture.draw(batch.stop - batch.start, rng) for batch in samples.batches(_DRAWS)]
    log_weights = np.concatenate(
        [samples.log_likelihood(population, eta) + mixture.log_prior_ratio(eta) for eta in drawn]
    )
    etas, weights = np.concatenate(drawn), np.exp(log_weights - log_weights.max(axis=0))
    positions = {subject.id: at for at, subject in enumerate(samples.subjects)}
    from_prior = population.draw_eta((_DRAWS,), rng)  # for the patients who have no fitted sample
    with_spread = []
    for position, exposure in enumerate(exposures):
        progress.step(position / len(exposures))
        patient, spread = exposure.patient, {}
        at = positions.get(patient.id)
        eta, weight = (from_prior, None) if at is None else (etas[:, at], weights[:, at])
        if exposure.received:
            phi = fit.model.phi(fit.model.expected(population.coefficients, fit.model.design([patient.id])), eta)
            drawn_patient = OwnExposures(fit.model.curves(phi), patient, STEADY_METRICS[0] in exposure.received)
            for metric, values in drawn_patient.received.items():
                variance = np.average(np.log(values / exposure.received[metric]) ** 2, weights=weight)
                spread[metric] = min(float(np.sqrt(variance)), _LARGEST_SPREAD)
        with_spread.append(replace(exposure, spread=spread))
    return tuple(with_spread)
