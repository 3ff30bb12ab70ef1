"""Says what became of each column of a table."""

from collections.abc import Sequence

from udespe_engine.base import Problem, listing
from udespe_engine.data.accounting.layout import Layout, shown
from udespe_engine.data.columns.roles import ROLES, fold_header
from udespe_engine.data.formats.table import ColumnAccount, Table
from udespe_engine.data.records.body_size import size_given_by
from udespe_engine.study import SIZE_NAMES, Study, TableKind


def account_of_columns(
    table: Table, kind: TableKind, study: Study, errors: Sequence[Problem] = ()
) -> tuple[ColumnAccount, ...]:
    """List each column that has a header, with what became of it. `errors` holds any questions that are still open."""
    layout = Layout(table, kind, study.data)
    asked = {
        error.column for error in errors if error.answers and (error.file, error.sheet) == (table.path, table.sheet)
    }
    return tuple(
        _account(layout, column, study, header in asked) for column, header in enumerate(table.header) if header
    )


def is_model_covariate(header: str, study: Study) -> bool:
    """Say whether the PK model uses this column as a covariate."""
    return any(fold_header(term.header) == fold_header(header) for term in study.pk.covariate_terms)


def _account(layout: Layout, column: int, study: Study, is_asked: bool) -> ColumnAccount:
    header, settings = layout.table.header[column], study.data
    if name := layout.role_of(column):
        meaning = next(role.meaning for role in ROLES[layout.kind] if role.name == name)
        return ColumnAccount(header, "role", f"{name}: {meaning}")
    if column in layout.lesions:
        return ColumnAccount(header, "role", "one lesion's size")
    if is_asked:
        return ColumnAccount(header, "question", "waits for your answer")
    for filters, verb in ((settings.where, "keeps only"), (settings.leave_out, "leaves out")):
        if (values := layout.setting_for(column, filters)) is not None:
            return ColumnAccount(header, "filter", f"{verb} {listing(map(shown, values.split('|')))}")
    answer = layout.setting_for(column, settings.unused)
    if answer and answer.leave_out:
        return ColumnAccount(header, "answered", f"leaves out {listing(map(shown, answer.leave_out))}")
    if answer and answer.uncounted:
        values = listing(map(shown, answer.uncounted), joiner="or")
        return ColumnAccount(header, "answered", f"patients with {values} do not count for safety")
    if is_model_covariate(header, study):
        return ColumnAccount(header, "covariate", "a covariate of the PK model")
    if header.casefold() == (settings.cycle_start_column or "").casefold():
        return ColumnAccount(header, "answered", "the date on which cycle 1 starts")
    if (per := size_given_by(header, settings)) and any(regimen.per == per for regimen in study.regimens):
        return ColumnAccount(header, "covariate", f"the {SIZE_NAMES[per]} that doses go by")
    if answer:
        return ColumnAccount(header, "answered", "changes nothing, as you answered")
    return ColumnAccount(header, "unused", "not used")
