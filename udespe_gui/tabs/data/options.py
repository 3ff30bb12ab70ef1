"""The page of options for reading the files, and of the records that are excluded."""

from PySide6.QtWidgets import QWidget

from udespe_engine.base import InputError, Problem
from udespe_engine.data import TABLE_NAMES
from udespe_engine.study import TABLE_KINDS
from udespe_gui.components.widgets.basics import button, card, column, label, row, scrolling
from udespe_gui.components.widgets.fields import ChoiceField, NumberField, TextField
from udespe_gui.components.widgets.settings_form import SettingsForm
from udespe_gui.components.widgets.table import TableView
from udespe_gui.panels.results_view import LazyView
from udespe_gui.state.window_state import State

_ASK = "Ask if unclear"


class _PairsField(TextField):
    """A mapping, typed as HEADER=VALUE with semicolons between."""

    def _write(self, value: object) -> str:
        assert isinstance(value, dict)
        return "; ".join(f"{header}={wanted}" for header, wanted in value.items())

    def _read(self, text: str) -> object:
        pairs = [part.partition("=") for part in text.split(";") if part.strip()]
        if not all(sign for _, sign, _ in pairs):
            raise InputError(Problem("Write it as HEADER=VALUE, with ; between two."))
        return {header.strip(): wanted.strip() for header, _, wanted in pairs}


class OptionsPage(QWidget):
    """The reading options, beside the list of exclusions, any of which can be brought back."""

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self.form = form = SettingsForm(state)
        form.add_heading("Samples")
        form.add("Keep only", {"data.where": _PairsField()}, "As DVID=1, for one analyte of several.")
        form.add("Limit of quantification", {"data.lloq": NumberField("As in the file")}, "In the unit of DV.")
        form.add("Molar mass (g/mol)", {"data.molar_mass": NumberField("Only for molar units")})
        form.add_heading("Times and doses")
        order = ChoiceField({_ASK: None, "Day first": "day-month", "Month first": "month-day"})
        form.add("Dates", {"data.date_order": order})
        form.add(
            "TIME counts from",
            {"data.time_from": ChoiceField({_ASK: None, "The first dose": "start", "Each day": "day"})},
        )
        form.add(
            "Doses' time of day", {"data.dose_time": TextField(_ASK)}, "As 08:00, for doses that have only a date."
        )
        rows = ChoiceField({_ASK: None, "One dose, at time 0": "single", "A dose at each time": "every"})
        form.add("A dose on every row is", {"data.dose_rows": rows})
        form.add(
            "Intravenous CMT or ADM", {"data.intravenous": TextField(_ASK)}, "Where the doses go by several routes."
        )
        form.add_heading("Files")
        form.add("Text encoding", {"data.encoding": TextField("Automatic")}, "As cp1251 or shift_jis.")
        for kind in TABLE_KINDS:
            form.add(f"{TABLE_NAMES[kind]} sheet", {f"data.{kind}_sheet": TextField("By its headers")})

        self.excluded = TableView()
        self.excluded.setSelectionBehavior(TableView.SelectionBehavior.SelectRows)
        self.restore = button("Bring back", self._restore)
        advice = label("To exclude one, click its point in a plot, or select its row under Files and columns.", "muted")
        listed = card(row((label("Excluded records", "heading"), 1), self.restore), advice, (self.excluded, 1))
        excluded = LazyView(state, listed, lambda: (state.study.data.exclude,), self._draw)
        self.setLayout(row((card(scrolling(column(form, None, margin=6)), margin=6), 2), (excluded, 3)))

    def _draw(self) -> None:
        exclusions = self._state.study.data.exclude
        rows = [
            (e.id, e.record, f"{e.time:g}", "" if e.value is None else f"{e.value:g}", e.reason) for e in exclusions
        ]
        self.excluded.show_cells(("Patient", "Record", "Time", "Value", "Reason"), rows)
        self.excluded.selectRow(0)
        self.restore.setEnabled(bool(rows))

    def _restore(self) -> None:
        selected = {index.row() for index in self.excluded.selectedIndexes()}
        kept = [each for position, each in enumerate(self._state.study.data.exclude) if position not in selected]
        self._state.edit({"data.exclude": kept})
