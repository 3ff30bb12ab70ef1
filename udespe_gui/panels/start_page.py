"""The first thing seen. It shows before the numerical libraries have loaded, so it must not import them."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from udespe_engine.base import EXAMPLES
from udespe_gui.components.widgets.basics import button, card, column, label, panel, row
from udespe_gui.panels.protocol_form import ProtocolForm


class StartPage(QWidget):
    """The protocol form, beside the ways to open data, a project or an example. It only emits what the user wants."""

    protocol_given = Signal()
    example_wanted = Signal(str)
    files_wanted = Signal()
    paste_wanted = Signal()
    study_wanted = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.form, self.error = ProtocolForm(), label(role="error")
        self.error.hide()
        self.form.entered.connect(self.protocol_given)
        self.start_button = button("Start the study", self.protocol_given.emit, "primary")
        new = card(
            label("Start from the protocol", "title"),
            label("You then type the patients in, and see the next dose. No file is needed.", "muted"),
            self.form,
            self.error,
            None,
            row(None, self.start_button),
            margin=20,
            spacing=10,
        )

        data = card(
            label("Or open what you have", "title"),
            label(
                "Drop the trial's tables on this window: a site's workbook, text, SAS or Dataset-JSON files, as for "
                "NONMEM, Monolix or CDISC.",
                "muted",
            ),
            row(
                button("Choose data files…", self.files_wanted.emit),
                button("Paste a table…", self.paste_wanted.emit),
                button("Open a project or study…", self.study_wanted.emit),
                None,
            ),
            None,
            margin=20,
            spacing=10,
        )
        first, second, third, fourth = EXAMPLES
        self.example_button = button("Open example", lambda: self.example_wanted.emit(first))
        examples = card(
            label("Or look at an example", "title"),
            label("The examples are simulated trials, and run at once. F1 opens the manual.", "muted"),
            row(
                self.example_button,
                button("Example: two schedules", lambda: self.example_wanted.emit(second)),
                None,
            ),
            row(
                button("Example: two studies", lambda: self.example_wanted.emit(third)),
                button("Example: an antibody in mg/kg", lambda: self.example_wanted.emit(fourth)),
                None,
            ),
            None,
            margin=20,
            spacing=10,
        )
        cards = panel(row((new, 1), (column(data, examples), 1)))
        cards.setMaximumWidth(self.fontMetrics().averageCharWidth() * 190)
        self.setLayout(column(None, row(None, (cards, 100), None), None))
