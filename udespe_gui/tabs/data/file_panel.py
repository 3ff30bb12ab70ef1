"""One of the tables: its file, the role of each column, and a preview."""

import math
from bisect import bisect_left
from pathlib import Path

from PySide6.QtWidgets import QCheckBox, QFileDialog, QGridLayout, QSizePolicy, QWidget

from udespe_engine.base import Problem, in_memory_file_at
from udespe_engine.data import ROLES, TABLE_NAMES, Table, candidate_columns
from udespe_engine.study import TableKind
from udespe_gui.components.theme import colours, tinted
from udespe_gui.components.widgets.basics import button, card, column, label, panel, row, scrolling, show_message, tip
from udespe_gui.components.widgets.fields import Choice, ChoiceField
from udespe_gui.components.widgets.settings_form import SettingsBinding
from udespe_gui.components.widgets.table import TableView
from udespe_gui.panels.record_bar import ask_to_exclude
from udespe_gui.panels.results_view import LazyView
from udespe_gui.state.window_state import State
from udespe_gui.tabs.data.pasting import paste_table

DATA_FILES = "Data files (*.csv *.tsv *.txt *.dat *.dta *.xlsx *.xls *.xpt *.sas7bdat *.json *.ndjson);;All files (*)"
_ABOUT_THE_COPY = "A change to the original file does not reach this copy. Drop the file on the window to use it."
_ALWAYS_SHOWN = 8  # roles; a rarer one is shown once a column has it, or on request
_ACROSS, _MOST_LINES = 4, 3
_DOSE_UNITS = "mg g µg ng mg/kg µg/kg mg/m² µmol nmol"
_CONCENTRATION_UNITS = "ng/mL µg/mL pg/mL mg/L µg/L ng/L mg/mL mg/dL µg/dL nmol/L µmol/L"
_PURPOSES: dict[TableKind, str] = {
    "doses": "Only if the doses have their own table, such as CDISC's EX",
    "demographics": "Only for covariates in their own table, such as CDISC's DM",
    "tumours": "Only if efficacy is to come from scans: one row a scan, with the sum of diameters or its change",
}
_SCALES = {"By header": None, "Fraction": "fraction", "Percent": "percent"}
_SIGNS = {"By header": None, "Positive": "reduction", "Negative": "change"}
_OPTIONS: dict[TableKind, dict[str, tuple[str, dict[str, str | None]]]] = {
    "pk": {
        "data.dose_unit": ("Dose unit", {"As in the file": None, **{unit: unit for unit in _DOSE_UNITS.split()}}),
        "data.concentration_unit": (
            "Concentration unit",
            {"As in the file": None, **{unit: unit for unit in _CONCENTRATION_UNITS.split()}},
        ),
        "data.dosing": ("Doses listed", {"Ask if unclear": None, "All": "complete", "Sampling days": "sampling-days"}),
        "data.decimal": ("Decimal mark", {"Ask if unclear": None, "Point": "point", "Comma": "comma"}),
    },
    "patients": {
        "pd.scale": ("PD scale", _SCALES),
        "pd.sign": ("A fall in PD is", _SIGNS),
        "efficacy.scale": ("Efficacy scale", _SCALES),
        "efficacy.sign": ("Shrinkage is", _SIGNS),
    },
    "tumours": {
        "data.tumour_time": ("Times are in", {"By header": None, "Hours": "hours", "Days": "days", "Weeks": "weeks"}),
        "data.tumour_change": ("Changes are in", _SCALES),
    },
}


