"""A plan's true curves, and the results of simulating it."""

import math
from collections.abc import Mapping

import numpy as np
import pyqtgraph as pg

from udespe_engine.base import Units
from udespe_engine.decision import decision_rule
from udespe_engine.output import true_marks
from udespe_engine.pk import metric_label
from udespe_engine.simulation import Simulation, TrueWorth, curves_to_draw, true_metrics
from udespe_engine.study import DESIGN_NAMES, Plan
from udespe_gui.components.plots.canvas import Canvas, line, name_rows, pen, points, rule, short_name, write_rows
from udespe_gui.components.theme import colours

_ENDPOINTS = {
    "safety": ("Toxicity", "Chance of a DLT (%)"),
    "pd": ("Target engagement", "PD reduction (%)"),
    "efficacy": ("Efficacy", "Shrinkage (%)"),
}


def draw_truth(canvas: Canvas, plan: Plan, worth: TrueWorth, colour_of: Mapping[str, str]) -> None:
    """Draw a plan's true toxicity, PD, efficacy and gain against exposure, with each regimen's place on them."""
    canvas.reset()
    if not worth.regimens:
        canvas.add_note("Add a regimen to see the curves.")
        return
    c, curves, metrics = colours(), curves_to_draw(plan, worth), true_metrics(plan)
    units = Units(concentration=plan.truth.pk.unit or "concentration")
    limits = {"safety": plan.gain.delta_max, "pd": plan.pd.threshold}
    for position, (endpoint, (title, name)) in enumerate(_ENDPOINTS.items()):
        plot = canvas.add_plot(title, metric_label(metrics[endpoint], units), name, *divmod(position, 2))
        x, y = curves[endpoint]
        line(plot, x, 100 * y, c.text, 1.5)
        shown = [0, *(100 * y), 100 * limits.get(endpoint, 0)]
        plot.setYRange(min(shown), max(*shown, min(shown) + 10), padding=0.08)
        if endpoint in limits:
            rule(plot, c.error, y=100 * limits[endpoint])
        for each in worth.regimens:
            (low, median, high), colour = each.exposure[endpoint], colour_of[each.regimen.name]
            level = 100 * np.interp(median, x, y)
            line(plot, [low, high], [level, level], colour, 2)
            points(plot, [median], [level], colour, 11)

    plot = canvas.add_plot("Gain (−∞ from δmax)", metric_label(metrics["efficacy"], units), "True gain, G", 1, 1)
    if "gain" in curves:
        line(plot, curves["gain"][0], np.where(np.isfinite(curves["gain"][1]), curves["gain"][1], np.nan), c.text, 1.5)
    plot.setXRange(0, curves["efficacy"][0][-1])
    for each in worth.regimens:
        if math.isfinite(value := each.gain_under(decision_rule(plan.gain))):
            best = each.regimen.name == worth.best
            at = [each.exposure["efficacy"][1]], [value]
            points(plot, *at, colour_of[each.regimen.name], 20 if best else 11, symbol="star" if best else "o")
    key = [("●", colour_of[r.regimen.name], short_name(r.regimen.name)) for r in worth.regimens]
    key += [("━", c.muted, "Median exposure, with 10th to 90th percentile"), ("★", c.muted, "Best")]
    canvas.add_key([*key, ("╌", c.error, "δmax, and the PD threshold")], row=2, columns=2, characters=85)


def draw_selections(canvas: Canvas, simulation: Simulation, colour_of: Mapping[str, str]) -> None:
    """Draw a column for each design: how often it chose each regimen, above how many patients it gave each."""
    canvas.reset()
    c, names = colours(), list(colour_of)
    rows = np.arange(len(names))
    canvas.setMinimumHeight((2 * len(names) + 11) * canvas.fontMetrics().height())
    treated = np.nan_to_num([tally.by_regimen("patients") for tally in simulation.tallies.values()])
    most = float((treated @ [1, 2]).max())
    for position, (design, tally) in enumerate(simulation.tallies.items()):
        rule_name = "MTD" if design == "blrm" else "OD"
        panels = (
            (DESIGN_NAMES[design], f"Chosen as {rule_name} (%)", rule_name.lower(), 100, 100),
            ("Treated", "Mean patients", "patients", 1, most),
        )
        for row, (title, axis, key, scale, end) in enumerate(panels):
            plot = canvas.add_plot(title, axis, "", row, position)
            values, errors = scale * np.nan_to_num(np.array(tally.by_regimen(key))).T
            bars = pg.BarGraphItem(x0=0, width=values, y=rows, height=0.7, brushes=list(colour_of.values()), pen=None)
            plot.addItem(bars)
            plot.addItem(pg.ErrorBarItem(x=values, y=rows, width=4 * errors, pen=pen(c.text, 1.2)))
            for y, (value, error) in enumerate(zip(values, errors, strict=True)):
                figure = pg.TextItem(f"{value:.{int(scale == 1)}f}", c.text, anchor=(0, 0.5))
                figure.setPos(value + 2 * error, y)
                plot.addItem(figure, ignoreBounds=True)
            name_rows(plot, names)
            marked = [
                f"{short_name(n)} ({mark})" if (mark := true_marks(simulation.worth, n)) else short_name(n)
                for n in names
            ]
            write_rows(plot.getAxis("left"), [] if position else marked)
            plot.setXRange(-0.04 * end, 1.4 * end, padding=0)
            step = 50 if scale == 100 else 5 * math.ceil(end / 15)
            plot.getAxis("bottom").setTicks([[(at, str(at)) for at in range(0, math.ceil(1.2 * end), step)]])
        canvas.ci.layout.setColumnStretchFactor(position, 3 if position == 0 else 2)
    entries = [("━", c.text, "Two Monte Carlo errors either side"), ("", c.text, "(best) and (MTD) are the truth's")]
    canvas.add_key(entries, row=2, columns=len(simulation.tallies))
