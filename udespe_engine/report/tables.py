"""Results as tables of text, the same in the window and on the command line."""

from statistics import fmean
from string import digits

from udespe_engine.analysis import Analysis
from udespe_engine.core.arrays import Interval
from udespe_engine.core.endpoint_settings import Metric
from udespe_engine.core.regimen import Regimen
from udespe_engine.core.study import Study
from udespe_engine.core.wording import chance, figure, percent
from udespe_engine.data.trial import Trial
from udespe_engine.decision.decide import Decision
from udespe_engine.decision.predictions import Prediction
from udespe_engine.decision.recommendation import RULE_WORDS, held_back_reason
from udespe_engine.pk.exposure import METRIC_NAMES, metric_label
from udespe_engine.report.text_table import NONE, TextTable, gain_text, with_range
from udespe_engine.response.curve import Curve
from udespe_engine.response.model import ResponseModel


def marks(decision: Decision, name: str) -> list[str]:
    return [mark for mark, held in (("OD", decision.od), ("MGD", decision.mgd), ("MTD", decision.mtd)) if held == name]


def intervals(prediction: Prediction) -> list[Interval | None]:
    return [prediction.p, prediction.q, prediction.s, *filter(None, [prediction.r])]


def endpoint_headers(analysis: Analysis) -> list[str]:
    """For `intervals`."""
    second = [f"{analysis.responses.names['second_safety']}, r"] if analysis.responses.second_safety else []
    return ["DLT rate, p", "Engaged, q", f"{analysis.study.efficacy.measure}, s", *second]


def rules_sentence(analysis: Analysis) -> str:
    paper, robust = (analysis.rulings[rule].decision.od for rule in RULE_WORDS)
    if analysis.rules_agree:
        return f"Both rules give {paper or 'no regimen'}."
    return f"The paper's rule gives {paper or 'no regimen'}; the robust rule gives {robust or 'no regimen'}."


def rules_table(analysis: Analysis) -> TextTable:
    """Each rule's q and s come from its own curves."""
    rows: list[tuple[str, ...]] = []
    for regimen in analysis.study.protocol:
        cells = [regimen.name]
        for rule in RULE_WORDS:
            decision = analysis.rulings[rule].decision
            standing = decision.standings[regimen.name]
            means = (percent(each.mean) if each else NONE for each in (standing.prediction.q, standing.prediction.s))
            vote = chance(standing.u) + " OD" * (decision.od == regimen.name)
            vote = "excluded" if not standing.verdict.admissible else "held back" if standing.held_back else vote
            cells += [" / ".join(means), gain_text(standing.gain), vote]
        rows.append((*cells, chance(standing.unsafe)))
    header = (f"{rule}: {what}" for rule in ("Paper", "Robust") for what in ("q / s", "gain", "u"))
    return TextTable(("Regimen", *header, "Unsafe by exposure"), rows)


def decision_table(analysis: Analysis) -> TextTable:
    decision, rows = analysis.decision, []
    for name, standing in decision.standings.items():
        verdict = standing.verdict
        status = ", ".join(marks(decision, name)) if verdict.admissible else f"Excluded: {verdict.reason}"
        status += f"{'; ' * bool(status)}Held back: {held_back_reason(analysis.study, standing)}" * standing.held_back
        endpoints = map(with_range, intervals(standing.prediction))
        rows.append((name, *endpoints, gain_text(standing.gain), chance(standing.u), status))
    return TextTable(("Regimen", *endpoint_headers(analysis), "Gain", "Best, u", "Status"), rows)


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
    heavy_tails = isinstance(fit, Curve) and fit.settings.distribution == "student-t"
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
        verdict = analysis.decision.standings[name].verdict
        rates = (with_range(rate, centre="median") for rate in (toxicity.prior_rate, toxicity.rate))
        chances = chance(verdict.target), chance(verdict.overdose)
        rows.append((name, toxicity.seen, *rates, *chances, "Yes" if verdict.admissible else "No"))
    header = ("Regimen", "DLTs", "Prior: median (95%)", "Now: median (95%)", "On target", "Overdose", "Admissible")
    return TextTable(header, rows)
