"""The bundle gives what the source gives, on a locked-down laptop."""

import csv
import gzip
import json
import shutil
import subprocess
from pathlib import Path

import openpyxl
import pandas as pd
import pyreadstat
import pytest
import xlwt

import udespe_engine
from tests.bundle.laptop import ISOLATED
from tests.support import DAILY, ROOT
from udespe_engine.output import analysis_json

PROBE = """
echo "user $(/usr/bin/id -u), PATH '$PATH', routes $(/usr/bin/tail -n +2 /proc/net/route | /usr/bin/wc -l)"
for folder in "$1" "$HOME"; do [ -w "$folder" ] && echo "$folder is writable"; done
"""


@pytest.mark.skipif(not ISOLATED, reason="only Linux has namespaces")
def test_the_laptop_is_locked_down(laptop):
    said = laptop.run("-c", PROBE, "sh", laptop.program, program="/bin/sh").stdout.decode()
    assert laptop.user != 0 and said == f"user {laptop.user}, PATH '', routes 0\n"


def test_the_self_test_passes_with_what_was_compiled_for_it(laptop):
    result = laptop.json("self-test")
    assert result["passed"] and result["checks"][0]["name"] == "The program's files"
    carried = any(laptop.program.rglob("prebuilt/cmdstan/safety*"))
    assert result["software"]["Stan runner"].startswith("CmdStan 2." if carried else "stanli 0.")
    assert result["software"]["Loops compiled at this start"] == "0"
    assert Path(result["report"]).parent == laptop.documents


def test_an_analysis_is_that_of_the_source(laptop, daily):
    frozen, source = laptop.json("analyze", laptop.study, "--runner", "stanli"), analysis_json(daily)
    assert (frozen["od"], frozen["runner"]) == (source["od"], source["runner"])
    assert frozen["pk"]["estimates"] == pytest.approx(source["pk"]["estimates"], rel=1e-6)
    assert [r["u"] for r in frozen["regimens"]] == pytest.approx([r["u"] for r in source["regimens"]], abs=0.015)


def test_a_simulation_on_two_workers_is_that_on_one(laptop):
    two, one = (laptop.json("simulate", "--trials", "14", "--design", "two-step", "--workers", n) for n in "21")
    assert (two["trials"], two["failed"]) == (14, 0)
    assert {**two, "seconds": 0} == {**one, "seconds": 0}


def test_the_other_commands_print_for_people(laptop):
    model = "--compartments", "2", "--lag", "--error", "combined", "--diagnostics"
    for arguments, expected in (
        (("escalate", laptop.study), "35 mg"),
        (("fit-pk", laptop.study.with_name("pk.csv"), *model), "Two compartments"),
        (("--help",), "self-test"),
    ):
        run = laptop.run(*arguments)
        assert run.returncode == 0 and expected in run.stdout.decode(), run.stderr


def test_a_project_from_the_source_opens_and_gives_its_report_in_every_format(laptop):
    project = shutil.copy(ROOT / "tests/project/format_1.udespe", laptop.documents / "réunion.udespe")
    result = laptop.json("analyze", project, "--report", "compte rendu", "--save-project", "copie.udespe")
    assert result["od"] and not [warning for warning in result["warnings"] if "saved" in warning]
    starts = {path.suffix: path.read_bytes()[:2] for path in (laptop.documents / "compte rendu").iterdir()}
    assert starts == {".docx": b"PK", ".pdf": b"%P", ".html": b"<!", ".xlsx": b"PK"}
    assert laptop.json("verify", "copie.udespe")["outcome"] in ("identical", "agrees")


def test_every_file_reader_is_carried(laptop, tmp_path):
    folder, source = laptop.documents, DAILY.with_name("pk.csv")
    rows = list(csv.reader(source.read_text(encoding="utf-8").splitlines()))
    new, old = openpyxl.Workbook(), xlwt.Workbook()
    sheet = old.add_sheet("PK")
    for number, row in enumerate(rows):
        new.active.append(row)
        for position, cell in enumerate(row):
            sheet.write(number, position, cell)
    new.save(folder / "pk.xlsx")
    old.save(folder / "pk.xls")
    pyreadstat.write_xport(pd.read_csv(source, na_values="."), tmp_path / "pk.xpt")
    shutil.move(tmp_path / "pk.xpt", folder)
    (folder / "pk.sas7bdat").write_bytes(gzip.decompress((ROOT / "tests/data/simulated.sas7bdat.gz").read_bytes()))
    noted = [f"{','.join(row)},{'Примечание' if row is rows[0] else 'после завтрака'}" for row in rows]
    (folder / "pk.txt").write_bytes("\r\n".join(noted).encode("cp1251"))
    for name in ("pk.xlsx", "pk.xls", "pk.xpt", "pk.sas7bdat", "pk.txt"):
        assert laptop.json("check", name) == json.loads(json.dumps(udespe_engine.check(folder / name))), name


@pytest.mark.parametrize("encoding", ["UTF-8", "ISO-8859-1"])
def test_a_decimal_comma_and_a_legacy_code_page_change_no_number(laptop, encoding):
    if not (ISOLATED and Path("/usr/share/i18n/locales/de_DE").exists()):
        pytest.skip("this needs Linux, and the sources of its locales")
    name = f"de_DE.{encoding}"
    subprocess.run(["localedef", "-i", "de_DE", "-f", encoding, laptop.folder / name], check=True)
    german = {"LOCPATH": laptop.folder, "LC_ALL": name, "QT_QPA_PLATFORM": "offscreen"}
    assert laptop.run("decimal_point", program="/usr/bin/locale", env=german).stdout == b",\n"
    table = laptop.run("analyze", laptop.study, env=german)
    assert (table.returncode, table.stdout) == (0, laptop.run("analyze", laptop.study).stdout)
    if encoding != "UTF-8":  # this one has both
        assert laptop.json("self-test", "--window", env=german)["checks"][-1]["name"] == "The window"


def test_an_analysis_needs_no_folder_that_can_be_written(laptop):
    nowhere = dict.fromkeys(("TMPDIR", "TEMP", "TMP", "UDESPE_CACHE_DIR"), laptop.home / "none")
    assert laptop.json("analyze", laptop.study, env=nowhere)["od"] == "35 mg"
