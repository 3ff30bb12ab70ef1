"""A report as a Word document, in Word's own styles so that it can be pasted into another."""

import io
from collections.abc import Mapping
from typing import Any

import docx
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Mm, Pt, RGBColor

from udespe_engine.base import now
from udespe_engine.output.documents.blocks import Heading, Paragraph, Report, TableBlock, column_shares, printable

_WIDTH_MM = 174  # of the text, on an A4 page
_WORD_STYLES = {
    "title": "Title",
    "headline": "Headline",
    "body": "Normal",
    "alert": "Alert",
    "point": "List Bullet",
    "note": "Note",
}
# For each of Word's styles: the size in points, whether it is bold, and the points of space before and after.
_TYPOGRAPHY = {
    "Normal": (10, False, 0, 5),
    "Title": (15, True, 0, 4),
    "Heading 1": (13, True, 14, 4),
    "Headline": (21, True, 8, 4),
    "Alert": (10, True, 6, 5),
    "Note": (9, False, 4, 5),
    "Caption": (9, True, 9, 4),
    "Cell": (8, False, 1.5, 1.5),
    "Footer": (8, False, 0, 0),
}


def word_document(report: Report, pictures: Mapping[str, bytes]) -> bytes:
    """Set a report as a .docx file. `pictures` holds a PNG for each figure's key."""
    document: Any = docx.Document()
    _set_up(document, report)
    for block in report.blocks:
        if isinstance(block, Heading):
            document.add_heading(printable(block.text), 1).paragraph_format.page_break_before = block.new_page
        elif isinstance(block, Paragraph):
            document.add_paragraph(printable(block.text), _WORD_STYLES[block.style])
        elif isinstance(block, TableBlock):
            document.add_paragraph(printable(report.caption(block)), "Caption").paragraph_format.keep_with_next = True
            _add_table(document, block)
        else:
            document.add_picture(io.BytesIO(pictures[block.key]), width=Mm(_WIDTH_MM))
            form = document.paragraphs[-1].paragraph_format
            form.keep_with_next, form.space_before, form.space_after = True, Pt(10), Pt(0)
            document.add_paragraph(printable(report.caption(block)), "Caption")
    packed = io.BytesIO()
    document.save(packed)
    return packed.getvalue()


def _set_up(document: Any, report: Report) -> None:
    """Set the document's properties, its A4 page, its styles and its footer."""
    about, page = document.core_properties, document.sections[0]
    about.title, about.author, about.comments = printable(report.title)[:255], "U-DESPE", ""
    about.created = about.modified = now()
    page.page_width, page.page_height = Mm(210), Mm(297)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Mm((210 - _WIDTH_MM) / 2)
    page.footer_distance = Mm(9)
    for name, (points, bold, before, after) in _TYPOGRAPHY.items():
        if name not in document.styles:
            document.styles.add_style(name, 1).base_style = document.styles["Normal"]
        font, form = document.styles[name].font, document.styles[name].paragraph_format
        font.name, font.size, font.bold, font.color.rgb = "Calibri", Pt(points), bold, RGBColor(0x17, 0x21, 0x2B)
        form.space_before, form.space_after, form.line_spacing = Pt(before), Pt(after), 1.0
    footer = page.footer.paragraphs[0]
    footer.text = f"{report.footer}   Page "
    footer._p.append(_element("w:fldSimple", instr="PAGE"))


def _add_table(document: Any, block: TableBlock) -> None:
    content = block.table
    table = document.add_table(0, len(content.header), "Table Grid")
    table.autofit = False
    for column, share in zip(table.columns, column_shares(content), strict=True):
        column.width = Mm(share * _WIDTH_MM)
    style = document.styles["Cell"].style_id
    rows_kept_with_next = len(content.rows) if len(content.rows) <= 15 else 2  # a short table stays on one page
    for position, texts in enumerate((content.header, *content.rows)):
        row = table.add_row()
        is_header, properties = position == 0, row._tr.get_or_add_trPr()
        properties.append(_element("w:cantSplit"))
        if is_header:
            properties.append(_element("w:tblHeader"))  # repeated on every page
        for cell, text in zip(row.cells, texts, strict=True):
            paragraph = cell.paragraphs[0]
            paragraph._p.style = style  # by name, each cell would search the styles
            paragraph.add_run(printable(text)).bold = True if is_header else None
            if position < rows_kept_with_next:
                paragraph.paragraph_format.keep_with_next = True


def _element(tag: str, **attributes: str) -> Any:
    return OxmlElement(tag, {qn(f"w:{name}"): value for name, value in attributes.items()})
