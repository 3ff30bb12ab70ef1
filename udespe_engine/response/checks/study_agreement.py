"""Whether each other study agrees with the target study, at the same exposure."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from udespe_engine.numerics import Interval, random_stream
from udespe_engine.pk import PatientExposure, PkEstimate
from udespe_engine.response.endpoints import ResponseModels, endpoint_outcomes
from udespe_engine.response.model import ResponseModel
from udespe_engine.study import Study


@dataclass(frozen=True)
class StudyAgreement:
    study: str
    endpoint: str  # or "pk"
    name: str
    counts: bool
    patients: int
    difference: Interval  # the other study's mean less the target's; for a PK parameter, the one over the other

    @property
    def differs(self) -> bool:
        return not self.difference.low <= (self.endpoint == "pk") <= self.difference.high

    @property
    def caveat(self) -> str:
        gap = f"{100 * abs(self.difference.mean):.0f} points {'higher' if self.difference.mean > 0 else 'lower'}"
        return (
            f"{self.name} is {gap} in {self.study} at the same exposure. The model allows for a shift, but takes the "
            "curves to be parallel."
        )


def compare_studies(
    study: Study, pk: PkEstimate, exposures: Sequence[PatientExposure], responses: ResponseModels
) -> tuple[StudyAgreement, ...]:
    labels = sorted({each.patient.other_study for each in exposures} - {""})
    alone = study.model_copy(update={"pooling": study.pooling.model_copy(update={"target": None})})
    found: list[StudyAgreement] = []
    for label in labels:
        found += _in_pk(pk, label)
        theirs = [
            replace(each, patient=each.patient.judged(alone)) for each in exposures if each.patient.other_study == label
        ]
        for endpoint, fit in responses.fitted.items():
            own = endpoint_outcomes(endpoint, theirs, alone)
            if not own.ids:
                continue
            if counts := study.counts(endpoint, label):
                draws = _effect(fit, label)
            else:
                # What was seen, less what the target's curve would give these patients: their own noise is in it.
                replicates = fit.replicates(random_stream(study.seed, "agreement", endpoint), replace(own, studies=()))
                draws = own.values.mean() - replicates.mean(axis=1)
            found.append(
                StudyAgreement(label, endpoint, responses.names[endpoint], counts, len(own.ids), Interval.of(draws))
            )
    return tuple(found)


def _in_pk(pk: PkEstimate, label: str) -> Iterator[StudyAgreement]:
    patients = sum(pk.data.other_studies.get(subject.id) == label for subject in pk.samples.subjects)
    for at, effect in enumerate(pk.model.effects, start=len(pk.model.structure.parameters)):
        if effect.pooled and effect.level == label:
            error = min(pk.uncertainty.coefficient_se[at], 10)
            factor = np.exp(pk.population.coefficients[at] + 1.96 * error * np.array([0, 0, -1, 1]))
            yield StudyAgreement(
                label, "pk", f"PK: {effect.term.parameter}", True, patients, Interval(*factor.tolist())
            )


def _effect(fit: ResponseModel, label: str) -> np.ndarray:
    members = np.array(fit.outcomes.studies) == label
    linear = fit.linear(fit.outcomes.exposure[None, members])[0]
    return (fit.mean(linear + fit.study_shifts[:, members]) - fit.mean(linear)).mean(axis=1)
