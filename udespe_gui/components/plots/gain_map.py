"""The population gain over dose and schedule. Every cell has its figure, so nothing rests on colour."""

import math
from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QFont, QPainter

from udespe_engine.decision import Analysis
from udespe_engine.meeting import GainMap, schedule_name
from udespe_engine.study import Regimen
from udespe_gui.components.plots.painted import PaintedCanvas, scaled_pen
from udespe_gui.components.theme import colours, tinted

_Align = Qt.AlignmentFlag
_KEY = "Population gain. Outlined: within 5% of {}.  ( ) Extrapolated.  ✕ Too toxic.  ● Listed."


class GainMapChart(PaintedCanvas):
    """A grid of the population gain, with a row for each schedule and a column for each dose."""

    def __init__(self) -> None:
        super().__init__("Gain map")

    def draw(self, gain_map: GainMap | None, analysis: Analysis, explored: Sequence[Regimen]) -> None:
        """Show the map, with a dot for each listed or `explored` regimen. None leaves the chart blank."""
        reference, units = analysis.toxicity.reference, analysis.trial.pk.units
        listed = [each for each in (*analysis.study.regimens, *explored) if each.per == reference.per]
        unit = listed[0].dose_in_words(units.dose).partition(" ")[2]
        caps = {each.max_dose for each in listed}
        if caps != {None}:
            unit += f", up to a cap of {caps.pop():g} {units.dose or ''}".rstrip() if len(caps) == 1 else ", with caps"
        if any(each.first_doses for each in listed):
            unit = f"{unit}, after the first doses".lstrip(", ")
        self.show_painting(
            lambda painter, area: _paint(painter, area, self.font(), gain_map, unit, listed) if gain_map else None
        )


def _paint(
    painter: QPainter, area: QRectF, base: QFont, gain_map: GainMap, unit: str | None, listed: Sequence[Regimen]
) -> None:
    c, font, names = colours(), QFont(base), [schedule_name(schedule) for schedule in gain_map.schedules]
    font.setPointSizeF(base.pointSizeF() * min(max(min(area.width() / 1200, area.height() / 380), 0.92), 1.4))
    painter.setFont(font)
    metrics = painter.fontMetrics()
    em, left = metrics.height(), min(max(map(metrics.horizontalAdvance, names)), 0.22 * area.width()) + 12
    width, height = (area.width() - left - 4) / gain_map.doses.size, (area.height() - 4.2 * em) / len(names)

    def write(text: str, place: QRectF, colour: str, align: Qt.AlignmentFlag = _Align.AlignHCenter) -> None:
        painter.setPen(QColor(colour))
        painter.drawText(
            place,
            align | _Align.AlignVCenter,
            metrics.elidedText(text, Qt.TextElideMode.ElideRight, math.ceil(place.width())),
        )

    toxic = gain_map.overdosing | ~np.isfinite(gain_map.gain)
    safe, best = gain_map.gain[~toxic], gain_map.best
    low, high = (safe.min(), safe.max()) if safe.size else (0, 1)
    decimals = 2 if metrics.horizontalAdvance(f"({-max(high, -low):.2f})") + 6 < width else 1
    cells = {at: QRectF(left + at[1] * width, 2 + at[0] * height, width, height) for at in np.ndindex(toxic.shape)}
    for at, cell in cells.items():
        if toxic[at]:
            painter.fillRect(cell.adjusted(1, 1, -1, -1), tinted(c.muted, 0.08))
            write("✕", cell, c.muted)
            continue
        strength = float((gain_map.gain[at] - low) / (high - low or 1)) ** 2
        painter.fillRect(cell.adjusted(1, 1, -1, -1), tinted(c.accent, 0.04 + 0.42 * strength))
        text = f"{gain_map.gain[at]:.{decimals}f}".replace("-", "−")
        write(f"({text})" if gain_map.extrapolated[at] else text, cell, c.text)
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.setPen(scaled_pen(c.text, 2))
    for at in filter(best.__getitem__, cells):
        painter.drawRect(cells[at].adjusted(1, 1, -1, -1))
    painter.setBrush(QColor(c.text))
    for regimen in (each for each in listed if each.schedule in gain_map.schedules):
        x = left + width * (0.5 + np.interp(math.log(regimen.dose), np.log(gain_map.doses), range(gain_map.doses.size)))
        painter.drawEllipse(QRectF(x - 2, height * (gain_map.schedules.index(regimen.schedule) + 1) - 4, 4, 4))

    for position, name in enumerate(names):
        write(name, QRectF(0, 2 + position * height, left - 8, height), c.text, _Align.AlignRight)
    bottom = 2 + height * len(names)
    for position, dose in enumerate(gain_map.doses):
        write(f"{dose:g}", QRectF(left + position * width, bottom + 2, width, em), c.text)
    write(
        f"Each dose ({unit})" if unit else "Each dose", QRectF(left, bottom + 1.2 * em, area.width() - left, em), c.text
    )
    write(
        _KEY.format("the best" if gain_map.comparable else "its row's best"),
        QRectF(4, bottom + 2.7 * em, area.width() - 4, em),
        c.muted,
        _Align.AlignLeft,
    )
