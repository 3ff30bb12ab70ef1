"""The time that is written into projects and reports."""

import datetime


def now() -> datetime.datetime:
    return datetime.datetime.now().astimezone().replace(microsecond=0)
