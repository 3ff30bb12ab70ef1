"""The scenario editor: the true curves and PK, beside plots of what they imply."""

from functools import partial

from PySide6.QtWidgets import QTabWidget, QWidget

from udespe_engine.base import counted, listing
from udespe_engine.output import truth_table
from udespe_engine.pk import StructuralModel
from udespe_engine.study import PARAMETERS, paper_plan_keys, paper_scenario_of, with_pk_structure
from udespe_gui.components.plots.canvas import Canvas
from udespe_gui.components.plots.simulation import draw_truth
from udespe_gui.components.theme import regimen_colours
from udespe_gui.components.widgets.basics import button, card, column, label, panel, row, scrolling
from udespe_gui.components.widgets.fields import ChoiceField, NumberField, NumbersField, SwitchField
from udespe_gui.components.widgets.settings_form import SettingsForm
from udespe_gui.components.widgets.table import TableView
from udespe_gui.panels.results_view import LazyView
from udespe_gui.state.planning import PlanState

_FORMULAS = {"toxicity": ("omega", "tau"), "pd": ("intercept", "slope", "plateau")}
_FORMULAS["efficacy"] = _FORMULAS["pd"]


class ScenarioPage(QWidget):
    """The forms for the true responses and PK, beside the curves and the table that they give."""

    def __init__(self, planning: PlanState) -> None:
        super().__init__()
        self._planning = planning
        self.curves, self.pk, self.forms = _CurvesForm(planning), _PkForm(planning), QTabWidget()
        for name, form in (("Responses", self.curves), ("PK", self.pk)):
            self.forms.addTab(scrolling(column(form, None, margin=6)), name)
        settings = card(self.forms, margin=6)
        settings.setFixedWidth(self.fontMetrics().averageCharWidth() * 54)
        self.canvas, self.table, self.views = Canvas("True curves"), TableView(), QTabWidget()
        self.views.addTab(self.canvas, "Curves")
        self.views.addTab(self.table, "By regimen")
        drawn = LazyView(planning, card(self.views, margin=6), self._watch, self._draw)
        self.setLayout(row(settings, (drawn, 1), spacing=8))

    def _watch(self) -> tuple[object, ...]:
        self._planning.request_truth()
        return (self._planning.truth,)

    def _draw(self) -> None:
        if truth := self._planning.truth:
            draw_truth(self.canvas, *truth, regimen_colours(truth[0]))
            self.table.show_table(truth_table(*truth), regimen_colours(truth[0]))
        else:
            self.canvas.reset()
            self.table.show_cells((), ())


class _CurvesForm(SettingsForm):
    def __init__(self, planning: PlanState) -> None:
        super().__init__(planning)
        self._planning = planning
        self.scenarios = ChoiceField(
            {f"{{{key}}} {words}": key for key, words in paper_plan_keys()["scenarios"].items()}
        )
        self.scenarios.input.setPlaceholderText("Your own; or choose one of the paper's")
        self.scenarios.setAccessibleName("The paper's scenarios")
        self.scenarios.edited.connect(planning.choose_scenario)
        self.add_widget(self.scenarios)
        self._fitted: dict[str, QWidget] = {}
        self._add_heading("toxicity", "Toxicity")
        self.add("Half have a DLT at, τ", {"truth.toxicity.tau": NumberField()}, "An exposure.")
        help_text = "The SD of patients' log sensitivity. The smaller it is, the steeper the curve."
        self.add("Spread, ω", {"truth.toxicity.omega": NumberField()}, help_text)
        for key, name in (("pd", "PD reduction"), ("efficacy", "Tumour shrinkage")):
            self._add_heading(key, name)
            self.add("With no drug (%)", {f"truth.{key}.intercept": NumberField(percent=True)})
            self.add("Slope (% a unit)", {f"truth.{key}.slope": NumberField(percent=True)}, "Per unit of exposure.")
            self.add("Level from", {f"truth.{key}.plateau": NumberField()}, "The exposure where the plateau starts.")
            self.add("Noise, SD (%)", {f"truth.{key}.sd": NumberField(percent=True)})
        planning.changed.connect(self._refresh)
        self._refresh()

    def _add_heading(self, key: str, name: str) -> None:
        self.add_heading(name)
        edit = button("Edit as a formula", partial(self._planning.edit, {f"truth.{key}.curve": None}))
        self._fitted[key] = panel(row((label("The fitted curve.", "muted"), 1), edit))
        self.add_widget(self._fitted[key])

    def _refresh(self) -> None:
        plan = self._planning.study
        self.scenarios.show_value(paper_scenario_of(plan))
        for key, names in _FORMULAS.items():
            fitted = getattr(plan.truth, key).curve is not None
            self._fitted[key].setVisible(fitted)
            for name in names:
                self.show_line(f"truth.{key}.{name}", not fitted)


