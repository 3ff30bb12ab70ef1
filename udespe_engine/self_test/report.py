"""The qualification report: one HTML file that needs nothing else, and prints with a place to sign."""

import tempfile
from collections.abc import Iterable
from contextlib import suppress
from html import escape
from math import isfinite
from pathlib import Path
from typing import Any

from udespe_engine.base import NOTICE, InputError, data_folder, write_atomically
from udespe_engine.self_test.checks import Check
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


def report_name(outcome: Qualification) -> str:
    return f"udespe-qualification-{outcome.when:%Y-%m-%d-%H%M%S}.html"


def keep_report(outcome: Qualification, first_choice: Path | None = None) -> Path | None:
    """In the first folder that can be written, if any can."""
    folders = [first_choice, data_folder() / "qualification"]
    with suppress(OSError):
        folders.append(Path(tempfile.gettempdir()))
    for folder in filter(None, folders):
        with suppress(OSError, InputError):
            folder.mkdir(parents=True, exist_ok=True)
            write_atomically(folder / report_name(outcome), report_page(outcome))
            return folder / report_name(outcome)
    return None


def report_page(outcome: Qualification) -> bytes:
    facts = {"Date": outcome.when.isoformat(" ", "seconds"), **outcome.software}
    summary = [(check.name, check.against, check.outcome.capitalize()) for check in outcome.checks]
    parts = (
        '<!DOCTYPE html><html lang="en"><meta charset="utf-8">',
        f"<title>U-DESPE qualification report, {outcome.when:%Y-%m-%d}</title><style>{_STYLE}</style>",
        "<h1>U-DESPE qualification report</h1>",
        f'<p class="verdict {"passed" if outcome.passed else "failed"}">{escape(outcome.verdict)}</p>',
        _table((), facts.items()),
        _table(("Check", "Against", "Outcome"), summary),
        _table((), [(role, "Date") for role in ("Run by", "Reviewed by")], "signatures"),
        f"<p>Every input is simulated. {escape(NOTICE)}</p><h2>The checks in full</h2>",
        *map(_details, outcome.checks),
        "</html>\n",
    )
    return "\n".join(parts).encode(errors="replace")


def _details(check: Check) -> str:
    rows = [(*comparison.cells, "yes" if comparison.agrees else "NO") for comparison in check.comparisons]
    style = "passed" if check.outcome == "passed" else "failed"
    return (
        f'<h3>{escape(check.name)}: <span class="{style}">{check.outcome}</span></h3>'
        + f"<p>{escape(check.trouble)}</p>" * bool(check.trouble)
        + _table(("Quantity", "Found", "Known", "Tolerance", "Agrees"), rows, "figures") * bool(rows)
    )


def _table(header: tuple[str, ...], rows: Iterable[Iterable[str]], style: str = "") -> str:
    def line(cells: Iterable[str], tag: str) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>\n"

    return f'<table class="{style}">{line(header, "th") * bool(header)}{"".join(line(r, "td") for r in rows)}</table>'


def qualification_json(outcome: Qualification, saved: Path | None) -> dict[str, Any]:
    """The JSON of `self-test`."""

    def value(number: float | str) -> float | str | None:
        return number if isinstance(number, str) or isfinite(number) else None

    checks = [
        {
            **{key: getattr(check, key) for key in ("name", "against", "outcome", "findings", "seconds")},
            "comparisons": [
                {**{key: value(each) for key, each in vars(c).items()}, "agrees": c.agrees} for c in check.comparisons
            ],
        }
        for check in outcome.checks
    ]
    return {
        "passed": outcome.passed,
        "date": outcome.when.isoformat(timespec="seconds"),
        "software": outcome.software,
        "checks": checks,
        "report": str(saved.resolve()) if saved else None,
        "warnings": [] if saved else ["No folder could be written, so there is no report. Name a file with --report."],
    }
