"""A table pasted from a spreadsheet. It becomes a file, because a study must be able to read its data again."""

from pathlib import Path

from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QFileDialog, QWidget

from udespe_engine.core.bundled import is_example_data
from udespe_engine.core.data_settings import Kind
from udespe_engine.core.errors import InputError
from udespe_engine.core.files import write_atomically
from udespe_gui.state import State
from udespe_gui.widgets.basics import show_message


def paste_table(parent: QWidget, state: State, kind: Kind | None = None) -> None:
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
