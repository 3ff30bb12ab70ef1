"""The day of each patient's outcomes, and the exposure at which each model counts them."""

from udespe_engine.base import figure
from udespe_engine.decision import Analysis
from udespe_engine.output.tables.text_table import NONE, TextTable
from udespe_engine.pk import PatientExposure, metric_label
from udespe_engine.study import SIZE_UNITS


def outcome_exposure_table(analysis: Analysis) -> TextTable:
    """Tabulate each patient's size, days and exposures. It is empty if nobody has a size, a lead-in or such a day."""
    study, units = analysis.study, analysis.trial.pk.units
    counted = {
        endpoint: dict(zip(outcomes.ids, outcomes.exposure.tolist(), strict=True))
        for endpoint, outcomes in analysis.responses.outcomes.items()
    }
    header = ["Patient", "Regimen", "Dosing"]
    events = {"safety": "DLT", "pd": "Biopsy", "efficacy": "First scan"}
    for endpoint, event in events.items():
        header += [f"{event} day", f"{study.endpoint_names[endpoint]}: {metric_label(study.metrics[endpoint], units)}"]
    rows, is_tidy = [], True
    for exposure in analysis.exposures:
        patient = exposure.patient
        days, dosing = (patient.dlt_day, patient.pd_day, patient.scan_day), _dosing(exposure)
        is_tidy = is_tidy and not dosing and days == (None, None, None)
        row = [patient.id, patient.regimen.name, dosing or NONE]
        for endpoint, day in zip(events, days, strict=True):
            value = counted[endpoint].get(patient.id)
            row += [NONE if day is None else f"{day:.0f}", NONE if value is None else figure(value)]
        rows.append(tuple(row))
    return TextTable(tuple(header), [] if is_tidy or analysis.power_model else rows)


def _dosing(exposure: PatientExposure) -> str:
    patient, parts = exposure.patient, []
    if patient.regimen.per and patient.size not in (None, 1):  # it is 1 where the doses stay per kg or per m²
        parts.append(f"{patient.size:.3g} {SIZE_UNITS[patient.regimen.per]}")
    if patient.lead_in.times.size:
        parts.append("lead-in")
    return ", ".join(parts)
