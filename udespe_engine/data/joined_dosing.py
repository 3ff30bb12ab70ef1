"""Sets the dose records against the patients table: as amounts, from the start of cycle 1, checked and completed."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from udespe_engine.base import Problem
from udespe_engine.data.columns.start_dates import StartDates
from udespe_engine.data.outcomes.patients_table import PatientRecords
from udespe_engine.data.records import first_cycle
from udespe_engine.data.records.body_size import BodySizes
from udespe_engine.data.records.cycle_start import cycle_starts
from udespe_engine.data.records.dosing_checks import check_against_regimens, complete_dosing, require_possible_span
from udespe_engine.data.records.dosing_history import DosingHistory
from udespe_engine.data.records.infusions import InfusionTimes, recorded_infusions
from udespe_engine.data.records.pk_data import NO_DOSES, PkData
from udespe_engine.data.records.pk_records import PkRecords
from udespe_engine.data.records.sized_doses import dosing_sizes, on_one_footing, typical_size_warnings
from udespe_engine.study import BodySize, Regimen, Study


@dataclass(frozen=True)
class JoinedDosing:
    """Every patient's dosing, once the tables are joined. With no PK records, it is empty."""

    data: PkData = PkData(())  # with amounts for doses, and with any that were added  # noqa: RUF009 - it is frozen
    histories: dict[str, DosingHistory] = field(default_factory=dict)  # by ID, of those who have dose records
    never_dosed: frozenset[str] = frozenset()
    as_planned: bool = False  # the records are only the regimens written out
    sizes: BodySizes = field(default_factory=dict)
    doses_per: BodySize | None = None  # as in `Trial`
    dosing_sizes: dict[str, float] = field(default_factory=dict)  # by ID, the size that the regimen goes by
    infusions: InfusionTimes = field(default_factory=InfusionTimes)
    warnings: tuple[Problem, ...] = ()

    def course_of(self, name: str, regimen: Regimen, through_day: float) -> first_cycle.Course:
        """Give a patient's doses. Where none are recorded, they are as planned through cycle 1 and through this day."""
        history = self.histories.get(name)
        if name in self.never_dosed:
            return first_cycle.Course(NO_DOSES, NO_DOSES, NO_DOSES)
        if history and not self.as_planned and not self.is_taken_to_go_on(name, through_day):
            return history.course
        hours = float(history.subject.doses.durations[0]) if history else self.infusions.hours(regimen)
        doses = first_cycle.regimen_doses(regimen, self.dosing_sizes.get(name), hours, through_day)
        planned = first_cycle.split_course(doses, regimen, 0.0)
        return history.course._replace(later=planned.later) if history and not self.as_planned else planned

    def is_taken_to_go_on(self, name: str, through_day: float) -> bool:
        """Say whether a patient's doses after cycle 1 are to be assumed, since nobody's records go beyond it."""
        history = self.histories.get(name)
        if not history or self.as_planned or not self._only_first_cycles or through_day <= history.regimen.cycle_days:
            return False
        return (
            history.no_dlt
            and history.hours.size > 0
            and not (history.unrecorded_times() > history.subject.doses.times[-1]).any()
        )

    @cached_property
    def _only_first_cycles(self) -> bool:
        return not any(history.course.later.times.size for history in self.histories.values())


def join_dosing(
    pk: PkRecords | None,
    records: PatientRecords,
    regimens: Sequence[Regimen],
    dates: StartDates,
    study: Study,
    *,
    ask: bool,
) -> JoinedDosing:
    """Set each patient's doses against their regimen. Raises `InputError` if the records cannot be believed."""
    if pk is None:
        return JoinedDosing()
    require_possible_span(pk)
    assigned = dict(zip(records.ids, regimens, strict=True))
    data, sizes, left_per, unit_notes = on_one_footing(pk, records.covariates, assigned, study)

    # The PK model takes a steady state as it is recorded. To count the doses taken, those that it implies are listed.
    taken = {s.id: first_cycle.with_implied_doses(s) for s in data.subjects if s.doses.times.size}
    dosed = {name: (taken[name], regimen) for name, regimen in assigned.items() if name in taken}
    starts, start_warnings = cycle_starts(pk, dosed, dates, study.data, ask=ask)
    finished = (records.dlt == 0) & ((records.followed(study) == 1) | (study.data.dosing == "sampling-days"))
    no_dlt = dict(zip(records.ids, finished.tolist(), strict=True))
    histories = {name: DosingHistory(*each, no_dlt[name], starts[name]) for name, each in dosed.items()}
    begun = [name for name, history in histories.items() if history.course.first_cycle.times.size]
    own_sizes, size_warnings = dosing_sizes(
        assigned, sizes, {name: float(histories[name].amounts[0]) for name in begun}
    )
    histories |= {name: replace(h, size=own_sizes[name]) for name, h in histories.items() if name in own_sizes}

    in_first_cycle = [histories[name] for name in begun]
    regimen_warnings = check_against_regimens(pk, in_first_cycle, sizes, study)
    completed, dosing_warnings = complete_dosing(pk, in_first_cycle, study)
    infusions, infusion_warnings = recorded_infusions([(h.subject.doses, h.regimen) for h in histories.values()], study)
    return JoinedDosing(
        data=replace(data, subjects=tuple(completed.get(subject.id, subject) for subject in data.subjects)),
        histories=histories | {name: replace(histories[name], subject=subject) for name, subject in completed.items()},
        never_dosed=pk.never_dosed,
        as_planned=pk.dose_source == "regimens",
        sizes=sizes,
        doses_per=left_per,
        dosing_sizes=own_sizes,
        infusions=infusions,
        warnings=(
            *unit_notes,
            *start_warnings,
            *size_warnings,
            *typical_size_warnings(sizes, study),
            *dosing_warnings,
            *infusion_warnings,
            *regimen_warnings,
        ),
    )
