"""The time that is written into projects and reports."""

import datetime


def now() -> datetime.datetime:
    """Return the local time to the second, with its time zone."""
    return datetime.datetime.now().astimezone().replace(microsecond=0)
