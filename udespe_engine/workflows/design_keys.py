"""The keys of [design] that a command's flags or a function's arguments can set."""

from collections.abc import Mapping

DesignKeys = Mapping[str, object]  # of [design]; None leaves the file's value


def design_settings(design: DesignKeys) -> dict[str, object]:
    return {f"design.{key}": value for key, value in design.items() if value is not None}
