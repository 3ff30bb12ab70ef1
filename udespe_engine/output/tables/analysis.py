"""An analysis's patients, exposures and fitted models, as tables of text."""

from collections.abc import Sequence
from statistics import fmean
from string import digits

from udespe_engine.base import chance, figure, percent
from udespe_engine.data import Trial
from udespe_engine.decision import Analysis, half_life_in_words
from udespe_engine.numerics import Interval
from udespe_engine.output.tables.decision import mean_percents
from udespe_engine.output.tables.text_table import NONE, TextTable, with_range
from udespe_engine.pk import PatientExposure, metric_label
from udespe_engine.response import ResponseCurve, ResponseModel
from udespe_engine.study import METRIC_NAMES, Metric, Regimen, Study


def observed_table(analysis: Analysis) -> TextTable:
    """Tabulate what was seen on each regimen beside what is predicted. DLTs are counted in evaluable patients."""
    rows = []
    for name, prediction in analysis.predictions.items():
        toxicity, study = analysis.toxicity.by_regimen[name], analysis.study
        patients = [patient for patient in analysis.trial.patients if patient.regimen.name == name]
        pd = [value for patient in patients if (value := patient.outcome("pd", study)) is not None]
        shrinkage = [value for patient in patients if (value := patient.outcome("efficacy", study)) is not None]
        engaged = [value >= (1 if study.pd.binary else study.pd.threshold) for value in pd]
        observed = (
            toxicity.seen if toxicity.evaluable else NONE,
            f"{sum(engaged)} of {len(engaged)}" if engaged else NONE,
            f"{percent(fmean(shrinkage))} in {len(shrinkage)}" if shrinkage else NONE,
        )
        predicted = mean_percents(prediction.p, prediction.q, prediction.s)
        rows.append(
            (name, str(len(patients)), *(cell for pair in zip(observed, predicted, strict=True) for cell in pair))
        )
    seen = "Responses seen" if analysis.study.efficacy.binary else "Mean shrinkage seen"
    header = ("Regimen", "Patients", "DLTs seen", "Predicted p", "Engaged, seen", "Predicted q", seen, "Predicted s")
    return TextTable(header, rows)


def posterior_table(fit: ResponseModel) -> TextTable:
    """Tabulate a response model's parameters: the posterior mean and 95% range, R-hat and the effective sample size."""
    heavy_tails = isinstance(fit, ResponseCurve) and fit.settings.distribution == "student-t"
    meanings = {**fit.meanings, "sigma": "Residual scale" if heavy_tails else "Residual SD"}
    meanings |= {f"study{at}": f"Shift in {label}" for at, label in enumerate(fit.outcomes.other_studies, start=1)}
    rows: list[tuple[str, ...]] = [
        (
            f"{meanings.get(name) or meanings[name.rstrip(digits)]}, {name}",
            with_range(parameter.interval, lambda value: f"{value:.3f}"),
            f"{parameter.rhat:.3f}",
            f"{parameter.ess:,.0f}",
        )
        for name, parameter in fit.posterior.parameters.items()
    ]
    return TextTable(("Parameter", "Mean (95% range)", "R-hat", "ESS"), rows)


def exposure_table(analysis: Analysis, metrics: Sequence[Metric] = ()) -> TextTable:
    """Tabulate these metrics, or the main ones, on each regimen: the median, and 95% of the virtual patients."""
    metrics = metrics or analysis.main_metrics
    rows = [
        (name, *(with_range(prediction.exposure[metric], figure, "median") for metric in metrics))
        for name, prediction in analysis.predictions.items()
    ]
    return TextTable(("Regimen", *(metric_label(metric, analysis.trial.pk.units) for metric in metrics)), rows)


def steady_state_table(analysis: Analysis) -> TextTable:
    """Tabulate each regimen's accumulation and its exposures at steady state. Without a PK model it has no rows."""
    if not analysis.accumulation:
        return TextTable(("Regimen",), [])
    steady = exposure_table(analysis, ("auc_tau_ss", "cavg_ss", "cmax_ss", "ctrough_ss"))
    rows = [
        (
            name,
            with_range(ratio, lambda times: f"{times:.1f}", "median"),
            with_range(reached, centre="median"),
            *row[1:],
        )
        for (name, (ratio, reached)), row in zip(analysis.accumulation.items(), steady.rows, strict=True)
    ]
    return TextTable(("Regimen", "Accumulation (times)", "Reached in cycle 1", *steady.header[1:]), rows)