class _ZeroIfEmpty(NumberField):
    """A number that is 0 if the field is left empty."""

    def _read(self, text: str) -> object:
        return super()._read(text or "0")


class _PkForm(SettingsForm):
    def __init__(self, planning: PlanState) -> None:
        super().__init__(planning)
        self._planning = planning
        self.form = {
            "compartments": ChoiceField({"One compartment": 1, "Two compartments": 2, "Three compartments": 3}),
            "oral": ChoiceField({"Oral": True, "Intravenous": False}),
            "lag": SwitchField("Lag"),
        }
        for key, field in self.form.items():
            field.setAccessibleName(key)
            field.edited.connect(partial(self._restructure, key))
        self.add_widget(panel(row(*zip(self.form.values(), (3, 2, 0), strict=True), spacing=6)))
        self.add_heading("Typical value, variance of its log")
        for name in PARAMETERS:
            fields = {f"truth.pk.{name}": NumberField(), f"truth.pk.iiv_variance.{name}": _ZeroIfEmpty()}
            self.add(name, fields, "In hours, and the units of the doses.")
        with self.only_if(lambda plan: plan.goes_by_size):
            self.add_heading("Body size")
            typical = {f"truth.size.{key}": NumberField() for key in ("weight", "bsa")}
            self.add("Median: kg, m²", typical, "The true PK's values are those of this patient.")
            self.add("SD of log weight", {"truth.size.weight_sd": NumberField()})
            powers = {f"truth.size.weight_power.{name}": _ZeroIfEmpty() for name in ("CL", "V")}
            self.add("Power on CL, V", powers, "The power of the weight. 0.75 and 1 are usual, and 0 is no effect.")
        self.add_heading("Measurement")
        self.add("Error, SD (%)", {"truth.pk.proportional": NumberField(percent=True)}, "Of the concentration.")
        self.add("Constant SD", {"truth.pk.constant": NumberField()}, "In the unit of concentration.")
        self.add_heading("Sampling times")
        self.add_note("Hours from the first dose. One at a dose is a trough.")
        self.add_widget(self.binding.bind("design.sample_times", NumbersField(), "Sampling times"))
        self._model = label(role="muted")
        self.add_widget(self._model)
        planning.changed.connect(self._refresh)
        self._refresh()

    def _restructure(self, key: str, value: int) -> None:
        pk = self._planning.study.truth.pk
        form = {"compartments": pk.compartments, "oral": bool(pk.ka), "lag": bool(pk.lag), key: value}
        self._planning.edit(
            {"truth.pk": with_pk_structure(pk, form["compartments"], bool(form["oral"]), bool(form["lag"]))}
        )

    def _refresh(self) -> None:
        plan = self._planning.study
        pk, model = plan.truth.pk, plan.pk
        for field, value in zip(self.form.values(), (pk.compartments, bool(pk.ka), bool(pk.lag)), strict=True):
            field.show_value(value)
        for name in PARAMETERS:
            self.show_line(f"truth.pk.{name}", name in pk.typical)
        times = plan.design.sample_times
        links = listing(f"{pair.replace('_', ' with ')} {value:g}" for pair, value in pk.iiv_correlation.items())
        sentences = [f"{counted(len(times), 'sample')}, to {times[-1]:g} h."]
        if links:
            sentences.append(f"True correlations: {links}.")
        if pk.scale != 1:
            sentences.append(f"Concentrations are {pk.scale:g} times dose over volume.")
        structure = StructuralModel(model.structural).description
        effects = f"random effects on {listing(model.iiv)}" if model.iiv else "no random effect"
        sentences.append(f"Each trial fits {structure}, with a {model.error} error and {effects}.")
        self._model.setText(" ".join(sentences))
