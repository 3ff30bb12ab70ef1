"""What autosave keeps of unsaved work: settings, questions and history. It has no table and no result."""

from pathlib import Path
from typing import Literal

from pydantic import AwareDatetime

from udespe_engine.core.held import held_at, held_path
from udespe_engine.core.plan import Plan
from udespe_engine.core.section import Section
from udespe_engine.core.study import Study
from udespe_engine.core.study_edit import with_settings
from udespe_engine.meeting.questions import Questions
from udespe_engine.storage.history import History, now


class Unsaved(Section):
    format: Literal[1] = 1
    when: AwareDatetime
    path: Path | None  # of the file that the work began from
    study: Study
    held: dict[str, tuple[str, str]]  # the SHA-256 and name of each table that is inside that file
    questions: Questions
    history: History
    plan: Plan | None

    @classmethod
    def of(
        cls, path: Path | None, study: Study, questions: Questions, history: History, plan: Plan | None
    ) -> "Unsaved":
        held = {str(k): (file.sha256, file.name) for k, each in study.data.files.items() if (file := held_at(each))}
        return cls(when=now(), path=path, study=study, held=held, questions=questions, history=history, plan=plan)

    @property
    def study_here(self) -> Study:
        return with_settings(self.study, {f"data.{kind}": held_path(*file) for kind, file in self.held.items()})
