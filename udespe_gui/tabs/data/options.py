"""The page of options for reading the files, of the answers given, and of the rows that are excluded."""

from PySide6.QtWidgets import QWidget

from udespe_engine.base import InputError, Problem
from udespe_engine.data import TABLE_NAMES, holds_dates
from udespe_engine.study import Exclusion, saved_answers, without_answers
from udespe_gui.components.widgets.basics import button, card, column, label, panel, row, scrolling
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


class _CycleStartField(ChoiceField):
    """The usual starts of cycle 1, and each column of dates in the tables that have a row for each patient."""

    def __init__(self, state: State) -> None:
        super().__init__({})
        self._state = state
        self._offered_for: tuple[object, object] | None = None

    def show_value(self, value: object) -> None:
        reading, chosen = self._state.reading, self._state.study.data.cycle_start_column
        if not self._offered_for or self._offered_for[0] is not reading or self._offered_for[1] != chosen:
            self._offered_for = reading, chosen
            tables = [
                t for kind, t in (reading.tables if reading else {}).items() if kind in ("patients", "demographics")
            ]
            dated = [h for t in tables for at, h in enumerate(t.header) if holds_dates([r[at] for r in t.rows[:50]])]
            usual = {
                _ASK: None,
                "At the first dose": "first-dose",
                "At time 0": "time-zero",
                "After a lead-in dose": "after-lead-in",
            }
            self.set_options(
                usual | {f"On the date under {header}": header for header in filter(None, [*dated, chosen])}
            )
        super().show_value(value)


class OptionsPage(QWidget):
    """The reading options, beside the answers and the exclusions, any of which can be taken back."""

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self.form = form = SettingsForm(state)
        form.add_heading("Rows")
        form.add("Keep only", {"data.where": _PairsField()}, "As Part=A. It acts on every table with that column.")
        form.add("Leave out", {"data.leave_out": _PairsField()}, "As Site=102, or Site=102|103 for several values.")
        form.add_heading("Samples")
        form.add("Limit of quantification", {"data.lloq": NumberField("As in the file")}, "In the samples' unit.")
        form.add("Upper limit of quantification", {"data.uloq": NumberField("As in the file")}, "In the samples' unit.")
        form.add("Molar mass (g/mol)", {"data.molar_mass": NumberField("Only for molar units")})
        form.add_heading("Times and doses")
        order = ChoiceField({_ASK: None, "Day first": "day-month", "Month first": "month-day"})
        form.add("Dates", {"data.date_order": order})
        form.add(
            "Times count from",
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
        help_text = "Doses before it are a lead-in. They inform the PK, and do not count towards evaluability."
        form.add("Cycle 1 starts", {"data.cycle_start": _CycleStartField(state)}, help_text)
        with form.only_if(lambda study: study.goes_by_size):
            form.add_heading("Body size")
            form.add("Column of weights", {"data.weight_column": TextField("By its header")})
            form.add("Column of surface areas", {"data.bsa_column": TextField("By its header, or from height")})
        form.add_heading("Scans")
        form.add("Stable disease counts from day", {"data.stable_from_day": NumberField()})
        form.add_heading("Files")
        form.add("Text encoding", {"data.encoding": TextField("Automatic")}, "As cp1251 or shift_jis.")

        self.answers, self.excluded = TableView(), TableView()
        for table in (self.answers, self.excluded):
            table.setSelectionBehavior(TableView.SelectionBehavior.SelectRows)
        self.ask_again, self.restore = button("Take back", self._take_back), button("Bring back", self._restore)
        about_answers = label("A question is asked once. Take its answer back to be asked again.", "muted")
        answers = card(row((label("Your answers", "heading"), 1), self.ask_again), about_answers, (self.answers, 1))
        advice = label("To exclude one, click its point in a plot, or select its row under Files and columns.", "muted")
        listed = card(row((label("Excluded records", "heading"), 1), self.restore), advice, (self.excluded, 1))
        lists = LazyView(state, panel(column(answers, listed)), lambda: (state.study.data,), self._draw)
        self.setLayout(row((card(scrolling(column(form, None, margin=6)), margin=6), 2), (lists, 3)))

    def _draw(self) -> None:
        data = self._state.study.data
        answers = [(answer.topic, answer.words) for answer in saved_answers(data)]
        self.answers.show_cells(("About", "Answer"), answers)
        self.answers.selectRow(0)
        self.ask_again.setEnabled(bool(answers))

        rows = [(_record_in_words(each), each.reason) for each in data.exclude]
        rows += [(f"{TABLE_NAMES[each.table]}: {each.description}", each.reason) for each in data.exclude_rows]
        self.excluded.show_cells(("Record", "Reason"), rows)
        self.excluded.selectRow(0)
        self.restore.setEnabled(bool(rows))

    def _take_back(self) -> None:
        data, selected = self._state.study.data, {index.row() for index in self.answers.selectedIndexes()}
        chosen = [answer for position, answer in enumerate(saved_answers(data)) if position in selected]
        self._state.edit(without_answers(data, chosen))

    def _restore(self) -> None:
        data, selected = self._state.study.data, {index.row() for index in self.excluded.selectedIndexes()}
        records = [each for position, each in enumerate(data.exclude) if position not in selected]
        rows = [each for position, each in enumerate(data.exclude_rows, len(data.exclude)) if position not in selected]
        self._state.edit({"data.exclude": records, "data.exclude_rows": rows})


def _record_in_words(exclusion: Exclusion) -> str:
    record = exclusion.record if exclusion.value is None else f"{exclusion.record} of {exclusion.value:g}"
    return f"Patient {exclusion.id}: {record} at time {exclusion.time:g}"
