"""Unused columns which suggest that a patient without a DLT has not been through the DLT window, or did have one."""

import re
from collections.abc import Sequence
from dataclasses import replace

from udespe_engine.base import Answer, Problem, listing
from udespe_engine.data.accounting.flags import values_of
from udespe_engine.data.accounting.layout import Layout, shown
from udespe_engine.data.accounting.vocabulary import as_yes_or_no, in_words
from udespe_engine.data.columns.cells import cells_among, is_missing, possible_numbers
from udespe_engine.data.formats.table import Table
from udespe_engine.data.outcomes.usual_words import event_meaning, is_unknown
from udespe_engine.study import ColumnAnswer, Study

_CUT_SHORT_CELL = re.compile(
    r"\b(?:withdr[ae]w|replaced|drop(?:ped)? ?out|lost to|non ?(?:complian|adheren)|early (?:discont|terminat)|"
    r"(?:discontinued|stopped|terminated|off study|died) (?:early|(?:in|on|during) (?:c(?:ycle)? 1|d(?:ay)? \d\d?)\b)|"
    r"only \d+ (?:of \d+ )?(?:dose|day)|(?:not |non ?|un|in)(?:dlt )?evaluable|ne for dlt|"
    r"before(?: the)? end of(?: the)? (?:dlt|c(?:ycle)? 1\b)|not (?:complete|finish))"
)
_UNDER_WAY_CELL = re.compile(
    r"\b(?:(?:in|within|during|inside)(?: the)? dlt (?:window|period|obs|assess|eval)|not yet (?:complete|finish)|"
    r"not (?:yet )?start|screening$|reserved$|pending$)"
)
_OF_ANOTHER_ENDPOINT = re.compile(r"\b(?:pk|pd|respons|recist|efficacy|biops|bor|scan|tumou?r|prior|previous)")
_SHARE_HEADER = re.compile(r"\b(?:complian|adheren|rdi\b|relative dose|percent(?:age)? (?:of )?(?:planned )?dose)")
_DOSES_HEADER = re.compile(r"\b(?:doses (?:taken|given|received|administered)|(?:number|no|n) (?:of )?doses)")
_SPAN_HEADER = re.compile(
    r"\b(?:(?:days|weeks|time) on (?:treatment|study|drug|therapy)|(?:days|weeks) (?:dosed|treated|followed)|"
    r"(?:treatment|exposure) duration|duration of (?:treatment|exposure)|trtdurd?\b|fu\b|follow ?up)"
)
_DAYS_IN = {"day": 1, "trtdur": 1, "week": 7, "wk": 7, "month": 30}
_DLT_DETAIL_HEADER = re.compile(
    r"(?:dlt (?:term|type|desc|grade|detail|event|categ|name|onset|date|day)\w*(?: date| day)?|"
    r"(?:date|day|type|description|grade) of dlt)(?: if \w+)?"
)
_CELL_FOR = {"no": "No", "pending": "Pending"}


def ask_about_dlt_free(layout: Layout, column: int, study: Study) -> Problem | None:
    """Ask about the patients who count as free of a DLT, although this column speaks against that."""
    answer = layout.setting_for(column, study.data.unused) or ColumnAnswer()
    if layout.kind != "patients" or answer.ignore or not {"ID", "DLT"} <= layout.roles.keys():
        return None
    header, cells = in_words(layout.table.header[column].replace("%", " percent ")), layout.cells(column)
    confirmed = [*answer.use, *(value for value, verdict in answer.evaluable.items() if verdict == "yes")]
    settled = cells_among(cells, confirmed)
    rows = [row for row in _without_a_dlt(layout) if cells[row] not in settled and not is_missing(cells[row])]
    if _DLT_DETAIL_HEADER.fullmatch(header) or column == layout.roles.get("DLT_DAY"):
        rows = [row for row in rows if not (is_unknown(cells[row]) or event_meaning(cells[row]) == "no")]
        is_of_assessment = len(rows) == len(_without_a_dlt(layout)) > 2  # the day on which everybody was judged
        return _ask_about_dlt(layout, column, rows, answer) if rows and not is_of_assessment else None
    if window := study.safety.window_days:  # those who are known to be inside it count by their days followed
        followed = layout.text("FOLLOWUP")
        rows = [row for row in rows if min(possible_numbers(followed[row]).values(), default=window) >= window]
    least = _least_expected(header, cells, study)
    rows = [row for row in rows if _is_unmarked(layout, row) and _is_cut_short(header, cells[row], least)]
    # Those who have left and those who are still under way need different answers, so they are asked about in turn.
    rows = [row for row in rows if not _is_under_way(cells[row])] or rows
    return _ask_about_window(layout, column, rows, answer) if rows else None


def not_evaluable_answer(layout: Layout, column: int, values: Sequence[str]) -> list[Answer]:
    """Offer to count the patients with these values as not evaluable, unless the table says otherwise of them."""
    cells = values_of(layout, column)
    marked = cells_among(cells, values)
    rows = [row for row in _without_a_dlt(layout) if cells[row] in marked]
    if not (rows and _can_mark(layout) and all(_is_unmarked(layout, row) for row in rows)):
        return []
    others = tuple(dict.fromkeys(cells[row] for row in layout.in_use if cells[row] not in marked))
    label = f"Those with {listing(map(shown, values), 3, 'or')} are not evaluable for DLTs"
    verdict = ColumnAnswer(use=others, evaluable=dict.fromkeys(values, "no"))
    return [Answer(label, f"data.unused.{layout.name_of(column)}", verdict)]


