"""Saves the open study as a project, or as a study file."""

from contextlib import suppress
from pathlib import Path

from udespe_engine.base import InputError, require_writable
from udespe_engine.decision import plan_dose_optimisation
from udespe_engine.escalation import NextCohortAdvice
from udespe_engine.meeting import with_event
from udespe_engine.project import Project, is_project, with_files_beside, write_project
from udespe_engine.study import write_study
from udespe_engine.workflows import EscalationOutcome
from udespe_gui.state.document import Document, DocumentChanges


def save_document(document: Document, path: Path, advice: NextCohortAdvice | None, *, stale: bool) -> DocumentChanges:
    """Write a project or a study file, by the path's ending, and return the fields that saving changes.

    A project also stores the `advice` for the next cohort and, unless the results are `stale`, the allocation of the
    remaining patients. Raises `InputError` if the file cannot be written, or is one of the data files.
    """
    study, history = document.study, document.history
    require_writable(path, inputs=study.data.files.values())
    if not is_project(path):
        write_study(study := with_files_beside(study, path.resolve().parent), path)
        return {"study": study, "study_on_disk": study, "path": path.resolve(), "project_on_disk": None}
    analysis = document.results.analysis if document.results and not stale else None
    allocation = None
    with suppress(InputError):  # the design has nobody to allocate
        allocation = plan_dose_optimisation(analysis, advice) if analysis and advice else None
    next_cohort = EscalationOutcome(path, advice, allocation).document if advice else None
    history = with_event(history, "Saved", analysis.recommendation.headline if analysis else "")
    project = Project(
        study,
        results=document.analysis_to_save,
        earlier=document.earlier,
        questions=document.questions,
        history=history,
        next_cohort=next_cohort,
    )
    write_project(project, path)
    kept = {"saved_analysis": project.results, "history": history, "project_on_disk": project}
    return {"study": study, "study_on_disk": study, "path": path.resolve(), **kept}
