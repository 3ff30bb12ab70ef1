"""The four answers that an analysis can give."""

from typing import Literal

# Whether a regimen is recommended, or why none is.
Status = Literal["recommended", "too-early", "no-activity", "none-safe"]
_HEADLINES: dict[Status, str] = {
    "too-early": "Too early to recommend a regimen.",
    "no-activity": "No sign of activity so far.",
    "none-safe": "No regimen can be recommended.",
}


def status_headline(status: Status, regimen: str | None) -> str:
    """Put a status into one sentence. `regimen` is needed only where one is recommended."""
    return _HEADLINES.get(status, f"{regimen} is recommended.")
