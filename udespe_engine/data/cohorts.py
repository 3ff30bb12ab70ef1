"""The patients in the order of their treatment, cohort by cohort: all that the escalation needs."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

from udespe_engine.base import InputError, Problem, listing, quoted
from udespe_engine.data.columns.cells import is_missing
from udespe_engine.data.formats.table import NO_ROWS
from udespe_engine.data.outcomes.patient import Patient
from udespe_engine.data.outcomes.patients_table import PatientRecords
from udespe_engine.data.reading import Reading, require_protocol_regimen
from udespe_engine.data.trial import assigned_regimens, matching_regimens
from udespe_engine.data.trial_warnings import regimen_warnings
from udespe_engine.numerics import FloatArray
from udespe_engine.study import Regimen, Study

# 3, 3a, 3.1, 3-1, C3, Cohort 3: one wording in front, so that the numbers alone give the order.
_NUMBERED = re.compile(r"(?P<word>[^\d]*?)\s*(?P<number>\d{1,6})(?:[.,-](?P<part>\d{1,3}))?\s*(?P<letter>[a-z]?)")


class DltOutcome(NamedTuple):
    """One patient's regimen, and whether there was a DLT."""

    regimen: Regimen
    dlt: bool | None  # None if the patient is not evaluable


def amounts_to_a_patient(weight: float) -> bool:
    """Say whether weights of follow-up that sum to `weight` are worth at least one fully followed patient."""
    return weight >= 1 - 1e-9


@dataclass(frozen=True)
class Cohort:
    """Patients who were treated together. Each tuple that is not empty has one entry for each of them."""

    outcomes: tuple[DltOutcome, ...]
    ids: tuple[str, ...] = ()
    followed: tuple[float, ...] = ()  # each one's share of the DLT window; empty if all are complete
    ordered: bool = True  # whether it is known when these patients were treated

    @property
    def weights(self) -> tuple[float, ...]:
        """Each patient's share of the DLT window that has been followed: 1 if it is complete."""
        return self.followed or (1.0,) * len(self.outcomes)

    @property
    def evaluable_outcomes(self) -> list[tuple[Regimen, bool, float]]:
        """The regimen, the DLT and the weight of each evaluable patient."""
        return [(r, dlt, w) for (r, dlt), w in zip(self.outcomes, self.weights, strict=True) if dlt is not None]

    @property
    def informative(self) -> bool:
        """Whether the evaluable patients' follow-up amounts to at least one whole patient."""
        return amounts_to_a_patient(sum(weight for _, _, weight in self.evaluable_outcomes))

    @cached_property
    def regimen(self) -> Regimen:
        """The cohort's regimen: the highest, if its patients had several."""
        return max((regimen for regimen, _ in self.outcomes), key=lambda regimen: regimen.rank)

    @property
    def evaluable(self) -> int:
        """The number of evaluable patients, however long each has been followed."""
        return sum(dlt is not None for _, dlt in self.outcomes)

    @property
    def dlts(self) -> int:
        """The number of patients who had a DLT."""
        return sum(bool(dlt) for _, dlt in self.outcomes)


def as_one_cohort(patients: Sequence[Patient]) -> Cohort:
    """Put the target study's patients into one group, in no order of treatment."""
    own = [patient for patient in patients if not patient.other_study]
    outcomes = tuple(DltOutcome(patient.regimen, patient.dlt if patient.evaluable else None) for patient in own)
    return Cohort(outcomes, followed=tuple(patient.followed for patient in own), ordered=False)


def anything_tried(cohorts: Sequence[Cohort]) -> bool:
    """Say whether, on some regimen, the evaluable patients' follow-up amounts to at least one whole patient."""
    weights: dict[str, float] = defaultdict(float)
    for cohort in cohorts:
        for regimen, _, weight in cohort.evaluable_outcomes:
            weights[regimen.name] += weight
    return any(map(amounts_to_a_patient, weights.values()))


