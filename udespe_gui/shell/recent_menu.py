"""File > Open recent."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QSettings, Signal
from PySide6.QtWidgets import QMenu, QWidget

_MOST = 8


class RecentMenu(QMenu):
    """The menu of recently used files, which are kept in the user's preferences."""

    chosen = Signal(Path)

    def __init__(self, parent: QWidget, preferences: QSettings) -> None:
        super().__init__("Open &recent", parent)
        self._preferences = preferences
        self.aboutToShow.connect(self._list)

    def remember(self, path: Path) -> None:
        """Put a file at the top of the list."""
        names = list(dict.fromkeys([str(path.resolve()), *self._names()]))
        self._preferences.setValue("recent", "\n".join(names[:_MOST]))

    def _names(self) -> list[str]:
        return str(self._preferences.value("recent", "")).splitlines()

    def _list(self) -> None:
        self.clear()
        for name in self._names():
            self.addAction(name.replace("&", "&&"), partial(self.chosen.emit, Path(name)))
        if self.isEmpty():
            self.addAction("None yet").setEnabled(False)
