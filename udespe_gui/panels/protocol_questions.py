"""The questions about a protocol that are asked as soon as its regimens are listed, each with its answer beside it."""

from PySide6.QtWidgets import QWidget

from udespe_engine.base import Problem
from udespe_engine.escalation import ladder_question, reference_question, reference_regimen, reference_settings
from udespe_gui.components.widgets.basics import button, card, column, label, panel, row
from udespe_gui.components.widgets.fields import ChoiceField
from udespe_gui.panels.results_view import LazyView
from udespe_gui.state.window_state import State


class ProtocolQuestions(QWidget):
    """A banner that asks about steps between doses that are too large, and for the reference dose, while unsettled."""

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self._ladder_question: Problem | None = None
        self.ladder, self.allow_steps = label(role="warning"), button("", self._allow_steps)
        self.reference, self.doses = label(role="warning"), ChoiceField({})
        self.doses.input.setPlaceholderText("Choose the dose")
        self.doses.input.setMinimumContentsLength(16)
        self.doses.setAccessibleName("Reference dose")
        self.doses.setToolTip("For a dose that is not listed, use Next cohort > Prior.")
        self.doses.edited.connect(lambda regimen: state.edit(reference_settings(regimen)))
        self._rows = panel(row((self.ladder, 1), self.allow_steps)), panel(row((self.reference, 1), self.doses))
        self._banner = card(*self._rows, role="banner", margin=8)
        banner = column(self._banner)
        self.setLayout(column(LazyView(state, panel(banner), lambda: (state.study, state.reading), self._draw)))

    def _draw(self) -> None:
        study, treated = self._state.study, self._state.treated
        ladder = self._ladder_question = ladder_question(study, tuple(regimen for regimen, _ in treated))
        reference = reference_question(study, reference_regimen(study, treated)) if study.regimens else None
        if ladder:
            self.ladder.setText(f"{ladder.message} If not, add levels in between.")
            self.allow_steps.setText(ladder.answers[0].label)
        if reference:
            self.reference.setText(reference.message)
            self.doses.set_options({regimen.name: regimen for regimen in study.protocol})
            self.doses.show_value(None)
        for line, question in zip(self._rows, (ladder, reference), strict=True):
            line.setVisible(question is not None)
        self._banner.setVisible(bool(ladder or reference))

    def _allow_steps(self) -> None:
        if self._ladder_question:
            answer = self._ladder_question.answers[0]
            self._state.edit({answer.key: answer.value})
