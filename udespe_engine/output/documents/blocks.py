"""A report is a list of blocks of plain text, which every format sets in its own way."""

import re
from dataclasses import dataclass
from typing import Literal

from udespe_engine.output.tables.text_table import TextTable

_LINE = 118  # characters of a table across an A4 page
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Heading:
    text: str
    new_page: bool = False


@dataclass(frozen=True)
class Paragraph:
    text: str
    style: Literal["title", "headline", "body", "alert", "point", "note"] = "body"


@dataclass(frozen=True)
class TableBlock:
    name: str  # of its sheet in the workbook
    caption: str
    table: TextTable


@dataclass(frozen=True)
class FigureBlock:
    key: str  # the window's code draws it
    caption: str


Block = Heading | Paragraph | TableBlock | FigureBlock


@dataclass(frozen=True)
class Report:
    title: str
    footer: str
    blocks: tuple[Block, ...]
    subject: object  # what the figures are drawn from

    @property
    def tables(self) -> list[TableBlock]:
        return [block for block in self.blocks if isinstance(block, TableBlock)]

    @property
    def figures(self) -> list[FigureBlock]:
        return [block for block in self.blocks if isinstance(block, FigureBlock)]

    def caption(self, block: TableBlock | FigureBlock) -> str:
        kind, alike = ("Table", self.tables) if isinstance(block, TableBlock) else ("Figure", self.figures)
        return f"{kind} {[id(each) for each in alike].index(id(block)) + 1}. {block.caption}"


def printable(text: str) -> str:
    return _NOT_IN_XML.sub("\ufffd", text)


def column_shares(table: TextTable) -> list[float]:
    """Of the width. If the cells cannot all stay on one line, it is the widest columns that wrap."""
    least, wanted = [], []
    for header, *cells in zip(table.header, *table.rows, strict=True):
        word = max((len(word) for text in (header, *cells) for word in text.split()), default=1)
        least.append(min(word, 24) * 1.2 + 3.5)
        wanted.append(max(least[-1], max(map(len, cells), default=0) + 2, len(header) * 0.7 + 2))
    for most in range(_LINE, 0, -1):
        widths = [max(low, min(high, most)) for low, high in zip(least, wanted, strict=True)]
        if sum(widths) <= _LINE:
            break
    return [width / sum(widths) for width in widths]
