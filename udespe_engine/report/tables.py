"""Results as tables of text, the same in the window and on the command line."""

from statistics import fmean

from udespe_engine.analysis import Analysis
from udespe_engine.core.arrays import Interval
from udespe_engine.core.regimen import Regimen
from udespe_engine.core.study import Metric, Study
from udespe_engine.core.wording import chance, figure, percent
from udespe_engine.data.trial import Trial
from udespe_engine.decision.decide import Decision
from udespe_engine.pk.exposure import METRIC_NAMES, metric_label
from udespe_engine.report.text_table import NONE, TextTable, gain_text, with_range
from udespe_engine.stan_runtime.posterior import Posterior

_MEANINGS = {
    "phi1": "Log-odds of a DLT at Zref",
    "phi2": "Log of the slope",
    "beta1": "Reduction at Zref",
    "beta2": "Slope on log exposure",
    "gamma0": "Shrinkage at the lowest exposure",
    "sigma": "Residual SD",
}


def marks(decision: Decision, name: str) -> list[str]:
    return [mark for mark, held in (("OD", decision.od), ("MGD", decision.mgd), ("MTD", decision.mtd)) if held == name]


def decision_table(analysis: Analysis) -> TextTable:
    decision, rows = analysis.decision, []
    for name, standing in decision.standings.items():
        prediction, verdict = standing.prediction, standing.verdict
        status = ", ".join(marks(decision, name)) if verdict.admissible else f"Excluded: {verdict.reason}"
        endpoints = (with_range(interval) for interval in (prediction.p, prediction.q, prediction.s))
        rows.append((name, *endpoints, gain_text(standing.gain), chance(standing.u), status))
    return TextTable(("Regimen", "DLT rate, p", "Engaged, q", "Shrinkage, s", "Gain", "Best, u", "Status"), rows)


def decision_details(analysis: Analysis) -> TextTable:
    """The decision table, with the figures that a statistician will ask for."""
    brief, decision = decision_table(analysis), analysis.decision
    extra = ("RG", "u(0)", f"u, {decision.other_basis}")
    rows = []
    for row, standing in zip(brief.rows, decision.standings.values(), strict=True):
        gap = f"{standing.relative_gap:.1%}" if standing.relative_gap <= 1 else ">100%"
        gap = gap if standing.verdict.admissible else NONE
        rows.append((*row[:-1], gap, chance(standing.u0), chance(standing.u_other_basis), row[-1]))
    return TextTable((*brief.header[:-1], *extra, brief.header[-1]), rows)


def observed_table(analysis: Analysis) -> TextTable:
    """DLTs are of the evaluable patients."""
    rows = []
    for name, prediction in analysis.predictions.items():
        toxicity, on_it = (
            analysis.toxicity.by_regimen[name],
            [p for p in analysis.trial.patients if p.regimen.name == name],
        )
        engaged = [patient.pd >= analysis.study.pd.threshold for patient in on_it if patient.pd is not None]
        shrinkage = [patient.efficacy for patient in on_it if patient.efficacy is not None]
        observed = (
            f"{toxicity.dlts} of {toxicity.evaluable}" if toxicity.evaluable else NONE,
            f"{sum(engaged)} of {len(engaged)}" if engaged else NONE,
            f"{percent(fmean(shrinkage))} in {len(shrinkage)}" if shrinkage else NONE,
        )
        predicted = (percent(each.mean) if each else NONE for each in (prediction.p, prediction.q, prediction.s))
        rows.append((name, str(len(on_it)), *(cell for pair in zip(observed, predicted, strict=True) for cell in pair)))
    pairs = (("DLTs seen", "Predicted p"), ("Engaged, seen", "Predicted q"), ("Mean shrinkage seen", "Predicted s"))
    return TextTable(("Regimen", "Patients", *(name for pair in pairs for name in pair)), rows)


def posterior_table(posterior: Posterior) -> TextTable:
    rows: list[tuple[str, ...]] = [
        (
            f"{_MEANINGS.get(name, 'Rise along a spline')}, {name}",
            with_range(parameter.interval, lambda value: f"{value:.3f}"),
            f"{parameter.rhat:.3f}",
            f"{parameter.ess:,.0f}",
        )
        for name, parameter in posterior.parameters.items()
    ]
    return TextTable(("Parameter", "Mean (95% range)", "R-hat", "ESS"), rows)


def exposure_table(analysis: Analysis) -> TextTable:
    rows = [
        (name, *(with_range(prediction.exposure[metric], figure, "median") for metric in METRIC_NAMES))
        for name, prediction in analysis.predictions.items()
    ]
    return TextTable(("Regimen", *(metric_label(metric, analysis.trial.pk.units) for metric in METRIC_NAMES)), rows)


def patient_table(analysis: Analysis, metric: Metric) -> TextTable:
    rows: list[tuple[str, ...]] = []
    for exposure in analysis.exposures:
        patient = exposure.patient
        notes = ["population PK"] * (not exposure.own_pk) + ["not evaluable for safety"] * (not patient.evaluable)
        values = (figure(metrics[metric]) if metrics else NONE for metrics in (exposure.received, exposure.planned))
        dlt = {True: "Yes", False: "No", None: NONE}[patient.dlt]
        outcomes = (NONE if value is None else percent(value) for value in (patient.pd, patient.efficacy))
        rows.append(
            (
                patient.id,
                patient.regimen.name,
                percent(patient.dose_fraction),
                *values,
                dlt,
                *outcomes,
                "; ".join(notes),
            )
        )
    label = metric_label(metric, analysis.trial.pk.units)
    header = (
        "Patient",
        "Regimen",
        "Dose taken",
        f"{label}, received",
        "Planned, if a DLT",
        "DLT",
        "PD reduction",
        "Shrinkage",
        "Note",
    )
    return TextTable(header, rows)


def enrolment_table(study: Study, trial: Trial) -> TextTable:
    rows = []
    for regimen in study.regimens:
        patients = [patient for patient in trial.patients if patient.regimen.name == regimen.name]
        counts = (
            len(patients),
            sum(patient.evaluable for patient in patients),
            sum(patient.evaluable and bool(patient.dlt) for patient in patients),
            sum(patient.pd is not None for patient in patients),
            sum(patient.efficacy is not None for patient in patients),
        )
        rows.append((regimen.name, *map(str, counts)))
    return TextTable(("Regimen", "Patients", "Evaluable for safety", "DLTs", "With PD", "With efficacy"), rows)


def prior_table(regimens: tuple[Regimen, ...], rates: dict[str, Interval]) -> TextTable:
    rows: list[tuple[str, ...]] = [(r.name, with_range(rates[r.name], centre="median")) for r in regimens]
    return TextTable(("Regimen", "DLT rate (95%)"), rows)


def blrm_table(analysis: Analysis) -> TextTable:
    rows: list[tuple[str, ...]] = []
    for name, toxicity in analysis.toxicity.by_regimen.items():
        verdict = analysis.decision.standings[name].verdict
        rates = (with_range(rate, centre="median") for rate in (toxicity.prior_rate, toxicity.rate))
        chances = chance(verdict.target), chance(verdict.overdose)
        rows.append(
            (name, f"{toxicity.dlts} of {toxicity.evaluable}", *rates, *chances, "Yes" if verdict.admissible else "No")
        )
    header = ("Regimen", "DLTs", "Prior: median (95%)", "Now: median (95%)", "On target", "Overdose", "Admissible")
    return TextTable(header, rows)
