"""Which column plays which role. A role is what a column is for, such as ID, TIME or DV, whatever its header."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

from udespe_engine.base import (
    CONCENTRATION_UNITS,
    DOSE_UNITS,
    HOURS,
    Answer,
    InputError,
    Problem,
    Problems,
    listing,
    quoted,
    standard_spelling,
    suggestion,
)
from udespe_engine.data.formats.table import Table
from udespe_engine.study import TableKind


@dataclass(frozen=True)
class Role:
    """One purpose that a column can serve, with the headers that it is recognised by."""

    name: str
    meaning: str  # in a few words, for the user
    also: str = ""  # other headers that mean the same, as `fold` leaves them; those before a ";" come first
    required: bool = False
    units: Collection[str] = ()  # that may follow the header without brackets, as in Conc_ng_mL
    name_comes_first: bool = True  # or else another header that could mean it raises a question

    @cached_property
    def tiers(self) -> list[list[str]]:
        """The folded headers that mean this role, in groups from the most preferred. Two from one group are a tie."""
        headers = (";" if self.name_comes_first else " ").join((self.name.casefold(), self.also))
        return [tier.split() for tier in headers.split(";")]


_ID = Role(
    "ID",
    "patient",
    "usubjid; subjid subject subjectid patient patientid; subj subjectno subjectnumber patientno patientnumber "
    "participant participantid ptid",
    required=True,
)
_TIME = Role(
    "TIME",
    "time",
    "afrlt; pcdtc exstdtc ecstdtc; datetime dateandtime sampledatetime collectiondatetime dosedatetime "
    "startdatetime; tafd tsfd timeafterfirstdose timesincefirstdose timefromfirstdose elapsedtime; "
    "actualtime clocktime sampletime samplingtime collectiontime dosetime dosingtime starttime; hours hour",
    required=True,
    units=HOURS,
)
_DATE = Role("DATE", "date", "dat1 dat2 dat3; sampledate samplingdate collectiondate dosedate dosingdate startdate")
_DAY = Role("DAY", "study day", "studyday")
_AMT = Role(
    "AMT", "dose given", "amount; exdose ecdose; dose doseamount dosegiven actualdose", required=True, units=DOSE_UNITS
)
_EVID = Role("EVID", "kind of record", "eventid")
_REPEATS = (
    Role("ADDL", "further doses", "additionaldoses"),
    Role("II", "hours between them", "interdoseinterval; dosinginterval", units=HOURS),
)
_DOSING = (
    Role("CMT", "compartment", "compartment"),
    Role("RATE", "infusion rate", "infusionrate"),
    Role("DUR", "infusion duration", "tinf; infusionduration infusiontime infdur exdur; dur1 dur2", units=HOURS),
    Role("SS", "steady state", "steadystate"),
    Role("ROUTE", "route", "exroute ecroute; adm admid administrationid"),
    Role("AMTU", "unit of the dose", "exdosu ecdosu doseu doseunit doseunits amtunit"),
)
# The roles of each table. An earlier role has the first claim on a column.
ROLES: dict[TableKind, tuple[Role, ...]] = {
    "pk": (
        _ID,
        _TIME,
        _AMT,
        Role(
            "DV",
            "concentration",
            "conc concentration; pcstresn; pcstresc; pcorres; aval; cp cobs lidv observation plasmaconc "
            "plasmaconcentration drugconc drugconcentration observedconcentration; y",
            required=True,
            units=CONCENTRATION_UNITS,
        ),
        _EVID,
        Role("MDV", "not to be fitted", "ignoredobservation"),
        *_REPEATS,
        Role("BLQ", "below quantification", "bql bloq cens; blqfn; blqfl; blqflag; pcstresc; pcorres"),
        Role("LLOQ", "limit of quantification", "pclloq alloq; loq", units=CONCENTRATION_UNITS),
        Role("DVID", "analyte", "ytype analyte; pctestcd paramcd; obsid observationid"),
        *_DOSING,
        _DATE,
        _DAY,
        Role("DVU", "unit of the concentration", "pcstresu; pcorresu; avalu concu concunit concunits dvunit"),
        Role("SPECIMEN", "plasma or other", "pcspec matrix"),
        Role("OCC", "occasion", "occasion; period"),
        Role("STUDY", "study"),
    ),
    "patients": (
        _ID,
        Role("REGIMEN", "regimen", "arm doselevel dosegroup; treatment; dose", required=True, units=DOSE_UNITS),
        Role("DLT", "dose-limiting toxicity", "doselimitingtoxicity"),
        Role("PD", "target engagement"),
        Role("EFFICACY", "tumour shrinkage"),
        Role("COHORT", "cohort"),
        Role("FOLLOWUP", "days followed", "followupdays daysfollowed daysoffollowup fudays"),
        Role("SAFETY2", "second toxicity", "secondsafety secondtoxicity"),
        Role("STUDY", "study", "studyid; trial protocol"),
        Role("PATIENTS", "number of patients, in a table of counts"),
    ),
    "doses": (
        _ID,
        _TIME,
        _AMT,
        _DATE,
        Role("END", "end of dosing", "exendtc ecendtc enddatetime enddate stopdate; endtime stoptime"),
        Role("FREQ", "how often", "exdosfrq ecdosfrq frequency"),
        *_REPEATS,
        _EVID,
        *_DOSING,
        _DAY,
        Role("DRUG", "which drug", "extrt ectrt"),
        Role("GIVEN", "whether it was taken", "exoccur ecoccur taken"),
    ),
    "demographics": (_ID,),
    "tumours": (
        _ID,
        Role("DAY", "time of the scan", "ady trdy studyday days; week weeks; time", required=True, units=HOURS),
        Role(
            "SIZE",
            "sum of diameters",
            "sld sod sumdiam sumofdiameters sumoflongestdiameters tumoursize tumorsize tumourburden tumorburden",
        ),
        Role("CHANGE", "change from baseline", "pchg psld percentchange changefrombaseline sldchange"),
    ),
}
# In a patients table with no IDs, these take the place of the roles of the same names.
_OF_COUNTS = {
    role.name: role
    for role in (
        Role("REGIMEN", "regimen", "dose arm dosegroup treatment; doselevel", required=True, units=DOSE_UNITS),
        Role(
            "DLT",
            "patients with a DLT",
            "dlts ndlt ndlts numdlt numdlts nodlts noofdlts numberofdlts patientswithdlt patientswithdlts "
            "patientswithadlt doselimitingtoxicity doselimitingtoxicities dltn dltsn dltspatients dltsevaluable; "
            "events tox ntox toxicities numtoxicities",
        ),
        Role(
            "PATIENTS",
            "number of patients",
            "n total npatients npts pts numpatients nopatients noofpatients numberofpatients subjects nsubjects "
            "treated patientstreated evaluable nevaluable evaluablepatients dltevaluable",
            name_comes_first=False,
        ),
    )
}
_BRACKETED = re.compile(r"(?s)(.+?)\s*[(\[（]([^()\[\]]*)[)\]）]")
_SUFFIXED = re.compile(r"(?:[\s,_./]+in)?[\s,_./]+")
_UNIT_BESIDE = {"AMTU": "AMT", "DVU": "DV"}


def fold_header(header: str) -> str:
    """Reduce a header to what is compared: without its bracketed unit, case, spaces and punctuation."""
    match = _BRACKETED.fullmatch(header)
    return re.sub(r"[\s_.#?/*-]", "", match[1] if match else header).casefold()


@lru_cache(maxsize=4096)
def _suffixed(header: str) -> tuple[str, str | None]:
    """Split a header from a unit that ends it: `Conc_ng_mL` gives conc and ng/mL."""
    for gap in _SUFFIXED.finditer(header[:100]):
        unit = standard_spelling(header[gap.end() :].strip("._"))
        if unit in HOURS or unit in DOSE_UNITS or unit in CONCENTRATION_UNITS:
            return fold_header(header[: gap.start()]), unit
    return "", None


def unit_of(header: str, among: Collection[str] = ()) -> str | None:
    """Return a header's unit: whatever stands in brackets, or else an ending that is `among` those given; or None."""
    if match := _BRACKETED.fullmatch(header):
        return standard_spelling(match[2]) or None
    unit = _suffixed(header)[1]
    return unit if unit in among else None


