"""A themed drawing surface that saves as PNG and SVG, and the marks that plots are made of."""

import html
import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QBuffer, QEvent, QRect, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QContextMenuEvent, QFont, QFontMetrics, QImage, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtSvg import QSvgGenerator
from PySide6.QtWidgets import QApplication, QMenu

from udespe_engine.base import write_atomically
from udespe_engine.numerics import Band, FloatArray
from udespe_gui.components.plots.line_weight import scale_line_widths
from udespe_gui.components.theme import colours, tinted
from udespe_gui.components.widgets.dialog import ask_and_save

pg.setConfigOptions(antialias=True)
Colour = str | QColor
_MOST_POINTS = 20_000
_PNG_SCALE = 2
_REACH = 9  # pixels from a point within which a click picks it
_LONGEST_NAME = 22


class _Axis(pg.AxisItem):
    """Writes 0.01 and 100 on a log scale, where pyqtgraph writes powers that collide."""

    def logTickValues(self, low: float, high: float, size: float, linear: Any) -> list[tuple[None, list[float]]]:
        room = size / max(high - low, 1e-9)  # pixels a decade
        steps = (1, 1.5, 2, 3, 5, 7) if room > 420 else (1, 2, 5) if room > 120 else (1,)
        decades = range(math.floor(low), math.ceil(high) + 1, math.ceil(40 / max(room, 1)))
        ticks = [decade + math.log10(step) for decade in decades for step in steps]
        return [(None, [tick for tick in ticks if low <= tick <= high])]

    def logTickStrings(self, values: Sequence[float], scale: float, spacing: float) -> list[str]:
        return [f"{10.0 ** min(value, 300):.6g}" for value in values]


class Point(NamedTuple):
    """The patient and the row of data that a plotted point stands for."""

    patient: str
    line: int  # in the PK table
    is_sample: bool = True  # or else it stands for the patient, and the line is the first sample's


