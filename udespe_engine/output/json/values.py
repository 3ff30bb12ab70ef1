"""What every JSON document shares."""

import math
from dataclasses import asdict
from typing import Any

from udespe_engine.numerics import Interval

JsonObject = dict[str, Any]  # a JSON document, or an object inside one


def finite(value: Any) -> Any:
    """Make a value fit for JSON, at any depth of dictionaries and lists.

    NaN and infinity, which JSON lacks, become None, and an `Interval` becomes a dictionary.
    """
    if isinstance(value, Interval):
        value = asdict(value)
    if isinstance(value, dict):
        return {key: finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