def candidate_columns(header: Sequence[str], kind: TableKind, chosen: Mapping[str, str]) -> dict[str, list[int]]:
    """List, for each role of this kind of table, the positions of the columns that could fill it.

    `chosen` holds the user's header for a role, or "" for no column, and comes first. Then comes the role's own name,
    and then its other headers.
    """
    by_name: dict[str, list[int]] = {}
    for column, name in enumerate(header):
        if 0 < len(name) < 100 and name not in chosen.values():
            by_name.setdefault(fold_header(name), []).append(column)
    candidates: dict[str, list[int]] = {}
    for role in ROLES[kind]:
        if role.name in chosen:
            wanted = chosen[role.name]
            exact = [c for c, name in enumerate(header) if name and name == wanted]
            candidates[role.name] = exact or [
                c for c, name in enumerate(header) if name and name.casefold() == wanted.casefold()
            ]
            continue
        if kind == "patients" and not candidates.get("ID"):
            role = _OF_COUNTS.get(role.name, role)
        elif role.name == "PATIENTS":  # beside IDs, a column of that name counts nothing
            candidates[role.name] = []
            continue
        taken = {c for columns in candidates.values() for c in columns}
        tiers = [[c for name in tier for c in by_name.get(name, ()) if c not in taken] for tier in role.tiers]
        if role.units and not any(tiers):
            split = {c: _suffixed(header[c]) for columns in by_name.values() for c in columns if c not in taken}
            tiers = [
                [c for c, (name, unit) in split.items() if name in tier and unit in role.units] for tier in role.tiers
            ]
        if role.name in _UNIT_BESIDE:
            beside = [c + 1 for c in candidates[_UNIT_BESIDE[role.name]]]
            tiers.append([c for name in ("unit", "units") for c in by_name.get(name, ()) if c in beside])
        candidates[role.name] = sorted(next(filter(None, tiers), []))
    return candidates


