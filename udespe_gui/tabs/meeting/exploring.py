"""The page that predicts a regimen that the study does not list, such as 40 mg on five days a week."""

from PySide6.QtWidgets import QLineEdit, QTabWidget, QWidget

from udespe_engine.base import Advice, InputError
from udespe_engine.decision import Analysis
from udespe_engine.meeting import (
    MAX_EXPLORED,
    GainMap,
    describe_explored_regimen,
    explore_regimens,
    schedule_name,
    schedule_warnings,
)
from udespe_engine.output import explored_regimens_table
from udespe_engine.study import BodySize, Regimen, body_size_of, build_study, format_days, regimen_like
from udespe_gui.components.plots.gain_map import GainMapChart
from udespe_gui.components.theme import colours, regimen_colours
from udespe_gui.components.widgets.advice_card import AdviceCard
from udespe_gui.components.widgets.basics import button, captioned, card, column, label, panel, row, set_text, tip
from udespe_gui.components.widgets.fields import Choice, read_number
from udespe_gui.components.widgets.table import TableView
from udespe_gui.panels.answer_view import AnswerView
from udespe_gui.panels.dosing_dialog import DOSE_KINDS, read_amounts
from udespe_gui.panels.named_schedules import SCHEDULES, name_of_schedule
from udespe_gui.panels.results_view import LazyView
from udespe_gui.state.answers import MeetingAnswers
from udespe_gui.state.window_state import State

_AS_TYPED = "As typed"
_INVITATION = Advice(
    "What about another dose, or another schedule?",
    "Type it below. It is predicted from the fitted models, and changes neither the study nor the recommendation.",
    (),
    (),
)


