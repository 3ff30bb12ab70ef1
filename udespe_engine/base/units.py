"""Units of dose, concentration and time."""

import re
from dataclasses import dataclass
from typing import NamedTuple

MILLIGRAMS = {"g": 1e3, "mg": 1.0, "µg": 1e-3, "ng": 1e-6, "pg": 1e-9}  # in each unit of mass
_MILLIMOLES = {"mol": 1e3, "mmol": 1.0, "µmol": 1e-3, "nmol": 1e-6, "pmol": 1e-9}
_LITRES = {"L": 1.0, "dL": 0.1, "mL": 1e-3, "µL": 1e-6}
_MOLAR = {"mM": "mmol/L", "µM": "µmol/L", "nM": "nmol/L", "pM": "pmol/L"}
_BODY = ("kg", "m²")
# The hours in each unit of time, under each of its spellings.
HOURS = {
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 1.0),
    **dict.fromkeys(("s", "sec", "seconds"), 1 / 3600),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 1 / 60),
    **dict.fromkeys(("d", "day", "days"), 24.0),
    **dict.fromkeys(("wk", "week", "weeks"), 168.0),
}
_AMOUNTS = MILLIGRAMS | _MILLIMOLES
# In their standard spellings, as are the units of concentration.
DOSE_UNITS = (*_AMOUNTS, *(f"{amount}/{size}" for size in _BODY for amount in _AMOUNTS))
CONCENTRATION_UNITS = (*(f"{amount}/{volume}" for amount in _AMOUNTS for volume in _LITRES), *_MOLAR)
_BY_FOLDED = {name.casefold(): name for name in (*DOSE_UNITS, *CONCENTRATION_UNITS, *HOURS)}


def standard_spelling(unit: str) -> str:
    """Spell a unit in the standard way, or leave it as typed if it is not known.

    `UG/ML`, `mcg/ml` and `ug.mL-1` all become `µg/mL`.
    """
    folded = re.sub(r"\^?[-−⁻][1¹]$", "", unit.strip().casefold())
    folded = re.sub(r"\s*(?:/|\bper\b|_per_|[_.·*\s])\s*", "/", folded).replace("m^2", "m²").replace("m2", "m²")
    folded = re.sub(r"\b(?:u|mc|micro)(?=g|m|l)", "µ".casefold(), folded)
    return _BY_FOLDED.get(folded) or _BY_FOLDED.get("".join(unit.casefold().split()), unit.strip())


class _UnitParts(NamedTuple):
    size: float  # in milligrams or millimoles; per litre for a concentration
    molar: bool
    per: str  # "L" for any concentration; "kg", "m²" or nothing for a dose


def _parts(unit: str | None) -> _UnitParts | None:
    if unit not in (*DOSE_UNITS, *CONCENTRATION_UNITS):
        return None
    amount, _, per = _MOLAR.get(unit or "", unit or "").partition("/")
    return _UnitParts(_AMOUNTS[amount] / _LITRES.get(per, 1.0), amount in _MILLIMOLES, "L" if per in _LITRES else per)


def conversion_factor(unit: str, into: str) -> float | None:
    """Return what a dose or a concentration in `unit` is multiplied by to give it in `into`.

    Both are in their standard spelling. None means that there is no such factor, as between mass and moles.
    """
    one, other = _parts(unit), _parts(into)
    if unit == into:
        return 1.0
    if one and other and (one.molar, one.per) == (other.molar, other.per):
        return one.size / other.size
    return None


@dataclass(frozen=True)
class Units:
    """The units of a study's doses and concentrations; None where one is not stated.

    Where one can be converted into the other, volumes come out in litres. Otherwise values are used as given.
    """

    dose: str | None = None
    concentration: str | None = None
    molar_mass: float | None = None  # g/mol

    @property
    def convertible(self) -> bool:
        """Whether the dose can be converted into the concentration's amount, so that volumes are in litres."""
        return self._scale is not None

    @property
    def scale(self) -> float:
        """The concentration that one unit of dose gives in one unit of volume; 1 if the units are not `known`."""
        return self._scale or 1.0

    @property
    def _scale(self) -> float | None:
        dose, level = _parts(self.dose), _parts(self.concentration)
        if not dose or not level or dose.per == "L" or level.per != "L":
            return None
        if dose.molar == level.molar:
            return dose.size / level.size
        return dose.size / level.size * self.molar_mass ** (1 if dose.molar else -1) if self.molar_mass else None

    @property
    def concentration_label(self) -> str:
        """The unit of concentration for an axis or a table, or "DV units"."""
        return self.concentration or "DV units"

    @property
    def volume_label(self) -> str:
        """The unit of volume: "L", "L/kg" or "L/m²", or dose per concentration if the units are not `known`."""
        if not self.convertible:
            return f"({self.dose or 'AMT'} per {self.concentration or 'DV'})"
        return "/".join(["L", *(self.dose or "").split("/")[1:]])
