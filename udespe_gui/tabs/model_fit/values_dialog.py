"""Fixes some of the PK model's values, or all of them, as from a NONMEM or Monolix run."""

from PySide6.QtWidgets import QGridLayout, QLineEdit, QWidget

from udespe_engine.base import Units
from udespe_engine.output import describe_quantity
from udespe_engine.pk import PkModel
from udespe_engine.study import CovariateTerm, with_settings
from udespe_gui.components.widgets.basics import button, column, label, row, scrolling
from udespe_gui.components.widgets.dialog import FormDialog
from udespe_gui.components.widgets.fields import Choice, read_number, write_number
from udespe_gui.state.window_state import State

_FORMS = {"variance": "sd", "covariance": "correlation"}
_MOST_ROWS = 13


class ValuesDialog(FormDialog):
    """The dialog with a field for each of the PK model's values. A field left empty is estimated."""

    def __init__(self, parent: QWidget, state: State) -> None:
        self._state, self._model = state, state.study.pk
        model, data = self._model, state.reading.pk_data if state.reading else None
        with_f = model.oral and ("F" in model.fixed or bool(data and data.mixed_routes))
        structural = [*model.structural, "F"] if with_f else model.structural
        self._names = [*structural, *model.quantities[len(model.structural) :]]
        self.spreads = Choice()
        self.spreads.addItems(
            ["Variances and covariances (NONMEM's $OMEGA)", "SDs and correlations (Monolix's omega and corr)"]
        )
        self.spreads.setCurrentIndex(any(key.startswith(("iiv_sd", "iiv_correlation")) for key in model.fixed))
        self.spreads.activated.connect(self._name_spreads)

        rows = {name: describe_quantity(name, model, data.units if data else Units()) for name in self._names}
        rows |= {term.typed: _describe_term(term) for term in model.covariate_terms}
        self.inputs = {name: QLineEdit(placeholderText="Estimated") for name in rows}
        self._units, grid = {name: label(unit, "muted", wrap=False) for name, (_, unit) in rows.items()}, QGridLayout()
        for line, (name, (words, _)) in enumerate(rows.items()):
            self.inputs[name].setAccessibleName(words)
            for place, widget in enumerate((label(words, wrap=False), self.inputs[name], self._units[name])):
                grid.addWidget(widget, line, place)
        grid.setVerticalSpacing(4)
        area = scrolling(column(grid, None, margin=2))
        area.setMinimumHeight(min(len(rows), _MOST_ROWS) * (self.inputs["CL"].sizeHint().height() + 8))

        advice = label(
            "A value that is typed in is held fixed; with all of them, nothing is estimated. Type natural values, not "
            "logs. Errors are SDs: take the square root of a $SIGMA."
        )
        fit = state.pk.fit if state.pk and not state.pk_stale else None
        from_fit = button("Fill in from the fit", lambda: self._fill(fit.values if fit else {}))
        from_fit.setEnabled(fit is not None)
        actions = row(from_fit, button("Clear", lambda: self._fill({})), None)
        super().__init__(parent, "Type in PK values", column(advice, self.spreads, (area, 1), actions))
        typed: dict[str, float | None] = {**model.fixed, **{term.typed: term.fixed for term in model.covariate_terms}}
        typed |= {f"iiv_variance_{name}": model.fixed_variance(name) for name in model.iiv}
        typed |= {f"iiv_covariance_{a}_{b}": model.fixed_covariance(a, b) for a, b in model.pairs}
        self._fill({name: value for name, value in typed.items() if value is not None})
        self._name_spreads()

    def _fill(self, values: dict[str, float]) -> None:
        """Show these values, converting their variances and covariances to the chosen convention."""
        for name, field in self.inputs.items():
            value = values.get(name)
            if value is not None and self._key(name) != name:
                sds = [values.get(f"iiv_variance_{each}", 1.0) ** 0.5 for each in name.split("_")[2:]]
                value = sds[0] if len(sds) == 1 else value / (sds[0] * sds[1])
            field.setText("" if value is None else write_number(float(f"{value:.8g}")))

    def _key(self, name: str) -> str:
        """The name under which the chosen convention stores it."""
        parts = name.split("_")
        if name in self._names and parts[0] == "iiv" and self.spreads.currentIndex():
            parts[1] = _FORMS[parts[1]]
        return "_".join(parts)

    def _name_spreads(self) -> None:
        for name in self._names:
            if name.startswith("iiv"):
                form = self._key(name).split("_")[1]
                self._units[name].setText({"sd": "SD of the log", "variance": "variance of the log"}.get(form, form))

    def apply(self) -> None:
        """Fix the typed values in the study. Raises `InputError` if they make no valid model."""
        values = {name: read_number(field.text()) for name, field in self.inputs.items() if field.text().strip()}
        terms = [
            term.without_value + (f"={values[term.typed]:.10g}" if term.typed in values else "")
            for term in self._model.covariate_terms
        ]
        fixed = {self._key(name): value for name, value in values.items() if name in self._names}
        changes = {"pk.fixed": fixed, "pk.covariates": terms, "pk.estimate": len(values) < len(self.inputs)}
        PkModel(with_settings(self._state.study, changes).pk).check()
        self._state.edit(changes)


def _describe_term(term: CovariateTerm) -> tuple[str, str]:
    name = f"Covariate {term.without_value}"
    if term.test or term.level:
        return name, "factor"
    return name, f"power, relative to {term.reference:g}" if term.reference else "power about the median, or factor"
