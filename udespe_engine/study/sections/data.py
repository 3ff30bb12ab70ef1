"""The `[data]` section: where the tables are, and every answer that reading them has needed."""

from pathlib import Path
from typing import Annotated, Literal, get_args

from pydantic import Field, StringConstraints, field_validator

from udespe_engine.study.sections.section import Number, Positive, Section

# The tables that a study can have; each is also the key of its path.
TableKind = Literal["pk", "patients", "doses", "demographics", "tumours"]
TABLE_KINDS: tuple[TableKind, ...] = get_args(TableKind)


class Exclusion(Section):
    """A sample or a dose that the user has set aside, with the reason.

    It names its record by content, not by row, so that it still holds in the next data cut.
    """

    id: str
    time: Number  # as `check` shows it
    record: Literal["sample", "dose"] = "sample"
    value: Number | None = None  # the DV or AMT; if it is corrected, the record comes back
    reason: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=500)]

    @field_validator("id", mode="before")
    @classmethod
    def _id_as_text(cls, name: object) -> object:
        return str(name) if type(name) is int else name


class DataSettings(Section):
    """Where the tables are, and how to read them.

    A path of None means no such table. Any other None is left to the files; if they are unclear, the user is asked.
    """

    pk: Path | None = None
    patients: Path | None = None
    doses: Path | None = None
    demographics: Path | None = None
    tumours: Path | None = None
    pk_sheet: str | None = None
    patients_sheet: str | None = None
    doses_sheet: str | None = None
    demographics_sheet: str | None = None
    tumours_sheet: str | None = None
    pk_columns: dict[str, str] = Field(default_factory=dict)  # role: header, or "" for no column
    patients_columns: dict[str, str] = Field(default_factory=dict)
    doses_columns: dict[str, str] = Field(default_factory=dict)
    demographics_columns: dict[str, str] = Field(default_factory=dict)
    tumours_columns: dict[str, str] = Field(default_factory=dict)
    where: dict[str, str] = Field(default_factory=dict)  # header: the value that a row must have there to be kept
    encoding: str | None = None
    decimal: Literal["point", "comma"] | None = None
    date_order: Literal["day-month", "month-day"] | None = None
    time_from: Literal["start", "day"] | None = None  # whether TIME counts from the first dose or from each day
    dose_time: str | None = None  # the time of day, as in "08:00", of doses that have only a date
    dose_rows: Literal["single", "every"] | None = None  # a dose beside every sample is one at time 0, or one each
    dose_unit: str | None = None
    concentration_unit: str | None = None
    molar_mass: Positive | None = None  # g/mol
    lloq: Positive | None = None  # the limit of quantification, in the unit of DV
    intravenous: str | None = None  # the CMT, ADM or ROUTE value of the intravenous doses, or "none"
    dosing: Literal["complete", "sampling-days"] | None = None  # every dose is listed, or planned ones are to be added
    tumour_time: Literal["hours", "days", "weeks"] | None = None  # the unit of the scans' times
    tumour_change: Literal["fraction", "percent"] | None = None  # the scale of a change from baseline
    exclude: tuple[Exclusion, ...] = ()

    @field_validator("where", mode="before")
    @classmethod
    def _values_as_text(cls, where: object) -> object:
        return {key: str(value) for key, value in where.items()} if isinstance(where, dict) else where

    @field_validator("intravenous", mode="before")
    @classmethod
    def _compartment_as_text(cls, compartment: object) -> object:
        return str(compartment) if type(compartment) is int else compartment

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            b"ID".decode(encoding or "ascii", errors="ignore")
        except (LookupError, ValueError):
            raise ValueError("the encoding is not known; write one such as utf-8, cp1251 or shift_jis") from None
        return encoding

    @field_validator("dose_time")
    @classmethod
    def _clock_time(cls, clock: str | None) -> str | None:
        hours, _, minutes = (clock or "0:00").partition(":")
        if not (hours.isdecimal() and int(hours) < 24 and len(minutes) == 2 and "00" <= minutes <= "59"):
            raise ValueError('write the time of day on the 24-hour clock, as in "08:00"')
        return clock

    @property
    def files(self) -> dict[TableKind, Path]:
        """The path of each table that the study has."""
        return {kind: path for kind in TABLE_KINDS if (path := getattr(self, kind))}

    def columns(self, kind: TableKind) -> dict[str, str]:
        """Return the header that the user has chosen for each role in one table, with the roles in capitals."""
        return {role.upper(): header for role, header in getattr(self, f"{kind}_columns").items()}
