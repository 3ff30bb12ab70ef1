"""Fields bound to keys of the study."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Protocol

from PySide6.QtCore import Qt, SignalInstance
from PySide6.QtWidgets import QGridLayout, QWidget

from udespe_engine.base import InputError
from udespe_engine.study import Study, get_setting
from udespe_gui.components.widgets.basics import Part, card, column, label, panel, row, scrolling, set_text, tip
from udespe_gui.components.widgets.fields import Field, NumberField, SliderField

Condition = Callable[[Study], bool]


class Editable(Protocol):
    @property
    def study(self) -> Study: ...

    @property
    def changed(self) -> SignalInstance: ...

    @property
    def restyled(self) -> SignalInstance: ...

    def edit(self, changes: Mapping[str, object]) -> None: ...


class Binding:
    """Keeps fields and study in step. A value that the study refuses is put back, with the reason beside it."""

    def __init__(self, state: Editable) -> None:
        self._state = state
        self.fields: dict[str, Field] = {}
        self._conditions: list[tuple[Condition, Sequence[QWidget]]] = []
        self.error = label(role="error")
        self.error.hide()
        state.changed.connect(self.refresh)

    def bind(self, key: str, field: Field, name: str) -> Field:
        self.fields[key] = field
        field.setAccessibleName(name)
        field.edited.connect(lambda value: self._edit(key, value))
        field.refused.connect(lambda reason: set_text(self.error, reason))
        self._show(key, field)
        return field

    def show_if(self, condition: Condition, widgets: Sequence[QWidget]) -> None:
        """For widgets that have a parent."""
        self._conditions.append((condition, widgets))
        for widget in widgets:
            widget.setVisible(condition(self._state.study))

    def refresh(self) -> None:
        for condition, widgets in self._conditions:
            for widget in widgets:
                widget.setVisible(condition(self._state.study))
        for key, field in self.fields.items():
            self._show(key, field)

    def _show(self, key: str, field: Field) -> None:
        study, section = self._state.study, key.rpartition(".")[0]
        field.setEnabled(not section or get_setting(study, section) is not None)
        field.show_value(get_setting(study, key))

    def _edit(self, key: str, value: object) -> None:
        try:
            self._state.edit({key: value})
            set_text(self.error, "")
        except InputError as error:
            set_text(self.error, str(error))
            self.refresh()


def settings_strip(
    binding: Binding, fields: Mapping[str, tuple[str, Field, str]], conditions: Mapping[str, Condition] | None = None
) -> QWidget:
    """A row of fields, each under its name, from (name, field, help) by key. Sliders take the spare room."""
    cells: list[Part] = []
    widgets = {}
    for key, (name, field, help_text) in fields.items():
        caption = label(name, wrap=False)
        for widget in (caption, field):
            widget.setToolTip(tip(help_text))
        if type(field) is NumberField:
            field.setMaximumWidth(caption.sizeHint().width())
        widgets[key] = panel(column(caption, binding.bind(key, field, name), spacing=3))
        cells.append((widgets[key], int(isinstance(field, SliderField))))
    spring = [None] * (not any(isinstance(field, SliderField) for _, field, _ in fields.values()))
    strip = card(row(*cells, *spring, spacing=16), binding.error)
    for key, condition in (conditions or {}).items():
        binding.show_if(condition, [widgets[key]])
    return strip


class SettingsForm(QWidget):
    """A column of named fields."""

    def __init__(self, state: Editable) -> None:
        super().__init__()
        self.binding = Binding(state)
        self._lines: dict[str, list[QWidget]] = {}
        self._added: list[QWidget] = []
        self._grid = QGridLayout()
        self._grid.setVerticalSpacing(5)
        self._grid.setColumnStretch(1, 1)
        self.setLayout(column(self.binding.error, self._grid))

    @contextmanager
    def only_if(self, condition: Condition) -> Iterator[None]:
        """What is added inside is shown while the condition holds. These do not nest."""
        first = len(self._added)
        yield
        self.binding.show_if(condition, self._added[first:])

    def add_heading(self, text: str) -> None:
        heading = label(text, "heading")
        heading.setContentsMargins(0, 8 * bool(self._grid.count()), 0, 0)
        self.add_widget(heading)

    def add_note(self, text: str) -> None:
        self.add_widget(label(text, "muted"))

    def add_widget(self, widget: QWidget) -> None:
        self._grid.addWidget(widget, self._grid.rowCount(), 0, 1, 2)
        self._added.append(widget)

    def add_bivariate_prior(self, key: str, first: str, second: str) -> None:
        for position, name in enumerate((first, second)):
            self.add(name, {f"{key}.{part}.{position}": NumberField() for part in ("mean", "sd")}, "Mean, then SD.")
        self.add("Correlation", {f"{key}.correlation": NumberField()})

    def show_line(self, key: str, shown: bool) -> None:
        """The line that this key is on."""
        for widget in self._lines[key]:
            widget.setVisible(shown)

    def add(self, name: str, fields: Mapping[str, Field], help_text: str = "") -> None:
        """One line: a name, and a field for each key."""
        line, caption = self._grid.rowCount(), label(name, wrap=False)
        bound = [self.binding.bind(key, field, name) for key, field in fields.items()]
        for widget in (caption, *bound):
            widget.setToolTip(tip(help_text) if help_text else "")
        self._added += [caption, *bound]
        self._lines |= {key: [caption, *bound] for key in fields}
        self._grid.addWidget(caption, line, 0, Qt.AlignmentFlag.AlignVCenter)
        self._grid.addLayout(row(*bound, spacing=6), line, 1)

    def in_card(self, characters: int = 54) -> QWidget:
        """As a column beside what it acts on."""
        frame = card(scrolling(column(self, None, margin=6)), margin=6)
        frame.setFixedWidth(self.fontMetrics().averageCharWidth() * characters)
        return frame
