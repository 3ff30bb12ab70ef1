"""Says whose point was clicked and from which row, and offers to exclude it."""

from bisect import bisect_left

from PySide6.QtWidgets import QInputDialog, QSizePolicy, QWidget

from udespe_engine.base import Problem
from udespe_engine.data import Table
from udespe_gui.components.plots.canvas import Canvas, Point
from udespe_gui.components.widgets.basics import button, label, row, set_text, show_message, tip
from udespe_gui.state.window_state import State

_HINT = "Click a point to see its patient and row."


def ask_to_exclude(parent: QWidget, state: State, table: Table, position: int) -> None:
    """Ask for a reason, and exclude the sample or dose at this position in the table's rows."""
    records = state.reading.pk if state.reading else None
    if not records or not records.exclusion(table, position, "–"):
        show_message(parent, "Nothing to exclude", "Choose a row that is a sample in use, or a dose.")
        return
    reason, accepted = QInputDialog.getText(parent, "Exclude a record", f"Why is row {table.lines[position]} excluded?")
    if accepted and not reason.strip():
        show_message(parent, "The record was not excluded", "An exclusion needs a reason.")
    elif accepted and (exclusion := records.exclusion(table, position, reason[:500])):
        state.edit({"data.exclude": list(dict.fromkeys([*state.study.data.exclude, exclusion]))})


class RecordBar(QWidget):
    """The bar under a plot that describes the clicked point, with any other controls `beside` it."""

    def __init__(self, state: State, canvas: Canvas, *beside: QWidget) -> None:
        super().__init__()
        self._state = state
        self._picked: tuple[Table, int] | None = None
        self.text = label(_HINT, "muted", wrap=False)
        self.text.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.show_row, self.exclude = button("Show row", self._locate), button("Exclude…", self._exclude)
        self.setLayout(row((self.text, 1), self.show_row, self.exclude, *beside))
        canvas.picked.connect(self._describe)
        self._describe(None)

    def _describe(self, point: Point | None) -> None:
        records = self._state.reading.pk if self._state.reading else None
        self._picked, words = None, _HINT
        if point and records:
            table, columns = records.table, records.samples.cells.columns
            position = min(bisect_left(table.lines, point.line), len(table.lines) - 1)
            self._picked, words = (table, position), f"Patient {point.patient}: {table.path.name}, row {point.line}"
            shown = [columns[role] for role in ("DATE", "DAY", "TIME", "DV") if role in columns and point.is_sample]
            words += "".join(f", {table.header[column]} {table.rows[position][column]}" for column in shown)
        set_text(self.text, words, "" if self._picked else "muted")
        self.text.setToolTip(tip(words))
        self.show_row.setEnabled(self._picked is not None)
        self.exclude.setEnabled(bool(self._picked and point and point.is_sample))

    def _locate(self) -> None:
        if self._picked and (records := self._state.reading.pk if self._state.reading else None):
            table, position = self._picked
            self._state.located.emit(
                Problem("", "", table.path, table.sheet, table.lines[position], records.data.column)
            )

    def _exclude(self) -> None:
        """Exclude the row from the table as it is now, since the files may have been read again after the click."""
        if self._picked and self._state.reading and self._state.reading.pk:
            ask_to_exclude(self, self._state, self._state.reading.pk.table, self._picked[1])
