"""The settings and their values in a clinician's words, for wherever a study key must not be shown."""

import re

from udespe_engine.study.sections.endpoints import METRIC_NAMES

ROLE_NAMES = {
    "ID": "ID",
    "REGIMEN": "Regimen",
    "COHORT": "Cohort",
    "DLT": "DLT",
    "EVALUABLE": "Evaluable",
    "DLT_DAY": "Day of the DLT",
    "PD_DAY": "Day of the biopsy",
    "EFFICACY_DAY": "Day of the scan",
    "FOLLOWUP": "Days followed",
    "PD": "Target engagement",
    "EFFICACY": "Tumour shrinkage",
    "SAFETY2": "Second toxicity",
}
_TABLES = {
    "pk": "PK records",
    "patients": "Patients table",
    "doses": "Doses table",
    "demographics": "Demographics table",
    "tumours": "Tumour sizes table",
    "lesions": "Lesions table",
    "responses": "Responses table",
    "adverse_events": "Adverse events table",
    "exposures": "Exposures table",
}
_SECTIONS = {
    "data": "Reading the data",
    "pk": "PK model",
    "pd": "Target engagement",
    "second_safety": "Second toxicity",
    "gain": "Decision",
    "truth": "Simulated truth",
}
# Keys whose name needs no section before it.
_NAMES = {
    "seed": "Random seed",
    "regimen": "Regimens",
    "data.where": "Rows kept",
    "data.decimal": "Decimal mark",
    "data.date_order": "Order of day and month",
    "data.encoding": "Text encoding",
    "data.exclude": "Exclusions",
    "data.time_from": "What the times count from",
    "data.dose_time": "Doses' time of day",
    "data.dose_rows": "Meaning of a dose on every row",
    "data.dose_unit": "Dose unit",
    "data.intravenous": "Which doses are intravenous",
    "data.dosing": "Doses listed",
    "data.concentration_unit": "Concentration unit",
    "data.molar_mass": "Molar mass",
    "data.lloq": "Limit of quantification",
    "data.tumour_time": "Unit of the scans' times",
    "data.tumour_change": "Scale of the changes in tumour size",
    "data.leave_out": "Rows left out",
    "data.filter_reach": "Tables that a filter reaches",
    "data.unused": "Answer about a column",
    "data.codes": "Meaning of codes such as −99",
    "data.hidden_rows": "Hidden rows",
    "data.hidden_columns": "Hidden columns",
    "data.struck_out": "Struck-through cells",
    "data.exclude_rows": "Excluded rows",
    "data.dosed": "Dosing, with no dose records",
    "data.cycle_days": "Days in a cycle, for visits",
    "data.hours_from": "What the time points count from",
    "data.empty_end": "Meaning of dosing with no end",
    "data.intravenous_runs": "Meaning of a run of intravenous doses",
    "data.cycle_start": "Start of cycle 1",
    "data.amounts_per": "Recorded doses are per",
    "data.weight_column": "Column of weights",
    "data.bsa_column": "Column of body surface areas",
    "data.uloq": "Upper limit of quantification",
    "data.nd_means": "Meaning of ND",
    "data.concentration_scale": "Scale of the concentrations",
    "data.limit_scale": "Scale of the limits of quantification",
    "data.nca_exclusions": "Samples excluded from NCA",
    "data.first_dose_from": "Table that dates the first dose",
    "data.tumour_reader": "Reader of the scans",
    "data.tumour_test": "Test that holds the tumour sizes",
    "data.tumour_cycle_days": "Days in a cycle, for scans",
    "data.baseline_scan": "Baseline scan",
    "data.lesion_axis": "Axis of a lesion",
    "data.response_by": "What a response goes by",
    "data.stable_from_day": "First day of stable disease",
    "data.empty_evaluable": "Empty evaluability counts",
    "data.arm": "Arm that counts",
    "data.regimen_of": "Regimen that is meant by",
    "data.regimen_from": "What the regimen goes by",
    "data.level_numbers": "Meaning of the level numbers",
    "data.biomarker_engagement": "Change in the biomarker that is engagement",
    "data.patient_edits": "Edits to the patients",
    "data.follow_up": "Days followed",
    "escalation.reference_dose": "Reference dose",
    "escalation.reference_schedule": "Reference schedule",
    "escalation.reference_assumed": "Reference dose assumed",
    "escalation.cohort": "Patients a cohort",
    "escalation.patients": "Patients in the escalation",
    "escalation.max_overdose_probability": "Overdose chance limit",
    "escalation.max_increase": "Largest step",
    "design.kind": "Design",
    "design.patients": "Patients in the whole trial",
    "design.escalation_patients": "Patients in the escalation",
    "design.rule": "Multi-step rule",
    "design.randomisation_seed": "Randomisation seed",
    "safety.window_days": "DLT window (days)",
    "safety.exposure": "Exposure counted after a DLT",
    "safety.min_dose_fraction": "Share of the dose needed to be evaluable",
    "pd.threshold": "Threshold of target engagement",
    "pd.day": "Day of the biopsy",
    "pd.predict_day": "Day for which engagement is predicted",
    "efficacy.day": "Day of the first scan",
    "exposure.uncertainty": "Uncertainty of exposure carried",
    "pooling.target": "Target study",
    "gain.efficacy": "Weight of efficacy",
    "gain.engagement": "Weight of target engagement",
    "gain.toxicity": "Weight of toxicity",
    "gain.second_safety": "Weight of the second toxicity",
    "gain.second_safety_min": "Rate of the second toxicity that costs nothing",
    "gain.delta_min": "Lowest DLT rate on target",
    "gain.delta_max": "DLT rate that is an overdose",
    "gain.rule": "Decision rule",
    "gain.within_percent": "Gain that counts as near the best (%)",
    "gain.robust_within_percent": "Gain that counts as good (%)",
}
# The later parts of a key, where they are not plain words already.
_PARTS = {
    "blq": "samples below the limit",
    "correlate": "correlated parameters",
    "cycle_days": "cycle (days)",
    "days": "dosing days",
    "delta_max": "the overdose rate",
    "delta_min": "the target rate",
    "distribution": "kind of outcome",
    "error": "residual error",
    "iiv": "variability between patients",
    "iiv_correlation": "correlation between patients",
    "iiv_variance": "variance between patients",
    "infusion_hours": "infusion (h)",
    "lag": "lag time",
    "landmark_days": "landmark day",
    "max_dose": "cap",
    "round_to": "tablet sizes",
    "metric": "exposure metric",
    "model": "curve",
    "pd": "target engagement",
    "per_day": "doses a day",
    "pk": "PK",
    "pk_effects": "PK differences between studies",
    "reference": "reference exposure",
    "sd": "SD",
    "window_days": "window (days)",
}
_ANSWER_PARTS = {"use": "values used", "leave_out": "values left out", "ignore": "ignored"}
_VALUES = {
    "leave-out": "left out",
    "as-planned": "as planned",
    "true": "yes",
    "false": "no",
    "where-given": "used where given",
    "sampling-days": "sampling days only",
    "day-month": "day first",
    "month-day": "month first",
    "expected-gain": "expected gain",
    "first-dose": "the first dose",
    "time-zero": "time 0",
    "after-lead-in": "after the lead-in dose",
    "m2": "m²",
    **{str(metric): name.replace("Cycle", "cycle") for metric, name in METRIC_NAMES.items()},
    "tgi": "tumour growth",
    "": "none",
}
_PERCENTAGES = (
    "gain.delta_min",
    "gain.delta_max",
    "gain.second_safety_min",
    "pd.threshold",
    "efficacy.response_from",
    "safety.min_dose_fraction",
    "escalation.max_overdose_probability",
)
_KEY = re.compile(r"[a-z_]+(\..+)?", re.DOTALL)


