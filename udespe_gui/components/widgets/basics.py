"""Labels, buttons, cards and layouts, from which every page is built.

A `role`, such as "muted", "error" or "primary", picks a style from resources/window.qss.
"""

import html
from collections.abc import Callable, Mapping, Sequence

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QAction, QKeySequence, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import (
    QApplication,
    QBoxLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QMenu,
    QMessageBox,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

# An item of a row or a column. `(item, n)` gives it a stretch factor of n, and None is empty space that stretches.
Part = QWidget | QLayout | tuple[QWidget | QLayout, int] | None


def label(text: str = "", role: str = "", wrap: bool = True) -> QLabel:
    """Make a label of plain text, so that a user's `<b>` is shown and not obeyed."""
    widget = QLabel(text)
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setWordWrap(wrap)
    widget.setProperty("role", role)
    return widget


def set_text(widget: QLabel, text: str, role: str | None = None) -> None:
    """Set a label's text, and its role if one is given. A label with no text is hidden, and takes no room."""
    widget.setText(text)
    widget.setVisible(bool(text))
    if role is not None and role != widget.property("role"):
        widget.setProperty("role", role)
        widget.style().polish(widget)


def tip(text: str) -> str:
    """Escape text for a tooltip, which Qt would otherwise read as rich text."""
    return f"<qt>{html.escape(text)}</qt>"


def button(text: str, action: Callable[[], object], role: str = "") -> QPushButton:
    """Make a button that calls `action` with no arguments."""
    widget = QPushButton(text.replace("&", "&&"))
    widget.setProperty("role", role)
    widget.setAutoDefault(False)
    widget.clicked.connect(lambda: action())
    return widget


def _filled(layout: QBoxLayout, parts: Sequence[Part], margin: int, spacing: int) -> QBoxLayout:
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(spacing)
    for part in parts:
        item, stretch = part if isinstance(part, tuple) else (part, 0)
        if item is None:
            layout.addStretch(1)
        elif isinstance(item, QWidget):
            layout.addWidget(item, stretch)
        else:
            layout.addLayout(item, stretch)
    return layout


def row(*parts: Part, margin: int = 0, spacing: int = 10) -> QBoxLayout:
    """Lay out the parts from left to right."""
    return _filled(QHBoxLayout(), parts, margin, spacing)


def column(*parts: Part, margin: int = 0, spacing: int = 10) -> QBoxLayout:
    """Lay out the parts from top to bottom."""
    return _filled(QVBoxLayout(), parts, margin, spacing)


def add_action(
    menu: QMenu, text: str, action: Callable[[], object], keys: QKeySequence.StandardKey | str = ""
) -> QAction:
    """Add a menu item, with `keys` as its shortcut, and return it."""
    item = menu.addAction(text)
    item.setShortcut(QKeySequence(keys))
    item.triggered.connect(lambda: action())
    return item


def captioned(name: str, field: QWidget) -> QBoxLayout:
    """Put a field under its name, which screen readers are given too."""
    field.setAccessibleName(name)
    return column(label(name, wrap=False), field, spacing=3)


def panel(layout: QLayout) -> QWidget:
    """Wrap a layout in a plain widget."""
    widget = QWidget()
    widget.setLayout(layout)
    return widget


def card(*parts: Part, role: str = "card", margin: int = 10, spacing: int = 6) -> QFrame:
    """Make a framed column of the parts."""
    frame = QFrame()
    frame.setProperty("role", role)
    frame.setLayout(column(*parts, margin=margin, spacing=spacing))
    return frame


def add_pages(tabs: QTabWidget, pages: Mapping[str, QWidget]) -> None:
    """Add pages by their names, each set a little below the tabs, as suits pages made of cards."""
    for name, page in pages.items():
        layout = column(page)
        layout.setContentsMargins(0, 6, 0, 0)
        tabs.addTab(panel(layout), name)


def scrolling(layout: QLayout) -> QScrollArea:
    """Wrap a layout in an area that scrolls up and down."""
    area, content = QScrollArea(), panel(layout)
    content.setObjectName("content")
    area.setWidgetResizable(True)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setWidget(content)
    return area


class Paragraph(QScrollArea):
    """Text that scrolls once it runs past some lines, so that it never squeezes what is below it."""

    def __init__(self, most_lines: int, role: str = "") -> None:
        super().__init__()
        self._label, self._most = label(role=role), most_lines
        self._label.setObjectName("content")
        self._label.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.setWidgetResizable(True)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setWidget(self._label)

    def set_text(self, text: str) -> None:
        """Show this text, and take the height that it needs."""
        self._label.setText(text)
        self._fit()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit()

    def _fit(self) -> None:
        wanted = self._label.heightForWidth(self.width() - self.verticalScrollBar().sizeHint().width())
        most = self._most * self.fontMetrics().lineSpacing() + 4
        policy = Qt.ScrollBarPolicy
        self.setVerticalScrollBarPolicy(policy.ScrollBarAlwaysOn if wanted > most else policy.ScrollBarAlwaysOff)
        if (height := min(max(wanted, 0), most) + 2) != self.maximumHeight():
            self.setFixedHeight(height)
            QTimer.singleShot(0, self, self.updateGeometry)  # a layout that is at work takes no notice


class ElidedLabel(QLabel):
    """One muted line, set to the right, that takes whatever room there is."""

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setProperty("role", "muted")
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)

    def paintEvent(self, event: QPaintEvent) -> None:
        text = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, self.width())
        QPainter(self).drawText(self.rect(), Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter, text)


def clear(layout: QLayout) -> None:
    """Remove and delete everything in a layout."""
    while item := layout.takeAt(0):
        if widget := item.widget():
            widget.hide()
            widget.deleteLater()
        elif inner := item.layout():
            clear(inner)


def empty_state(title: str, advice: QLabel, *buttons: QWidget) -> QWidget:
    """Make the page that a tab shows before it has anything to show, which says what to do next."""
    heading = label(title, "title")
    for text in (heading, advice):
        text.setAlignment(Qt.AlignmentFlag.AlignCenter)
    return panel(column(None, heading, advice, row(None, *buttons, None), None, margin=20, spacing=14))


def finish_typing() -> None:
    """Commit a value that is still being typed, by taking the focus from its field.

    Call it before acting on the settings: a shortcut moves no focus, nor does a click on macOS.
    """
    if focused := QApplication.focusWidget():
        focused.clearFocus()


def show_message(parent: QWidget, title: str, text: str) -> None:
    """Show a warning in plain text, and return without waiting for it to be closed."""
    box = QMessageBox(QMessageBox.Icon.Warning, title, text, QMessageBox.StandardButton.Ok, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.open()