class Canvas(pg.GraphicsLayoutWidget):
    """A grid of pyqtgraph plots in the theme's colours. Its `name` is also the file name proposed on saving."""

    picked = Signal(object)  # a Point, or None

    def __init__(self, name: str) -> None:
        super().__init__()
        self._targets: list[tuple[Any, FloatArray, Callable[[int], Point]]] = []
        self._ring: tuple[Any, Any] | None = None
        self.setAccessibleName(name)
        self.setToolTip("Right-click to save as PNG or SVG")
        self.ci.setSpacing(14)

    def reset(self) -> None:
        """Remove everything, ready to draw again."""
        self._targets, self._ring = [], None
        self.picked.emit(None)
        self.clear()
        self.setBackground(colours().card)

    def add_plot(self, title: str, x: str, y: str, row: int = 0, column: int = 0, *, log: str = "") -> Any:
        """Add a plot whose axes are titled `x` and `y`. `log` names the axes with a log scale, as in "xy"."""
        c = colours()
        axes = {side: _Axis(side) for side in ("left", "bottom")}
        plot = self.addPlot(row, column, axisItems=axes, enableMenu=False)
        if title:
            plot.setTitle(html.escape(title), color=c.text, bold=True, size=f"{self.font().pointSizeF():.0f}pt")
            plot.titleLabel.setMinimumWidth(0)
        for axis, text in ((axes["bottom"], x), (axes["left"], y)):
            axis.setPen(c.line)
            axis.setTextPen(c.muted)
            axis.enableAutoSIPrefix(False)
            axis.setStyle(tickLength=4, maxTickLevel=1, maxTextLevel=1, tickTextOffset=4)
            if text:
                axis.setLabel(html.escape(text), color=c.text)
        plot.setLogMode("x" in log, "y" in log)
        plot.setMouseEnabled(False, False)
        plot.hideButtons()
        return plot

    def add_key(
        self, entries: Sequence[tuple[str, str, str]], row: int = 1, columns: int = 1, characters: int = 110
    ) -> None:
        """Add a legend of (glyph, colour, text) under the plots, where it hides nothing.

        It spans `columns` of the grid, and wraps after about `characters`.
        """
        lines, used = [""], 0
        for glyph, colour, text in entries:
            if used and used + len(text) > characters:
                lines, used = [*lines, ""], 0
            lines[-1] += f'<span style="color:{colour}">{glyph}</span>&nbsp;{html.escape(text)}{4 * "&nbsp;"}'
            used += len(text) + 5
        self.addLabel("<br>".join(lines), row, 0, colspan=columns, color=colours().text)

    def add_note(self, text: str) -> None:
        """Show a sentence in place of a plot that has nothing to show."""
        self.addLabel(html.escape(text), color=colours().muted)

    def add_targets(self, plot: Any, x: FloatArray, y: FloatArray, identify: Callable[[int], Point]) -> None:
        """Let the points at `x` and `y` be clicked. `identify` says which `Point` is at a position in them."""
        logs = [plot.getAxis(side).logMode for side in ("bottom", "left")]
        places = [np.log10(positive(values)) if log else values for values, log in zip((x, y), logs, strict=True)]
        self._targets.append((plot, np.array(places), identify))

    def pixels(self) -> Iterator[tuple[Any, FloatArray, FloatArray, Callable[[int], Point]]]:
        """Yield each set of targets: its plot, its places on the axes and in pixels, both (2, n), and `identify`."""
        for plot, places, identify in self._targets:
            to = plot.vb.childGroup.sceneTransform() * self.viewportTransform()
            yield plot, places, places * [[to.m11()], [to.m22()]] + [[to.dx()], [to.dy()]], identify

    def paintEvent(self, event: QPaintEvent) -> None:
        scale_line_widths(self.scene(), self.devicePixelRatioF())
        super().paintEvent(event)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        super().mousePressEvent(event)
        if event.button() != Qt.MouseButton.LeftButton or not self._targets:
            return
        if self._ring:
            self._ring[0].removeItem(self._ring[1])
        self._ring = None
        nearest, found = float(_REACH), None
        for plot, places, (across, down), identify in self.pixels():
            distances = np.nan_to_num(np.hypot(across - event.position().x(), down - event.position().y()), nan=np.inf)
            if distances.min(initial=np.inf) < nearest:
                at = int(distances.argmin())
                nearest, found = float(distances[at]), (plot.vb, places[:, at], identify(at))
        point = None
        if found:
            view, place, point = found
            ring = pg.ScatterPlotItem(*place[:, None], size=16, brush=None, pen=pen(colours().error))
            view.addItem(ring, ignoreBounds=True)
            self._ring = view, ring
        self.picked.emit(point)

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        for kind in ("png", "svg"):
            menu.addAction(f"Save as {kind.upper()}…", partial(self._ask_and_save, kind))
        menu.popup(event.globalPos())

    def _ask_and_save(self, kind: str) -> None:
        ask_and_save(self, "plot", f"{self.accessibleName()}.{kind}", self.save)

    def save(self, path: Path) -> None:
        """Save as SVG or PNG, by the file's ending."""
        write_atomically(path, self._svg() if path.suffix.lower() == ".svg" else self.png())

    def png(self, scale: int = _PNG_SCALE) -> bytes:
        """Return a PNG with `scale` pixels to each of the window's."""
        image, content = QImage(self.viewport().size() * scale, QImage.Format.Format_RGB32), QBuffer()
        self._paint(image, scale)
        image.save(content, "PNG")  # type: ignore[call-overload]
        return bytes(content.data().data())

    def _svg(self) -> bytes:
        size, content, drawing = self.viewport().size(), QBuffer(), QSvgGenerator()
        drawing.setOutputDevice(content)
        drawing.setResolution(self.logicalDpiX())
        drawing.setSize(size)
        drawing.setViewBox(QRect(0, 0, size.width(), size.height()))
        self._paint(drawing, 1)
        return bytes(content.data().data())

    def _paint(self, device: QImage | QSvgGenerator, scale: int) -> None:
        QApplication.sendPostedEvents(None, QEvent.Type.LayoutRequest)  # the plot may be newer than its last layout
        scale_line_widths(self.scene(), scale)
        source = self.viewport().rect()
        target = QRectF(0, 0, scale * source.width(), scale * source.height())
        with QPainter(device) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.fillRect(target, QColor(colours().card))
            # On a screen, symbols are stamped from pictures of a fixed size in pixels.
            symbols = [item for item in self.scene().items() if isinstance(item, pg.ScatterPlotItem)]
            for item in symbols:
                item.setExportMode(True, {"resolutionScale": scale, "antialias": True})
            self.scene().render(painter, target, self.mapToScene(source).boundingRect())
            for item in symbols:
                item.setExportMode(False)


