"""The columns of the patients table that a study must ask for: follow-up, a second toxicity, and the study."""

from collections import Counter
from dataclasses import replace

import numpy as np

from udespe_engine.base import HOURS, Answer, InputError, listing, quoted, suggestion
from udespe_engine.data.columns.cells import Cells, is_missing
from udespe_engine.data.columns.roles import candidate_columns, unit_of
from udespe_engine.data.formats.table import Table
from udespe_engine.numerics import FloatArray
from udespe_engine.study import Study, study_key

MAX_STUDIES = 8
_KEYS = {"FOLLOWUP": "window_days", "SAFETY2": "[second_safety]", "STUDY": "pooling.target"}


def roles_in_use(study: Study) -> dict[str, bool]:
    """Say, for each of FOLLOWUP, SAFETY2 and STUDY, whether the study's settings call for its column."""
    second = study.second_safety
    return {
        "FOLLOWUP": bool(study.safety.window_days or (second and second.window_days)),
        "SAFETY2": second is not None,
        "STUDY": study.pooling.target is not None,
    }


def chosen_columns(study: Study) -> dict[str, str]:
    """Return the user's choice of header for each role of the patients table, with none for a role that is not in use.

    Such a role takes no column unasked, so any column can still be a covariate.
    """
    return {role: "" for role, used in roles_in_use(study).items() if not used} | study.data.columns("patients")


def require_columns(table: Table, columns: dict[str, int], study: Study) -> None:
    """Raise `InputError` if the study's settings call for a column that the table lacks."""
    for role, used in roles_in_use(study).items():
        if used and role not in columns:
            remedy = "Add one, or say which column holds it (on the Data tab, or under data.patients_columns)."
            raise InputError(table.problem(f"The study sets {_KEYS[role]}, but there is no {role} column.", remedy))


def offer_unused(cells: Cells, study: Study) -> None:
    """Warn of each column that looks meant for a role which the study does not use, and offer the setting."""
    table, candidates = cells.table, candidate_columns(cells.table.header, "patients", study.data.columns("patients"))
    for role, used in roles_in_use(study).items():
        if used or len(candidates[role]) != 1:
            continue
        labels = _spellings([row[candidates[role][0]] for row in table.rows])
        if role == "STUDY" and 1 < len(labels) <= MAX_STUDIES:
            message, remedy = "These studies count as one. Which is the regimen chosen for?", "Set pooling.target."
            answers = tuple(Answer(label, "pooling.target", label) for label in labels.values())
        elif role == "FOLLOWUP" and labels:
            message = "Follow-up is not used: each DLT of 0 counts in full."
            remedy = "To count patients by their follow-up, set safety.window_days."
            cycles = sorted({regimen.cycle_days for regimen in study.regimens})
            answers = tuple(Answer(f"The window is {days} days", "safety.window_days", days) for days in cycles)
        elif role == "SAFETY2" and labels:
            message, remedy = "The second toxicity is not in the gain.", "To weigh it, add [second_safety]."
            answers = (Answer("Weigh it", "second_safety", {}),)
        else:
            continue
        cells.warnings.append(replace(table.problem(message, remedy, column=candidates[role][0]), answers=answers))


def follow_up_days(cells: Cells) -> FloatArray:
    """Read each patient's follow-up, in days; NaN where it is empty."""
    unit = unit_of(cells.header("FOLLOWUP"), HOURS) or "d"
    if unit not in HOURS:
        problem = cells.table.problem(f"{quoted(unit)} is not a usable unit.", "Give the follow-up in days.")
        raise InputError(replace(problem, column=cells.header("FOLLOWUP")))
    days = cells.numbers("FOLLOWUP") * HOURS[unit] / 24
    remedy = "Write the days from the first dose to the last contact."
    cells.refuse((days < 0) | (days > 20_000), "FOLLOWUP", "{cell} is not a possible follow-up.", remedy)
    return days


def other_studies(cells: Cells, study: Study) -> list[str]:
    """Read each row's study label, in one spelling; empty for the target study.

    A study that the settings name, but that no patient is in, is noted as an error.
    """
    labels, column = cells.text("STUDY"), cells.columns["STUDY"]
    cells.refuse(np.array(list(map(is_missing, labels))), "STUDY", "The study is missing.", "Name each patient's.")
    spelled = _spellings(labels)
    in_table = list(spelled.values())
    if len(in_table) > MAX_STUDIES:
        message = f"There are {len(in_table)} studies here, and the limit is {MAX_STUDIES}."
        raise InputError(cells.table.problem(message, "Check that this column names the study.", column=column))
    named: dict[str, tuple[str | None, ...]] = {"pooling.target": (study.pooling.target,)}
    named |= {f"{endpoint}.studies": getattr(study, endpoint).studies or () for endpoint in study.metrics}
    for key, wanted in named.items():
        for label in filter(None, wanted):
            if study_key(label) not in spelled:
                message = f"No patient is in the study {quoted(label)}, which {key} names.{suggestion(label, in_table)}"
                problem = cells.table.problem(
                    message, f"The studies are {listing(map(quoted, in_table))}.", column=column
                )
                answers = tuple(Answer(choice, key, choice) for choice in in_table if key == "pooling.target")
                cells.problems.add(replace(problem, answers=answers))
    sizes = Counter(map(study_key, labels))
    alone = np.array([sizes[study_key(label)] == 1 and not study.is_target(label) for label in labels])
    cells.warn(alone, "STUDY", "A study has only one patient", "Check its spelling: it counts apart from the others.")
    return ["" if study.is_target(label) else spelled.get(study_key(label), "") for label in labels]


def study_labels(table: Table, study: Study) -> list[str]:
    """List the studies that the patients table names, whether or not the settings use them; at most `MAX_STUDIES`."""
    columns = candidate_columns(table.header, "patients", study.data.columns("patients"))["STUDY"]
    return list(_spellings([row[columns[0]] for row in table.rows]).values())[:MAX_STUDIES] if len(columns) == 1 else []


def _spellings(labels: list[str]) -> dict[str, str]:
    """Return each study's commonest spelling, by its `study_key`."""
    uses = Counter(label for label in labels if not is_missing(label))
    return dict(
        sorted({study_key(label): label for label in sorted(uses, key=lambda typed: (uses[typed], typed))}.items())
    )
