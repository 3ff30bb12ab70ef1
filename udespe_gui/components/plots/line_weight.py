"""Keeps lines equally heavy at any resolution.

pyqtgraph gives a line's width in device pixels, so on a high-DPI screen or in a large picture it would be faint.
"""

import pyqtgraph as pg
from PySide6.QtGui import QPen
from PySide6.QtWidgets import QGraphicsScene


def scale_line_widths(scene: QGraphicsScene, ratio: float) -> None:
    """Set every line's width for a device with `ratio` pixels to each of the window's."""
    for item in scene.items():
        if (change := ratio / getattr(item, "scaled_for", 1.0)) != 1:
            _widen(item, change)
            item.scaled_for = ratio  # type: ignore[attr-defined]


def _widen(item: pg.GraphicsItem, factor: float) -> None:
    def wider(old: object) -> QPen:
        pen = QPen(pg.mkPen(old))
        pen.setWidthF(factor * pen.widthF())
        return pen

    if isinstance(item, pg.PlotDataItem | pg.PlotCurveItem) and item.opts["pen"] is not None:
        item.opts["pen"] = wider(item.opts["pen"])  # a curve's owner hands it its pen again at each new range
        item.update()
    elif isinstance(item, pg.BarGraphItem | pg.ErrorBarItem) and item.opts.get("pen") is not None:
        item.setOpts(pen=wider(item.opts["pen"]))
    elif isinstance(item, pg.InfiniteLine):
        item.setPen(wider(item.pen))
    elif isinstance(item, pg.AxisItem):
        item._pen, item.picture = wider(item.pen()), None  # `setPen` would give the label the line's colour
