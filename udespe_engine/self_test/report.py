"""The qualification report: one HTML file that needs nothing else, and prints with a place to sign."""

import tempfile
from collections.abc import Iterable
from contextlib import suppress
from html import escape
from math import isfinite
from pathlib import Path
from typing import Any

from udespe_engine.base import NOTICE, InputError, data_folder, write_atomically
from udespe_engine.self_test.checks import Check, Comparison
from udespe_engine.self_test.qualification import Qualification

_STYLE = """
body { font-family: sans-serif; font-size: 10pt; margin: 2em auto; max-width: 52em; color: #17212b }
table { border-collapse: collapse; width: 100%; margin-bottom: 0.6em; break-inside: avoid }
th, td { border-bottom: 1px solid #c5cad1; padding: 0.25em 0.7em 0.25em 0; text-align: left; vertical-align: top }
h2, h3, h3 + p { break-after: avoid } h3 { margin-bottom: 0 } h3 + p { margin: 0.2em 0 }
.passed { color: #14733f } .failed { color: #b3261e }
.verdict { font-size: 13pt; font-weight: bold; border: 2px solid; padding: 0.5em }
.figures { table-layout: fixed } .figures th:first-child { width: 40% }
.signatures td { height: 2.6em; vertical-align: bottom }
"""


def report_name(qualification: Qualification) -> str:
    """Give the report's file name, which holds the date and time of the run."""
    return f"udespe-qualification-{qualification.when:%Y-%m-%d-%H%M%S}.html"


def keep_report(qualification: Qualification, first_choice: Path | None = None) -> Path | None:
    """Save the report in the first folder that can be written, and return its path, or None if none can be.

    It tries `first_choice`, then the user's data folder, then the temporary folder.
    """
    folders = [first_choice, data_folder() / "qualification"]
    with suppress(OSError):
        folders.append(Path(tempfile.gettempdir()))
    for folder in filter(None, folders):
        with suppress(OSError, InputError):
            folder.mkdir(parents=True, exist_ok=True)
            write_atomically(folder / report_name(qualification), report_page(qualification))
            return folder / report_name(qualification)
    return None


def report_page(qualification: Qualification) -> bytes:
    """Write the report as one page of HTML, encoded in UTF-8."""
    facts = {"Date": qualification.when.isoformat(" ", "seconds"), **qualification.software}
    summary = [(check.name, check.against, check.outcome.capitalize()) for check in qualification.checks]
    parts = (
        '<!DOCTYPE html><html lang="en"><meta charset="utf-8">',
        f"<title>U-DESPE qualification report, {qualification.when:%Y-%m-%d}</title><style>{_STYLE}</style>",
        "<h1>U-DESPE qualification report</h1>",
        f'<p class="verdict {"passed" if qualification.passed else "failed"}">{escape(qualification.verdict)}</p>',
        _table((), facts.items()),
        _table(("Check", "Against", "Outcome"), summary),
        _table((), [(role, "Date") for role in ("Run by", "Reviewed by")], "signatures"),
        f"<p>Every input is simulated. {escape(NOTICE)}</p><h2>The checks in full</h2>",
        *map(_details, qualification.checks),
        "</html>\n",
    )
    return "\n".join(parts).encode(errors="replace")


def _details(check: Check) -> str:
    rows = [(*comparison.cells, "yes" if comparison.agrees else "NO") for comparison in check.comparisons]
    style = "passed" if check.outcome == "passed" else "failed"
    html = f'<h3>{escape(check.name)}: <span class="{style}">{check.outcome}</span></h3>'
    if check.trouble:
        html += f"<p>{escape(check.trouble)}</p>"
    if rows:
        html += _table(("Quantity", "Found", "Known", "Tolerance", "Agrees"), rows, "figures")
    return html


def _table(header: tuple[str, ...], rows: Iterable[Iterable[str]], style: str = "") -> str:
    def line(cells: Iterable[str], tag: str) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>\n"

    head = line(header, "th") if header else ""
    body = "".join(line(row, "td") for row in rows)
    return f'<table class="{style}">{head}{body}</table>'


def qualification_json(qualification: Qualification, saved: Path | None) -> dict[str, Any]:
    """Build the JSON that `udespe self-test --json` prints. `saved` is the report's path, or None if there is none."""
    checks = [
        {
            "name": check.name,
            "against": check.against,
            "outcome": check.outcome,
            "findings": check.findings,
            "seconds": check.seconds,
            "comparisons": [_comparison_json(comparison) for comparison in check.comparisons],
        }
        for check in qualification.checks
    ]
    return {
        "passed": qualification.passed,
        "date": qualification.when.isoformat(timespec="seconds"),
        "software": qualification.software,
        "checks": checks,
        "report": str(saved.resolve()) if saved else None,
        "warnings": [] if saved else ["No folder could be written, so there is no report. Name a file with --report."],
    }


def _comparison_json(comparison: Comparison) -> dict[str, Any]:
    def null_unless_finite(value: float | str) -> float | str | None:
        return value if isinstance(value, str) or isfinite(value) else None

    return {
        "quantity": comparison.quantity,
        "found": null_unless_finite(comparison.found),
        "known": null_unless_finite(comparison.known),
        "tolerance": null_unless_finite(comparison.tolerance),
        "agrees": comparison.agrees,
    }
