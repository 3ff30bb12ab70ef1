"""An editable table of regimens, for a study or a plan."""

from typing import Any

from PySide6.QtCore import QSignalBlocker, Qt, QTimer
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem, QWidget

from udespe_engine.base import InputError, figure
from udespe_engine.study import Regimen, regimen_like
from udespe_gui.components.theme import regimen_colours
from udespe_gui.components.widgets.basics import button, card, column, label, row, set_text, tip
from udespe_gui.components.widgets.fields import read_number, write_number
from udespe_gui.components.widgets.settings_form import Editable
from udespe_gui.components.widgets.table import add_copy_action, copy_rows
from udespe_gui.panels.dosing_dialog import DOSE_KINDS, DosingDialog
from udespe_gui.panels.results_view import LazyView

_COLUMNS = {
    "name": ("Name", "As the patients table names it."),
    "dose": ("Dose", "One administration, in the unit of the dose records; or in that for each kg or m²."),
    "days": ("Dosing days", "As in 1-28, or 1-3,8-10."),
    "cycle_days": ("Cycle (days)", ""),
    "per_day": ("Doses a day", "Evenly spaced over 24 hours."),
    "infusion_hours": ("Infusion (h)", "Empty: as long as in the dose records, or at once if none is an infusion."),
    "exploratory": ("Exploratory", "Predicted and shown, but never chosen."),
    "allow_untried_schedule": ("Allow new schedule", "Your consent to choosing it on a schedule that nobody has had."),
    "intensity": ("Dose intensity", "A typical patient's mean amount a day, after any step-up. It ranks the regimens."),
    "dosing": ("Dosing", "Body size, first doses, cap and rounding. Double-click to change them."),
}
_NAME, _DOSING = 0, len(_COLUMNS) - 1
_WORKED_OUT = ("intensity", "dosing")


def _value(regimen: Regimen, key: str) -> Any:
    if key != "dosing":
        return getattr(regimen, key)
    return ", ".join([DOSE_KINDS[regimen.per], *regimen.details_in_words(None)])


def _cell_text(key: str, value: str | float | None) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    return figure(value) if key == "intensity" else write_number(value)


