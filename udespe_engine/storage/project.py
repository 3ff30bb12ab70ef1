"""A project, and the members of its file. docs/project-file.md describes them."""

import datetime
import io
import json
import re
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING

import numpy as np
from pydantic import TypeAdapter

from udespe_engine.core.data_settings import KINDS
from udespe_engine.core.errors import InputError, Problem
from udespe_engine.core.files import read_bytes, remove_drafts, write_atomically
from udespe_engine.core.held import held_at, hold
from udespe_engine.core.software import software
from udespe_engine.core.study import Study
from udespe_engine.core.study_edit import build, with_settings
from udespe_engine.core.study_file import document_text, load_study, parse_document, study_document
from udespe_engine.data.table import MAX_FILE_MIB
from udespe_engine.meeting.questions import Questions
from udespe_engine.report.json_values import Document
from udespe_engine.storage.archive import damaged, is_project, json_text, read_archive, write_archive
from udespe_engine.storage.history import History, now

if TYPE_CHECKING:  # it loads the numerical libraries, which `check --study` does not need
    from udespe_engine.storage.record import Record

_HISTORY = TypeAdapter(History)


@dataclass(frozen=True)
class Project:
    study: Study
    results: "Record | None" = None  # with its own study and data, which the project's may have moved on from
    earlier: "Record | None" = None  # the data cut before
    questions: Questions = field(default_factory=Questions)
    history: History = ()
    next_cohort: Document | None = None  # as `escalate --json` prints it; for the record alone


def open_project(path: Path) -> Project:
    """A study file is a project that has nothing else."""
    return read_project(path) if is_project(path) else Project(load_study(path))


def write_project(project: Project, path: Path) -> None:
    members: dict[str, bytes] = {}

    def stored(file: Path) -> str:
        held = held_at(file) or held_at(hold(file.name, read_bytes(file, MAX_FILE_MIB)))
        assert held
        members[name := f"data/{held.sha256[:16]}/{_plain(held.name)}"] = held.content
        return name

    members["study.toml"] = document_text(study_document(project.study, stored))
    members["history.json"] = _HISTORY.dump_json(project.history, indent=1)
    members["questions.json"] = project.questions.model_dump_json(indent=1).encode()
    if project.next_cohort:
        members["next-cohort.json"] = json_text(project.next_cohort)
    for folder, record in (("results", project.results), ("earlier", project.earlier)):
        if record:
            members[f"{folder}/study.toml"] = document_text(study_document(record.study, stored))
            members[f"{folder}/analysis.json"] = json_text(record.document)
            about = {"date": record.when.isoformat(), "software": record.software, **record.fits}
            members[f"{folder}/fits.json"] = json_text(about)
            for name, array in record.arrays.items():
                np.save(packed := io.BytesIO(), array, allow_pickle=False)
                members[f"{folder}/arrays/{name}.npy"] = packed.getvalue()
    write_archive(path, {"saved": now().isoformat(), "software": software()}, members)


def read_project(path: Path) -> Project:
    _, members = read_archive(path)

    def study_at(name: str) -> Study:
        document, locate = parse_document(members[name], path)
        for kind in KINDS:  # only its own members: a project must not make the program read anything else
            if member := document.get("data", {}).get(kind):
                document["data"][kind] = hold(_plain(PurePosixPath(member).name), members[member])
        return build(Study, document, locate)

    def record_in(folder: str) -> "Record | None":
        if f"{folder}/study.toml" not in members:
            return None
        from udespe_engine.storage.record import Record

        fits, start = json.loads(members[f"{folder}/fits.json"]), f"{folder}/arrays/"
        arrays = {
            name.removeprefix(start).removesuffix(".npy"): np.load(io.BytesIO(content), allow_pickle=False)
            for name, content in members.items()
            if name.startswith(start)
        }
        when, versions = datetime.datetime.fromisoformat(fits.pop("date")), fits.pop("software")
        document = json.loads(members[f"{folder}/analysis.json"])
        return Record(study_at(f"{folder}/study.toml"), when, versions, document, fits, arrays)

    try:
        project = Project(
            study_at("study.toml"),
            record_in("results"),
            record_in("earlier"),
            Questions.model_validate_json(members["questions.json"]),
            _HISTORY.validate_json(members["history.json"]),
            json.loads(members.get("next-cohort.json", b"null")),
        )
    except (KeyError, TypeError, ValueError, AttributeError, EOFError, MemoryError):
        raise damaged(path, "a part of it is missing, or cannot be read") from None
    remove_drafts(path)
    return project


def with_files_beside(study: Study, folder: Path) -> Study:
    """For a study file, which can only point to its data: writes out those that a project holds."""
    held = {kind: file for kind, path in study.data.files.items() if (file := held_at(path))}
    for file in held.values():
        clash = any(other.name == file.name and other.sha256 != file.sha256 for other in held.values())
        if clash or ((target := folder / file.name).exists() and read_bytes(target, MAX_FILE_MIB) != file.content):
            message = "The study needs its data beside it, and another file has this name."
            raise InputError(Problem(message, "Save it in an empty folder.", folder / file.name))
    for file in held.values():
        write_atomically(folder / file.name, file.content)
    return with_settings(study, {f"data.{kind}": (folder / file.name).resolve() for kind, file in held.items()})


def _plain(name: str) -> str:
    """A name that every system allows, and that names no other folder."""
    return re.sub(r'[\\/:*?"<>|\x00-\x1f\ud800-\udfff]', "_", name).strip(". ") or "table"