def pen(colour: Colour, width: float = 2, dashed: bool = False) -> Any:
    """Make a pen whose width is in pixels, whatever the plot's scale."""
    return pg.mkPen(colour, width=width, style=Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine)


def line(
    plot: Any, x: Any, y: Any, colour: Colour, width: float = 2, *, dashed: bool = False, connect: Any = "finite"
) -> Any:
    """Draw a line. By default it breaks wherever a value is not finite."""
    return plot.plot(x, y, pen=pen(colour, width, dashed), connect=connect)


def points(plot: Any, x: Any, y: Any, colour: Colour, size: int = 7, *, symbol: str = "o") -> Any:
    """Draw the finite points. A huge table is thinned evenly, or the window would crawl."""
    every = max(1, math.ceil(len(x) / _MOST_POINTS))
    x, y = np.asarray(x, dtype=float)[::every], np.asarray(y, dtype=float)[::every]
    x, y = x[drawn := np.isfinite(x + y)], y[drawn]
    outline = pg.mkPen(colours().card, width=0.7) if size > 7 else None
    return plot.plot(x, y, pen=None, symbol=symbol, symbolSize=size, symbolBrush=colour, symbolPen=outline)


def band(
    plot: Any, curve: Band, colour: str, opacity: float = 0.2, *, scale: float = 1.0, least: float = -np.inf
) -> None:
    """Shade a curve's range, times `scale` and cut off below at `least`. Use `line` for its median."""
    edges = [
        plot.plot(curve.x, np.maximum(scale * y, least), pen=pg.mkPen(tinted(colour, 0)))
        for y in (curve.low, curve.high)
    ]
    plot.addItem(pg.FillBetweenItem(*edges, brush=tinted(colour, opacity)))


def rule(plot: Any, colour: Colour, x: float | None = None, y: float | None = None) -> Any:
    """Draw a dashed line across the plot at `x` or at `y`, on a linear scale."""
    item = pg.InfiniteLine(pos=y if x is None else x, angle=0 if x is None else 90, pen=pen(colour, 1.2, dashed=True))
    plot.addItem(item, ignoreBounds=True)
    return item


def short_name(name: str) -> str:
    """Shorten a long name by leaving out its middle."""
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME // 2]}…{name[-_LONGEST_NAME // 2 :]}"


def write_rows(axis: Any, texts: Sequence[str], font: QFont | None = None) -> None:
    """Label an axis with a text at each of 0, 1, 2...

    The axis is made wide enough here, because pyqtgraph measures only while it paints, and hides what did not fit.
    """
    font = font or QApplication.font()
    axis.setTicks([list(enumerate(texts))])
    axis.setTextPen(colours().text)
    axis.setStyle(hideOverlappingLabels=False, tickFont=font)
    axis.setWidth(max((QFontMetrics(font).horizontalAdvance(text) + 14 for text in texts), default=2))


def name_rows(plot: Any, names: Sequence[str]) -> None:
    """Make y = 0, 1, 2... the named rows of the plot, from the top."""
    write_rows(plot.getAxis("left"), [short_name(name) for name in names])
    plot.invertY()
    plot.setYRange(-0.6, len(names) - 0.4, padding=0)


def positive(values: FloatArray) -> FloatArray:
    """Replace what a log scale cannot show by NaN, which is drawn as a gap."""
    return np.where(values > 0, values, np.nan)
