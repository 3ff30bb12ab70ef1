"""The protocol's short form. The start page shows it before the numerical libraries have loaded, so it needs none."""

from typing import TYPE_CHECKING

from PySide6.QtCore import QLocale, Signal
from PySide6.QtWidgets import QComboBox, QLineEdit, QSpinBox, QWidget

from udespe_engine.base import InputError, Problem, listing
from udespe_gui.components.widgets.basics import captioned, column, label, panel, row, set_text
from udespe_gui.panels.dose_list import read_doses
from udespe_gui.panels.named_schedules import SCHEDULES, name_of_schedule

if TYPE_CHECKING:
    from udespe_engine.study import Ladder

_UNITS = ("mg", "µg", "g", "mg/kg", "µg/kg", "mg/m²")
_NO_UNIT, _OTHER = "Not stated", "Other days…"
_USUAL_CYCLE, _LONGEST_CYCLE = 28, 180


class ProtocolForm(QWidget):
    """The doses, the schedule, the DLT window and the expected toxicity. It stores nothing: `ladder` reads it."""

    entered = Signal()  # Return was pressed among the doses

    def __init__(self) -> None:
        super().__init__()
        self.doses = QLineEdit(placeholderText="As in 25, 50, 100, 200", maxLength=600)
        self.unit, self.schedule, self.expected = QComboBox(), QComboBox(), QComboBox()
        self.schedule.addItems([*SCHEDULES, _OTHER])
        self.schedule.setMaxVisibleItems(self.schedule.count())
        self.cycle = QSpinBox(minimum=1, maximum=_LONGEST_CYCLE, suffix=" days")
        self.window_days = QSpinBox(minimum=0, maximum=2 * _LONGEST_CYCLE, suffix=" days")
        self.window_days.setSpecialValueText("Not stated")
        self.days, self.per_day = QLineEdit(placeholderText="As in 1-3, 8-10"), QSpinBox(minimum=1, maximum=6)
        self._other = panel(row((captioned("Dosing days", self.days), 1), captioned("Doses a day", self.per_day)))
        self.summary = label(role="muted")
        self.expected.setAccessibleName("Expected toxicity")
        timing = captioned("Cycle", self.cycle), captioned("DLT window", self.window_days)
        question = "Before the trial, at which dose did you expect about 1 patient in 7 (15%) to have a DLT?"
        self.setLayout(
            column(
                row((captioned("Doses", self.doses), 1), captioned("Unit", self.unit)),
                row((captioned("Schedule", self.schedule), 1), *timing),
                self._other,
                column(label(question), self.expected, spacing=3),
                self.summary,
            )
        )
        self._cycle_before = 0
        self._stated_reference: float | None = None  # offered even if it is not on the ladder
        self.cycle.valueChanged.connect(self._follow_cycle)
        for changed in (self.doses.textChanged, self.unit.currentIndexChanged, self.schedule.currentIndexChanged):
            changed.connect(self._refresh)
        self.schedule.currentIndexChanged.connect(self._fit_cycle)
        self.doses.returnPressed.connect(self.entered)
        self.clear()

    def clear(self) -> None:
        """Go back to an empty ladder, in mg once daily."""
        self._stated_reference = None
        self._offer_units("mg")
        self.doses.clear()
        self.schedule.setCurrentIndex(0)
        self.cycle.setValue(_USUAL_CYCLE)
        self.window_days.setValue(_USUAL_CYCLE)
        self._refresh()

    def show_ladder(self, ladder: "Ladder") -> None:
        """Fill the form in."""
        self._stated_reference = ladder.reference_dose
        self._offer_units(ladder.unit or _NO_UNIT)
        self.cycle.setValue(ladder.cycle_days)
        self.window_days.setValue(round(ladder.window_days or 0))
        self.doses.setText(", ".join(map(_written, ladder.doses)))
        self._refresh()
        self.expected.setCurrentIndex(max(self.expected.findData(ladder.reference_dose), 0))
        self.show_schedule(ladder.days, ladder.per_day)

    def show_schedule(self, days: str, per_day: int) -> None:
        """Choose the usual schedule that has these dosing days in the cycle, or else write them out."""
        from udespe_engine.study import parse_days

        self.days.setText(days)
        self.per_day.setValue(per_day)
        self.schedule.setCurrentText(name_of_schedule(parse_days(days), self.cycle.value(), per_day) or _OTHER)

    def ladder(self) -> "Ladder":
        """Read the form, once the engine has loaded. Raises `InputError` if the doses cannot be read."""
        from udespe_engine.study import Ladder, format_days

        schedule, days, per_day = self.schedule.currentText(), self.days.text(), self.per_day.value()
        if named := SCHEDULES.get(schedule):
            if named.cycle_for(self.cycle.value()) != self.cycle.value():
                message = f"Doses that are {named.every} days apart do not fit a cycle of {self.cycle.value()} days."
                raise InputError(Problem(message, "Change the cycle or the schedule."))
            days, per_day = format_days(named.dosing_days(self.cycle.value())), named.per_day
        return Ladder(
            doses=self._typed_doses(),
            unit=self._unit() or None,
            days=days,
            cycle_days=self.cycle.value(),
            per_day=per_day,
            window_days=self.window_days.value() or None,
            reference_dose=self.expected.currentData(),
        )

    def _unit(self) -> str:
        return "" if self.unit.currentText() == _NO_UNIT else self.unit.currentText()

    def _offer_units(self, chosen: str) -> None:
        self.unit.clear()
        self.unit.addItems(list(dict.fromkeys([*_UNITS, chosen])))
        self.unit.setCurrentText(chosen)

    def _typed_doses(self) -> tuple[float, ...]:
        return read_doses(self.doses.text(), self._unit(), decimal_comma=QLocale().decimalPoint() == ",")

    def _fit_cycle(self) -> None:
        if named := SCHEDULES.get(self.schedule.currentText()):
            self.cycle.setValue(named.cycle_for(self.cycle.value()))

    def _follow_cycle(self, days: int) -> None:
        """Keep the window at one cycle, until the user has made it something else."""
        if self.window_days.value() == self._cycle_before:
            self.window_days.setValue(days)
        self._cycle_before = days

    def _refresh(self) -> None:
        """Say how the doses were read, and offer them as answers to the question about toxicity."""
        self._other.setVisible(self.schedule.currentText() == _OTHER)
        try:
            doses = self._typed_doses()
        except InputError:  # it may be half typed, so the reason waits until the form is sent
            set_text(self.summary, "List every level of the protocol, including those that nobody has had yet.")
            if self.doses.text().strip():
                return
            doses = ()
        else:
            levels = f"{listing(map(_written, doses), most=40)} {self._unit()}".strip()
            set_text(self.summary, f"The ladder is {levels}. The trial starts at the lowest.")
        chosen = self.expected.currentData()
        self.expected.clear()
        self.expected.addItem("Not sure: ask me later", None)
        for dose in sorted({*doses, *filter(None, [self._stated_reference])}):
            self.expected.addItem(f"At about {_written(dose)} {self._unit()}".strip(), dose)
        self.expected.setCurrentIndex(max(self.expected.findData(chosen), 0))


def _written(dose: float) -> str:
    """Write a dose so that it reads back in any locale: never with an exponent, or as if it had a thousands mark."""
    text = f"{dose:.9f}".rstrip("0").rstrip(".")
    return f"{text}0" if len(text.partition(".")[2]) == 3 and dose >= 1 else text
