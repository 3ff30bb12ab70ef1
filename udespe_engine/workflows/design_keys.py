"""The keys of [design] that a command's flags or a function's arguments can set."""

from collections.abc import Mapping

DesignKeys = Mapping[str, object]  # of [design]; None leaves the file's value


def design_settings(design: DesignKeys) -> dict[str, object]:
    """Turn keys of [design] into the dotted keys that `with_settings` takes, leaving out those that are None."""
    return {f"design.{key}": value for key, value in design.items() if value is not None}
