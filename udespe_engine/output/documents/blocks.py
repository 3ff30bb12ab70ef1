"""A report is a list of blocks of plain text, which every format sets in its own way."""

import re
from dataclasses import dataclass
from typing import Literal

from udespe_engine.output.tables.text_table import TextTable

_PAGE_CHARACTERS = 118  # characters of a table across an A4 page
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Heading:
    """The heading of a section of a report."""

    text: str
    new_page: bool = False


@dataclass(frozen=True)
class Paragraph:
    """A paragraph of a report. An "alert" stands out, a "point" has a bullet, and a "note" is in small type."""

    text: str
    style: Literal["title", "headline", "body", "alert", "point", "note"] = "body"


@dataclass(frozen=True)
class TableBlock:
    """A table of a report, with its caption."""

    name: str  # of its sheet in the workbook
    caption: str
    table: TextTable


@dataclass(frozen=True)
class FigureBlock:
    """The place of a figure in a report, with its caption. The picture is drawn when the report is written."""

    key: str  # tells the `QtRenderer` which figure to draw
    caption: str


Block = Heading | Paragraph | TableBlock | FigureBlock  # any one part of a report


@dataclass(frozen=True)
class Report:
    """What a report says, in order, whatever the format that it is written in."""

    title: str
    footer: str
    blocks: tuple[Block, ...]
    subject: object  # what the figures are drawn from: the `ReportInputs` or the `Simulation`

    @property
    def tables(self) -> list[TableBlock]:
        """The report's tables, in order."""
        return [block for block in self.blocks if isinstance(block, TableBlock)]

    @property
    def figures(self) -> list[FigureBlock]:
        """The report's figures, in order."""
        return [block for block in self.blocks if isinstance(block, FigureBlock)]

    def caption(self, block: TableBlock | FigureBlock) -> str:
        """Write the numbered caption of one of this report's blocks, as "Table 3. …"."""
        kind, alike = ("Table", self.tables) if isinstance(block, TableBlock) else ("Figure", self.figures)
        number = [id(other) for other in alike].index(id(block)) + 1  # by identity: two blocks may be equal
        return f"{kind} {number}. {block.caption}"


def printable(text: str) -> str:
    """Replace each character that XML forbids, such as a control code, with the replacement character."""
    return _NOT_IN_XML.sub("\ufffd", text)


def is_crowded(table: TextTable) -> bool:
    """Say whether a table's cells cannot all stay on one line across the page."""
    return sum(max(map(len, cells)) + 2 for cells in zip(*table.rows, strict=True)) > _PAGE_CHARACTERS


def column_shares(table: TextTable) -> list[float]:
    """Share a page's width among a table's columns. The shares sum to 1.

    If the cells cannot all stay on one line, it is the widest columns that wrap.
    """
    least, wanted = [], []  # in characters: to keep its words whole, and to keep its cells on one line
    for header, *cells in zip(table.header, *table.rows, strict=True):
        longest_word = max((len(word) for text in (header, *cells) for word in text.split()), default=1)
        least.append(min(longest_word, 24) * 1.2 + 3.5)
        wanted.append(max(least[-1], max(map(len, cells), default=0) + 2, len(header) * 0.7 + 2))
    for most in range(_PAGE_CHARACTERS, 0, -1):
        widths = [max(low, min(high, most)) for low, high in zip(least, wanted, strict=True)]
        if sum(widths) <= _PAGE_CHARACTERS:
            break
    return [width / sum(widths) for width in widths]
