"""Fits the dose-only BLRM to a study's patients. Its dose is dose intensity, so that schedules can be compared."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from udespe_engine.data import Cohort, DltOutcome, Patient, amounts_to_a_patient
from udespe_engine.escalation.blrm import Blrm, fit_blrm
from udespe_engine.numerics import Interval
from udespe_engine.study import LogisticPrior, Regimen, Study, with_settings


class Count(NamedTuple):
    """One regimen's evaluable patients and DLTs."""

    evaluable: int
    dlts: int
    partial: tuple[float, ...] = ()  # the weights of those among the evaluable who are still inside the window


Counts = tuple[Count, ...]  # for each regimen


@dataclass(frozen=True)
class RegimenToxicity:
    """One regimen's observed DLTs, and its DLT rate by the BLRM."""

    evaluable: int
    dlts: int
    partial: tuple[float, ...]  # as in `Count`
    intensity: float  # the mean dose a day, over a cycle
    posterior: Blrm
    prior: Blrm

    @property
    def weight(self) -> float:
        """The number of evaluable patients, with those inside the DLT window counted by their follow-up."""
        return self.evaluable - len(self.partial) + sum(self.partial)

    @property
    def tried(self) -> bool:
        """Whether the regimen's follow-up adds up to at least one evaluable patient."""
        return amounts_to_a_patient(self.weight)

    @property
    def seen(self) -> str:
        """The observed DLTs as text, such as "1 of 6"."""
        return f"{self.dlts} of {self.evaluable}" + (f" ({self.weight:.1f} followed)" if self.partial else "")

    @cached_property
    def rate(self) -> Interval:
        """The posterior of the DLT rate."""
        return self.posterior.rate(self.intensity)

    @cached_property
    def prior_rate(self) -> Interval:
        """The prior of the DLT rate."""
        return self.prior.rate(self.intensity)


@dataclass(frozen=True)
class DoseToxicity:
    """The fitted dose-only BLRM, with each regimen's totals by name."""

    reference: Regimen  # where the prior is stated
    blrm: Blrm
    by_regimen: dict[str, RegimenToxicity]
    alone: "DoseToxicity | None" = None  # on the target study's patients, where others count too

    @property
    def own_totals(self) -> dict[str, RegimenToxicity]:
        """The totals of the target study's patients alone, whether or not other studies count."""
        return (self.alone or self).by_regimen

    def worst_overdose(self, regimen: Regimen, delta_max: float) -> float:
        """Give the chance of a DLT rate of δmax or more, with or without the other studies: whichever is higher."""
        return max(1 - each.blrm.below(regimen.intensity, delta_max) for each in filter(None, (self, self.alone)))


def reference_regimen(study: Study, patients: Sequence[Patient | DltOutcome] = ()) -> Regimen:
    """Find the regimen at which the BLRM's prior is stated. By default it is the second highest.

    A dose without its schedule is read on the least intensive schedule that patients have had at that dose, or else at
    any. So listing another regimen cannot move it, and any doubt errs towards caution. Whether it goes by body
    size, and its first doses, are those of the listed regimen whose dose is nearest.
    """
    dose, schedule = study.escalation.reference_dose, study.escalation.reference_schedule
    listed = [*study.protocol] or [*study.regimens]
    tried = [p.regimen for p in patients if not (isinstance(p, Patient) and p.other_study)] or listed
    if dose is None:
        like = listed[-2:][0]
        dose, schedule = like.dose, like.schedule
    elif not listed:
        like = Regimen(name="reference", dose=dose)
    else:
        schedule = schedule or min(
            (r.schedule for r in [r for r in tried if r.dose == dose] or tried),
            key=lambda s: (s.doses_per_cycle / s.cycle_days, s.dosing_days, s.cycle_days),
        )
        like = min(listed, key=lambda r: (abs(math.log(r.dose / dose)), r not in tried, r.schedule != schedule))
    of_its_own = {"name": "reference", "infusion_hours": None, "exploratory": False, "allow_untried_schedule": False}
    return like.at_dose(dose, schedule).model_copy(update=of_its_own)


