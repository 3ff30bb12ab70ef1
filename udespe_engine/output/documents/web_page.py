"""A report as one HTML file, with its pictures inside it and no script."""

from base64 import b64encode
from collections.abc import Mapping
from html import escape

from udespe_engine.output.documents.blocks import (
    Block,
    Heading,
    Paragraph,
    Report,
    TableBlock,
    column_shares,
    printable,
)

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 11pt/1.4 sans-serif; color: #17212b; max-width: 66em; margin: 2em auto; padding: 0 1em }
h1 { font-size: 1.4em; margin-bottom: 0 } h2 { font-size: 1.25em; margin-top: 1.6em; break-after: avoid }
h2.new-page { break-before: page }
p { margin: 0.5em 0; overflow-wrap: anywhere }
.headline { font-size: 2em; font-weight: bold }
.alert { font-weight: bold; border-left: 4px solid; padding-left: 0.6em }
.point { display: list-item; margin-left: 1.3em } .note, footer { color: #48535f; font-size: 0.9em }
table { border-collapse: collapse; width: 100%; font-size: 0.9em; margin: 1.2em 0 } tr, figure { break-inside: avoid }
caption, figcaption { text-align: left; font-weight: bold; font-size: 10pt; margin: 0.3em 0 }
th, td { text-align: left; vertical-align: top; padding: 0.25em 0.8em 0.25em 0; border-bottom: 1px solid #c5cad1 }
th { border-bottom-color: #17212b } figure { margin: 1.2em 0 } img { width: 100% } footer { margin-top: 2em }
"""


def escape_html(text: str) -> str:
    """Make any text safe to put in HTML, as content or as an attribute's value."""
    return escape(printable(text))


def web_page(report: Report, pictures: Mapping[str, bytes]) -> bytes:
    """Set a report as a web page in UTF-8. `pictures` holds a PNG for each figure's key."""

    def element(block: Block) -> str:
        if isinstance(block, Heading):
            css_class = "new-page" if block.new_page else ""
            return f'<h2 class="{css_class}">{escape_html(block.text)}</h2>'
        if isinstance(block, Paragraph):
            if block.style == "title":
                return f"<h1>{escape_html(block.text)}</h1>"
            return f'<p class="{block.style}">{escape_html(block.text)}</p>'
        caption = escape_html(report.caption(block))
        if isinstance(block, TableBlock):
            headers = zip(block.table.header, column_shares(block.table), strict=True)
            head = "".join(f'<th style="width: {share:.1%}">{escape_html(cell)}</th>' for cell, share in headers)
            rows = "\n".join(
                f"<tr>{''.join(f'<td>{escape_html(cell)}</td>' for cell in row)}</tr>" for row in block.table.rows
            )
            return f"<table><caption>{caption}</caption><thead><tr>{head}</tr></thead>\n{rows}</table>"
        source = f"data:image/png;base64,{b64encode(pictures[block.key]).decode()}"
        image = f'<img alt="{escape_html(block.caption)}" src="{source}">'
        return f"<figure>{image}<figcaption>{caption}</figcaption></figure>"

    lines = (
        '<!DOCTYPE html><html lang="en"><meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        f"<title>{escape_html(report.title)}</title><style>{_STYLE}</style>",
        *map(element, report.blocks),
        f"<footer>{escape_html(report.footer)}</footer></html>\n",
    )
    return "\n".join(lines).encode()
