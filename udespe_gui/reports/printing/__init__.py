"""The parts of a report that Qt makes: its pictures, and its PDF."""

import sys
from collections.abc import Mapping

from PySide6.QtWidgets import QApplication

from udespe_engine.output import Report
from udespe_gui.components.theme import apply_theme
from udespe_gui.reports.printing.pdf import pdf_document
from udespe_gui.reports.printing.pictures import draw_pictures


class QtPress:
    """Only on the window's thread."""

    def pictures(self, report: Report) -> dict[str, bytes]:
        return draw_pictures(report)

    def pdf(self, report: Report, pictures: Mapping[str, bytes]) -> bytes:
        return pdf_document(report, pictures)


def renderer_without_window() -> QtPress:
    """Linux may have no screen. Elsewhere the system's own platform is used, since only that has the fonts."""
    if QApplication.instance() is None:
        apply_theme(QApplication(["udespe", *["-platform", "offscreen"] * (sys.platform == "linux")]), dark=False)
    return QtPress()
