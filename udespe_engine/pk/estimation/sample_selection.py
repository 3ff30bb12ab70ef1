"""Which samples a model can be fitted to. Whatever is left out is named."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from udespe_engine.base import InputError, Problem, listing
from udespe_engine.data import AFTER_DOSE, SAME_HOURS, PkData, Subject
from udespe_engine.pk.models.structures import StructuralModel
from udespe_engine.pk.models.superposition import Superposition
from udespe_engine.study import ErrorModelName, PkSettings


def fitted_subjects(
    data: PkData, settings: PkSettings, errors: Collection[ErrorModelName]
) -> tuple[list[Subject], list[Problem]]:
    """Leaves out the samples that would make the likelihood unbounded under any of `errors`.

    Before any dose the prediction is 0, and so is a proportional SD; exact zeros there would also drive
    a combined model's constant term to 0. A later 0 would pull a proportional model's prediction to 0.
    """
    if data.unusable:
        raise InputError(*data.unusable)
    ordered = sorted(data.subjects, key=lambda subject: subject.id)  # row order changes no answer
    observed, censored, lines = (
        np.concatenate([getattr(s, part) for s in ordered]) for part in ("concentrations", "censored", "sample_lines")
    )
    dosing = Superposition(ordered)
    # A drug that is hardly cleared shows which samples can hold any.
    probe = StructuralModel(("ka", "CL", "V") if settings.oral else ("CL", "V"))
    phi = np.tile(np.log([1.0, 1e-6, 1.0][-len(probe.parameters) :]), (len(ordered), 1))
    early = dosing.concentrations(probe.curves(phi)) <= 1e-12 * max(s.doses.amounts.max(initial=0) for s in ordered)
    omitted = ~early & censored & (settings.blq == "omit")
    zero = ~early & (observed <= 0) & any(error in ("proportional", "log-normal") for error in errors)
    informative = np.bincount(dosing.patient, ~early & ~omitted & ~zero, len(ordered)) > 0
    early &= (set(errors) != {"constant"}) | ~informative[dosing.patient] | censored
    kept = np.split(~early & ~omitted & ~zero, np.cumsum([s.sample_times.size for s in ordered])[:-1])
    subjects = [s.with_samples(keep) for s, keep in zip(ordered, kept, strict=True) if keep.any()]

    warnings = []
    for rows, message, remedy in (
        (early, "Samples from before the first dose say nothing about the PK parameters, and are not fitted", ""),
        (omitted, "Samples below the limit of quantification are not fitted", "To fit them, choose M3."),
        (
            zero,
            "A proportional or log-normal error cannot fit a concentration of 0 or less; these are not fitted",
            "If they are below the limit of quantification, give the limit; or choose the combined error.",
        ),
    ):
        if rows.any():
            warnings.append(data.about_samples(lines[rows], message, remedy))
    if unsampled := [s.id for s, known in zip(ordered, informative, strict=True) if not known]:
        message = f"No concentration to fit, so given the population's PK: {listing(unsampled, most=30)}."
        warnings.append(Problem(message, "", data.file, data.sheet))
    return subjects, [*warnings, *_route_doubts(data, settings, subjects)]


def _route_doubts(data: PkData, settings: PkSettings, subjects: list[Subject]) -> list[Problem]:
    doubts = []
    if data.route and (data.route.intravenous is None or data.route.intravenous == settings.oral):
        if data.route.intravenous is None and not settings.oral:
            remedy = "Choose first-order absorption; the intravenous doses then bypass it."
            raise InputError(replace(data.route.evidence, remedy=remedy))
        if data.route.intravenous is not None:
            fitted, other = ("oral", "none") if settings.oral else ("intravenous", "first-order")
            remedy = f'They are fitted as {fitted}; if that is wrong, set the absorption to "{other}".'
            doubts.append(replace(data.route.evidence, remedy=remedy))
    tied = []
    for subject in subjects:
        if (after := subject.sample_order == AFTER_DOSE).any():
            doses = subject.doses
            boluses = doses.times[(doses.durations == 0) & (doses.direct | (not settings.oral))]
            at = np.searchsorted(boluses, subject.sample_times + SAME_HOURS)
            tied += subject.sample_lines[
                after & (at > np.searchsorted(boluses, subject.sample_times - SAME_HOURS))
            ].tolist()
    if tied:
        message = "A sample at the time of a bolus, on a later row, counts as taken just after it"
        doubts.append(data.about_samples(np.array(tied), message, "If it is a trough, list it before the dose."))
    return doubts
