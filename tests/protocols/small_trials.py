"""A few patients' records, written by hand."""

import datetime

import tomli_w

from tests.protocols.simulator import write_csv
from udespe_engine.data import read_study_data
from udespe_engine.study import load_study

DAILY = {"name": "A", "dose": 100}
Q3W_BY_WEIGHT = {"name": "A", "dose": 2, "per": "kg", "schedule": "Q3W"}


def on_days(days, amount=100):
    return [(24 * (day - 1), amount) for day in days]


def dated(hours):
    return f"{datetime.datetime(2026, 3, 15, 8) + datetime.timedelta(hours=hours):%Y-%m-%d %H:%M}"


def read_trial(folder, doses, regimen=DAILY, columns=None, *, clock=float, amt="AMT", others=(), tables=None, **keys):
    """`doses` holds each patient's times and amounts, and `columns` each column of the patients table."""
    records = [["ID", "TIME", amt, "DV"]]
    for number, own in enumerate(doses, start=1):
        rows = [(time, amount, ".") for time, amount in own] + [(own[0][0] + hours, ".", 9 - hours) for hours in (1, 4)]
        records += [[number, clock(time), *rest] for time, *rest in sorted(rows, key=lambda row: row[0])]
    columns = {
        "ID": range(1, len(doses) + 1),
        "REGIMEN": [regimen["name"]] * len(doses),
        "DLT": [0] * len(doses),
        **(columns or {}),
    }
    tables = {"pk": records, "patients": [list(columns), *zip(*columns.values(), strict=True)], **(tables or {})}
    for kind, rows in tables.items():
        write_csv(folder / f"{kind}.csv", rows)
    data = {kind: f"{kind}.csv" for kind in tables} | keys.pop("data", {})
    (folder / "study.toml").write_text(
        tomli_w.dumps({"data": data, "regimen": [regimen, *others], **keys}), encoding="utf-8"
    )
    return read_study_data(load_study(folder / "study.toml"))


def warned(reading, words):
    return [warning for warning in reading.require_trial().warnings if words in warning.message]
