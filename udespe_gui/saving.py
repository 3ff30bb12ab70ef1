"""Saves the open study as a project, or as a study file."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from udespe_engine.core.errors import InputError
from udespe_engine.core.files import require_writable
from udespe_engine.core.study_file import write_study
from udespe_engine.decision.next_cohort import NextCohort
from udespe_engine.optimisation import optimise
from udespe_engine.storage.archive import is_project
from udespe_engine.storage.history import noting
from udespe_engine.storage.project import Project, with_files_beside, write_project
from udespe_engine.trial_workflows import Escalated
from udespe_gui.document import Document


def save_document(document: Document, path: Path, advice: NextCohort | None, stale: bool) -> dict[str, Any]:
    """Gives the parts of the document that saving changes."""
    study, history = document.study, document.history
    require_writable(path, inputs=study.data.files.values())
    if not is_project(path):
        write_study(study := with_files_beside(study, path.resolve().parent), path)
        return {"study": study, "saved": study, "path": path.resolve(), "filed": None}
    allocation, analysis = None, document.results.analysis if document.results and not stale else None
    with suppress(InputError):  # the design has nobody to allocate
        allocation = optimise(analysis, advice) if analysis and advice else None
    next_cohort = Escalated(path, advice, allocation).document if advice else None
    history = noting(history, "Saved", analysis.recommendation.headline if analysis else "")
    project = Project(study, document.latest, document.earlier, document.questions, history, next_cohort)
    write_project(project, path)
    kept = {"record": project.results, "history": history, "filed": project}
    return {"study": study, "saved": study, "path": path.resolve(), **kept}