@dataclass(frozen=True)
class CohortHistory:
    """The target study's cohorts so far, in order of treatment. If that is unknown, there is one for each regimen."""

    cohorts: tuple[Cohort, ...]
    pending: tuple[str, ...] = ()  # the patients whose DLT, or whose evaluability, is still awaited
    labelled: bool = False  # by a COHORT column, and not by the order of the rows
    warnings: tuple[Problem, ...] = ()
    borrowed: Cohort = Cohort(())  # the patients of other studies that count for safety
    alerts: tuple[Problem, ...] = ()  # the warnings that the dose must not be quoted without
    waiting_for: str = "The DLT is empty"  # why the `pending` patients do not count, to open a sentence

    @property
    def ordered(self) -> bool:
        """Whether the order in which the cohorts were treated is known."""
        return all(cohort.ordered for cohort in self.cohorts)

    @property
    def any_evaluable(self) -> bool:
        """Whether some regimen has had the follow-up of at least one whole evaluable patient."""
        return anything_tried(self.cohorts)

    @property
    def inside_window(self) -> list[str]:
        """The IDs of the patients who have had no DLT so far, but have not been followed for the whole window."""
        return [
            name
            for cohort in self.cohorts
            for name, share in zip(cohort.ids, cohort.followed, strict=False)
            if share < 1 and name not in self.pending
        ]

    @property
    def outcomes(self) -> list[DltOutcome]:
        """Every patient's regimen and DLT, cohort by cohort."""
        return [outcome for cohort in self.cohorts for outcome in cohort.outcomes]


def given_regimens(reading: Reading | None, study: Study) -> list[DltOutcome]:
    """List the regimens that the target study's patients were assigned, each with None for its DLT.

    A name that matches no regimen, or several, is passed over without complaint.
    """
    records = reading.patients if reading else None
    names = dict.fromkeys(records.assignments[row] for row in records.target_rows) if records else {}
    return [
        DltOutcome(matches[0], None) for name in names if len(matches := matching_regimens(name, study.regimens)) == 1
    ]


def read_cohort_history(reading: Reading | None, study: Study) -> CohortHistory:
    """Group the patients into cohorts, by the COHORT column or else by the order of the rows.

    A study with no data files has not begun, and has no cohorts. Dose records, where there are any, say who is
    evaluable. Raises `InputError` if the patients' regimens and DLTs cannot be read, or cannot be reconciled with the
    adverse events.
    """
    require_protocol_regimen(study)
    if reading is None or not study.data.has_patients:
        if study.data.files:
            message, remedy = "The study has no patients table, which holds the DLTs.", "Choose it on the Data tab."
            raise InputError(Problem(message, remedy, in_keys="Or set data.patients."))
        return CohortHistory((), alerts=tuple(regimen_warnings(study)))
    records = reading.patients
    if records is None:
        errors = reading.errors_in("patients")
        if errors[0].message == NO_ROWS and not reading.pk:
            return CohortHistory((), warnings=(replace(errors[0], remedy="The trial is taken not to have begun."),))
        raise InputError(*errors)
    if "DLT" not in records.columns:
        remedy, in_keys = "Add one, or say which column holds it.", "Name it under data.patients_columns."
        offered = [a for warning in records.warnings for a in warning.answers if a.key == "data.patients_columns.DLT"]
        raise InputError(records.table.problem("There is no DLT column.", remedy, in_keys=in_keys).asking(offered))
    regimens = assigned_regimens(records, study.regimens)
    if conflicts := reading.errors_by_table.get("adverse_events"):
        raise InputError(*conflicts)  # they may hold a DLT that the patients table lacks

    own, followed = records.target_rows, records.followed(study)
    others = [row for row, label in enumerate(records.other_studies) if label and study.counts("safety", label)]
    pending = [row for row in own if records.evaluability.awaited[row]]
    by_table = ~records.evaluability.uncounted & (followed > 0)
    evaluable = [patient.evaluable for patient in reading.joined.patients] if reading.joined else by_table
    outcomes = [
        DltOutcome(r, bool(dlt) if is_evaluable else None)
        for r, dlt, is_evaluable in zip(regimens, records.dlt, evaluable, strict=True)
    ]
    warnings = [*records.table.warnings, *records.programme_warnings, *records.safety_notes, *reading.notes]
    warnings += _uncounted_warnings(records, sorted(own + others), followed, outcomes)
    if study.data.pk and not reading.joined:
        message = "The dose records cannot be used, so every patient with a DLT of 0 counts as fully dosed."
        first = reading.errors[0]
        warnings.append(Problem(message, f"To use them, settle this: {first.for_window}", in_keys=first.in_keys))

    labelled, unclear = _by_label(records)
    warnings += unclear
    ordered = not (unclear or records.from_counts)
    # Cohorts are often named for their dose level, and reopened later. Their numbers then give no order.
    if reopened := [r for r in labelled if len(r) >= 2 * study.escalation.cohort and r[-1] - r[0] >= len(r)]:
        message = "This cohort's many patients are scattered through the table, yet count as treated together."
        remedy = "If the column holds dose levels, number the cohorts in their order of treatment instead."
        warnings.insert(0, records.table.problem(message, remedy, reopened[0][0], records.columns["COHORT"]))
    if ordered:
        runs = _by_order([outcomes[row] for row in own], study.escalation.cohort)
        groups = labelled or [[own[at] for at in run] for run in runs]
    else:
        given = sorted({regimens[row] for row in own}, key=lambda regimen: (regimen.rank, regimen.name))
        groups = [[row for row in own if regimens[row] == regimen] for regimen in given]

    def cohort(rows: list[int]) -> Cohort:
        shares = tuple(followed[rows].tolist()) if (followed[rows] < 1).any() else ()
        return Cohort(tuple(outcomes[r] for r in rows), tuple(records.ids[r] for r in rows), shares, ordered)

    waiting = tuple(records.ids[row] for row in pending)
    return CohortHistory(
        cohorts=tuple(map(cohort, groups)),
        pending=waiting,
        labelled=bool(labelled),
        warnings=tuple(dict.fromkeys(warnings)),
        borrowed=cohort(others),
        waiting_for="The DLT is empty" if set(pending) <= set(records.empty_dlt_rows) else "The outcome is awaited",
        alerts=(*regimen_warnings(study), *records.safety_alerts),
    )