class FilePanel(QWidget):
    """The card for one kind of table. Its preview shades the cells that have problems."""

    def __init__(self, state: State, kind: TableKind) -> None:
        super().__init__()
        self._state, self._kind = state, kind
        self._file = label(role="muted", wrap=False)
        self._file.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.preview, self.binding = TableView(), SettingsBinding(state)
        self.roles = {role.name: Choice() for role in ROLES[kind]}
        self._cells: dict[str, QWidget] = {}
        self._grid = QGridLayout()
        for role in ROLES[kind]:
            self.roles[role.name].activated.connect(lambda _, name=role.name: self._choose_column(name))
            caption, meaning = role.name, role.meaning.capitalize()
            if role.required:
                caption, meaning = f"{caption} *", f"{meaning}, required"
            cell = panel(column(label(caption, "muted", wrap=False), self.roles[role.name], spacing=1))
            cell.setToolTip(tip(meaning))
            cell.setParent(self)
            self._cells[role.name] = cell
        for position in range(_ACROSS):
            self._grid.setColumnStretch(position, 1)
        options = [
            (column(label(name, "muted", wrap=False), self.binding.bind(key, ChoiceField(choices), name), spacing=1), 1)
            for key, (name, choices) in _OPTIONS.get(kind, {}).items()
        ]
        self._grid.setSpacing(6)
        self._remove = button("Remove", lambda: state.edit({f"data.{kind}": None, f"data.{kind}_columns": {}}))
        self._purpose = label(_PURPOSES.get(kind, ""), "muted")
        self.all_roles, self.exclude = QCheckBox("All roles"), button("Exclude row…", self._exclude)
        of_records = [self.all_roles, self.exclude] if kind in ("pk", "doses") else []
        sources = button("Paste…", lambda: paste_table(self, state, kind)), button("Choose file…", self._choose_file)
        heading = row(
            label(TABLE_NAMES[kind], "heading", wrap=False),
            (self._file, 1),
            *of_records,
            self._remove,
            *sources,
            spacing=6,
        )
        self._roles_area = scrolling(column(self._grid, None))
        content = card(
            heading, self._purpose, self._roles_area, row(*options, spacing=6), self.binding.error, (self.preview, 1)
        )
        page = LazyView(state, content, lambda: (state.reading or state.study,), self._draw)
        self.all_roles.toggled.connect(lambda: page.redraw())
        self.setLayout(column(page))

    @property
    def _table(self) -> Table | None:
        return self._state.reading.tables.get(self._kind) if self._state.reading else None

    def holds(self, problem: Problem) -> bool:
        """Say whether a problem is about a row of this table."""
        return self._cell_of(problem) is not None

    def _exclude(self) -> None:
        if self._table and (index := self.preview.currentIndex()).isValid():
            ask_to_exclude(self, self._state, self._table, index.row())
        else:
            show_message(self, "Nothing to exclude", "Select a cell in the record's row first.")

    def jump_to(self, problem: Problem) -> None:
        """Select the cell that a problem names, and scroll to it."""
        if (cell := self._cell_of(problem)) is not None:
            index = self.preview.model().index(*cell)
            self.preview.setCurrentIndex(index)
            self.preview.scrollTo(index, TableView.ScrollHint.PositionAtCenter)
            self.preview.setFocus()

    def _cell_of(self, problem: Problem) -> tuple[int, int] | None:
        table = self._table
        if table is None or (problem.file, problem.sheet) != (table.path, table.sheet) or problem.row is None:
            return None
        position = min(bisect_left(table.lines, problem.row), len(table.lines) - 1)
        return position, table.header.index(problem.column) if problem.column in table.header else 0

    def _draw(self) -> None:
        state, table = self._state, self._table
        path = getattr(state.study.data, self._kind)
        sheet = f", sheet {table.sheet}" if table and table.sheet else ""
        if is_copy := path and in_memory_file_at(path):
            sheet += " (the project's copy)"
        self._file.setText(f"{path.name}{sheet}" if path else "No file" if self._kind in _PURPOSES else "No file yet")
        self._remove.setVisible(bool(path) and self._kind in _PURPOSES)
        self._purpose.setVisible(not path and self._kind in _PURPOSES)
        self.exclude.setEnabled(table is not None)
        self._file.setToolTip(tip(_ABOUT_THE_COPY if is_copy else str(path)) if path else "")

        header = table.header if table else ()
        candidates = candidate_columns(header, self._kind, self._chosen())
        shown = [
            name
            for at, name in enumerate(self.roles)
            if at < _ALWAYS_SHOWN + (self._kind == "patients")
            or candidates[name]
            or name in self._chosen()
            or (name == "PATIENTS" and table and not candidates["ID"])
            or self.all_roles.isChecked()
        ]
        for name, choice in self.roles.items():
            choice.clear()
            choice.addItems(["(none)", *header])
            if len(candidates[name]) > 1:
                choice.setCurrentIndex(-1)  # blank, until the user chooses between them
            else:
                choice.setCurrentIndex(candidates[name][0] + 1 if candidates[name] else 0)
            choice.setEnabled(table is not None)
            self._cells[name].setVisible(name in shown)
        for position, name in enumerate(shown):
            self._grid.addWidget(self._cells[name], *divmod(position, _ACROSS))
        lines = min(math.ceil(len(shown) / _ACROSS), _MOST_LINES)
        self._roles_area.setFixedHeight(lines * (self._cells["ID"].sizeHint().height() + self._grid.spacing()) + 4)

        marked = {}
        for problems, colour in (
            (state.reading.warnings if state.reading else (), colours().warning),
            (state.errors, colours().error),
        ):
            for problem in problems:
                if table and problem.row != table.header_line and (cell := self._cell_of(problem)):
                    marked[cell] = tinted(colour, 0.3)
        self.preview.show_cells(header, table.rows if table else (), table.lines if table else (), marked)

    def _chosen(self) -> dict[str, str]:
        return self._state.study.data.columns(self._kind)

    def _choose_column(self, role: str) -> None:
        choice = self.roles[role]
        header = choice.currentText() if choice.currentIndex() > 0 else ""
        others = {name: taken for name, taken in self._chosen().items() if not header or taken != header}
        changes: dict[str, object] = {f"data.{self._kind}_columns": {**others, role: header}}
        if role in ("PD", "EFFICACY"):  # the old column's sign would reverse the new one
            changes |= {f"{role.lower()}.scale": None, f"{role.lower()}.sign": None}
        self._state.edit(changes)

    def _choose_file(self) -> None:
        data = self._state.study.data
        near = getattr(data, self._kind) or data.pk or data.patients
        name, _ = QFileDialog.getOpenFileName(
            self, TABLE_NAMES[self._kind], str(near.parent) if near else "", DATA_FILES
        )
        if name:
            self._state.import_files([Path(name)], self._kind)
