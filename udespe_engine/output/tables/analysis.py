"""Results as tables of text, the same in the window and on the command line."""

from statistics import fmean
from string import digits

from udespe_engine.base import chance, figure, percent
from udespe_engine.data import Trial
from udespe_engine.decision import Analysis
from udespe_engine.numerics import Interval
from udespe_engine.output.tables.text_table import NONE, TextTable, with_range
from udespe_engine.pk import METRIC_NAMES, metric_label
from udespe_engine.response import ResponseCurve, ResponseModel
from udespe_engine.study import Metric, Regimen, Study


def observed_table(analysis: Analysis) -> TextTable:
    """DLTs are of the evaluable patients."""
    rows = []
    for name, prediction in analysis.predictions.items():
        toxicity, study = analysis.toxicity.by_regimen[name], analysis.study
        on_it = [patient for patient in analysis.trial.patients if patient.regimen.name == name]
        pd, shrinkage = ([v for p in on_it if (v := p.outcome(e, study)) is not None] for e in ("pd", "efficacy"))
        engaged = [value >= (1 if study.pd.binary else study.pd.threshold) for value in pd]
        observed = (
            toxicity.seen if toxicity.evaluable else NONE,
            f"{sum(engaged)} of {len(engaged)}" if engaged else NONE,
            f"{percent(fmean(shrinkage))} in {len(shrinkage)}" if shrinkage else NONE,
        )
        predicted = (percent(each.mean) if each else NONE for each in (prediction.p, prediction.q, prediction.s))
        rows.append((name, str(len(on_it)), *(cell for pair in zip(observed, predicted, strict=True) for cell in pair)))
    seen = "Responses seen" if analysis.study.efficacy.binary else "Mean shrinkage seen"
    pairs = (("DLTs seen", "Predicted p"), ("Engaged, seen", "Predicted q"), (seen, "Predicted s"))
    return TextTable(("Regimen", "Patients", *(name for pair in pairs for name in pair)), rows)


def posterior_table(fit: ResponseModel) -> TextTable:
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


def exposure_table(analysis: Analysis) -> TextTable:
    rows = [
        (name, *(with_range(prediction.exposure[metric], figure, "median") for metric in METRIC_NAMES))
        for name, prediction in analysis.predictions.items()
    ]
    return TextTable(("Regimen", *(metric_label(metric, analysis.trial.pk.units) for metric in METRIC_NAMES)), rows)


def _outcome_text(value: float | None, binary: bool) -> str:
    return NONE if value is None else ("Yes" if value else "No") if binary else percent(value)


def patient_table(analysis: Analysis, metric: Metric) -> TextTable:
    rows: list[tuple[str, ...]] = []
    for exposure in analysis.exposures:
        patient = exposure.patient
        notes = [patient.other_study] * bool(patient.other_study) + ["population PK"] * (not exposure.own_pk)
        if patient.counts("safety", analysis.study):
            notes += ["not evaluable for safety"] * (not patient.evaluable)
            notes += [f"{patient.followed:.0%} followed"] * (patient.evaluable and patient.followed < 1)
        notes += [analysis.study.endpoint_names.get("second_safety", "").lower()] * bool(patient.second_safety)
        notes += [f"exposure ±{exposure.spread.get(metric, 0):.0%}"] * bool(exposure.spread)
        values = (figure(metrics[metric]) if metrics else NONE for metrics in (exposure.received, exposure.planned))
        dlt = _outcome_text(patient.dlt, True)
        outcomes = (_outcome_text(getattr(patient, e), getattr(analysis.study, e).binary) for e in ("pd", "efficacy"))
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
        "PD response" if analysis.study.pd.binary else "PD reduction",
        "Response" if analysis.study.efficacy.binary else "Shrinkage",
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
        verdict = analysis.decision.scores[name].verdict
        rates = (with_range(rate, centre="median") for rate in (toxicity.prior_rate, toxicity.rate))
        chances = chance(verdict.target), chance(verdict.overdose)
        rows.append((name, toxicity.seen, *rates, *chances, "Yes" if verdict.admissible else "No"))
    header = ("Regimen", "DLTs", "Prior: median (95%)", "Now: median (95%)", "On target", "Overdose", "Admissible")
    return TextTable(header, rows)
