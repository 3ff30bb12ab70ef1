"""The grid of patients, in which whatever was typed looks different from what the file has."""

from collections.abc import Mapping, Sequence
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QItemSelection, QItemSelectionModel, QModelIndex, Qt, Signal
from PySide6.QtGui import QColor, QFont, QKeyEvent
from PySide6.QtWidgets import QTableView

from udespe_engine.base import Problem
from udespe_engine.data import PatientSheet, SheetRow, sheet_lines
from udespe_engine.study import ROLE_NAMES
from udespe_gui.components.theme import colours, tinted
from udespe_gui.components.widgets.basics import tip
from udespe_gui.components.widgets.table import Index, add_copy_action, copy_rows

STANDING = ""  # the key of the column that says how each patient is counted, which no header can have
_ROOT, _Role = QModelIndex(), Qt.ItemDataRole


def _columns(sheet: PatientSheet) -> dict[str, str]:
    """Name the columns to show, by their keys: those of the escalation, then the endpoints, then the file's others."""
    study, header = sheet.study, sheet.table.header if sheet.table else ()
    offered = {
        "COHORT": not sheet.table or "COHORT" in sheet.columns,
        "FOLLOWUP": bool(study.safety.window_days),
        "SAFETY2": study.second_safety is not None,
        "PD": not sheet.table or "PD" in sheet.columns or not sheet.columns.keys() & {"PD_BASELINE", "PD_AFTER"},
        # The days matter only to exposures, so they wait for the PK records.
        **dict.fromkeys(("DLT_DAY", "PD_DAY"), bool(study.data.pk)),
        "EFFICACY": not study.reads_tumours,
    }
    first = (
        "ID",
        "COHORT",
        "REGIMEN",
        STANDING,
        "DLT",
        "EVALUABLE",
        "FOLLOWUP",
        "SAFETY2",
        "PD",
        "EFFICACY",
        "DLT_DAY",
        "PD_DAY",
    )
    keys = [*(key for key in first if offered.get(key, True)), *sorted(sheet.columns, key=sheet.columns.__getitem__)]
    keys += [key for row in sheet.rows for key in row.live]
    names = {key: header[at] for key, at in sheet.columns.items() if key != "REGIMEN"} | {STANDING: "Counts as"}
    return {key: names.get(key) or ROLE_NAMES.get(key, key) for key in keys}


class _Model(QAbstractTableModel):
    def __init__(self) -> None:
        super().__init__()
        self.rows: Sequence[SheetRow] = ()
        self.lines: Sequence[int] = ()
        self.keys: Sequence[str] = ()
        self.names: Sequence[str] = ()
        self.standings: Mapping[str, str] = {}
        self.faults: Mapping[tuple[int, str], str] = {}  # by line and column
        self.has_file = False

    def rowCount(self, parent: Index = _ROOT) -> int:
        return len(self.rows)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return len(self.keys)

    def text(self, row: SheetRow, key: str) -> str:
        if key == STANDING:
            return "Removed" if row.edit.removed else self.standings.get(row.id, "")
        return row.id if key == "ID" else row.text(key)

    def data(self, index: Index, role: int = _Role.DisplayRole) -> Any:
        row, key = self.rows[index.row()], self.keys[index.column()]
        cell, fault = row.live.get(key), self.faults.get((self.lines[index.row()], key))
        typed_id = key == "ID" and row.position is None
        edited = bool(cell and cell.reason) or (self.has_file and bool(cell or typed_id))
        if role == _Role.DisplayRole:
            return self.text(row, key)
        if role == _Role.FontRole:
            font = QFont()
            font.setItalic(edited)
            font.setBold(key == STANDING and self.text(row, key) == "DLT")
            font.setStrikeOut(bool(row.edit.removed) and key != STANDING)
            return font
        if role == _Role.ForegroundRole and row.edit.removed:
            return QColor(colours().muted)
        if role == _Role.BackgroundRole and (fault or edited):
            return tinted(colours().error, 0.3) if fault else tinted(colours().accent, 0.16)
        if role == _Role.ToolTipRole and (note := fault or note_on(row, key)):
            return tip(note)
        return None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _Role.DisplayRole) -> Any:
        names = self.names if orientation == Qt.Orientation.Horizontal else self.lines
        return str(names[section]) if role == _Role.DisplayRole and section < len(names) else None