def steady_state_note(analysis: Analysis) -> str:
    """Give the half-life, and say what the table of the steady state holds; nothing without a PK model."""
    if not analysis.half_life:
        return ""
    return (
        f"The effective half-life is about {half_life_in_words(analysis.half_life)}. Accumulation compares the AUC "
        "over a dosing interval at steady state with that after one full dose."
    )


def metric_table(analysis: Analysis) -> TextTable:
    """Tabulate the metric that each endpoint uses, beside the one that is proposed for it."""
    study = analysis.study
    rows: list[tuple[str, ...]] = [
        (study.endpoint_names[endpoint], METRIC_NAMES[study.metrics[endpoint]], METRIC_NAMES[metric], reason)
        for endpoint, (metric, reason, _) in analysis.proposed_metrics.items()
    ]
    return TextTable(("Endpoint", "In use", "Proposed", "Why"), rows)


def _outcome_text(value: float | None, binary: bool) -> str:
    if value is None:
        return NONE
    if binary:
        return "Yes" if value else "No"
    return percent(value)


def _patient_notes(exposure: PatientExposure, study: Study, metric: Metric) -> list[str]:
    patient, notes = exposure.patient, []
    if patient.other_study:
        notes.append(patient.other_study)
    if metric in exposure.typical:
        notes.append("the regimen's typical exposure")
    elif not exposure.own_pk:
        notes.append("population PK")
    if patient.counts("safety", study):
        if not patient.evaluable:
            notes.append("not evaluable for safety")
        elif patient.followed < 1:
            notes.append(f"{patient.followed:.0%} followed")
    if patient.second_safety:
        notes.append(study.endpoint_names.get("second_safety", "").lower())
    if metric in exposure.spread:
        notes.append(f"exposure ±{exposure.spread[metric]:.0%}")
    return notes


def patient_table(analysis: Analysis, metric: Metric) -> TextTable:
    """Tabulate each patient's share of the dose taken, exposure on `metric` (received and planned), and outcomes."""
    rows: list[tuple[str, ...]] = []
    for exposure in analysis.exposures:
        patient = exposure.patient
        values = (figure(metrics[metric]) if metrics else NONE for metrics in (exposure.received, exposure.planned))
        rows.append(
            (
                patient.id,
                patient.regimen.name,
                percent(patient.dose_fraction),
                *values,
                _outcome_text(patient.dlt, binary=True),
                _outcome_text(patient.pd, analysis.study.pd.binary),
                _outcome_text(patient.efficacy, analysis.study.efficacy.binary),
                "; ".join(_patient_notes(exposure, analysis.study, metric)),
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
        "PD response" if analysis.study.pd.binary else f"PD {analysis.study.pd_change}",
        "Response" if analysis.study.efficacy.binary else "Shrinkage",
        "Note",
    )
    if analysis.power_model:  # there is one exposure, and no record of the doses
        return TextTable((*header[:2], label, *header[5:]), [(*row[:2], row[3], *row[5:]) for row in rows])
    return TextTable(header, rows)


def enrolment_table(study: Study, trial: Trial) -> TextTable:
    """Count each regimen's patients, their DLTs, and those who have each outcome. It needs no analysis."""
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


def prior_dlt_rate_table(regimens: tuple[Regimen, ...], rates: dict[str, Interval]) -> TextTable:
    """Tabulate each regimen's prior DLT rate, as a median and a 95% range. `rates` is keyed by the regimen's name."""
    rows: list[tuple[str, ...]] = [
        (regimen.name, with_range(rates[regimen.name], centre="median")) for regimen in regimens
    ]
    return TextTable(("Regimen", "DLT rate (95%)"), rows)


def blrm_table(analysis: Analysis) -> TextTable:
    """Tabulate the dose-only BLRM: each regimen's prior and posterior DLT rate, and whether it is admissible."""
    rows: list[tuple[str, ...]] = []
    for name, toxicity in analysis.toxicity.by_regimen.items():
        verdict = analysis.decision.scores[name].verdict
        rates = (with_range(rate, centre="median") for rate in (toxicity.prior_rate, toxicity.rate))
        chances = chance(verdict.target), chance(verdict.overdose)
        rows.append((name, toxicity.seen, *rates, *chances, "Yes" if verdict.admissible else "No"))
    header = ("Regimen", "DLTs", "Prior: median (95%)", "Now: median (95%)", "On target", "Overdose", "Admissible")
    return TextTable(header, rows)
