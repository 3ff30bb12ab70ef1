"""A table whose cells are already written for people."""

from dataclasses import dataclass


@dataclass(frozen=True)
class TextTable:
    header: tuple[str, ...]
    rows: list[tuple[str, ...]]
