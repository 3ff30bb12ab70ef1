"""The protocol form again, for a study that is under way or has begun from a table."""

from collections.abc import Sequence

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QWidget

from udespe_engine.base import DOSE_UNITS, listing, quoted
from udespe_engine.data import propose_regimens, unknown_regimens
from udespe_engine.study import Ladder, Regimen, ladder_settings, main_ladder
from udespe_gui.components.widgets.basics import column, label, set_text
from udespe_gui.components.widgets.dialog import FormDialog
from udespe_gui.panels.protocol_form import ProtocolForm
from udespe_gui.state.window_state import State


class ProtocolDialog(FormDialog):
    """The form, filled in from the study's regimens and from any others that the data name."""

    def __init__(self, parent: QWidget, state: State) -> None:
        self._state = state
        self.form, self.note = ProtocolForm(), label(role="warning")
        super().__init__(parent, "The protocol", column(self.note, self.form, None))
        study = state.study
        known = main_ladder(study.regimens)
        self._listed = self._with_those_found(known[0].cycle_days if known else self.form.cycle.value())
        if ladder := main_ladder(self._listed):
            first, escalation = ladder[0], study.escalation
            shown = Ladder(
                doses=tuple(regimen.dose for regimen in ladder),
                unit=self._unit(ladder),
                days=first.days,
                cycle_days=first.cycle_days,
                per_day=first.per_day,
                window_days=study.safety.window_days,
                reference_dose=None if escalation.reference_assumed else escalation.reference_dose,
            )
            self.form.show_ladder(shown)
        self._describe()
        self._schedule_chosen = bool(known)
        for chosen in (self.form.schedule.activated, self.form.days.textEdited):
            chosen.connect(self._keep_schedule)
        self.form.cycle.valueChanged.connect(self._follow_cycle)
        self.form.doses.setFocus()
        QTimer.singleShot(0, self, self.form.doses.deselect)  # so that typing adds to the doses

    def apply(self) -> None:
        """Put the ladder into the study. Raises `InputError` if it cannot be used."""
        state = self._state
        found = [regimen for regimen in self._listed if regimen not in state.study.regimens]
        given = [*(regimen for regimen, _ in state.treated), *found]
        state.edit(ladder_settings(state.study, self.form.ladder(), self._listed, given))

    def _with_those_found(self, cycle_days: int) -> list[Regimen]:
        reading, known = self._state.reading, self._state.study.regimens
        return [*known, *(propose_regimens(reading, known, cycle_days) if reading else ())]

    def _unit(self, ladder: Sequence[Regimen]) -> str | None:
        """Return the study's unit, or else the one that the dose records or all the names give; None if none does."""
        state = self._state
        recorded = state.reading.pk.data.units.dose if state.reading and state.reading.pk else None
        words = [regimen.name.removeprefix(f"{regimen.dose:g}").split() or [""] for regimen in ladder]
        named = {first for first, *_ in words}
        in_names = named.pop() if len(named) == 1 and named <= set(DOSE_UNITS) else None
        return ladder[0].unit_of_dose(state.study.data.dose_unit or recorded or in_names)

    def _keep_schedule(self) -> None:
        self._schedule_chosen = True

    def _follow_cycle(self, cycle_days: int) -> None:
        """Look at the data again, since the dosing days that they show depend on where the cycle ends."""
        if not self._state.study.regimens:
            self._listed = self._with_those_found(cycle_days)
            if (ladder := main_ladder(self._listed)) and not self._schedule_chosen:
                self.form.show_schedule(ladder[0].days, ladder[0].per_day)
            self._describe()

    def _describe(self) -> None:
        """Say what came from the data, and what the form leaves out."""
        state, notes = self._state, []
        if found := [regimen.name for regimen in self._listed if regimen not in state.study.regimens]:
            notes.append(
                f"The data name {listing(found)}. Check the doses, the schedule and the cycle against the protocol, "
                "and add the levels that nobody has had yet."
            )
        ladder = main_ladder(self._listed)
        if others := [regimen.name for regimen in self._listed if regimen not in ladder]:
            notes.append(f"This form leaves {listing(others)} as they are. Change those under Regimens.")
        if unknown := unknown_regimens(state.reading, tuple(self._listed)):
            names = listing(map(quoted, unknown))
            notes.append(f"The data do not show the dose of {names}. You are then asked which regimen each is.")
        set_text(self.note, " ".join(notes))
