"""The differences between two studies, in the keys of the study file."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from udespe_engine.base import counted, listing
from udespe_engine.study.sections.data.edits import PatientEdit
from udespe_engine.study.sections.data.files import TABLE_KINDS
from udespe_engine.study.setting_names import ROLE_NAMES, setting_name
from udespe_engine.study.study import Study

UNSET = "not set"  # the value shown for a setting that one of the studies lacks


@dataclass(frozen=True)
class SettingChange:
    """One setting that differs between two studies, with both of its values as text."""

    key: str
    before: str
    after: str

    @property
    def is_file(self) -> bool:
        """Whether the setting names a data file."""
        return self.key in (f"data.{kind}" for kind in TABLE_KINDS)


def setting_changes(before: Study, after: Study) -> list[SettingChange]:
    """List the settings that differ between two studies, as `settings_as_text` writes them."""
    old, new = settings_as_text(before), settings_as_text(after)
    changes = (SettingChange(key, old.get(key, UNSET), new.get(key, UNSET)) for key in {**old, **new})
    return [change for change in changes if change.before != change.after]


def settings_as_text(study: Study) -> dict[str, str]:
    """Write each setting that has a value as text, under its dotted key.

    A regimen, an exclusion, a reopening and an edit to a patient each get one entry, under a description. A file is
    given by its name alone.
    """
    listed_apart: dict[str, Any] = {"format": True, "regimens": True, "escalation": {"reopened"}}
    listed_apart["data"] = {"exclude", "exclude_rows", "patient_edits"}
    document = study.model_dump(mode="json", exclude_none=True, exclude=listed_apart)
    settings = dict(_flattened(document, "")) | {f"data.{kind}": path.name for kind, path in study.data.files.items()}
    for regimen in study.regimens:
        notes = {"exploratory": regimen.exploratory, "new schedule allowed": regimen.allow_untried_schedule}
        notes[f"over {regimen.infusion_hours} h"] = regimen.infusion_hours is not None
        notes[f"typical size {regimen.usual_size:g}"] = regimen.typical_size is not None
        dosing = f"{regimen.dose_in_words(None, figures=12)} {regimen.description}"
        words = [dosing, *regimen.details_in_words(None), *filter(notes.get, notes)]
        settings[f"regimen {regimen.name}"] = "; ".join(words)
    for exclusion in study.data.exclude:
        record = exclusion.record if exclusion.value is None else f"{exclusion.record} of {exclusion.value:g}"
        settings[f"exclusion of patient {exclusion.id}'s {record} at time {exclusion.time:.10g}"] = exclusion.reason
    for row in study.data.exclude_rows:
        which = f"row {row.description}" + (f" (number {row.occurrence} of its kind)" if row.occurrence > 1 else "")
        settings[f"exclusion from the {setting_name(f'data.{row.table}')} of the {which}"] = row.reason
    for reopening in study.escalation.reopened:
        settings[f"reopening of {reopening.regimen}, after {counted(reopening.dlts, 'DLT')}"] = reopening.reason
    for patient, edit in study.data.patient_edits.items():
        settings |= _edit_as_text(patient, edit)
    return settings


def _edit_as_text(patient: str, edit: PatientEdit) -> dict[str, str]:
    entries = {f"patient {patient}": "typed in"} if edit.added else {}
    for column, cell in edit.cells.items():
        notes = [f"the file had {cell.was}" if cell.was else "", f"reason: {cell.reason}" if cell.reason else ""]
        words = "; ".join(filter(None, [cell.value or "empty", *notes]))
        entries[f"patient {patient}: {ROLE_NAMES.get(column, column)}"] = words
    if edit.removed:
        entries[f"patient {patient}: removed"] = edit.removed.reason
    return entries


def change_in_brief(before: Study, after: Study) -> str:
    """Name the difference between two studies in a few words, as for a menu item."""
    changes = setting_changes(before, after)
    old, new = before.data.patient_edits, after.data.patient_edits
    patients = [patient for patient in {**old, **new} if old.get(patient) != new.get(patient)]
    if files := [setting_name(change.key) for change in changes if change.is_file]:
        return listing(files, most=2)
    regimens = [change for change in changes if change.key.startswith("regimen ")]
    if patients and not regimens and len(changes) > 1:
        return f"Patient {patients[0]}" if len(patients) == 1 else f"Patients {listing(patients, most=3)}"
    if len(regimens) > 1:
        return "Regimens"
    names = list(dict.fromkeys(setting_name(change.key) for change in regimens or changes))
    topics = list(dict.fromkeys(name.partition(":")[0] for name in names))
    return names[0] if len(names) == 1 else listing(topics, most=2) or "Settings"


def fit_to_show(key: str, value: str) -> str:
    """Give a setting's value as a report or the history may show it.

    The randomisation seed is withheld, since anyone who had it could work the randomisation list out.
    """
    return "private" if key == "design.randomisation_seed" and value != UNSET else value


def _flattened(value: object, key: str) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _flattened(inner, f"{key}.{name}" if key else name)
    elif value != [] and (value != "" or key != "title"):
        yield key, _text(value)


def _text(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_text, value))}]"
    if isinstance(value, float):
        return f"{value:.12g}"
    return str(value).lower() if isinstance(value, bool) else str(value)
