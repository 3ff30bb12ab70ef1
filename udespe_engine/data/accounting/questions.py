"""Goes through the columns that have no role, and asks about each that could change the answer."""

import re

from udespe_engine.base import Problem
from udespe_engine.data.accounting import vocabulary
from udespe_engine.data.accounting.account import is_model_covariate
from udespe_engine.data.accounting.dlt_window import ask_about_dlt_free
from udespe_engine.data.accounting.dosing_columns import ask_about_dosing
from udespe_engine.data.accounting.duplicates import duplicate_rows, rows_told_apart
from udespe_engine.data.accounting.flags import marks_rows
from udespe_engine.data.accounting.layout import Layout
from udespe_engine.data.accounting.row_choices import ask_about_flag, ask_about_new_values, ask_which_to_keep
from udespe_engine.data.accounting.second_candidates import ask_about_second_candidate, role_resembled
from udespe_engine.data.accounting.unit_columns import ask_about_unit, units_in
from udespe_engine.study import Study

_ANALYSIS_FLAG = re.compile(r"ANL\d\dFL", re.IGNORECASE)  # ADaM has one for each analysis


def questions_about_columns(layout: Layout, study: Study) -> list[Problem]:
    """Make a question of each unused column that could change the answer.

    A table that lacks its main columns gets none yet: one of the unused columns may be what is missing.
    """
    if not (layout.in_use and _has_main_columns(layout)):
        return []
    duplicates = duplicate_rows(layout) if layout.unused else []
    onset = layout.roles.get("DLT_DAY")  # it has a role, but may still speak against a DLT of No
    questions = list(filter(None, [ask_about_dlt_free(layout, onset, study)])) if onset is not None else []
    for column in layout.unused:
        if question := _question_about(layout, column, study, duplicates):
            questions.append(question)
            if rows_told_apart(layout, column, duplicates):
                duplicates = []  # the answer may leave no duplicates for the next column to tell apart
    return questions


def _has_main_columns(layout: Layout) -> bool:
    if layout.kind == "patients":  # a table of counts has no IDs
        return any(role in layout.roles for role in ("REGIMEN", "DOSE", "DLT"))
    return "ID" in layout.roles and (layout.kind != "pk" or "DV" in layout.roles)


def _question_about(layout: Layout, column: int, study: Study, duplicates: list[list[int]]) -> Problem | None:
    header = layout.table.header[column]
    is_filter = layout.setting_for(column, study.data.where) is not None
    if not is_filter and (question := ask_about_dlt_free(layout, column, study)):
        return question
    if answer := layout.setting_for(column, study.data.unused):
        return ask_about_new_values(layout, column, answer)
    if is_filter or is_model_covariate(header, study):
        return None
    if _ANALYSIS_FLAG.fullmatch(header) and _has_an_analysis_flag(layout):
        return None
    if role := role_resembled(layout, column):
        question = ask_about_second_candidate(layout, column, role)
        if question or role.name == "EVALUABLE" or not vocabulary.names_a_flag(header):
            return question
    if units := units_in(layout, column):
        return ask_about_unit(layout, column, *units)
    if question := ask_about_dosing(layout, column, study):
        return question
    if marks_rows(layout, column):
        return ask_about_flag(layout, column)
    if rows := rows_told_apart(layout, column, duplicates):
        return ask_which_to_keep(layout, column, rows)
    return None


def _has_an_analysis_flag(layout: Layout) -> bool:
    """Say whether one of ADaM's analysis flags is obeyed already, so that the others are for other analyses."""
    return any(
        _ANALYSIS_FLAG.fullmatch(header)
        and (column not in layout.unused or layout.setting_for(column, layout.settings.where) is not None)
        for column, header in enumerate(layout.table.header)
    )
