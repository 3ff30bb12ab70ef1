"""The base of every section of the study file."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

Number = Annotated[float, Field(strict=True)]  # strict, so that "3" in quotes, or true, is refused
Positive = Annotated[float, Field(strict=True, gt=0)]
Probability = Annotated[float, Field(strict=True, gt=0, lt=1)]
Count = Annotated[int, Field(strict=True, ge=1)]


class Section(BaseModel):
    """A part of the study file. Its fields are the file's keys; it is frozen, and refuses unknown keys, NaN and ∞."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, validate_default=True)
