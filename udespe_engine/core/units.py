"""Units of dose, concentration and time."""

from dataclasses import dataclass

MILLIGRAMS = {"g": 1e3, "mg": 1.0, "µg": 1e-3, "ng": 1e-6}
MILLIGRAMS_PER_LITRE = {"mg/L": 1.0, "µg/mL": 1.0, "µg/L": 1e-3, "ng/mL": 1e-3, "ng/L": 1e-6, "pg/mL": 1e-6}
HOURS = {
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 1.0),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 1 / 60),
    **dict.fromkeys(("d", "day", "days"), 24.0),
}


def standard_spelling(unit: str) -> str:
    """`UG/ML` and `mcg/ml` become `µg/mL`. A unit that is not known stays as typed."""
    folded = unit.replace(" ", "").casefold().replace("mcg", "ug").replace("ug", "µg").casefold()
    known = (*MILLIGRAMS, *MILLIGRAMS_PER_LITRE, *HOURS)
    return next((name for name in known if name.casefold() == folded), unit.strip())


@dataclass(frozen=True)
class Units:
    """Where both units are known, volumes come out in litres; otherwise values are used as given."""

    dose: str | None = None
    concentration: str | None = None

    @property
    def known(self) -> bool:
        return self.dose in MILLIGRAMS and self.concentration in MILLIGRAMS_PER_LITRE

    @property
    def scale(self) -> float:
        """The concentration that one unit of dose gives in one unit of volume."""
        if not self.known:
            return 1.0
        return MILLIGRAMS[self.dose or ""] / MILLIGRAMS_PER_LITRE[self.concentration or ""]

    @property
    def concentration_label(self) -> str:
        return self.concentration or "DV units"

    @property
    def volume_label(self) -> str:
        return "L" if self.known else f"({self.dose or 'AMT'} per {self.concentration or 'DV'})"
