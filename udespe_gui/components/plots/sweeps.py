"""Which regimen is recommended, along each weight and threshold."""

from collections.abc import Mapping
from itertools import groupby

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QPainter, QPolygonF

from udespe_engine.meeting import Robustness
from udespe_gui.components.plots.painted import PaintedCanvas
from udespe_gui.components.theme import colours, tinted

_Align = Qt.AlignmentFlag


class SweepChart(PaintedCanvas):
    """A strip for each weight or threshold, coloured by the regimen that is recommended at each of its values."""

    def __init__(self) -> None:
        super().__init__("Robustness")

    def draw(self, robustness: Robustness, colour_of: Mapping[str, str]) -> None:
        """Show the sweeps, with a mark at each setting's present value."""
        self.show_painting(lambda painter, area: _paint(painter, area, self.font(), robustness, colour_of))


def _paint(painter: QPainter, area: QRectF, base: QFont, robustness: Robustness, colour_of: Mapping[str, str]) -> None:
    if not robustness.sweeps:
        return
    c, font = colours(), QFont(base)
    font.setPointSizeF(base.pointSizeF() * min(max(min(area.width() / 750, area.height() / 480), 1), 1.4))
    painter.setFont(font)
    metrics = painter.fontMetrics()
    em, pitch = metrics.height(), (area.height() - 1.3 * metrics.height()) / len(robustness.sweeps)
    left = max(metrics.horizontalAdvance(sweep.axis.name) for sweep in robustness.sweeps) + 1.6 * em
    width, height = area.width() - left - 1.4 * em, min(pitch - 1.3 * em, 2 * em)

    def write(text: str, place: QRectF, colour: str = c.text, align: Qt.AlignmentFlag = _Align.AlignHCenter) -> None:
        painter.setPen(QColor(colour))
        painter.drawText(place, align | _Align.AlignVCenter, text)

    others: dict[str | None, None] = {}
    for position, sweep in enumerate(robustness.sweeps):
        top, step = pitch * position + 0.3 * em, width / len(sweep.values)
        write(sweep.axis.name, QRectF(0, top, left, height), align=_Align.AlignLeft)
        start = 0
        for choice, run in groupby(sweep.choices):
            place = QRectF(left + start * step, top, (count := len(list(run))) * step - 1.5, height)
            painter.fillRect(
                place, tinted(colour_of.get(choice or "", c.muted), 0.22 if choice == robustness.choice else 0.7)
            )
            if metrics.horizontalAdvance(choice or "none") < place.width() - 4:
                write(choice or "none", place)
            else:
                others[choice] = None
            start += count
        written: list[float] = []
        for value in dict.fromkeys((sweep.now, *sweep.stable_range, sweep.values[0], sweep.values[-1])):
            x = left + (sweep.values.index(value) + 0.5) * step
            if all(abs(x - other) > 2.2 * em for other in written):
                write(
                    sweep.axis.shown(value),
                    QRectF(x - 2 * em, top + height + 3, 4 * em, em),
                    c.muted if written else c.text,
                )
                written.append(x)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(c.text))
        foot, side = QPointF(written[0], top + height + 2), 0.3 * em
        painter.drawPolygon(QPolygonF([foot + QPointF(dx, dy) for dx, dy in ((-side, 0), (side, 0), (0, -1.3 * side))]))

    x, y = 0.0, area.height() - 1.1 * em
    for mark, colour, text in (
        ("▲", c.text, "Now"),
        *(("■", colour_of.get(n or "", c.muted), n or "none") for n in others),
    ):
        write(mark, QRectF(x, y, em, em), colour)
        write(text, QRectF(x + 1.1 * em, y, area.width(), em), c.muted, _Align.AlignLeft)
        x += metrics.horizontalAdvance(text) + 2 * em
