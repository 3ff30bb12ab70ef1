"""Saves the open study as a project, or as a study file."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from udespe_engine.base import InputError, require_writable
from udespe_engine.decision import plan_dose_optimisation
from udespe_engine.escalation import NextCohortAdvice
from udespe_engine.meeting import with_event
from udespe_engine.project import Project, is_project, with_files_beside, write_project
from udespe_engine.study import write_study
from udespe_engine.workflows import EscalationOutcome
from udespe_gui.state.document import Document


def save_document(document: Document, path: Path, advice: NextCohortAdvice | None, stale: bool) -> dict[str, Any]:
    """Gives the parts of the document that saving changes."""
    study, history = document.study, document.history
    require_writable(path, inputs=study.data.files.values())
    if not is_project(path):
        write_study(study := with_files_beside(study, path.resolve().parent), path)
        return {"study": study, "saved": study, "path": path.resolve(), "filed": None}
    allocation, analysis = None, document.results.analysis if document.results and not stale else None
    with suppress(InputError):  # the design has nobody to allocate
        allocation = plan_dose_optimisation(analysis, advice) if analysis and advice else None
    next_cohort = EscalationOutcome(path, advice, allocation).document if advice else None
    history = with_event(history, "Saved", analysis.recommendation.headline if analysis else "")
    project = Project(study, document.latest, document.earlier, document.questions, history, next_cohort)
    write_project(project, path)
    kept = {"record": project.results, "history": history, "filed": project}
    return {"study": study, "saved": study, "path": path.resolve(), **kept}
