"""One of the two tables: its file, the role of each column, and a preview."""

from bisect import bisect_left
from pathlib import Path

from PySide6.QtWidgets import QFileDialog, QGridLayout, QSizePolicy, QWidget

from udespe_engine.core.errors import Problem
from udespe_engine.core.units import MILLIGRAMS, MILLIGRAMS_PER_LITRE
from udespe_engine.data.columns import ROLES, Kind, candidate_columns
from udespe_engine.data.reading import TABLE_NAMES
from udespe_engine.data.table import Table
from udespe_gui.results_view import Redrawn
from udespe_gui.state import State
from udespe_gui.theme import colours, tinted
from udespe_gui.widgets.basics import button, card, column, label, panel, row, tip
from udespe_gui.widgets.fields import Choice, ChoiceField
from udespe_gui.widgets.settings_form import Binding
from udespe_gui.widgets.table import TableView

DATA_FILES = "Data files (*.csv *.xlsx *.tsv *.txt);;All files (*)"
_ALWAYS_SHOWN = 8  # roles; a rarer one is shown once a column has it
_SCALES = {"By header": None, "Fraction": "fraction", "Percent": "percent"}
_SIGNS = {"By header": None, "Positive": "reduction", "Negative": "change"}
_OPTIONS: dict[Kind, dict[str, tuple[str, dict[str, str | None]]]] = {
    "pk": {
        "data.dose_unit": ("Dose unit", {"By header": None, **{unit: unit for unit in MILLIGRAMS}}),
        "data.concentration_unit": (
            "Concentration unit",
            {"By header": None, **{unit: unit for unit in MILLIGRAMS_PER_LITRE}},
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
}


class FilePanel(QWidget):
    def __init__(self, state: State, kind: Kind) -> None:
        super().__init__()
        self._state, self._kind = state, kind
        self._file = label(role="muted", wrap=False)
        self._file.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.preview, self.binding = TableView(), Binding(state)
        self.roles = {role.name: Choice() for role in ROLES[kind]}
        self._cells: dict[str, QWidget] = {}
        self._grid = QGridLayout()
        for role in ROLES[kind]:
            self.roles[role.name].activated.connect(lambda _, name=role.name: self._choose_column(name))
            cell = panel(
                column(label(role.name + " *" * role.required, "muted", wrap=False), self.roles[role.name], spacing=1)
            )
            cell.setToolTip(tip(role.meaning.capitalize() + ", required" * role.required))
            cell.setParent(self)
            self._cells[role.name] = cell
        for position in range(4):
            self._grid.setColumnStretch(position, 1)
        options = [
            (column(label(name, "muted", wrap=False), self.binding.bind(key, ChoiceField(choices), name), spacing=1), 1)
            for key, (name, choices) in _OPTIONS[kind].items()
        ]
        self._grid.setSpacing(6)
        heading = row(
            label(TABLE_NAMES[kind], "heading", wrap=False), (self._file, 1), button("Choose file…", self._choose_file)
        )
        content = card(heading, self._grid, row(*options, spacing=6), self.binding.error, (self.preview, 1))
        self.setLayout(column(Redrawn(state, content, lambda: (state.reading or state.study,), self._draw)))

    @property
    def _table(self) -> Table | None:
        return self._state.reading.tables.get(self._kind) if self._state.reading else None

    def jump_to(self, problem: Problem) -> None:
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
        self._file.setText(f"{path.name}{sheet}" if path else "No file yet: choose or drop one")
        self._file.setToolTip(tip(str(path)) if path else "")

        header = table.header if table else ()
        found = candidate_columns(header, self._kind, self._chosen())
        shown = [
            name for at, name in enumerate(self.roles) if at < _ALWAYS_SHOWN or found[name] or name in self._chosen()
        ]
        for name, choice in self.roles.items():
            choice.clear()
            choice.addItems(["(none)", *header])
            choice.setCurrentIndex(found[name][0] + 1 if len(found[name]) == 1 else -bool(found[name]))
            choice.setEnabled(table is not None)
            self._cells[name].setVisible(name in shown)
        for position, name in enumerate(shown):
            self._grid.addWidget(self._cells[name], *divmod(position, 4))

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
        return {
            role.upper(): header for role, header in getattr(self._state.study.data, f"{self._kind}_columns").items()
        }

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