def with_reference_written(study: Study, patients: Sequence[Patient | DltOutcome] = ()) -> Study:
    """Write the reference dose into the study, so that adding a regimen can no longer move it.

    A default that is written down is marked as assumed, so that the user is still asked for it.
    """
    if not study.regimens:
        return study
    assumed = study.escalation.reference_assumed or study.escalation.reference_dose is None
    changes = reference_settings(reference_regimen(study, patients))
    return with_settings(study, changes | {"escalation.reference_assumed": assumed})


def reference_settings(reference: Regimen) -> dict[str, object]:
    """Give the study keys that state the prior at this dose and schedule."""
    schedule = reference.schedule.model_dump()
    return {"escalation.reference_dose": reference.dose, "escalation.reference_schedule": schedule}


@lru_cache(maxsize=4)
def prior_blrm(reference: float, prior: LogisticPrior) -> Blrm:
    """Make the BLRM with no patients. `reference` is the dose intensity at which the prior is stated."""
    return fit_blrm(np.empty(0), np.empty(0), np.empty(0), reference, prior)


def prior_rates(regimens: Sequence[Regimen], reference: Regimen, prior: LogisticPrior) -> dict[str, Interval]:
    """Give the DLT rate that the prior alone implies at each regimen, by name."""
    return {regimen.name: prior_blrm(reference.intensity, prior).rate(regimen.intensity) for regimen in regimens}


def count_dlts(patients: Iterable[tuple[Regimen, bool, float]], regimens: Sequence[Regimen]) -> Counts:
    """Count by regimen, from each evaluable patient's regimen, DLT and share of the DLT window followed."""
    by_name: dict[str, list[tuple[bool, float]]] = {regimen.name: [] for regimen in regimens}
    for regimen, dlt, weight in patients:
        by_name[regimen.name].append((dlt, weight))
    return tuple(
        Count(len(each), sum(dlt for dlt, _ in each), tuple(sorted(weight for _, weight in each if weight < 1)))
        for each in by_name.values()
    )


def count_cohorts(cohorts: Sequence[Cohort], regimens: Sequence[Regimen]) -> Counts:
    """Count each regimen's evaluable patients and DLTs, over all the cohorts."""
    return count_dlts((patient for cohort in cohorts for patient in cohort.evaluable_outcomes), regimens)


def fit_dose_toxicity(
    patients: Sequence[Patient], regimens: Sequence[Regimen], reference: Regimen, prior: LogisticPrior
) -> DoseToxicity:
    """Fit the BLRM to the patients who are evaluable for safety (Andrillon et al., section S1.1)."""

    def counted(others: bool) -> Counts:
        these = (patient for patient in patients if patient.evaluable and bool(patient.other_study) == others)
        return count_dlts(((patient.regimen, bool(patient.dlt), patient.followed) for patient in these), regimens)

    return fit_counts(counted(others=False), regimens, reference, prior, counted(others=True))


def fit_counts(
    counts: Counts, regimens: Sequence[Regimen], reference: Regimen, prior: LogisticPrior, borrowed: Counts = ()
) -> DoseToxicity:
    """Fit the BLRM to counts in the order of `regimens`. `borrowed` holds the counts of other studies."""
    alone = None
    if any(count.evaluable for count in borrowed):
        alone, pairs = fit_counts(counts, regimens, reference, prior), zip(counts, borrowed, strict=True)
        counts = tuple(Count(a.evaluable + b.evaluable, a.dlts + b.dlts, a.partial + b.partial) for a, b in pairs)
    given = [(regimen.intensity, count) for regimen, count in zip(regimens, counts, strict=True) if count.evaluable]
    rows = [(intensity, count.evaluable, count.dlts) for intensity, count in given]
    partial = sorted((intensity, weight) for intensity, count in given for weight in count.partial)
    doses, patients, dlts = np.array(sorted(rows), dtype=float).reshape(-1, 3).T
    blrm = fit_blrm(doses, patients, dlts, reference.intensity, prior, partial=partial)
    before = prior_blrm(reference.intensity, prior)
    by_regimen = {
        regimen.name: RegimenToxicity(*count, regimen.intensity, blrm, before)
        for regimen, count in zip(regimens, counts, strict=True)
    }
    return DoseToxicity(reference, blrm, by_regimen, alone)
