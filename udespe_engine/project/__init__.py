"""Keeps a study with its data, results and history in one file.

`write_project` and `open_project` take a `Project` to disk and back. `restore_analysis` rebuilds its analysis from the
saved fits, and `verify_analysis` runs it all again and compares.
"""

from udespe_engine.project.archive import PROJECT_SUFFIX, is_project, require_project_name
from udespe_engine.project.autosave import Autosave
from udespe_engine.project.project import Project, open_project, with_files_beside, write_project
from udespe_engine.project.saved_analysis import (
    SavedAnalysis,
    earlier_cut_after_run,
    restore_analysis,
    to_saved_analysis,
    with_analysis_event,
)
from udespe_engine.project.verification import verify_analysis

__all__ = [
    "PROJECT_SUFFIX",
    "Autosave",
    "Project",
    "SavedAnalysis",
    "earlier_cut_after_run",
    "is_project",
    "open_project",
    "require_project_name",
    "restore_analysis",
    "to_saved_analysis",
    "verify_analysis",
    "with_analysis_event",
    "with_files_beside",
    "write_project",
]
