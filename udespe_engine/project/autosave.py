"""What autosave keeps of unsaved work: settings, questions and history. It has no table and no result."""

from pathlib import Path
from typing import Literal

from pydantic import AwareDatetime

from udespe_engine.base import in_memory_file_at, in_memory_path, now
from udespe_engine.meeting import MeetingQuestions, ProjectHistory
from udespe_engine.study import Plan, Section, Study, with_settings


class Autosave(Section):
    """A snapshot of unsaved work, from which the window recovers after a crash. Its field names are stored keys."""

    format: Literal[1] = 1
    when: AwareDatetime
    path: Path | None  # of the file that the work began from; None if it has never been saved
    study: Study
    held: dict[str, tuple[str, str]]  # by kind, the SHA-256 and name of each table that is inside that file
    questions: MeetingQuestions
    history: ProjectHistory
    plan: Plan | None

    @classmethod
    def of(
        cls, path: Path | None, study: Study, questions: MeetingQuestions, history: ProjectHistory, plan: Plan | None
    ) -> "Autosave":
        """Take a snapshot of the work as it is now."""
        held = {
            str(kind): (file.sha256, file.name)
            for kind, table_path in study.data.files.items()
            if (file := in_memory_file_at(table_path))
        }
        return cls(when=now(), path=path, study=study, held=held, questions=questions, history=history, plan=plan)

    @property
    def restored_study(self) -> Study:
        """The study, with each table that is inside the project file pointing to its in-memory path in this process."""
        return with_settings(self.study, {f"data.{kind}": in_memory_path(*file) for kind, file in self.held.items()})
