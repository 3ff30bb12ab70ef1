"""Colours and type, in a light and a dark form that follow the system."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QGuiApplication, QPalette
from PySide6.QtWidgets import QApplication

from udespe_engine.base import RESOURCES

if TYPE_CHECKING:
    from udespe_engine.study import Study


@dataclass(frozen=True)
class Colours:
    """A theme's colours, each as "#rrggbb"."""

    window: str
    card: str
    line: str
    text: str
    muted: str
    accent: str
    on_accent: str  # text on a background of the accent colour
    good: str
    warning: str
    error: str
    regimens: tuple[str, ...]


# The regimens' colours are Okabe and Ito's, then Tol's: both sets stay apart for colour-blind viewers.
LIGHT = Colours(
    window="#f2f4f7",
    card="#ffffff",
    line="#d5dae1",
    text="#17212b",
    muted="#586573",
    accent="#0b5cad",
    on_accent="#ffffff",
    good="#14733f",
    warning="#955700",
    error="#b3261e",
    regimens=(
        "#56b4e9",
        "#009e73",
        "#e69f00",
        "#0072b2",
        "#cc79a7",
        "#d55e00",
        "#332288",
        "#999933",
        "#882255",
        "#44aa99",
    ),
)
DARK = Colours(
    window="#171b21",
    card="#222830",
    line="#3c4551",
    text="#e9edf2",
    muted="#a3aebb",
    accent="#6cb2f7",
    on_accent="#0b1622",
    good="#6fd39a",
    warning="#f2bb5c",
    error="#ff958c",
    regimens=(
        "#8ed0f5",
        "#1dbd90",
        "#e69f00",
        "#3a92d6",
        "#cc79a7",
        "#ec7420",
        "#9c8cf0",
        "#bbbb44",
        "#d8557f",
        "#66ccbb",
    ),
)
_POINTS = 10.0  # at 96 dots an inch


_papers: list[None] = []  # an item for each `on_paper` that is open


def colours() -> Colours:
    """Return the colours to draw with now: the dark theme's or the light one's."""
    return DARK if QGuiApplication.palette().window().color().lightness() < 128 and not _papers else LIGHT


@contextmanager
def on_paper() -> Iterator[None]:
    """Draw in the light colours meanwhile, for a report. The window must not be painted until this ends."""
    _papers.append(None)
    try:
        yield
    finally:
        _papers.pop()


@contextmanager
def styled_afterwards() -> Iterator[None]:
    """Lift the style sheet while many widgets are built, for speed.

    Under a style sheet, Qt restyles each widget whenever one of its ancestors gets a parent.
    """
    app = QApplication.instance()
    assert isinstance(app, QApplication)
    sheet = app.styleSheet()
    app.setStyleSheet("")
    try:
        yield
    finally:
        app.setStyleSheet(sheet)


def regimen_colour(position: int) -> str:
    """Return the colour for this position in a list. The colours repeat after ten."""
    palette = colours().regimens
    return palette[position % len(palette)]


def regimen_colours(study: "Study") -> dict[str, str]:
    """Return each regimen's colour by its name, in the order that the study lists them."""
    return {regimen.name: regimen_colour(position) for position, regimen in enumerate(study.regimens)}


def tinted(colour: str, opacity: float) -> QColor:
    """Return a colour with an opacity from 0 to 1."""
    tint = QColor(colour)
    tint.setAlphaF(opacity)
    return tint


def apply_theme(app: QApplication, dark: bool | None = None) -> None:
    """Set the application's palette, font and style sheet. With `dark` unset, follow the system."""
    if dark is None:
        dark = app.styleHints().colorScheme() == Qt.ColorScheme.Dark
    c = DARK if dark else LIGHT
    app.setStyle("Fusion")
    palette, role = QPalette(QColor(c.card), QColor(c.window)), QPalette.ColorRole
    for roles, colour in (
        ((role.Base, role.Button, role.ToolTipBase), c.card),
        ((role.AlternateBase,), c.window),
        ((role.Text, role.WindowText, role.ButtonText, role.ToolTipText), c.text),
        ((role.Highlight, role.Link, role.Accent), c.accent),
        ((role.HighlightedText,), c.on_accent),
        ((role.PlaceholderText,), c.muted),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in (role.Text, role.WindowText, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, tinted(c.muted, 0.7))
    app.setPalette(palette)
    font = app.font()
    font.setPointSizeF(max(font.pointSizeF(), _POINTS))
    app.setFont(font)
    sheet = (RESOURCES / "window.qss").read_text(encoding="utf-8")
    sizes = {"giant": 2.9, "huge": 2.1, "large": 1.45, "medium": 1.15}
    veil = tinted(c.window, 0.7).name(QColor.NameFormat.HexArgb)
    values = {
        **vars(c),
        "veil": veil,
        **{name: f"{font.pointSizeF() * factor:.1f}pt" for name, factor in sizes.items()},
    }
    for name, value in values.items():
        sheet = sheet.replace(f"@{name};", f"{value};")
    app.setStyleSheet(sheet)
