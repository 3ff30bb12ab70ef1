"""Adds a covariate effect to the PK model."""

from PySide6.QtWidgets import QFormLayout, QLineEdit, QWidget

from udespe_engine.base import InputError, Problem, listing, quoted
from udespe_engine.data import PkData
from udespe_engine.pk import covariate_effects
from udespe_engine.study import CovariateTerm
from udespe_gui.components.widgets.basics import label
from udespe_gui.components.widgets.dialog import FormDialog
from udespe_gui.components.widgets.fields import Choice, read_number
from udespe_gui.state.window_state import State

_POWER, _CUT, _LEVELS = "A power of the value", "A factor from a cut-off upwards", "A factor for each level"


class CovariateDialog(FormDialog):
    """The dialog that asks for a parameter, a covariate and the form of its effect."""

    def __init__(self, parent: QWidget, state: State) -> None:
        self._state = state
        self._data = (state.reading.pk_data if state.reading else None) or PkData(())
        self._covariates = sorted(self._data.covariates, key=lambda covariate: bool(covariate.changes))
        self.parameter, self.column, self.form = Choice(), Choice(), Choice()
        self.number, self.fixed = QLineEdit(), QLineEdit(placeholderText="Estimated")
        self._number_name, self._values = label(wrap=False), label(role="muted")
        model = state.study.pk
        self.parameter.addItems([*model.structural, "F"] if model.oral else [*model.structural])
        self.parameter.setCurrentText("CL")
        self.column.addItems([covariate.header for covariate in self._covariates])
        self._layout = layout = QFormLayout()
        layout.addRow("Parameter", self.parameter)
        layout.addRow("Covariate", self.column)
        layout.addRow("", self._values)
        layout.addRow("Effect", self.form)
        layout.addRow(self._number_name, self.number)
        layout.addRow("Power or factor", self.fixed)
        super().__init__(parent, "Add a covariate", layout)
        self.column.activated.connect(self._offer_forms)
        self.form.activated.connect(self._name_number)
        self._offer_forms()

    def _offer_forms(self) -> None:
        covariate = self._covariates[self.column.currentIndex()]
        levels = covariate.levels()
        self._values.setText(
            f"From {levels[0]} to {levels[-1]}" if covariate.is_continuous else listing(map(quoted, levels), 5)
        )
        self.form.clear()
        self.form.addItems([_POWER, _CUT] if covariate.is_continuous else [_LEVELS])
        self._name_number()

    def _name_number(self) -> None:
        form = self.form.currentText()
        self._number_name.setText("Relative to" if form == _POWER else "Cut-off")
        self.number.setPlaceholderText("The median" if form == _POWER else "")
        self._layout.setRowVisible(self.number, form != _LEVELS)

    def apply(self) -> None:
        """Add the effect to the study. Raises `InputError` if it does not suit the data."""
        form, number, fixed = self.form.currentText(), self.number.text().strip(), self.fixed.text().strip()
        typed = f"{self.parameter.currentText()}:{self.column.currentText()}"
        if form == _CUT or (form == _POWER and number):
            typed += f"{'>=' if form == _CUT else '/'}{read_number(number):.10g}"
        typed += f"={read_number(fixed):.10g}" if fixed else ""
        try:
            term = CovariateTerm.parse(typed)
        except ValueError as error:
            raise InputError(
                Problem(f"It cannot be added: {error}.", "A header with <, > or = needs renaming.")
            ) from None
        covariate_effects([term], self._data, [subject.id for subject in self._data.subjects])
        self._state.edit({"pk.covariates": [*self._state.study.pk.covariates, typed], "pk.estimate": True})
