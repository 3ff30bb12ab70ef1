"""Which column plays which role."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from udespe_engine.core.errors import InputError, Problem, Problems
from udespe_engine.core.units import standard_spelling
from udespe_engine.core.wording import listing, quoted, suggestion
from udespe_engine.data.table import Table

Kind = Literal["pk", "patients"]


@dataclass(frozen=True)
class Role:
    name: str
    meaning: str
    also: tuple[str, ...] = ()  # other headers that mean the same, as `_fold` leaves them
    required: bool = False


_ID = Role("ID", "patient", ("usubjid", "subjid", "subject", "subjectid", "patient", "patientid"), required=True)
ROLES: dict[Kind, tuple[Role, ...]] = {
    "pk": (
        _ID,
        Role("TIME", "time", required=True),
        Role("AMT", "dose given", ("amount",), required=True),
        Role("DV", "concentration", ("conc", "concentration"), required=True),
        Role("EVID", "kind of record"),
        Role("MDV", "not to be fitted"),
        Role("ADDL", "further doses", ("additionaldoses",)),
        Role("II", "hours between them", ("interdoseinterval",)),
        Role("BLQ", "below quantification", ("bql", "bloq", "cens")),
        Role("LLOQ", "limit of quantification"),
        Role("CMT", "compartment"),
        Role("DVID", "analyte", ("ytype", "analyte")),
        Role("RATE", "infusion rate"),
        Role("DUR", "infusion duration", ("tinf",)),
        Role("SS", "steady state"),
        Role("STUDY", "study"),
    ),
    "patients": (
        _ID,
        Role("REGIMEN", "regimen", required=True),
        Role("DLT", "dose-limiting toxicity"),
        Role("PD", "target engagement"),
        Role("EFFICACY", "tumour shrinkage"),
        Role("COHORT", "cohort"),
    ),
}
_UNIT = re.compile(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]")


def unit_of(header: str) -> str | None:
    match = _UNIT.fullmatch(header)
    return standard_spelling(match[2]) or None if match else None


def _fold(header: str) -> str:
    match = _UNIT.fullmatch(header)
    return re.sub(r"[\s_.#-]", "", match[1] if match else header).casefold()


def count_recognised(cells: Sequence[str], kinds: Sequence[Kind], chosen: Mapping[str, str]) -> int:
    """How many roles the cells name. Both tables have an ID, so alone it never reaches two."""
    folded = {_fold(cell) for cell in cells if 0 < len(cell) < 100}
    roles = {role for kind in kinds for role in ROLES[kind]}
    named = {name.upper(): _fold(header) for name, header in chosen.items()}
    return sum(bool(folded & {role.name.casefold(), *role.also, named.get(role.name)}) for role in roles)


def candidate_columns(header: Sequence[str], kind: Kind, chosen: Mapping[str, str]) -> dict[str, list[int]]:
    """The columns that could fill each role. The user's choice comes first, then the role's own name."""
    named = {role.upper(): name for role, name in chosen.items()}
    folded = [None if name in named.values() else _fold(name) for name in header]
    found = {}
    for role in ROLES[kind]:
        if role.name in named:
            wanted = named[role.name]
            exact = [c for c, name in enumerate(header) if name and name == wanted]
            loose = [c for c, name in enumerate(header) if name and name.casefold() == wanted.casefold()]
            found[role.name] = exact or loose
        else:
            own = [c for c, name in enumerate(folded) if name == role.name.casefold()]
            found[role.name] = own or [c for c, name in enumerate(folded) if name in role.also]
    return found


def map_columns(table: Table, kind: Kind, chosen: Mapping[str, str]) -> dict[str, int]:
    """Each role's column. Raises where a required role has none, or any role has two."""
    names = [role.name for role in ROLES[kind]]
    named = {role.upper(): header for role, header in chosen.items()}
    for name in named.keys() - names:
        raise InputError(Problem(f"{quoted(name)} is not a column role.", f"The roles are {listing(names, 20)}."))
    candidates = candidate_columns(table.header, kind, chosen)
    problems = Problems()
    columns: dict[str, int] = {}
    for role in ROLES[kind]:
        found, wanted = candidates[role.name], named.get(role.name)
        how = f"(on the Data tab, with --column {role.name}=HEADER, or under data.{kind}_columns)"
        if len(found) > 1:
            message = f"{listing(quoted(table.header[c]) for c in found)} could each be {role.name}."
            problems.add(table.problem(message, f"Rename one, or say which it is {how}.", column=found[1]))
        elif found and found[0] in columns.values():
            message = f"This column is chosen for {role.name} and for another role."
            problems.add(table.problem(message, f"Give each role its own column {how}.", column=found[0]))
        elif found:
            columns[role.name] = found[0]
        elif role.required or wanted:
            message = (
                f"The {role.name} column ({role.meaning}) is missing; the headers are "
                f"{listing(map(quoted, table.header), 12)}.{suggestion(wanted or role.name, table.header)}"
            )
            remedy = f"Add it, or say which column holds it {how}."
            problems.add(Problem(message, remedy, table.path, table.sheet, table.header_line, wanted or role.name))
    problems.raise_any()
    return columns
