"""Plots of the exposure that each regimen delivers."""

from collections.abc import Mapping

import numpy as np
import pyqtgraph as pg

from udespe_engine.decision import Analysis
from udespe_engine.meeting import schedule_name
from udespe_engine.output import PlotData
from udespe_engine.pk import PatientExposure, metric_label
from udespe_engine.study import Metric
from udespe_gui.components.plots.canvas import Canvas, band, line, name_rows, pen, points, short_name
from udespe_gui.components.theme import colours, tinted


def draw_distributions(
    canvas: Canvas, analysis: Analysis, plot_data: PlotData, metric: Metric, colour_of: Mapping[str, str]
) -> None:
    """Draw a box of each regimen's predicted exposure, under the exposures that its patients received."""
    canvas.reset()
    c = colours()
    plot = canvas.add_plot("By regimen", metric_label(metric, analysis.trial.pk.units), "")
    for y, (name, colour) in enumerate(colour_of.items()):
        low, lower, median, upper, high = plot_data.boxes[name][metric]
        line(plot, [low, high], [y, y], colour)
        plot.addItem(
            pg.BarGraphItem(x0=[lower], x1=[upper], y=[y], height=0.56, brush=tinted(colour, 0.55), pen=pen(colour, 1))
        )
        line(plot, [median, median], [y - 0.28, y + 0.28], c.text, 2.5)
        on_it = [e for e in _measured(analysis, metric) if e.patient.regimen.name == name]
        for dlt, symbol, shade in ((False, "o", c.text), (True, "x", c.error)):
            values = [exposure.received[metric] for exposure in on_it if bool(exposure.patient.dlt) == dlt]
            offsets = 0.16 * np.sin(2.4 * np.arange(len(values)) + dlt)  # keeps neighbours apart
            points(plot, values, y + offsets, shade, 12 if dlt else 6, symbol=symbol)
    name_rows(plot, list(colour_of))
    predicted = (
        f"Predicted 50% and 95%{f' in {short_name(target)}' if (target := analysis.study.pooling.target) else ''}"
    )
    patient = "Patient, as given" if analysis.power_model else "Patient, as received"
    canvas.add_key([("■", c.muted, predicted), ("●", c.text, patient), ("✕", c.error, "With a DLT")])


def _measured(analysis: Analysis, metric: Metric) -> list[PatientExposure]:
    """List the patients who took the drug, apart from those whom a table of exposures gives no such value."""
    return [exposure for exposure in analysis.exposures if exposure.received and metric not in exposure.typical]


def draw_against_dose(
    canvas: Canvas, analysis: Analysis, plot_data: PlotData, metric: Metric, colour_of: Mapping[str, str]
) -> None:
    """Draw the exposures that were worked out elsewhere against the dose, over the power model of each schedule."""
    canvas.reset()
    c, units, bands = colours(), analysis.trial.pk.units, plot_data.by_dose[metric]
    whose = " in a typical patient" if analysis.study.goes_by_size else ""
    dose = f"Each dose{whose} ({units.dose or 'as in the regimens'})"
    plot = canvas.add_plot("Against dose", dose, metric_label(metric, units), log="xy")
    key = []
    for schedule, curve in bands.items():
        name = next(regimen.name for regimen in analysis.study.regimens if regimen.schedule == schedule)
        colour = colour_of[name] if len(bands) > 1 else c.muted
        band(plot, curve, colour, 0.15)
        line(plot, curve.x, curve.median, colour)
        key.append(("━", colour, f"Predicted, {schedule_name(schedule)}" if len(bands) > 1 else "Predicted, with 95%"))
    for name, colour in colour_of.items():
        on_it = [e for e in _measured(analysis, metric) if e.patient.regimen.name == name]
        doses = np.array([e.patient.regimen.typical_amount for e in on_it]) * (
            1 + 0.02 * np.sin(2.4 * np.arange(len(on_it)))
        )
        points(plot, doses, [exposure.received[metric] for exposure in on_it], colour, 8)
    canvas.add_key([*key, ("●", c.text, "Patient, as given")], characters=76)


def draw_concentrations(
    canvas: Canvas, analysis: Analysis, plot_data: PlotData, banded: str, colour_of: Mapping[str, str]
) -> None:
    """Draw each regimen's median concentration over cycle 1, with a 95% band for the regimen named by `banded`."""
    canvas.reset()
    y = f"Concentration ({analysis.trial.pk.units.concentration_label})"
    plot = canvas.add_plot("Over cycle 1", "Time from the start of cycle 1 (days)", y)
    band(plot, plot_data.concentrations[banded], colour_of[banded], 0.25)
    for name, colour in colour_of.items():
        curve = plot_data.concentrations[name]
        line(plot, curve.x, curve.median, colour, 2 if name == banded else 1)
    canvas.add_key([("━", colour, short_name(name)) for name, colour in colour_of.items()], characters=76)
