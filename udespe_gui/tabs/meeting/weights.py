"""The page that elicits the gain's weights from choices between pairs of imaginary regimens."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QWidget

from udespe_engine.base import Advice, percent
from udespe_engine.meeting import (
    FEWEST_ANSWERS,
    PAIRS_TO_ASK,
    ElicitedWeights,
    Pair,
    Preference,
    elicit_weights,
    next_pair,
)
from udespe_engine.output import preference_table
from udespe_gui.components.widgets.advice_card import AdviceCard
from udespe_gui.components.widgets.basics import button, card, column, label, panel, row
from udespe_gui.components.widgets.table import TableView
from udespe_gui.panels.results_view import LazyView
from udespe_gui.state.window_state import State

_ROWS = {"p": "Patients with a DLT, p", "q": "Patients with the target engaged, q", "s": "Mean tumour shrinkage, s"}
_INVITATION = Advice(
    "The weights follow from your choices.", f"Choose between up to {PAIRS_TO_ASK} pairs of imaginary regimens.", (), ()
)


class WeightsPage(QWidget):
    """The next pair to choose between, the choices so far, and the weights that follow from them."""

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self.pair: Pair | None = None
        self._elicited: ElicitedWeights | None = None
        self._again: int | None = None  # the position of an answer that is being asked again
        self.question, self.words, self.table = label(role="title"), AdviceCard(compact=True), TableView()
        self.table.tighten()
        grid, self._figures = QGridLayout(), {(key, side): label(role="headline") for key in _ROWS for side in (0, 1)}
        for side, name in enumerate(("Regimen A", "Regimen B")):
            grid.addWidget(label(name, "title", wrap=False), 0, side + 1, Qt.AlignmentFlag.AlignCenter)
        for line, (key, name) in enumerate(_ROWS.items(), start=1):
            grid.addWidget(label(name, "lead", wrap=False), line, 0)
            for side in (0, 1):
                grid.addWidget(self._figures[key, side], line, side + 1, Qt.AlignmentFlag.AlignCenter)
        texts = {"first": "I prefer A", "second": "I prefer B", "equal": "About equal"}
        self.choices = {
            key: button(text, partial(self._answer, key), "" if key == "equal" else "primary")
            for key, text in texts.items()
        }
        for position, key in enumerate(("equal", "first", "second")):
            grid.addWidget(self.choices[key], len(_ROWS) + 1, position)
        grid.setSpacing(16)
        self._asking = panel(grid)
        self.use = button("Use these weights", self._use, "primary")
        self.ask_again, self._restart = (
            button("Ask the selected pair again", self._ask_again),
            button("Start again", self._clear),
        )
        asked = card(self.question, None, self._asking, None, margin=16)
        answered = card((self.table, 1), row(self.ask_again, self._restart, None, self.use))
        content = panel(column((row((asked, 1), (answered, 1), spacing=8), 1), self.words, spacing=8))
        self._page = LazyView(state, content, lambda: (state.document.questions, state.study), self._draw)
        self.setLayout(column(self._page))

    @property
    def _answers(self) -> list[Preference]:
        return list(self._state.document.questions.preferences)

    def _answer(self, choice: str) -> None:
        if self.pair:
            answers = self._answers
            at = len(answers) if self._again is None else self._again
            self._again = None
            answers[at : at + 1] = [
                Preference.model_validate({"first": self.pair[0], "second": self.pair[1], "choice": choice})
            ]
            self._state.set_questions(preferences=answers)

    def _ask_again(self) -> None:
        """Ask the selected pair again. With none selected, ask the last inconsistent one, or else the last."""
        conflicting = self._elicited.conflicting if self._elicited else ()
        selected = self.table.currentIndex()
        self._again = selected.row() if selected.isValid() else max(conflicting, default=len(self._answers)) - 1
        self._page.redraw()

    def _use(self) -> None:
        if self._elicited:
            self._state.edit(self._elicited.settings)

    def _clear(self) -> None:
        self._again = None
        self._state.set_questions(preferences=())

    def _draw(self) -> None:
        answers, gain = self._answers, self._state.study.gain
        if self._again is not None and self._again < len(answers):
            self.pair, number = (answers[self._again].first, answers[self._again].second), self._again + 1
        else:
            self.pair, number, self._again = next_pair(answers, gain), len(answers) + 1, None
        self.question.setText(
            f"Pair {number} of {PAIRS_TO_ASK}: which would you rather take forward?"
            if self.pair
            else "Every pair has been answered."
        )
        self._asking.setVisible(bool(self.pair))
        for (key, side), figure in self._figures.items():
            figure.setText(percent(getattr(self.pair[side], key)) if self.pair else "")
        self._elicited = elicit_weights(answers, gain) if answers else None
        enough = self._elicited and len(answers) >= FEWEST_ANSWERS
        words = self._elicited.words if self._elicited and enough else _INVITATION
        now = f"In use: {gain.efficacy:g}, {gain.engagement:g} and −{abs(gain.toxicity):g}"
        self.words.show_advice(words, now, ())
        conflicting = [str(number) for number in self._elicited.conflicting] if self._elicited else []
        self.table.show_table(preference_table(answers, self._elicited), emphasised=conflicting)
        self.use.setEnabled(bool(enough))
        for each in (self.ask_again, self._restart):
            each.setEnabled(bool(answers))