def note_on(row: SheetRow, key: str) -> str:
    """Say what the file has in an edited cell, and why it was changed; nothing for any other cell."""
    if row.edit.removed:
        return f"Removed. Reason: {row.edit.removed.reason}"
    if (cell := row.live.get("DLT" if key == STANDING else key)) is None:
        return ""
    in_file = row.in_file.get("DLT" if key == STANDING else key)
    origin = "Typed in." if row.position is None else f"Typed in. The file has {in_file or 'nothing'}."
    return f"{origin} Reason: {cell.reason}" if cell.reason else origin


class PatientGrid(QTableView):
    """The patients, one to a row. It changes nothing itself, and reports the keys that are pressed on it."""

    typed = Signal(str)  # a character, or nothing for Return or F2
    deleted = Signal()
    moved = Signal()  # the selection or the current cell

    def __init__(self) -> None:
        super().__init__()
        self._model = _Model()
        self._keys: dict[str, str] = {}  # by the file's headers
        self.setModel(self._model)
        self.setAccessibleName("Patients")
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
        self.horizontalHeader().setResizeContentsPrecision(50)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 10)
        self.doubleClicked.connect(lambda: self.typed.emit(""))
        for changed in (self.selectionModel().selectionChanged, self.selectionModel().currentChanged):
            changed.connect(lambda *_: self.moved.emit())
        add_copy_action(self, self.copy)

    def show_sheet(self, sheet: PatientSheet, standings: Mapping[str, str], errors: Sequence[Problem]) -> None:
        """Show the patients, with how each is counted and with the cells that have errors. The selection is kept."""
        model, current, selected = self._model, self.current, {row.key for row in self.selected}
        columns = _columns(sheet)
        model.beginResetModel()
        model.rows, model.lines, model.has_file = sheet.rows, sheet_lines(sheet), sheet.table is not None
        model.keys, model.names, model.standings = list(columns), list(columns.values()), standings
        self._keys = {sheet.table.header[at]: key for key, at in sheet.columns.items()} if sheet.table else {}
        model.faults = {(p.row, self.key_of(p.column)): p.message for p in errors if p.row and p.column}
        model.endResetModel()
        self.resizeColumnsToContents()
        for position, key in enumerate(model.keys):
            least = self.fontMetrics().averageCharWidth() * (30 if key == STANDING else 12)
            self.setColumnWidth(position, max(min(self.columnWidth(position) + 16, 320), least))
        if current and current[1] in columns:
            self._select(current[0].key, current[1], selected)

    @property
    def current(self) -> tuple[SheetRow, str, str] | None:
        """The current cell's patient, with the key and the name of its column; None if there is none."""
        index, model = self.currentIndex(), self._model
        if not index.isValid():
            return None
        return model.rows[index.row()], model.keys[index.column()], model.names[index.column()]

    @property
    def selected(self) -> list[SheetRow]:
        """The patients in whose rows any cell is selected."""
        return [self._model.rows[at] for at in sorted({index.row() for index in self.selectedIndexes()})]

    def key_of(self, header: str | None) -> str:
        """Return the key of the column that a problem names by its header; that of the IDs if it is not shown."""
        key = self._keys.get(header or "", header)
        return key if key and key in self._model.keys else "ID"

    def go_to(self, patient: str, key: str) -> None:
        """Select one cell, by its patient's key and its column's, and take the focus."""
        self._select(patient, key, {patient})
        self.scrollTo(self.currentIndex())
        self.setFocus()

    def step_down(self) -> None:
        """Move to the next patient, if there is one."""
        if (below := self.currentIndex().siblingAtRow(self.currentIndex().row() + 1)).isValid():
            self.setCurrentIndex(below)

    def copy(self) -> None:
        """Copy the whole table, as it is shown."""
        model = self._model
        copy_rows([model.names, *([model.text(row, key) for key in model.keys] for row in model.rows)])

    def keyPressEvent(self, event: QKeyEvent) -> None:
        commands = Qt.KeyboardModifier.ControlModifier | Qt.KeyboardModifier.MetaModifier
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter, Qt.Key.Key_F2):
            self.typed.emit("")
        elif event.key() in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace):
            self.deleted.emit()
        elif event.text().strip() and event.text().isprintable() and not event.modifiers() & commands:
            self.typed.emit(event.text())
        else:
            super().keyPressEvent(event)

    def _select(self, patient: str, key: str, selected: set[str]) -> None:
        model, selection, flags = self._model, QItemSelection(), QItemSelectionModel.SelectionFlag
        for position, row in enumerate(model.rows):
            index = model.index(position, model.keys.index(key))
            if row.key == patient:
                self.selectionModel().setCurrentIndex(index, flags.NoUpdate)
            if row.key in selected:
                selection.select(index, index)
        self.selectionModel().select(selection, flags.ClearAndSelect)