def _uncounted_warnings(
    records: PatientRecords, rows: list[int], followed: FloatArray, outcomes: list[DltOutcome]
) -> list[Problem]:
    """Warn of the patients in these rows who are not evaluable, for each reason that the table itself does not give."""
    empty = sorted(set(rows).intersection(records.empty_dlt_rows))
    explained = records.evaluability.uncounted
    others = [row for row in rows if outcomes[row].dlt is None and not explained[row]]
    unfollowed, underdosed = [row for row in others if not followed[row]], [row for row in others if followed[row]]
    warnings = []
    for uncounted, message, remedy in (
        (empty, "Not counted, because the DLT is empty", ""),
        (unfollowed, "Not yet followed, so not counted", ""),
        (
            underdosed,
            "Not counted, because the dose records show too little of the planned dose",
            records.overruled_remedy,
        ),
    ):
        if uncounted:
            names = listing((records.ids[row] for row in uncounted), most=30)
            warnings.append(records.table.problem(f"{message}: {names}.", remedy, uncounted[0], records.columns["DLT"]))
    return warnings


def _by_label(records: PatientRecords) -> tuple[list[list[int]], list[Problem]]:
    """List the rows of each cohort, in order, with a warning if a label gives no order.

    There are no cohorts in that case, or if the table names none.
    """
    table, column = records.table, records.columns.get("COHORT")
    labels = {row: table.rows[row][column] for row in records.target_rows} if column is not None else {}
    if all(map(is_missing, labels.values())):
        return [], []
    keys, wording = {}, None
    for row, label in labels.items():
        match = _NUMBERED.fullmatch(label.casefold())
        wording = match["word"] if match and wording is None else wording
        if is_missing(label) or not match or match["word"] != wording or match["word"].endswith("-"):
            what = "An empty cohort" if is_missing(label) else f"The cohort {quoted(label)}"
            message = f"{what} does not say when it was treated, so the stop for accuracy goes by the totals."
            remedy = "The dose does not depend on it. To give the order, number every patient's cohort: 1, 2, 3."
            return [], [table.problem(message, remedy, row, column)]
        keys[row] = int(match["number"]), int(match["part"] or 0), match["letter"]
    return [list(rows) for _, rows in groupby(sorted(keys, key=keys.__getitem__), keys.__getitem__)], []


def _by_order(outcomes: Sequence[DltOutcome], size: int) -> list[list[int]]:
    """Form cohorts from the order of the rows: a run on one regimen is cut after every `size` evaluable patients.

    Fewer who are left over join the cohort before them, so that one more patient never hides its DLTs.
    """
    groups = []
    for _, run in groupby(range(len(outcomes)), lambda row: outcomes[row].regimen):
        cut: list[list[int]] = [[]]
        evaluable = 0
        for row in run:
            cut[-1].append(row)
            evaluable += outcomes[row].dlt is not None
            if evaluable == size:
                cut, evaluable = [*cut, []], 0
        if len(cut) > 1 and (evaluable or len(cut[-1]) < size):  # a whole cohort that is still waiting stands alone
            left = cut.pop()
            cut[-1] += left
        groups += cut
    return groups