def setting_name(key: str) -> str:
    """Name the setting at a dotted key. One that has no name of its own is spelled out from the parts of its key.

    A description, such as "regimen 25 mg", only gets a capital.
    """
    if not _KEY.fullmatch(key):
        return _capitalised(key)
    section, *parts = key.split(".", 2 if key.startswith("data.") else -1)
    lead = ".".join([section, *parts[:1]])
    table, _, detail = parts[0].rpartition("_") if section == "data" and parts else ("", "", "")
    if lead in _NAMES:
        name, parts = _NAMES[lead], parts[1:]
    elif section == "data" and parts and parts[0] in _TABLES:
        return _TABLES[parts[0]]
    elif table in _TABLES and detail == "columns" and parts[1:]:
        return f"{_TABLES[table]}: column for {ROLE_NAMES.get(parts[1], parts[1])}"
    elif table in _TABLES and detail in ("columns", "sheet"):
        return f"{_TABLES[table]}: {detail}"
    else:
        name = _NAMES.get(section) or _SECTIONS.get(section) or _capitalised(_part_in_words(section))
    # The third part of a key under [data] is a table, or the user's own header.
    last = [_entry_in_words(lead, parts.pop())] if section == "data" and key.count(".") > 1 else []
    words = [*(_part_in_words(part) for part in parts if not part.isdigit()), *last]
    return f"{name}: {', '.join(words)}" if words else name


def _entry_in_words(lead: str, entry: str) -> str:
    if lead == "data.unused":
        header, _, value = entry.partition(".evaluable.")
        if value:
            return f"{header}, whether patients with {value} are evaluable"
        header, _, detail = entry.rpartition(".")
        if header and detail in _ANSWER_PARTS:
            return f"{header}, {_ANSWER_PARTS[detail]}"
    return _TABLES.get(entry, entry)


def value_in_words(key: str, value: str) -> str:
    """Reword the text of a setting's value as the window shows it: a share as a percentage, and a code as words."""
    if key in _PERCENTAGES and re.fullmatch(r"-?[\d.]+(e[+-]?\d+)?", value):
        return f"{100 * float(value):.10g}%"
    return _VALUES.get(value, value) if "." in key and _KEY.fullmatch(key) else value


def without_keys(text: str) -> str:
    """Put words in place of the keys that a sentence about the settings mentions."""
    text = re.sub(r" \([a-z]+_[a-z_]+\)", "", text).replace("change days or cycle_days", "change one of the two")
    quoted_or_key = r'"[^"]*"|\b[a-z_]+\.[a-z_]{2,}\b|\b[a-z]+_[a-z_]+\b|\biiv\b'
    return re.sub(quoted_or_key, lambda found: _mention_in_words(found[0]), text)


def _mention_in_words(mention: str) -> str:
    if mention.startswith('"') or mention == "shift_jis":
        return mention
    return setting_name(mention) if "." in mention else _part_in_words(mention)


def _part_in_words(part: str) -> str:
    return _PARTS.get(part) or part.replace("_sd", " SD").replace("_", " ")


def _capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]
