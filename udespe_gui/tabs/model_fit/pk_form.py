"""The form in which the population PK model is built."""

from collections.abc import Callable, Mapping
from functools import partial
from itertools import combinations

from PySide6.QtCore import SignalInstance
from PySide6.QtWidgets import QDialog

from udespe_engine.base import counted, listing
from udespe_engine.output import ERROR_NAMES
from udespe_engine.study import PARAMETERS, PkSettings, Study
from udespe_gui.components.widgets.basics import button, clear, column, label, panel, row, set_text
from udespe_gui.components.widgets.fields import ChoiceField, NumberField, SubsetField, SwitchField
from udespe_gui.components.widgets.settings_form import SettingsForm
from udespe_gui.state.window_state import State
from udespe_gui.tabs.model_fit.covariate_dialog import CovariateDialog
from udespe_gui.tabs.model_fit.search_dialog import SearchDialog
from udespe_gui.tabs.model_fit.values_dialog import ValuesDialog


class _Restructuring:
    """Edits the study so that a change to the model takes away whatever no longer belongs to it."""

    def __init__(self, state: State) -> None:
        self._state = state

    @property
    def study(self) -> Study:
        return self._state.study

    @property
    def changed(self) -> SignalInstance:
        return self._state.changed

    @property
    def restyled(self) -> SignalInstance:
        return self._state.restyled

    def edit(self, changes: Mapping[str, object]) -> None:
        model = self.study.pk
        keys = {key.removeprefix("pk."): value for key, value in changes.items() if key.startswith("pk.")}
        if keys.get("absorption", model.absorption) != model.absorption:
            keys["iiv"] = (*model.iiv, *PkSettings.model_validate({"absorption": keys["absorption"]}).iiv)
        self._state.edit({"pk": model.restructured(**keys, estimate=True)} if keys else changes)


class PkForm(SettingsForm):
    """The PK model's structure, random effects, residual error and covariates, with the buttons that fit it."""

    def __init__(self, state: State) -> None:
        self._editor = _Restructuring(state)
        super().__init__(self._editor)
        self._state = state
        self._shown: object = None
        self.search = SearchDialog(self, state)
        self.fit_button = button("Fit the PK model", state.fit_pk, "primary")
        self.find_button = button("Find a model…", self.search.start)
        self.add_widget(panel(row(self.fit_button, self.find_button, spacing=6)))

        self.add_heading("Structure")
        self.add("Compartments", {"pk.compartments": ChoiceField({"One": 1, "Two": 2, "Three": 3})})
        routes = ChoiceField({"Oral (first-order)": "first-order", "Intravenous": "none"})
        self.add("Route", {"pk.absorption": routes}, "Bolus or infusion goes by the dose records.")
        self.add("Lag time", {"pk.lag": SwitchField("Absorption is delayed")})
        self.add_heading("Varies by patient")
        self._varying, self._correlated = SubsetField(PARAMETERS, across=6), ChoiceField({})
        self.add_widget(self.binding.bind("pk.iiv", self._varying, "Varies by patient"))
        self.add("Correlated", {"pk.correlate": self._correlated})
        self.add("Residual error", {"pk.error": ChoiceField({words: name for name, words in ERROR_NAMES.items()})})
        below = ChoiceField({"Fit by M3": "m3", "Leave out": "omit"})
        self.add(
            "Below the limit", {"pk.blq": below}, "M3 counts the chance of being below the limit of quantification."
        )

        self.add_heading("Covariates and fixed values")
        self._terms, self._fixed = column(spacing=2), label(role="muted")
        self.add_widget(panel(self._terms))
        self.add_widget(self._fixed)
        self.covariate_button = button("Add a covariate…", lambda: self._open(CovariateDialog))
        self.values_button = button("Type in values…", lambda: self._open(ValuesDialog))
        self.add_widget(panel(row(self.covariate_button, self.values_button, spacing=6)))
        self.add(
            "Seed", {"seed": NumberField()}, "For the whole analysis. The same input and seed give the same numbers."
        )
        state.changed.connect(self._refresh)
        self._refresh()

    def _open(self, make: Callable[["PkForm", State], QDialog]) -> None:
        make(self, self._state).open()

    def _refresh(self) -> None:
        state, model = self._state, self._state.study.pk
        data = state.reading.pk_data if state.reading else None
        for each in (self.fit_button, self.find_button):
            each.setEnabled(state.study.data.pk is not None and not state.running)
        self.covariate_button.setEnabled(bool(data and data.covariates))
        with_f = model.oral and ("F" in model.iiv or bool(data and data.mixed_routes))
        self._varying.offer([*model.structural, "F"] if with_f else model.structural)
        if model == self._shown:
            return
        self._shown = model
        disposition = tuple(name for name in model.iiv if name[0] in "CVQ")
        blocks = [*combinations(model.iiv, 2), *(block for block in (disposition, model.iiv) if len(block) > 2)]
        choices: list[tuple[tuple[str, ...], ...]] = [(block,) for block in blocks]
        if model.correlate:
            choices.append(model.correlate)
        self._correlated.set_options({"None": (), **{"; ".join(map(listing, each)): each for each in choices}})
        self._correlated.show_value(model.correlate)
        clear(self._terms)
        for typed in model.covariates:
            others = {"pk.covariates": [term for term in model.covariates if term != typed]}
            self._terms.addLayout(row((label(typed), 1), button("Remove", partial(self._editor.edit, others))))
        words = f"{counted(len(model.fixed), 'value')} typed in" + (
            "." if model.estimate else "; nothing is estimated."
        )
        set_text(self._fixed, words if model.fixed else "")
