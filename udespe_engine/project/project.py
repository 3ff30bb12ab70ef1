"""A project, and the members of its file. docs/reference/project-file.md describes them."""

import datetime
import io
import json
import re
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

import numpy as np
from pydantic import TypeAdapter

from udespe_engine.base import (
    InputError,
    Problem,
    in_memory_file_at,
    keep_in_memory,
    now,
    read_bytes,
    remove_drafts,
    software_versions,
    write_atomically,
)
from udespe_engine.data import MAX_FILE_MIB
from udespe_engine.meeting import MeetingQuestions, ProjectHistory
from udespe_engine.output import JsonObject
from udespe_engine.project.archive import damaged, is_project, json_text, read_archive, write_archive
from udespe_engine.project.saved_analysis import SavedAnalysis
from udespe_engine.study import (
    TABLE_KINDS,
    Study,
    build_settings,
    document_text,
    load_study,
    parse_document,
    study_document,
    with_settings,
)

_HISTORY = TypeAdapter(ProjectHistory)


@dataclass(frozen=True)
class Project:
    """A study with all that is saved beside it: its results, the earlier cut, the meeting's questions and a history."""

    study: Study
    results: SavedAnalysis | None = None  # with its own study and data, which the project's may have moved on from
    earlier: SavedAnalysis | None = None  # the data cut before
    questions: MeetingQuestions = field(default_factory=MeetingQuestions)
    history: ProjectHistory = ()
    next_cohort: JsonObject | None = None  # as `escalate --json` prints it; for the record alone


def open_project(path: Path) -> Project:
    """Open a project file, or a study file as a project that has nothing else. Raises `InputError` if it cannot."""
    return read_project(path) if is_project(path) else Project(load_study(path))


def write_project(project: Project, path: Path) -> None:
    """Save a project as one file, which holds a copy of every data table. Raises `InputError` if it cannot."""
    members: dict[str, bytes] = {}

    def store_table(file: Path) -> str:
        """Add a data file to the members, and return its name there."""
        table = in_memory_file_at(file) or in_memory_file_at(keep_in_memory(file.name, read_bytes(file, MAX_FILE_MIB)))
        assert table
        name = f"data/{table.sha256[:16]}/{_safe_file_name(table.name)}"
        members[name] = table.content
        return name

    members["study.toml"] = document_text(study_document(project.study, store_table))
    members["history.json"] = _HISTORY.dump_json(project.history, indent=1)
    members["questions.json"] = project.questions.model_dump_json(indent=1).encode()
    if project.next_cohort:
        members["next-cohort.json"] = json_text(project.next_cohort)
    for folder, saved in (("results", project.results), ("earlier", project.earlier)):
        if saved:
            members[f"{folder}/study.toml"] = document_text(study_document(saved.study, store_table))
            members[f"{folder}/analysis.json"] = json_text(saved.document)
            fits = {"date": saved.when.isoformat(), "software": saved.software, **saved.fits}
            members[f"{folder}/fits.json"] = json_text(fits)
            for name, array in saved.arrays.items():
                np.save(packed := io.BytesIO(), array, allow_pickle=False)
                members[f"{folder}/arrays/{name}.npy"] = packed.getvalue()
    write_archive(path, {"saved": now().isoformat(), "software": software_versions()}, members)


def read_project(path: Path) -> Project:
    """Read a project file, keeping its tables in memory. Raises `InputError` if it is damaged or too new."""
    _, members = read_archive(path)

    def study_at(name: str) -> Study:
        document, locate = parse_document(members[name], path)
        for kind in TABLE_KINDS:  # only its own members: a project must not make the program read anything else
            if member := document.get("data", {}).get(kind):
                document["data"][kind] = keep_in_memory(_safe_file_name(PurePosixPath(member).name), members[member])
        return build_settings(Study, document, locate)

    def saved_analysis_in(folder: str) -> SavedAnalysis | None:
        if f"{folder}/study.toml" not in members:
            return None

        fits, prefix = json.loads(members[f"{folder}/fits.json"]), f"{folder}/arrays/"
        arrays = {
            name.removeprefix(prefix).removesuffix(".npy"): np.load(io.BytesIO(content), allow_pickle=False)
            for name, content in members.items()
            if name.startswith(prefix)
        }
        when, versions = datetime.datetime.fromisoformat(fits.pop("date")), fits.pop("software")
        document = json.loads(members[f"{folder}/analysis.json"])
        study = study_at(f"{folder}/study.toml")
        return SavedAnalysis(study=study, when=when, software=versions, document=document, fits=fits, arrays=arrays)

    try:
        project = Project(
            study=study_at("study.toml"),
            results=saved_analysis_in("results"),
            earlier=saved_analysis_in("earlier"),
            questions=MeetingQuestions.model_validate_json(members["questions.json"]),
            history=_HISTORY.validate_json(members["history.json"]),
            next_cohort=json.loads(members.get("next-cohort.json", b"null")),
        )
    except (KeyError, TypeError, ValueError, AttributeError, EOFError, MemoryError):
        raise damaged(path, "a part of it is missing, or cannot be read") from None
    remove_drafts(path)
    return project


def with_files_beside(study: Study, folder: Path) -> Study:
    """Write a project's in-memory tables into a folder, and return the study pointing to them.

    This is for saving a study file, which can only point to its data. If a different file already has one of the names,
    it raises `InputError` and writes nothing.
    """
    in_memory = {kind: file for kind, path in study.data.files.items() if (file := in_memory_file_at(path))}
    for file in in_memory.values():
        clash = any(other.name == file.name and other.sha256 != file.sha256 for other in in_memory.values())
        if clash or ((target := folder / file.name).exists() and read_bytes(target, MAX_FILE_MIB) != file.content):
            message = "The study needs its data beside it, and another file has this name."
            raise InputError(Problem(message, "Save it in an empty folder.", folder / file.name))
    for file in in_memory.values():
        write_atomically(folder / file.name, file.content)
    return with_settings(study, {f"data.{kind}": (folder / file.name).resolve() for kind, file in in_memory.items()})


def _safe_file_name(name: str) -> str:
    """Make a name that every system allows, and that names no other folder."""
    return re.sub(r'[\\/:*?"<>|\x00-\x1f\ud800-\udfff]', "_", name).strip(". ") or "table"
