"""The first thing seen. It shows before the numerical libraries have loaded, so it must not import them."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from udespe_engine.base import EXAMPLES
from udespe_gui.components.widgets.basics import button, card, column, empty_state, label


class StartPage(QWidget):
    """The page that offers data files, a project or an example. It only emits what the user wants."""

    example_wanted = Signal(str)
    files_wanted = Signal()
    paste_wanted = Signal()
    study_wanted = Signal()

    def __init__(self) -> None:
        super().__init__()
        first, second, third = EXAMPLES
        self.example_button = button("Open example", lambda: self.example_wanted.emit(first), "primary")
        advice = label(
            "Drop the trial's tables here: text, Excel, SAS or Dataset-JSON files.\n\n"
            "PK records: ID, TIME, AMT, DV, as for NONMEM or Monolix; or CDISC's PC, EX and DM.\n"
            "Patients: ID, REGIMEN, DLT, PD, EFFICACY. Tumour sizes, if you have them: ID, DAY, SIZE.\n\n"
            "The examples are simulated trials, and run at once. F1 opens the manual.",
            "lead",
        )
        start = empty_state(
            "Choose a dosing regimen from your trial",
            advice,
            button("Choose data files…", self.files_wanted.emit),
            button("Paste a table…", self.paste_wanted.emit),
            button("Open a project or study…", self.study_wanted.emit),
            self.example_button,
            button("Example: two schedules", lambda: self.example_wanted.emit(second)),
            button("Example: two studies", lambda: self.example_wanted.emit(third)),
        )
        self.setLayout(column(card(start)))
