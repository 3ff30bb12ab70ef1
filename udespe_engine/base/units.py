"""Units of dose, concentration and time."""

import re
from dataclasses import dataclass

MILLIGRAMS = {"g": 1e3, "mg": 1.0, "µg": 1e-3, "ng": 1e-6, "pg": 1e-9}
_MILLIMOLES = {"mol": 1e3, "mmol": 1.0, "µmol": 1e-3, "nmol": 1e-6, "pmol": 1e-9}
_LITRES = {"L": 1.0, "dL": 0.1, "mL": 1e-3, "µL": 1e-6}
_MOLAR = {"mM": "mmol/L", "µM": "µmol/L", "nM": "nmol/L", "pM": "pmol/L"}
_BODY = ("kg", "m²")
HOURS = {
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 1.0),
    **dict.fromkeys(("s", "sec", "seconds"), 1 / 3600),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 1 / 60),
    **dict.fromkeys(("d", "day", "days"), 24.0),
    **dict.fromkeys(("wk", "week", "weeks"), 168.0),
}
_AMOUNTS = MILLIGRAMS | _MILLIMOLES
DOSE_UNITS = (*_AMOUNTS, *(f"{amount}/{size}" for size in _BODY for amount in _AMOUNTS))
CONCENTRATION_UNITS = (*(f"{amount}/{volume}" for amount in _AMOUNTS for volume in _LITRES), *_MOLAR)
_BY_FOLDED = {name.casefold(): name for name in (*DOSE_UNITS, *CONCENTRATION_UNITS, *HOURS)}


def standard_spelling(unit: str) -> str:
    """`UG/ML`, `mcg/ml` and `ug.mL-1` become `µg/mL`. A unit that is not known stays as typed."""
    folded = re.sub(r"\^?[-−⁻][1¹]$", "", unit.strip().casefold())
    folded = re.sub(r"\s*(?:/|\bper\b|_per_|[_.·*\s])\s*", "/", folded).replace("m^2", "m²").replace("m2", "m²")
    folded = re.sub(r"\b(?:u|mc|micro)(?=g|m|l)", "µ".casefold(), folded)
    return _BY_FOLDED.get(folded) or _BY_FOLDED.get("".join(unit.casefold().split()), unit.strip())


def _parts(unit: str | None) -> tuple[float, bool, str] | None:
    """The milligrams or millimoles in it, per litre for a concentration; whether it is molar; and what it is per."""
    if unit not in (*DOSE_UNITS, *CONCENTRATION_UNITS):
        return None
    amount, _, per = _MOLAR.get(unit or "", unit or "").partition("/")
    return _AMOUNTS[amount] / _LITRES.get(per, 1.0), amount in _MILLIMOLES, "L" if per in _LITRES else per


def conversion_factor(unit: str, into: str) -> float | None:
    """The factor between two doses or two concentrations; None if there is none."""
    one, other = _parts(unit), _parts(into)
    if unit == into:
        return 1.0
    return one[0] / other[0] if one and other and one[1:] == other[1:] else None


@dataclass(frozen=True)
class Units:
    """Where both units are known, volumes come out in litres; otherwise values are used as given."""

    dose: str | None = None
    concentration: str | None = None
    molar_mass: float | None = None  # g/mol

    @property
    def known(self) -> bool:
        return self._scale is not None

    @property
    def scale(self) -> float:
        """The concentration that one unit of dose gives in one unit of volume."""
        return self._scale or 1.0

    @property
    def _scale(self) -> float | None:
        dose, level = _parts(self.dose), _parts(self.concentration)
        if not dose or not level or dose[2] == "L" or level[2] != "L":
            return None
        if dose[1] == level[1]:
            return dose[0] / level[0]
        return dose[0] / level[0] * self.molar_mass ** (1 if dose[1] else -1) if self.molar_mass else None

    @property
    def concentration_label(self) -> str:
        return self.concentration or "DV units"

    @property
    def volume_label(self) -> str:
        if not self.known:
            return f"({self.dose or 'AMT'} per {self.concentration or 'DV'})"
        return "/".join(["L", *(self.dose or "").split("/")[1:]])