def roles_in(header: Sequence[str], kind: TableKind, chosen: Mapping[str, str]) -> set[str]:
    """Return the roles that at least one column of this header could fill."""
    return {role for role, columns in candidate_columns(header, kind, chosen).items() if columns}


def map_columns(
    table: Table, kind: TableKind, chosen: Mapping[str, str], excused: Collection[str] = ()
) -> dict[str, int]:
    """Settle the position of each role's column. A role that has none is left out.

    Raises `InputError` if a chosen column is missing, if a required role that is not `excused` has none, if a role has
    two, or if a column has two roles.
    """
    names = [role.name for role in ROLES[kind]]
    for name in chosen.keys() - names:
        raise InputError(Problem(f"{quoted(name)} is not a column role.", f"The roles are {listing(names, 30)}."))
    candidates = candidate_columns(table.header, kind, chosen)
    if candidates.get("DATE") or (kind == "doses" and candidates["DAY"]):
        excused = {*excused, "TIME"}
    problems = Problems()
    columns: dict[str, int] = {}
    for role in ROLES[kind]:
        matches, wanted = candidates[role.name], chosen.get(role.name)
        flag = "" if kind not in ("pk", "patients") else f" with --column {role.name}=HEADER,"
        how = f"(on the Data tab,{flag} or under data.{kind}_columns)"
        if len(matches) > 1:
            headers = [table.header[c] for c in matches]
            problem = table.problem(
                f"{listing(map(quoted, headers))} could each be {role.name}.",
                f"Rename one, or say which it is {how}.",
                column=matches[1],
            )
            distinct = [header for header in headers if headers.count(header) == 1]
            problems.add(
                replace(problem, answers=tuple(Answer(h, f"data.{kind}_columns.{role.name}", h) for h in distinct))
            )
        elif matches and matches[0] in columns.values():
            message = f"This column is chosen for {role.name} and for another role."
            problems.add(table.problem(message, f"Give each role its own column {how}.", column=matches[0]))
        elif matches:
            columns[role.name] = matches[0]
        elif wanted or (role.required and role.name not in excused):
            message = (
                f"The {role.name} column ({role.meaning}) is missing; the headers are "
                f"{listing(map(quoted, table.header), 12)}.{suggestion(wanted or role.name, table.header)}"
            )
            remedy = f"Add it, or say which column holds it {how}."
            if kind == "pk" and role.name in ("AMT", "DV"):
                remedy += " Doses may also come in a table of their own (data.doses or --doses)."
            problems.add(replace(table.problem(message, remedy), column=wanted or role.name))
    problems.raise_any()
    return columns
