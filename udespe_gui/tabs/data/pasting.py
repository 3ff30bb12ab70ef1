"""A table pasted from a spreadsheet. It becomes a file, because a study must be able to read its data again."""

from pathlib import Path

from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QFileDialog, QWidget

from udespe_engine.base import InputError, is_example_data, write_atomically
from udespe_engine.study import TableKind
from udespe_gui.components.widgets.basics import show_message
from udespe_gui.state.window_state import State


def paste_table(parent: QWidget, state: State, kind: TableKind | None = None) -> None:
    """Ask where to keep the clipboard's table, write it there, and load it as a data file."""
    text = QGuiApplication.clipboard().text()
    if len(text.strip().splitlines()) < 2:
        show_message(parent, "Nothing to paste", "Select the table in Excel, with its headers, and copy it.")
        return
    near = [
        path
        for path in (state.path, *state.study.data.files.values())
        if path and path.exists() and not is_example_data(path)
    ]
    proposed = (near[0].parent if near else Path.home()) / f"pasted {kind or 'table'}.tsv"
    name, _ = QFileDialog.getSaveFileName(parent, "Keep the pasted table as", str(proposed), "Tab-separated (*.tsv)")
    if not name:
        return
    try:
        write_atomically(Path(name), text.encode(errors="replace"))
    except InputError as error:
        show_message(parent, "The table was not kept", str(error))
    else:
        state.import_files([Path(name)], kind)
