"""The PK model as tables of text, the same in the window and on the command line."""

import math

from udespe_engine.base import Units, figure, listing, percent
from udespe_engine.output.tables.text_table import TextTable
from udespe_engine.pk import CovariateEffect, PkFit, PkModelRanking
from udespe_engine.study import PkSettings

PARAMETER_MEANINGS = {
    "ka": "Absorption rate",
    "lag": "Lag time",
    "CL": "Clearance",
    "V": "Central volume",
    "Q": "Flow to compartment 2",
    "V2": "Volume 2",
    "Q3": "Flow to compartment 3",
    "V3": "Volume 3",
    "F": "Bioavailability",
}
# The name that people see for each residual error model, by its value in the study file.
ERROR_NAMES = {
    "proportional": "Proportional",
    "constant": "Constant",
    "combined": "Combined (SDs add)",
    "combined-variance": "Combined (variances add)",
    "log-normal": "Log-normal",
}


def parameter_unit(name: str, units: Units) -> str:
    """Give the unit of a structural PK parameter, such as L/h for CL."""
    volume = units.volume_label
    return {"ka": "1/h", "lag": "h", "F": "fraction"}.get(name, volume if name[0] == "V" else f"{volume}/h")


def describe_quantity(name: str, settings: PkSettings, units: Units) -> tuple[str, str]:
    """Give the label and unit of a name in `settings.quantities`: a typical value, a (co)variance or an error."""
    parts = name.split("_")
    if name in PARAMETER_MEANINGS:
        return f"{PARAMETER_MEANINGS[name]}, {name}", parameter_unit(name, units)
    if parts[0] == "iiv":
        if len(parts) == 3:  # as iiv_variance_CL
            return f"Variability of {parts[2]}", "variance"
        return f"{parts[2]} with {parts[3]}", "covariance"  # as iiv_covariance_CL_V
    if settings.error == "log-normal":
        return "Log-normal error", "SD of the log"
    return f"{name.capitalize()} error", f"SD, {units.concentration_label if name == 'constant' else 'fraction'}"


def _describe_effect(effect: CovariateEffect) -> tuple[str, str]:
    term = effect.term
    if effect.level is None:
        return f"{term.header} on {term.parameter}", f"power of {term.header}/{effect.reference:g}"
    unit = "factor" if term.test else f"factor, against {effect.reference}"
    return f"{term.header} {effect.level} on {term.parameter}", unit


def _rse_text(rse_percent: float | None) -> str:
    if rse_percent is None:
        return "fixed"
    return f"{rse_percent:.1f}%" if rse_percent < 1000 else ">1000%"


def pk_table(fit: PkFit) -> TextTable:
    """Tabulate the population PK estimates, with their relative standard errors and shrinkage; then −2LL and BIC."""
    effects = {effect.name: effect for effect in fit.model.effects}
    notes = {
        f"iiv_variance_{name}": f" (CV {percent(math.sqrt(math.expm1(v)))})" for name, v in fit.iiv_variance.items()
    }
    notes |= {f"iiv_covariance_{a}_{b}": f" (correlation {r:.2f})" for (a, b), r in fit.iiv_correlation.items()}
    shrinkage = {f"iiv_variance_{name}": percent(share) for name, share in fit.shrinkage.items()}
    rows: list[tuple[str, ...]] = []
    for name, value in fit.values.items():
        words, unit = (
            _describe_effect(effects[name])
            if name in effects
            else describe_quantity(name, fit.model.settings, fit.data.units)
        )
        precision = _rse_text(fit.rse_percent.get(name))
        rows.append((words, figure(value), unit + notes.get(name, ""), precision, shrinkage.get(name, "")))
    rows.append(
        ("−2 log-likelihood", f"{fit.minus_2ll:.1f}", "of the logs" if fit.population.error.on_logs else "", "", "")
    )
    rows.append(("BIC", f"{fit.bic:.1f}", "", "", ""))
    return TextTable(("Parameter", "Estimate", "Unit", "RSE", "Shrinkage"), rows)


def individual_table(fit: PkFit) -> TextTable:
    """Tabulate each patient's own PK parameters. A patient with no samples has the typical values."""
    header = (f"{name} ({parameter_unit(name, fit.data.units)})" for name in fit.estimates)
    rows = [
        (
            subject.id,
            *(figure(math.exp(value)) for value in fit.phi_of(subject.id)),
            "" if subject.id in fit.individual else "no samples: typical values",
        )
        for subject in fit.data.subjects
    ]
    return TextTable(("Patient", *header, "Note"), rows)


def pk_model_ranking_table(ranking: PkModelRanking, current: PkSettings | None = None) -> TextTable:
    """Tabulate the candidate PK models from the lowest BIC. The one that equals `current` is marked as in use."""
    rows: list[tuple[str, ...]] = []
    for candidate in ranking.candidates:
        settings = candidate.settings
        route = "oral" if settings.oral else "IV"
        if settings.lag:
            route += " + lag"
        varies = ", ".join(settings.iiv) + "".join(f"; {'~'.join(block)}" for block in settings.correlate)
        notes = ["in use"] if settings == current else []
        if not candidate.converged:
            notes.append("not converged")
        if candidate.poorly_determined:
            notes.append(f"{listing(candidate.poorly_determined)} unsure")
        figures = (
            f"{candidate.bic - ranking.candidates[0].bic:.1f}",
            f"{candidate.minus_2ll:.1f}",
            str(candidate.estimated),
        )
        rows.append(
            (f"{settings.compartments} cpt, {route}", varies or "none", settings.error, *figures, "; ".join(notes))
        )
    return TextTable(("Structure", "Varies by patient", "Error", "ΔBIC", "−2LL", "Values", "Note"), rows)
