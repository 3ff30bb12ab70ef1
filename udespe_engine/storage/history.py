"""A project's dated history. It is a record for the team, not an audit trail that would resist tampering."""

import datetime
from typing import TYPE_CHECKING

from pydantic import AwareDatetime

from udespe_engine.core.section import Section
from udespe_engine.core.status import headline
from udespe_engine.core.study import Study
from udespe_engine.core.study_changes import UNSET, setting_changes

if TYPE_CHECKING:
    from udespe_engine.storage.record import Record

_ONE_GESTURE = datetime.timedelta(seconds=5)  # as in dragging a slider


class Event(Section):
    when: AwareDatetime
    what: str
    before: str = ""
    after: str = ""


History = tuple[Event, ...]


def now() -> datetime.datetime:
    return datetime.datetime.now().astimezone().replace(microsecond=0)


def noting(history: History, what: str, after: str = "", before: str = "") -> History:
    return (*history, Event(when=now(), what=what, before=before, after=after))


def noting_changes(history: History, before: Study, after: Study) -> History:
    """Files are noted when they are analysed, with their checksums."""
    for change in setting_changes(before, after):
        if change.is_file and change.after != UNSET:
            continue
        earlier, last = change.before, history[-1] if history else None
        if last and last.what == change.key and change.key.startswith("gain.") and now() - last.when < _ONE_GESTURE:
            history, earlier = history[:-1], last.before
        if earlier != change.after:
            history = noting(history, change.key, change.after, earlier)
    return history


def noting_run(history: History, record: "Record") -> History:
    """With the files that differ from those last noted."""
    for kind, file in record.files.items():
        what, text = f"data.{kind}", f"{file.name} (SHA-256 {file.sha256[:12]})"
        last = next((event.after for event in reversed(history) if event.what == what), UNSET)
        history = noting(history, what, text, last) if last != text else history
    found = record.document["recommendation"]
    return noting(history, "Analysis", headline(found["status"], found["regimen"]))


def history_rows(history: History) -> list[tuple[str, ...]]:
    return [(f"{event.when:%Y-%m-%d %H:%M}", event.what, event.before, event.after) for event in history]