class ExploringPage(QWidget):
    """A form for another regimen, its predictions beside the listed ones, and the map of the gain."""

    def __init__(self, state: State, answers: MeetingAnswers) -> None:
        super().__init__()
        self._state, self._answers = state, answers
        self.words, self.table, self.chart = AdviceCard(compact=True), TableView(), GainMapChart()
        self.dose, self.days, self.cycle, self.per_day = (QLineEdit() for _ in range(4))
        self.pattern, self.error, self._map_warnings = Choice(), label(role="error"), label(role="warning")
        self.table.spread(large=True, gap=4)
        self.pattern.addItems([*SCHEDULES, _AS_TYPED])
        self.pattern.setMinimumContentsLength(20)
        self.pattern.setMaxVisibleItems(self.pattern.count())
        self.pattern.activated.connect(self._choose_schedule)
        self.kind, self.first_doses = Choice(), QLineEdit(placeholderText="As listed")
        self.kind.setMinimumContentsLength(7)
        self.first_doses.setToolTip(tip("Step-up or loading doses, as in 0.3; 1 or 10%; 30%. Write 0 for none."))
        self.cycle.textEdited.connect(self._fill_days)
        self.days.textEdited.connect(lambda: self.pattern.setCurrentText(_AS_TYPED))
        for field in (self.dose, self.days, self.cycle, self.per_day, self.first_doses):
            field.returnPressed.connect(self.add)
        for field in (self.dose, self.cycle, self.per_day, self.first_doses):
            field.setMaximumWidth(self.fontMetrics().averageCharWidth() * 14)
        self.error.hide()
        self._clear = button("Clear", lambda: state.set_questions(explored=()))
        fields = {"Each dose": self.dose, "The dose is": self.kind, "Schedule": self.pattern, "Dosing days": self.days}
        fields |= {"Cycle (days)": self.cycle, "Doses a day": self.per_day, "First doses": self.first_doses}
        buttons = column(None, row(button("Predict it", self.add, "primary"), self._clear))
        form = card(row(*(captioned(*each) for each in fields.items()), buttons, spacing=14), self.error)

        self.views = QTabWidget()
        self.views.addTab(self.table, "Beside the others")
        self.map_page = AnswerView(
            state, answers.gain_map, panel(column((self.chart, 1), self._map_warnings, spacing=0)), self._draw_map
        )
        self.views.addTab(self.map_page, "Map of the gain")
        content = panel(column(self.words, (card(self.views, margin=6), 1), form, spacing=8))
        self._reference: Regimen | None = None
        self.setLayout(
            column(LazyView(state, content, lambda: (answers.analysis, state.document.questions), self._draw))
        )

    def add(self) -> None:
        """Add the typed regimen to the meeting's questions, or say what is wrong with it."""
        if not (analysis := self._answers.analysis):
            return
        try:
            cycle, per_day, dose = (read_number(field.text()) for field in (self.cycle, self.per_day, self.dose))
            keys: dict[str, object] = {
                "name": "new",
                "dose": dose,
                "days": self.days.text(),
                "cycle_days": cycle,
                "per_day": per_day,
            }
            regimen = build_study({"regimen": [keys]}).regimens[0]
            like = regimen_like(analysis.study.regimens, regimen.dose, regimen.schedule, self.kind.currentData())
            keys = like.model_dump() | {"name": "new", "exploratory": True}
            if typed := self.first_doses.text().strip():
                keys["first_doses"] = [] if typed == "0" else read_amounts(typed, regimen.dose)
            regimen = build_study({"regimen": [keys]}).regimens[0]
        except InputError as error:
            set_text(self.error, error.for_window.replace("regimen[1].", "").replace("regimen[1]", "this regimen"))
            return
        name = f"{regimen.dose_in_words(analysis.trial.pk.units.dose)}, {schedule_name(regimen)}"
        if typed:
            name += f", from {regimen.first_doses[0]:g}" if regimen.first_doses else ", in full at once"
        name = name[:74]
        if name in analysis.predictions:
            name += " (new)"
        if problem := analysis.virtual.why_unpredictable(regimen.model_copy(update={"name": name})):
            set_text(self.error, problem.for_window)
            return
        others = [each for each in self._state.document.questions.explored if each.name != name]
        set_text(self.error, "")
        self._state.set_questions(explored=[*others, regimen.model_copy(update={"name": name})][-MAX_EXPLORED:])

    def _fill_days(self) -> None:
        cycle = self.cycle.text().strip()
        if (named := SCHEDULES.get(self.pattern.currentText())) and cycle.isdecimal() and 0 < int(cycle) < 1000:
            self.days.setText(format_days(named.dosing_days(int(cycle))))

    def _choose_schedule(self) -> None:
        if (named := SCHEDULES.get(self.pattern.currentText())) and self._reference:
            cycle = self.cycle.text().strip()
            days = int(cycle) if cycle.isdecimal() and len(cycle) < 4 else self._reference.cycle_days
            self.cycle.setText(str(named.cycle_for(days)))
            self.per_day.setText(str(named.per_day))
        self._fill_days()

    def _offer_kinds(self, analysis: Analysis) -> None:
        """Offer the kinds of dose that the trial's data can predict, and keep the choice if it is one of them."""
        trial = analysis.trial
        kinds: list[BodySize | None] = [*trial.sizes] if trial.doses_per else [None, *trial.sizes]
        if (
            analysis.power_model
            or body_size_of(trial.pk.units.dose)
            or any(r.flat_but_named_per for r in analysis.study.regimens)
        ):
            kinds = list(dict.fromkeys(regimen.per for regimen in analysis.study.regimens))
        if kinds != [self.kind.itemData(at) for at in range(self.kind.count())]:
            self.kind.clear()
            for per in kinds:
                self.kind.addItem(DOSE_KINDS[per] if len(kinds) > 1 or per else "As listed", per)
            self.kind.setCurrentIndex(kinds.index(analysis.toxicity.reference.per))
        self.kind.setEnabled(len(kinds) > 1)

    def _draw(self) -> None:
        if not (analysis := self._answers.analysis):
            return
        if (reference := analysis.toxicity.reference) != self._reference:
            self._reference = reference
            self.days.setText(reference.days)
            self.cycle.setText(str(reference.cycle_days))
            self.per_day.setText(str(reference.per_day))
            usual = name_of_schedule(reference.dosing_days, reference.cycle_days, reference.per_day)
            self.pattern.setCurrentText(usual or _AS_TYPED)
            self.kind.clear()
        self._offer_kinds(analysis)
        explored = self._answers.explored
        words = describe_explored_regimen(analysis, explored[-1]) if explored else _INVITATION
        self.words.show_advice(words, "", words.caveats)
        table = explored_regimens_table(analysis, [*explore_regimens(analysis), *explored])
        swatches = {each.regimen.name: colours().text for each in explored} | regimen_colours(analysis.study)
        self.table.show_table(table, swatches, emphasised=[each.regimen.name for each in explored])
        self._clear.setEnabled(bool(explored))

    def _draw_map(self, gain_map: GainMap) -> None:
        if analysis := self._answers.analysis:
            self.chart.draw(gain_map, analysis, [each.regimen for each in self._answers.explored])
            warnings = schedule_warnings(analysis, gain_map.schedules)
            if analysis.power_model:
                warnings.append("The exposures were worked out elsewhere, so only the schedules tried can be mapped.")
            set_text(
                self._map_warnings,
                " ".join(warning for warning in warnings if warning not in self.words.caveats.text()),
            )
