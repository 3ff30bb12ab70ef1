"""What the guards rule out, and the team's way to reopen a regimen that its DLTs have closed."""

from PySide6.QtWidgets import QLineEdit, QWidget

from udespe_engine.base import InputError, Problem
from udespe_engine.escalation import NextCohortAdvice, closed_by_own_dlts
from udespe_engine.output import guards_table
from udespe_gui.components.widgets.basics import button, captioned, column, label, row
from udespe_gui.components.widgets.dialog import FormDialog
from udespe_gui.components.widgets.table import TableView
from udespe_gui.state.window_state import State


class GuardsPage(QWidget):
    """The table of the guards, with buttons to reopen a closed regimen and to withdraw the reopening."""

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self._closed: tuple[str, int] | None = None  # the lowest closed regimen, and its DLTs
        self.table = TableView()
        self.table.spread(large=True)
        self.table.wrap_last_column()
        self.reopen = button("Reopen…", self._ask)
        self.withdraw = button("Withdraw the reopening", lambda: state.edit({"escalation.reopened": []}))
        about = label("The guards look at each regimen's totals, and hold whatever the model says.", "muted")
        self.setLayout(column(row((about, 1), self.withdraw, self.reopen), (self.table, 1), margin=4))

    def draw(self, advice: NextCohortAdvice) -> None:
        """Show the guards, and offer whichever of the buttons apply."""
        self.table.show_table(guards_table(advice))
        toxicity = advice.toxicity
        closed = closed_by_own_dlts(advice.study, toxicity.by_regimen)
        closed += closed_by_own_dlts(advice.study, toxicity.alone.by_regimen) if toxicity.alone else []
        self._closed = (closed[0].name, toxicity.by_regimen[closed[0].name].dlts) if closed else None
        self.reopen.setVisible(bool(closed))
        self.withdraw.setVisible(bool(advice.study.escalation.reopened))

    def _ask(self) -> None:
        if self._closed:
            ReopenDialog(self, self._state, *self._closed).open()


class ReopenDialog(FormDialog):
    """The dialog that takes the team's reason for reopening a regimen that has had `dlts` DLTs."""

    def __init__(self, parent: QWidget, state: State, regimen: str, dlts: int) -> None:
        self._state, self._reopening = state, {"regimen": regimen, "dlts": dlts}
        self.reason = QLineEdit(maxLength=500)
        about = label(
            f"Reopening {regimen} lifts only its closure. It must still pass the overdose limit, and a further DLT "
            "there can close it again. The reason is saved with the study, and appears in reports."
        )
        super().__init__(parent, "Reopen a regimen", column(about, captioned("The team's reason", self.reason)))

    def apply(self) -> None:
        """Record the reopening in the study. Raises `InputError` if no reason is given."""
        if not self.reason.text().strip():
            raise InputError(Problem("A reopening needs a reason."))
        earlier = [each.model_dump() for each in self._state.study.escalation.reopened]
        self._state.edit({"escalation.reopened": [*earlier, {**self._reopening, "reason": self.reason.text()}]})
