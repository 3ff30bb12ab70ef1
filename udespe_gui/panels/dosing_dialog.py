"""The dialog for how regimens are dosed: the schedule by name, by body size, and with step-up or loading doses."""

import re
from collections.abc import Sequence
from typing import Any

from PySide6.QtWidgets import QLineEdit, QWidget

from udespe_engine.base import InputError, Problem, listing
from udespe_engine.study import SIZE_UNITS, TYPICAL_SIZES, BodySize, Regimen, format_days
from udespe_gui.components.widgets.basics import captioned, column, label, panel, row
from udespe_gui.components.widgets.dialog import FormDialog
from udespe_gui.components.widgets.fields import Choice, read_number, write_number
from udespe_gui.components.widgets.settings_form import Editable
from udespe_gui.panels.named_schedules import SCHEDULES, name_of_schedule

DOSE_KINDS: dict[BodySize | None, str] = {None: "Flat", "kg": "Per kg", "m2": "Per m²"}
_AS_THEY_ARE = "As in the table"


def read_amounts(text: str, dose: float | None = None) -> list[float]:
    """Read numbers in their order, set apart by semicolons, spaces, or commas with spaces.

    Given a `dose`, one such as 10% is that share of it. Raises `InputError` if any cannot be read.
    """
    amounts = []
    for word in filter(None, re.split(r"\s*;\s*|,\s+|\s+", re.sub(r"\s+%", "%", text).strip(" ,;"))):
        if word.endswith("%") and dose is None:
            raise InputError(Problem("Only a first dose can be a percentage."))
        number = read_number(word.removesuffix("%"))
        amounts.append(float(f"{number * dose / 100:.10g}") if word.endswith("%") and dose else number)
    return amounts


def _written(amounts: Sequence[float | None]) -> str:
    return "; ".join(write_number(amount) for amount in amounts if amount)


def _first_doses_of_all(regimens: Sequence[Regimen]) -> str | None:
    """Write first doses that are the same in all these regimens, as doses or as shares; None if they are not."""
    as_doses = {_written(regimen.first_doses) for regimen in regimens}
    as_shares = {"; ".join(f"{write_number(100 * each / r.dose)}%" for each in r.first_doses) for r in regimens}
    return next((texts.pop() for texts in (as_doses, as_shares) if len(texts) == 1), None)


class DosingDialog(FormDialog):
    """The dosing of some regimens at once. Only what the user changes is applied, so their other differences stay."""

    def __init__(self, parent: QWidget, state: Editable, regimens: Sequence[Regimen]) -> None:
        self._state, self._regimens = state, regimens
        self.kind, self.schedule = Choice(), Choice()
        self._offer(self.kind, list(DOSE_KINDS.values()), {DOSE_KINDS[regimen.per] for regimen in regimens})
        names = {name_of_schedule(r.dosing_days, r.cycle_days, r.per_day) for r in regimens}
        self._offer(self.schedule, list(SCHEDULES), names)
        self.schedule.setMaxVisibleItems(self.schedule.count())
        self.first_doses = self._line(_first_doses_of_all(regimens), "None")
        self.cap = self._line(self._shared("max_dose"), "None")
        self.tablets = self._line(self._shared("round_to"), "No rounding")
        self.typical_size = self._line(self._shared("typical_size"), "")
        self._shown = self.kind.currentText(), self.schedule.currentText()
        by_size = (
            captioned("Cap on the amount", self.cap),
            captioned("Tablet sizes", self.tablets),
            captioned("Typical patient", self.typical_size),
        )
        about_size = (
            "The cap and the tablets are amounts, such as mg. The typical patient serves to compare with flat doses."
        )
        self._by_size = panel(column(row(*by_size), label(about_size, "muted"), spacing=4))
        about_first = "Step-up or loading doses, in order: as in 0.3; 1, or as shares of each dose, as in 10%; 30%."
        everyone = len(regimens) == len(state.study.regimens) > 1
        content = column(
            label(f"For {'every regimen' if everyone else listing(regimen.name for regimen in regimens)}.", "heading"),
            row((captioned("The dose is", self.kind), 1), (captioned("Schedule", self.schedule), 2)),
            column(captioned("First doses", self.first_doses), label(about_first, "muted"), spacing=4),
            self._by_size,
            None,
        )
        super().__init__(parent, "Dosing", content)
        self.kind.currentIndexChanged.connect(self._follow_kind)
        self._follow_kind()

    def apply(self) -> None:
        """Change the regimens. Raises `InputError` if what was typed cannot be read, or cannot be given."""
        rows = [r.model_dump() | (self._changes(r) if r in self._regimens else {}) for r in self._state.study.regimens]
        self._state.edit({"regimen": rows})

    def _changes(self, regimen: Regimen) -> dict[str, Any]:
        changes: dict[str, Any] = {}
        if self.schedule.currentText() != self._shown[1] and (named := SCHEDULES.get(self.schedule.currentText())):
            cycle_days = named.cycle_for(regimen.cycle_days)
            days = format_days(named.dosing_days(cycle_days))
            changes |= {"days": days, "cycle_days": cycle_days, "per_day": named.per_day}
        if self.kind.currentText() not in (self._shown[0], _AS_THEY_ARE):
            changes |= {"per": self._per, "typical_size": None}
        if self.first_doses.isModified():
            changes["first_doses"] = read_amounts(self.first_doses.text(), regimen.dose)
        if not changes.get("per", regimen.per):
            return changes | {"max_dose": None, "round_to": (), "typical_size": None}
        if self.tablets.isModified():
            changes["round_to"] = read_amounts(self.tablets.text())
        for key, line in (("max_dose", self.cap), ("typical_size", self.typical_size)):
            if line.isModified():
                changes[key] = read_number(line.text()) if line.text().strip() else None
        return changes

    @property
    def _per(self) -> BodySize | None:
        return next((per for per, name in DOSE_KINDS.items() if name == self.kind.currentText()), None)

    def _follow_kind(self) -> None:
        self._by_size.setEnabled(self.kind.currentText() != DOSE_KINDS[None])
        per = self._per
        self.typical_size.setPlaceholderText(f"{TYPICAL_SIZES[per]:g} {SIZE_UNITS[per]}" if per else "")

    def _shared(self, key: str) -> str | None:
        values = (getattr(regimen, key) for regimen in self._regimens)
        texts = {_written(value if isinstance(value, tuple) else [value]) for value in values}
        return texts.pop() if len(texts) == 1 else None

    @staticmethod
    def _line(text: str | None, if_empty: str) -> QLineEdit:
        return QLineEdit(text or "", placeholderText="They differ" if text is None else if_empty, maxLength=300)

    @staticmethod
    def _offer(choice: Choice, names: list[str], present: set[str] | set[str | None]) -> None:
        shared = next(iter(present)) if len(present) == 1 else None
        choice.addItems(names if shared else [_AS_THEY_ARE, *names])
        choice.setCurrentText(shared or _AS_THEY_ARE)
