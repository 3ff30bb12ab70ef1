"""Installed outside the checkout, the program does its main job. The requirements come from this environment."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from tests.support import ANTIBODY, DAILY, PROGRAMME, ROOT, SCHEDULES

WINDOW = """
import sys
from PySide6.QtCore import QSettings
from PySide6.QtWidgets import QApplication
import udespe_gui.shell.main_window as window, udespe_gui.components.theme as theme
app = QApplication([])
theme.apply_theme(app)
shown = window.MainWindow(QSettings("settings.ini", QSettings.Format.IniFormat))
shown.state.run_ended.connect(lambda: app.exit())
shown.data.example_button.click()
app.exec()
shown.close()
print(window.__file__, shown.state.results.analysis.decision.od)
"""


def run(*command, **options):
    return subprocess.run([str(part) for part in command], check=True, capture_output=True, text=True, **options).stdout


def wheel(folder):
    run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder, cwd=ROOT)
    return next(folder.glob("*.whl"))


def git_url(_):
    if not (shutil.which("git") and (ROOT / ".git").exists()):
        pytest.skip("this is not a git checkout")
    return f"git+{ROOT.as_uri()}"


def installed(source, folder):
    site = folder / "site é"
    flags = "--no-deps", "--no-index", "--no-build-isolation", "--no-compile", "--target", site
    run(sys.executable, "-m", "pip", "install", *flags, source(folder))
    packages = {path.name for path in site.iterdir() if not path.name.endswith(".dist-info")} - {"bin"}
    assert packages == {"udespe_engine", "udespe_gui"}
    return site


@pytest.mark.slow
def test_a_copy_from_git_has_every_stan_file_and_resource(tmp_path):
    bundled = installed(git_url, tmp_path) / "udespe_engine/_bundled"
    committed = run("git", "ls-tree", "-r", "--name-only", "HEAD", "stan", "resources", cwd=ROOT).split()
    assert len(committed) > 20 and [name for name in committed if not (bundled / name).exists()] == []


@pytest.mark.slow
def test_an_installed_copy_analyses_the_example(tmp_path, daily):
    site = installed(wheel, tmp_path)
    outside = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": str(site), "PYTHONUTF8": "1"}, "timeout": 300}
    study = site / "udespe_engine/_bundled" / DAILY.relative_to(ROOT)
    result = json.loads(run(shutil.which("udespe", path=site / "bin"), "analyze", study, "--json", **outside))
    assert result["od"] == daily.decision.od
    printed = run(sys.executable, "-c", WINDOW, encoding="utf-8", **outside)
    assert printed.startswith(str(site)) and printed.strip().endswith(daily.decision.od)


def test_the_examples_are_what_their_script_writes(tmp_path, monkeypatch):
    from build_scripts import make_examples

    monkeypatch.setattr(
        make_examples,
        "EXAMPLES",
        {p: tmp_path / p.parent.name / p.name for p in (DAILY, SCHEDULES, PROGRAMME, ANTIBODY)},
    )
    make_examples.main()
    for path in (file for study in (DAILY, SCHEDULES, PROGRAMME, ANTIBODY) for file in study.parent.iterdir()):
        assert (tmp_path / path.parent.name / path.name).read_text() == path.read_text()
