"""Numbers and lists as they are written for people."""

import difflib
import math
from collections.abc import Iterable


def listing(items: Iterable[object], most: int = 8, joiner: str = "and") -> str:
    """Join items as `a, b and c`, cut short after `most` of them."""
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[:most], f"{len(words) - most} more"]
    return f" {joiner} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def counted(count: int, noun: str) -> str:
    """Write a count with its noun, as in `1 patient` or `1,200 patients`. The plural only adds an s."""
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def quoted(cell: str) -> str:
    """Quote a user's text for a message: shortened, with control characters made visible."""
    shown = "".join(c if c.isprintable() else repr(c)[1:-1] for c in cell[:60])
    return f'"{shown}…"' if len(cell) > 60 else f'"{shown}"'


def suggestion(typed: str, known: Iterable[str]) -> str:
    """Offer the known word nearest to a mistyped one, as ` Did you mean "x"?`; or nothing, if none is near."""
    by_folded = {word.casefold(): word for word in known}
    nearest = difflib.get_close_matches(typed.casefold(), by_folded, n=1)
    return f" Did you mean {quoted(by_folded[nearest[0]])}?" if nearest else ""


def percent(fraction: float) -> str:
    """Write a fraction as a whole percentage. For a probability, use `chance`."""
    return f"{round(100 * fraction)}%"


def chance(probability: float) -> str:
    """Write a probability as a percentage, never rounded to a certainty that it is not."""
    if 0 < probability < 0.005:
        return "<1%"
    return ">99%" if 0.995 <= probability < 1 else percent(probability)


def estimated_chance(share: float) -> str:
    """Write a share of random draws as a chance. That none of them, or all, came out one way is no certainty."""
    return chance(min(max(share, 1e-9), 1 - 1e-9))


def figure(value: float, digits: int = 3) -> str:
    """Write a number to `digits` significant digits, with no exponent from 0.0001 to ten million.

    Whole digits are never rounded away there. NaN and +∞ are written as a dash.
    """
    if not math.isfinite(value):
        return "−∞" if value < 0 else "–"
    if value == 0 or not 1e-4 <= abs(value) < 1e7:
        return f"{value:.{digits}g}"
    return f"{value:.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"


def duration(seconds: float) -> str:
    """Write a running time roughly, in seconds, minutes or hours."""
    if seconds < 90:
        return f"{max(1, round(seconds))} s"
    return f"{round(seconds / 60)} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
