"""A plot that is painted by hand, as one item, and still saves as any other."""

from collections.abc import Callable

import pyqtgraph as pg
from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter, QPen

from udespe_gui.components.plots.canvas import Canvas, Colour, pen
from udespe_gui.components.theme import colours

Painting = Callable[[QPainter, QRectF], None]  # paints within the given area


def scaled_pen(colour: Colour, width: float, dashed: bool = False) -> QPen:
    """Make a pen whose width grows with the resolution, as the rest of a painting does."""
    style = pen(colour, width, dashed)
    style.setCosmetic(False)
    return style


class PaintedCanvas(Canvas):
    """A canvas that one function paints with a `QPainter`, for charts that pyqtgraph cannot lay out."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._item = _Item()
        self.ci.setContentsMargins(0, 0, 0, 0)
        self.addItem(self._item)

    def show_painting(self, painting: Painting | None) -> None:
        """Use this function for every repaint from now on. None leaves the canvas blank."""
        self.setBackground(colours().card)
        self._item.painting = painting
        self._item.update()


class _Item(pg.GraphicsWidget):
    painting: Painting | None = None

    def paint(self, painter: QPainter, *_: object) -> None:
        if self.painting:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            self.painting(painter, self.rect())
