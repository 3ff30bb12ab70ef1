"""A read-only table of text that copies into Excel."""

import csv
import io
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtGui import QAction, QColor, QFont, QGuiApplication, QKeySequence, QResizeEvent
from PySide6.QtWidgets import QHeaderView, QTableView

from udespe_engine.output import TextTable, as_spreadsheet_text
from udespe_gui.components.widgets.basics import tip

Index = QModelIndex | QPersistentModelIndex
_ROOT = QModelIndex()
_WIDEST = 420


def copy_rows(rows: Sequence[Sequence[str]]) -> None:
    """Copy rows to the clipboard, tab-separated, for a spreadsheet."""
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows([map(as_spreadsheet_text, cells) for cells in rows])
    QGuiApplication.clipboard().setText(text.getvalue())


def add_copy_action(view: QTableView, copy: Callable[[], None]) -> None:
    """Give a table a Copy command, by shortcut and by right-click."""
    action = QAction("Copy table", view)
    action.setShortcut(QKeySequence.StandardKey.Copy)
    action.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
    action.triggered.connect(lambda: copy())
    view.addAction(action)
    view.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)


class _Model(QAbstractTableModel):
    def __init__(self) -> None:
        super().__init__()
        self.header: Sequence[str] = ()
        self.rows: Sequence[Sequence[str]] = ()
        self.lines: Sequence[int] = ()
        self.swatches: Mapping[str, str] = {}
        self.emphasised: Sequence[str] = ()
        self.marked: Mapping[tuple[int, int], QColor] = {}

    def rowCount(self, parent: Index = _ROOT) -> int:
        return len(self.rows)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return len(self.header)

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        text = self.rows[index.row()][index.column()]
        if role == Qt.ItemDataRole.DisplayRole:
            return text
        if role == Qt.ItemDataRole.FontRole and self.rows[index.row()][0] in self.emphasised:
            (bold := QFont()).setBold(True)
            return bold
        if role == Qt.ItemDataRole.ToolTipRole and len(text) > 20:
            return tip(text)
        if (
            role == Qt.ItemDataRole.DecorationRole
            and self.header[index.column()] == "Regimen"
            and text in self.swatches
        ):
            return QColor(self.swatches[text])
        return self.marked.get((index.row(), index.column())) if role == Qt.ItemDataRole.BackgroundRole else None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        names = self.header if orientation == Qt.Orientation.Horizontal else self.lines
        return str(names[section]) if role == Qt.ItemDataRole.DisplayRole and section < len(names) else None


class TableView(QTableView):
    """A read-only table of text that fits its columns to its width."""

    def __init__(self) -> None:
        super().__init__()
        self._model, self._gap, self._large, self._fitted_to = _Model(), 10, False, 0
        self.setModel(self._model)
        self.setShowGrid(False)
        self.setAlternatingRowColors(True)
        self.setWordWrap(False)
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
        self.horizontalHeader().setStretchLastSection(True)
        self.horizontalHeader().setResizeContentsPrecision(50)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 10)
        add_copy_action(self, self.copy)

    def show_table(
        self, table: TextTable, swatches: Mapping[str, str] | None = None, emphasised: Sequence[str] = ()
    ) -> None:
        """Show one of the engine's tables.

        `swatches` gives regimens their colours. A row is bold if its first cell is in `emphasised`.
        """
        self._model.swatches, self._model.emphasised = swatches or {}, emphasised
        self.show_cells(table.header, table.rows)

    def show_cells(
        self,
        header: Sequence[str],
        rows: Sequence[Sequence[str]],
        lines: Sequence[int] = (),
        marked: Mapping[tuple[int, int], QColor] | None = None,
    ) -> None:
        """Show rows of text. `lines` numbers the rows, and `marked` shades cells by (row, column)."""
        model = self._model
        model.beginResetModel()
        model.header, model.rows, model.lines, model.marked = header, rows, lines, marked or {}
        model.endResetModel()
        self.verticalHeader().setVisible(bool(lines))
        self._fit_width()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if self._fitted_to != self.width() and not self._model.lines:
            self._fit_width()

    def _fit_width(self) -> None:
        """Size the columns. A table that is too wide gives up its gaps, and then its large type, before it scrolls."""
        self._fitted_to, header = self.width(), self.horizontalHeader()
        room = self.width() - self.verticalScrollBar().sizeHint().width() - 4
        for large in (True, False) if self._large else (False,):
            if large != bool(self.property("large")):
                self.setProperty("large", large)
                for part in (self, header):
                    part.style().unpolish(part)
                    part.style().polish(part)
            widths = [
                min(max(self.sizeHintForColumn(at), header.sectionSizeHint(at)), _WIDEST)
                for at in range(header.count())
            ]
            widths[-1:] = [min(width, _WIDEST // 3) if self.wordWrap() else width for width in widths[-1:]]
            if sum(widths) <= room:
                break
        gap = self._gap if self._model.lines else min(max((room - sum(widths)) // max(len(widths), 1), 0), self._gap)
        for position, width in enumerate(widths):
            self.setColumnWidth(position, width + gap if position < len(widths) - 1 else width)

    def spread(self, large: bool = False, gap: int = 36) -> None:
        """Leave up to `gap` pixels between columns, and use `large` type if asked, for a room to read together."""
        self._gap, self._large = gap, large
        if large:
            self.verticalHeader().setDefaultSectionSize(2 * self.fontMetrics().height() + 4)

    def tighten(self) -> None:
        """Make the rows lower, for a table that should be seen whole."""
        self.verticalHeader().setMinimumSectionSize(1)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)

    def wrap_last_column(self) -> None:
        """Let rows grow to fit their text, for a short table whose last column holds sentences."""
        self.setWordWrap(True)
        self.verticalHeader().setMinimumSectionSize(self.verticalHeader().defaultSectionSize())
        self.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.horizontalHeader().sectionResized.connect(self.resizeRowsToContents)

    def fit_height(self, most_rows: int = 100) -> None:
        """Fix the height to that of the rows, up to `most_rows`."""
        rows = min(len(self._model.rows), most_rows) * self.verticalHeader().defaultSectionSize()
        self.setFixedHeight(rows + self.horizontalHeader().sizeHint().height() + 4)

    def copy(self) -> None:
        """Copy the selected block with its headers, or the whole table if at most one cell is selected."""
        cells, model = self.selectedIndexes(), self._model
        rows, columns = sorted({cell.row() for cell in cells}), sorted({cell.column() for cell in cells})
        if len(cells) <= 1:
            copy_rows([model.header, *model.rows])
        else:
            copy_rows([[line[c] for c in columns] for line in (model.header, *(model.rows[r] for r in rows))])
