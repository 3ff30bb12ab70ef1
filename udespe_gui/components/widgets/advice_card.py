"""An answer as a sentence, with its grounds and whatever must be quoted with it."""

from collections.abc import Sequence

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QFrame, QLabel, QWidget

from udespe_engine.base import Advice
from udespe_gui.components.widgets.basics import column, label, row, set_text

WIDE = 1680  # pixels; from here it is set larger, for the back of the room


class AdviceCard(QFrame):
    """The card at the top of a page, which shows an `Advice`: its headline, grounds, alerts and caveats."""

    def __init__(self, compact: bool = False) -> None:
        super().__init__()
        self.headline, self.grounds = label(role="title" if compact else "headline"), label(role="lead")
        self.alerts, self.caveats = label(role="alert"), label(role="warning")
        self._aside = label(role="muted", wrap=False)
        self._aside.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        for text in (self.headline, self.grounds, self.alerts):
            text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.setProperty("role", "card")
        top = row((self.headline, 1), self._aside)
        self._alert_row = row((self.alerts, 1))
        self.setLayout(column(top, self.grounds, self._alert_row, self.caveats, margin=12, spacing=4))

    def add_action(self, action: QWidget) -> None:
        """Add a button beside the alerts, for something that answers one of them."""
        self._alert_row.addWidget(action)

    def show_advice(self, advice: Advice, aside: str, caveats: Sequence[str]) -> None:
        """Show the advice, with `aside` to the right of its headline and only these `caveats` below."""
        self.headline.setText(advice.headline)
        self.grounds.setText(advice.in_full)
        self._aside.setText(aside)
        set_text(self.alerts, " ".join(advice.alerts))
        set_text(self.caveats, " ".join(caveats))

    def resizeEvent(self, event: QResizeEvent) -> None:
        if (wide := self.width() >= WIDE) != self.property("wide"):
            self.setProperty("wide", wide)
            for text in self.findChildren(QLabel):
                text.style().unpolish(text)
                text.style().polish(text)
            QTimer.singleShot(0, self, self.updateGeometry)  # a layout that is at work takes no notice
