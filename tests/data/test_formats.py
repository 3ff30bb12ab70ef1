"""Workbooks, SAS data sets and Dataset-JSON give what the text file gives; damaged ones give a message.

`simulated.sas7bdat.gz` holds the rows of CLEAN, as written by ReadStat's command line.
"""

import datetime
import gzip
import json
import zipfile
from pathlib import Path

import pandas as pd
import pyreadstat
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.data.test_files import CLEAN, RECORDS, write_workbook
from tests.support import place, refusal
from udespe_engine import InputError, check
from udespe_engine.data import read_table
from udespe_engine.data.formats import excel as workbook
from udespe_engine.data.formats import sas
from udespe_engine.study import DataSettings

HEADER, ROWS = list(RECORDS[0]), [list(record.values()) for record in RECORDS]
COLUMNS = [{"name": name} for name in HEADER]


def write_xls(path, rows, formats=None):
    book = xlwt.Workbook()
    sheet = book.add_sheet("PK")
    for r, row in enumerate(rows):
        for c, value in enumerate(row):
            sheet.write(r, c, value, xlwt.easyxf(num_format_str=(formats or {}).get(c, "General") if r else "General"))
    book.save(path)


def write_xpt(path, rows, version=5, **options):
    pyreadstat.write_xport(pd.DataFrame(rows[1:], columns=rows[0]), path, file_format_version=version, **options)


def write_json(path, *documents):
    path.write_text("\n".join(map(json.dumps, documents)), encoding="utf-8")


WRITERS = {
    "csv": lambda path: path.write_text(CLEAN, encoding="utf-8"),
    "xlsx": lambda path: write_workbook(path, PK=[HEADER, *ROWS]),
    "xls": lambda path: write_xls(path, [HEADER, *ROWS]),
    "xpt 5": lambda path: write_xpt(path, [HEADER, *ROWS]),
    "xpt 8": lambda path: write_xpt(path, [HEADER, *ROWS], 8),
    "sas7bdat": lambda path: path.write_bytes(
        gzip.decompress(Path(__file__).with_name("simulated.sas7bdat.gz").read_bytes())
    ),
    "json 1.1": lambda path: write_json(path, {"records": 4, "columns": COLUMNS, "rows": ROWS}),
    "ndjson": lambda path: write_json(path, {"records": 4, "columns": COLUMNS}, *ROWS),
    "json 1.0": lambda path: write_json(
        path, {"clinicalData": {"itemGroupData": {"IG.PK": {"records": 4, "items": COLUMNS, "itemData": ROWS}}}}
    ),
}


@pytest.fixture(scope="module")
def contents(tmp_path_factory):
    folder = tmp_path_factory.mktemp("formats")
    for name, write in WRITERS.items():
        write(folder / name)
    return {name: (folder / name).read_bytes() for name in WRITERS}


@pytest.mark.parametrize("form", WRITERS)
def test_each_format_is_known_by_its_content_and_gives_the_same_records(tmp_path, contents, form):
    (tmp_path / "data").write_bytes(contents[form])
    result = check(tmp_path / "data")
    assert (result["records"], result["warnings"]) == (RECORDS, [])


@pytest.mark.parametrize("form", [form for form in WRITERS if form != "csv"])
def test_a_file_that_was_cut_short_is_refused(tmp_path, contents, form):
    (tmp_path / "data").write_bytes(contents[form][: -30 if form.startswith("xpt") else len(contents[form]) * 3 // 4])
    assert refusal(lambda: check(tmp_path / "data")).remedy


@pytest.mark.slow
@settings(max_examples=300)
@given(
    st.sampled_from(list(WRITERS)),
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 2), st.binary(max_size=3)), max_size=5),
)
def test_any_damage_to_any_format_gives_a_table_or_a_message(tmp_path_factory, contents, form, edits):
    content, path = contents[form], tmp_path_factory.mktemp("damaged") / "data"
    filled = [at for at, byte in enumerate(content) if byte not in b"\0 "]
    for share, extra, added in edits:
        at = filled[int(share * (len(filled) - 1))]
        content = content[:at] + added + content[at + len(added) + extra // 2 :]
    path.write_bytes(content)
    try:
        assert json.dumps(check(path), allow_nan=False)
    except InputError as error:
        assert all(problem.message for problem in error.problems)


def test_dates_times_and_percentages_in_typed_cells(tmp_path):
    start = datetime.datetime(2026, 3, 4, 8, 0)
    moments = [start, start + datetime.timedelta(minutes=30), start, start + datetime.timedelta(hours=26)]
    dated = [HEADER, *([row[0], moment, *row[2:]] for row, moment in zip(ROWS, moments, strict=True))]
    in_days = [HEADER, *([row[0], (row[1] - start) / datetime.timedelta(1), *row[2:]] for row in dated[1:])]
    write_workbook(tmp_path / "dated.xlsx", PK=dated)
    write_xls(tmp_path / "dated.xls", dated, {1: "DD/MM/YYYY hh:mm"})
    write_xpt(tmp_path / "dated.xpt", dated)
    write_xls(tmp_path / "elapsed.xls", in_days, {1: "h:mm"})
    write_xpt(
        tmp_path / "elapsed.xpt",
        [HEADER, *([r[0], r[1] * 86400, *r[2:]] for r in in_days[1:])],
        variable_format={"TIME": "TIME8."},
    )
    book = write_workbook(tmp_path / "elapsed.xlsx", PK=in_days)
    for cell in book["PK"]["B"][1:]:
        cell.number_format = "h:mm"
    book.save(tmp_path / "elapsed.xlsx")
    for path in tmp_path.iterdir():
        assert [record["TIME"] for record in check(path)["records"]] == [0, 0.5, 0, 26], path.name

    write_xls(tmp_path / "p.xls", [["ID", "REGIMEN", "PD"], [7, "a", 0.355]], {0: "000", 2: "0%"})
    assert read_table(tmp_path / "p.xls", "patients", DataSettings()).rows == [["007", "a", "35.5%"]]


def test_a_sas_file_in_a_legacy_code_page_and_its_row_numbers(tmp_path, contents):
    (tmp_path / "t.xpt").write_bytes(contents["xpt 5"].replace("Mü-2".encode(), "Mü-2 ".encode("cp1252")))
    result = check(tmp_path / "t.xpt")
    assert result["records"] == RECORDS and "cp1252" in result["warnings"][0]
    write_xpt(tmp_path / "t.xpt", [HEADER, ROWS[0], ["007", 1, -5, None]])
    assert place(refusal(lambda: check(tmp_path / "t.xpt"))) == ("t.xpt", 2, "AMT")


def test_size_limits_hold_in_every_format(tmp_path, contents, monkeypatch):
    with zipfile.ZipFile(tmp_path / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("sheet.xml", " ")
        archive.filelist[0].file_size = 3 << 30  # what its directory says is all that is looked at
    assert "unpacked" in str(refusal(lambda: check(tmp_path / "bomb.xlsx")))
    write_workbook(tmp_path / "wide", PK=[HEADER, [*ROWS[0], *[None] * 1000, 1]])
    assert "1,000 columns" in str(refusal(lambda: check(tmp_path / "wide")))
    for module in (sas, workbook):
        monkeypatch.setattr(module, "MAX_ROWS", 3)
    write_workbook(tmp_path / "long", PK=[HEADER, *ROWS * 30])
    assert "over the limit" in str(refusal(lambda: check(tmp_path / "long")))
    for form in ("xpt 5", "sas7bdat"):
        (tmp_path / "long").write_bytes(contents[form])
        assert "over the limit" in str(refusal(lambda: check(tmp_path / "long")))
