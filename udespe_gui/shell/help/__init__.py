"""The Help menu. It works without the numerical libraries, so it can say why they did not load."""

from typing import TYPE_CHECKING

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QMenu, QWidget

from udespe_gui.components.widgets.basics import add_action

if TYPE_CHECKING:
    from udespe_gui.shell.help.manual import Manual
    from udespe_gui.shell.help.self_test import SelfTestDialog


class HelpMenu(QMenu):
    """The menu of the manual, the self-test and About, each of which is imported when it is first opened."""

    def __init__(self, window: QWidget) -> None:
        super().__init__("&Help", window)
        self._window = window
        self.manual: Manual | None = None
        self.self_test: SelfTestDialog | None = None
        add_action(self, "&Manual", self.show_manual, "F1")
        add_action(self, "&Self-test…", self.show_self_test)
        add_action(self, "&About U-DESPE", self.show_about).setMenuRole(QAction.MenuRole.AboutRole)

    def show_manual(self) -> "Manual":
        """Bring the manual's window to the front, and return it."""
        from udespe_gui.shell.help.manual import Manual

        self.manual = self.manual or Manual(self._window)
        self.manual.showNormal()
        self.manual.raise_()
        self.manual.activateWindow()
        return self.manual

    def show_self_test(self) -> None:
        """Open the self-test's dialog, and start the test."""
        from udespe_gui.shell.help.self_test import SelfTestDialog

        self.self_test = self.self_test or SelfTestDialog(self._window)
        self.self_test.begin()

    def show_about(self) -> None:
        """Open the About dialog."""
        from udespe_gui.shell.help.about import AboutDialog

        AboutDialog(self._window).open()

    def shut_down(self) -> None:
        """Stop a self-test that is still running."""
        if self.self_test:
            self.self_test.shut_down()