def with_answered_evaluability(layout: Layout) -> Table:
    """Fill in the evaluability of the patients without a DLT whom an answer about another column has marked."""
    marks: dict[int, str] = {}
    for column in layout.unused if _can_mark(layout) else ():
        if answer := layout.setting_for(column, layout.settings.unused):
            cells = layout.cells(column)
            for verdict, text in _CELL_FOR.items():
                same = cells_among(cells, [value for value, said in answer.evaluable.items() if said == verdict])
                marks |= {row: text for row in _without_a_dlt(layout) if cells[row] in same and row not in marks}
    marks, table = {row: text for row, text in marks.items() if _is_unmarked(layout, row)}, layout.table
    if not marks:
        return table
    if "EVALUABLE" in layout.roles:
        return table.with_cells({(row, layout.roles["EVALUABLE"]): text for row, text in marks.items()})
    rows = [[*cells, marks.get(row, "")] for row, cells in enumerate(table.rows)]
    return replace(table, header=(*table.header, "EVALUABLE"), rows=rows)


def _can_mark(layout: Layout) -> bool:
    is_switched_off = layout.settings.columns("patients").get("EVALUABLE") == ""
    return layout.kind == "patients" and "ID" in layout.roles and not is_switched_off


def _without_a_dlt(layout: Layout) -> list[int]:
    dlts = layout.text("DLT")
    return [row for row in layout.in_use if event_meaning(dlts[row]) == "no"]


def _is_unmarked(layout: Layout, row: int) -> bool:
    """Say whether the table leaves a patient's evaluability open. Where it does not, its word stands."""
    return "EVALUABLE" not in layout.roles or is_missing(layout.table.rows[row][layout.roles["EVALUABLE"]])


def _least_expected(header: str, cells: Sequence[str], study: Study) -> float | None:
    """Return the least that an evaluable patient would have, if the column measures how much treatment each had."""
    if not study.regimens or _OF_ANOTHER_ENDPOINT.search(header):
        return None
    share = study.safety.min_dose_fraction
    if _SHARE_HEADER.search(header):
        highest = max((max(possible_numbers(cell).values(), default=0) for cell in cells), default=0)
        return share * (100 if highest > 2 else 1)
    if _DOSES_HEADER.search(header) and not re.search("missed|held|per day|daily", header):
        return share * min(regimen.doses_per_cycle for regimen in study.regimens)
    if _SPAN_HEADER.search(header):
        unit = next((days for word, days in _DAYS_IN.items() if re.search(rf"\b{word}", header)), None)
        # Treatment may end with the cycle's last dose, but follow-up goes on to the end of the window.
        is_follow_up = re.search(r"\bfu\b|follow|study", header)
        days = min(each.cycle_days if is_follow_up else each.dosing_days[-1] for each in study.regimens)
        return share * min(days, study.safety.window_days or days) / unit if unit else None
    return None


def _is_cut_short(header: str, cell: str, least: float | None) -> bool:
    if numbers := possible_numbers(cell).values():
        return least is not None and min(numbers) < least
    if _OF_ANOTHER_ENDPOINT.search(header) or as_yes_or_no(cell) is not None:
        return False
    words = in_words(cell)
    return bool(_CUT_SHORT_CELL.search(words)) or (_is_under_way(cell) and (words != "pending" or "status" in header))


def _is_under_way(cell: str) -> bool:
    words = in_words(cell)
    return bool(_UNDER_WAY_CELL.search(words)) and not _CUT_SHORT_CELL.search(words)


def _ask_about_window(layout: Layout, column: int, rows: Sequence[int], earlier: ColumnAnswer) -> Problem:
    verdicts = {"They are not evaluable": "no", "They are still in the window": "pending"} if _can_mark(layout) else {}
    finding = "this column suggests that they were not treated and followed for the whole DLT window"
    remedy = "Do they count? If only some do, first mark the others as not evaluable among the patients."
    in_keys = "Give their evaluability in a column headed EVALUABLE."
    return _ask(layout, column, rows, earlier, {**verdicts, "They count": "yes"}, (finding, remedy, in_keys))


def _ask_about_dlt(layout: Layout, column: int, rows: Sequence[int], earlier: ColumnAnswer) -> Problem:
    words = "this column describes a DLT of theirs", "If they had one, record it among the patients.", ""
    return _ask(layout, column, rows, earlier, {"They had no DLT": "yes"}, words)


def _ask(
    layout: Layout,
    column: int,
    rows: Sequence[int],
    earlier: ColumnAnswer,
    verdicts: dict[str, str],
    words: tuple[str, str, str],
) -> Problem:
    (finding, remedy, in_keys), header, cells = words, layout.table.header[column], layout.cells(column)
    values = list(dict.fromkeys(cells[row] for row in rows))
    message = (
        f"These patients count as having had no DLT: {listing((layout.ids[row] for row in rows), most=30)}. "
        f"But {finding}. It holds {listing(map(shown, values))}."
    )
    answers = [
        Answer(
            label,
            f"data.unused.{layout.name_of(column)}",
            earlier.model_copy(update={"evaluable": earlier.evaluable | dict.fromkeys(values, verdict)}),
        )
        for label, verdict in verdicts.items()
    ]
    in_keys += f' If they count as they are, set data.unused.{header} to "ignore" (--set data.unused.{header}=ignore).'
    return layout.table.problem(message, remedy, rows[0], column, in_keys=in_keys.strip()).asking(answers)
