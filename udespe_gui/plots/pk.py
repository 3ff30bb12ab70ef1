"""Plots of the concentrations and of the PK fit."""

import math
from collections.abc import Mapping

import numpy as np

from udespe_engine.data.subjects import PkData
from udespe_engine.pk.diagnostics import VPC_PERCENTILES, Residuals, Vpc, individual_fit
from udespe_engine.pk.fit import PkFit
from udespe_engine.report.tables import parameter_unit
from udespe_gui.plots.canvas import Canvas, band, line, points, positive, rule
from udespe_gui.theme import colours, tinted

FITS_A_PAGE = 6
_FIRST_HOURS = 24


def draw_profiles(canvas: Canvas, data: PkData, regimen_of: Mapping[str, str], colour_of: Mapping[str, str]) -> None:
    """Every patient's measured concentrations, by regimen."""
    canvas.reset()
    y = f"Concentration ({data.units.concentration_label})"
    for column, (title, until) in enumerate((("First day", _FIRST_HOURS), ("All samples", np.inf))):
        plot = canvas.add_plot(title, "Time after the first dose (h)", y, column=column, log="y")
        for name, colour in {**colour_of, "": colours().muted}.items():
            times, levels = [], []
            for subject in data.subjects:
                if regimen_of.get(subject.id, "") == name and subject.doses.times.size:
                    hours = subject.sample_times - subject.doses.times[0]
                    times += [*hours[hours <= until], np.nan]
                    levels += [*positive(subject.concentrations[hours <= until]), np.nan]
            if np.isfinite(levels).any():
                line(plot, times, levels, tinted(colour, 0.45), 1)
                points(plot, times, levels, colour, 5)
    canvas.add_key([("●", colour, name) for name, colour in colour_of.items()], columns=2)


def draw_predictions(canvas: Canvas, fit: PkFit, values: Residuals) -> None:
    canvas.reset()
    c, unit = colours(), fit.data.units.concentration_label
    for column, (whose, predicted) in enumerate((("Population", values.population), ("Individual", values.individual))):
        plot = canvas.add_plot("", f"{whose} prediction ({unit})", f"Observed ({unit})", 0, column)
        top = max(values.observed.max(), predicted.max())
        points(plot, predicted, values.observed, tinted(c.accent, 0.45), 5)
        line(plot, [0, top], [0, top], c.text, 1.2, dashed=True)


def draw_residuals(canvas: Canvas, fit: PkFit, values: Residuals) -> None:
    canvas.reset()
    c, unit = colours(), fit.data.units.concentration_label
    against = {
        "Time after the last dose (h)": values.time_after_dose,
        f"Individual prediction ({unit})": values.individual,
    }
    for row, (name, x) in enumerate(against.items()):
        plot = canvas.add_plot("", name, "Residual, IWRES (SD)", row)
        points(plot, x, values.iwres, tinted(c.accent, 0.45), 5)
        rule(plot, c.text, y=0)


def draw_individual_fits(canvas: Canvas, fit: PkFit, page: int) -> None:
    canvas.reset()
    c, subjects = colours(), fit.samples.subjects
    for cell, position in enumerate(range(page * FITS_A_PAGE, min((page + 1) * FITS_A_PAGE, len(subjects)))):
        subject, curves = subjects[position], individual_fit(fit, position)
        y = f"Conc. ({fit.data.units.concentration_label})"
        plot = canvas.add_plot(f"Patient {subject.id[:24]}", "Time (h)", y, *divmod(cell, 3))
        line(plot, curves.times, curves.population, c.muted, 1, dashed=True)
        line(plot, curves.times, curves.individual, c.accent, 1.5)
        points(plot, subject.sample_times, subject.concentrations, c.text, 5)
    canvas.add_key([("●", c.text, "Observed"), ("━", c.accent, "Individual"), ("╌", c.muted, "Population")], 2, 3)


def draw_vpc(canvas: Canvas, fit: PkFit, vpc: Vpc) -> None:
    canvas.reset()
    c = colours()
    y = f"Prediction-corrected concentration ({fit.data.units.concentration_label})"
    plot = canvas.add_plot("", "Time after the last dose (h)", y)
    points(plot, vpc.times, vpc.corrected, tinted(c.muted, 0.3), 4)
    for percentile, observed, simulated in zip(VPC_PERCENTILES, vpc.observed, vpc.simulated, strict=True):
        band(plot, simulated, c.accent, 0.35 if percentile == 50 else 0.18)
        line(plot, simulated.x, observed, c.text, 2, dashed=percentile != 50)
    canvas.add_key(
        [
            ("━", c.text, "Observed 10th, 50th and 90th percentiles"),
            ("■", c.accent, "Where the model expects them (95%)"),
        ]
    )


def draw_saem_traces(canvas: Canvas, fit: PkFit) -> None:
    canvas.reset()
    c, units, trace = colours(), fit.data.units, fit.saem.trace
    names = [f"{name} ({parameter_unit(name, units)})" for name in fit.estimates]
    names += [f"SD of log {name}" for name in fit.iiv_variance]
    names += [
        f"Constant ({units.concentration_label})" if t == "constant" else "Proportional (fraction)"
        for t in fit.population.error.terms
    ]
    across = math.ceil(len(names) / 2)
    for position, name in enumerate(names):
        plot = canvas.add_plot("", "Iteration", name, *divmod(position, across))
        values = trace[:, position]
        line(
            plot,
            np.arange(1, len(trace) + 1),
            np.exp(values) if position < len(fit.estimates) else values,
            c.accent,
            1.5,
        )
        rule(plot, c.muted, x=fit.saem.exploration)
    canvas.add_key(
        [("┆", c.muted, "Exploration ends and averaging begins; a trace should be level by then")], 2, across
    )