class RegimenEditor(QWidget):
    """The table in which regimens are edited, with Add, Remove and any further `buttons`."""

    def __init__(self, state: Editable, *buttons: QWidget) -> None:
        super().__init__()
        self._state = state
        self.table = QTableWidget(0, len(_COLUMNS))
        self.message = label()
        self.conflicts = label(role="warning")
        for text in (self.message, self.conflicts):
            text.hide()
        for position, (name, help_text) in enumerate(_COLUMNS.values()):
            item = QTableWidgetItem(name)
            item.setToolTip(tip(help_text) if help_text else "")
            self.table.setHorizontalHeaderItem(position, item)
        header = self.table.horizontalHeader()
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
        header.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        header.moveSection(_DOSING, 2)
        for position in (_NAME, _DOSING, list(_COLUMNS).index("allow_untried_schedule")):
            header.setSectionResizeMode(position, QHeaderView.ResizeMode.ResizeToContents)
        header.setMinimumSectionSize(90)
        header.setMaximumSectionSize(320)
        self.table.verticalHeader().hide()
        self.table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 10)
        self.table.itemChanged.connect(self._edit)
        self.table.cellDoubleClicked.connect(lambda _, position: position == _DOSING and self.edit_dosing())
        add_copy_action(self.table, self._copy)

        title = (label("Regimens", "heading", wrap=False), (label("Double-click a cell to change it.", "muted"), 1))
        actions = button("Add", self.add), button("Remove", self.remove), button("Dosing…", self.edit_dosing), *buttons
        editor = card(row(*title, *actions), self.message, self.conflicts, (self.table, 1))
        self._editor = LazyView(state, editor, lambda: (state.study.regimens,), self._draw)
        self.setLayout(column(self._editor))

    def add(self) -> None:
        """Add a higher dose on the last regimen's schedule, for the user to edit."""
        regimens = self._state.study.regimens
        last = regimens[-1] if regimens else Regimen(name="first", dose=5)
        ladder = (r.dose for r in regimens if (r.schedule, r.per) == (last.schedule, last.per))
        new = regimen_like(regimens, float(f"{1.4 * max(ladder, default=7):.2g}"), last.schedule, last.per)
        keys = new.model_dump(exclude={"allow_untried_schedule"})  # a plan has its own default for that
        self._store([*self._rows(), keys | {"name": f"Regimen {len(regimens) + 1}"}])

    def edit_dosing(self) -> DosingDialog | None:
        """Open the dialog for the selected regimens, or for all if none is selected."""
        regimens, selected = self._state.study.regimens, {index.row() for index in self.table.selectedIndexes()}
        if not regimens:
            set_text(self.message, "Add a regimen first.", "warning")
            return None
        dialog = DosingDialog(self, self._state, [regimens[line] for line in sorted(selected)] or regimens)
        dialog.open()
        return dialog

    def remove(self) -> None:
        """Remove the selected regimens."""
        selected = {index.row() for index in self.table.selectedIndexes()}
        if selected:
            self._store([regimen for position, regimen in enumerate(self._rows()) if position not in selected])
        else:
            set_text(self.message, "Select the regimen to remove.", "warning")

    def _rows(self) -> list[dict[str, Any]]:
        return [regimen.model_dump() for regimen in self._state.study.regimens]

    def _store(self, rows: list[dict[str, Any]]) -> None:
        try:
            self._state.edit({"regimen": rows})
        except InputError as error:
            set_text(self.message, error.for_window, "error")
        else:
            set_text(self.message, "")

    def _edit(self, item: QTableWidgetItem) -> None:
        rows, key = self._rows(), list(_COLUMNS)[item.column()]
        regimen = rows[item.row()]
        try:
            if isinstance(regimen[key], bool):
                regimen[key] = item.checkState() == Qt.CheckState.Checked
            elif key == "infusion_hours" and not item.text().strip():
                regimen[key] = None
            else:
                regimen[key] = item.text() if isinstance(regimen[key], str) else read_number(item.text())
        except InputError as error:
            set_text(self.message, error.for_window, "error")
        else:
            if key == "cycle_days" and regimen["days"] == f"1-{self._rows()[item.row()][key]}":
                regimen["days"] = f"1-{regimen[key]}"  # continuous dosing stays continuous
            self._store(rows)
        QTimer.singleShot(0, self, self._editor.redraw)  # puts back a value that was refused

    def _draw(self) -> None:
        study = self._state.study
        set_text(self.conflicts, " ".join(filter(None, (regimen.name_conflict for regimen in study.regimens))))
        self.table.setColumnHidden(_DOSING, not any(r.per or r.first_doses for r in study.regimens))
        with QSignalBlocker(self.table):
            self.table.setRowCount(len(study.regimens))
            for line, (regimen, colour) in enumerate(zip(study.regimens, regimen_colours(study).values(), strict=True)):
                for position, key in enumerate(_COLUMNS):
                    if (item := self.table.item(line, position)) is None:
                        self.table.setItem(line, position, item := QTableWidgetItem())
                    value = _value(regimen, key)
                    if isinstance(value, bool):
                        item.setCheckState(Qt.CheckState.Checked if value else Qt.CheckState.Unchecked)
                    else:
                        item.setText(_cell_text(key, value))
                    if isinstance(value, bool) or key in _WORKED_OUT:
                        item.setFlags(item.flags() & ~Qt.ItemFlag.ItemIsEditable)
                    if key == "dosing":
                        item.setToolTip(tip(value))
                    if key == "name":
                        item.setData(Qt.ItemDataRole.DecorationRole, QColor(colour))

    def _copy(self) -> None:
        rows = [
            [str(value) if (value := _value(regimen, key)) is not None else "" for key in _COLUMNS]
            for regimen in self._state.study.regimens
        ]
        copy_rows([[name for name, _ in _COLUMNS.values()], *rows])
