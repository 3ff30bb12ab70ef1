"""The study file on disk."""

import os
import re
import tomllib
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import tomli_w

from udespe_engine.base import InputError, Problem, decode_text, read_bytes, write_atomically
from udespe_engine.study.editing import KeyPath, Locate, build_settings
from udespe_engine.study.sections.data.files import TABLE_KINDS
from udespe_engine.study.study import STUDY_FORMAT, Study

_UPDATE = "Update U-DESPE to open it."
_QUOTED_PATH = re.compile(rf'(\b(?:{"|".join(TABLE_KINDS)})\s*=\s*)"([^"\n]*\\[^"\n]*)"')


def load_study(path: Path) -> Study:
    """Read a study file, and make the paths of its data files absolute. Raises `InputError` if it is not valid."""
    document, locate = read_document(path)
    if is_plan(document):
        problem = Problem("This is a simulation plan, not a study.", "Give it to `udespe simulate`.")
        raise InputError(locate(("truth",), problem))
    data = document.get("data")
    for key in TABLE_KINDS:
        if isinstance(data, dict) and isinstance(data.get(key), str):
            if not data[key].isprintable():
                problem = Problem(f"data.{key} holds a control character.", "Write paths with / in place of \\.")
                raise InputError(locate(("data", key), problem))
            data[key] = (path.parent / data[key].replace("\\", "/")).resolve()
    return build_settings(Study, document, locate)


def read_document(path: Path) -> tuple[dict[str, Any], Locate]:
    """Read the keys of a study file or a plan from disk, as `parse_document` returns them."""
    return parse_document(read_bytes(path, limit_mib=1), path)


def parse_document(content: bytes, path: Path) -> tuple[dict[str, Any], Locate]:
    """Parse TOML into unchecked keys, and a function that gives a problem with one of them its line.

    Raises `InputError` if it is not TOML, or is of a later format than this version reads.
    """
    text, _ = decode_text(content, path)
    document = _parse(_QUOTED_PATH.sub(_as_windows_wrote_it, text), path)
    version = document.get("format", STUDY_FORMAT)
    if isinstance(version, int) and version > STUDY_FORMAT:
        message = f"This study file has format {version}; this version of U-DESPE reads up to {STUDY_FORMAT}."
        raise InputError(Problem(message, _UPDATE, path))
    return document, lambda at, problem: replace(problem, file=path, row=_line_of(text, at))


def is_plan(document: dict[str, Any]) -> bool:
    """Say whether these keys are a simulation plan's: it has no `[data]`, and has a key that only a plan can have."""
    design = document.get("design")
    keys = {*document, *(design if isinstance(design, dict) else ())}
    return "data" not in document and bool(keys & {"truth", "escalation_patients", "sample_times"})


def write_study(study: Study, path: Path) -> None:
    """Write a study file, with the paths of the data files relative to it.

    Raises `InputError` if it cannot be written, or would replace a study file of a later format.
    """
    if path.is_file():
        try:
            read_document(path)
        except InputError as error:
            if error.problems[0].remedy == _UPDATE:  # it holds what this version would lose
                raise
    write_document(study_document(study, lambda file: _relative(file, path.resolve().parent)), path)


def study_document(study: Study, name_of: Callable[[Path], str]) -> dict[str, Any]:
    """Turn a study into the keys of its file. `name_of` gives the text that stands for each data file's path.

    Defaults are written out too, so that a later change of default cannot move a result.
    """
    document = study.model_dump(mode="json", by_alias=True, exclude_none=True)
    document["data"] = {key: value for key, value in document["data"].items() if value not in ({}, [])}
    document["data"] |= {kind: name_of(file) for kind, file in study.data.files.items()}
    return document


def document_text(document: dict[str, Any]) -> bytes:
    """Write keys as TOML in UTF-8, with the regimens last. It takes `regimen` out of `document`."""
    listed = ({"name": r["name"], "dose": r["dose"], **r} for r in document.pop("regimen"))
    regimens = [{key: value for key, value in regimen.items() if value != []} for regimen in listed]
    parts = [tomli_w.dumps(document), *("[[regimen]]\n" + tomli_w.dumps(regimen) for regimen in regimens)]
    return "\n".join(parts).encode()


def write_document(document: dict[str, Any], path: Path) -> None:
    """Write the keys of a study or a plan to a file."""
    write_atomically(path, document_text(document))


def _as_windows_wrote_it(setting: re.Match[str]) -> str:
    """Repair a pasted path, whose backslashes TOML reads as escapes. Where that cannot be meant, they part folders."""
    try:
        if tomllib.loads(f'path = "{setting[2]}"')["path"].isprintable():
            return setting[0]
    except ValueError:
        pass
    return '{}"{}"'.format(setting[1], setting[2].replace("\\", "/"))


def _parse(text: str, path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        line = re.search(r"line (\d+)", str(error))
        raise InputError(
            Problem(
                f"This is not a valid study file: {error}.",
                'A study file is TOML: text goes in "quotes", decimals use a point, and paths use /.',
                path,
                row=int(line[1]) if line else None,
            )
        ) from None


def _relative(target: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(target, folder)).as_posix()
    except ValueError:  # another drive, on Windows
        return target.as_posix()


def _line_of(text: str, at: KeyPath) -> int | None:
    """Find the line that sets a key, or failing that the nearest section or key that holds it."""
    section: KeyPath = ()
    repeats: dict[str, int] = {}
    best, depth = None, 0
    for number, line in enumerate(text.split("\n"), start=1):
        if heading := re.match(r"\s*(\[\[?)\s*([\w.-]+)\s*\]", line):
            here = section = tuple(heading[2].split("."))
            if heading[1] == "[[":
                repeats[heading[2]] = repeats.get(heading[2], -1) + 1
                here = section = (*section, repeats[heading[2]])
        elif key := re.match(r"\s*([\w.-]+)\s*=", line):
            here = (*section, *key[1].split("."))
        else:
            continue
        if len(here) > depth and at[: len(here)] == here:
            best, depth = number, len(here)
    return best
