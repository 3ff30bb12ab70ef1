"""Real protocols, through the window."""

import shutil

import docx
import pytest
from PySide6.QtTest import QTest

from tests.gui.driving import MEETING, MODEL_FIT, cells, choose, click, click_named, shown_text, type_in
from tests.support import ANTIBODY, CASES
from udespe_gui.panels.dosing_dialog import read_amounts
from udespe_gui.tabs.data.protocol_dialog import ProtocolDialog


def retype(line, text):
    line.selectAll()
    QTest.keyClicks(line, text)


def test_first_doses_keep_their_order_and_may_be_shares():
    assert read_amounts("30 %, 1; 0.5", dose=10) == [3, 1, 0.5]


def test_a_three_weekly_ladder_by_weight_is_set_up_without_a_file(window, settle):
    form = window.start.form
    form.doses.setText("1, 2, 4")
    choose(form.unit, "mg/kg")
    choose(form.schedule, "Every 3 weeks (Q3W)")
    click(window.start.start_button)
    settle()
    assert [(r.dose, r.per, r.days, r.cycle_days) for r in window.state.study.regimens] == [
        (d, "kg", "1", 21) for d in (1, 2, 4)
    ]
    assert (window.state.study.safety.window_days, window.state.study.metrics["safety"]) == (21, "cavg")

    editor = window.data.regimens.editor
    dialog = editor.edit_dosing()
    choose(dialog.schedule, "Once a week (QW)")
    retype(dialog.first_doses, "10%; 30%")
    retype(dialog.tablets, "50")
    click(dialog.ok)
    assert "smallest tablet" in dialog.error.text() and not window.state.study.regimens[0].first_doses
    retype(dialog.tablets, "5")
    retype(dialog.cap, "250")
    click(dialog.ok)
    editor.add()
    added = window.state.study.regimens[-1]
    assert (added.days, added.first_doses, added.max_dose, added.round_to) == ("1,8,15", (0.56, 1.68), 250, (5,))
    assert editor.edit_dosing().first_doses.text() == "10%; 30%"


@pytest.mark.parametrize(
    ("case", "answer"),
    [
        ("dose-per-kg", "The regimens' doses are per kg"),
        ("step-up", "Each starts with 10% and 30% of its dose"),
        ("lead-in", "At time 0"),
    ],
)
def test_one_click_settles_a_protocol_that_the_records_show(window, drop, settle, tmp_path, case, answer):
    drop(shutil.copytree(CASES / case, tmp_path / case) / "study.toml")
    assert not window.state.trial and "=" not in shown_text(window.data.problems)
    click_named(window.data.problems, answer)
    settle()
    assert all(patient.evaluable for patient in window.state.trial.patients)


@pytest.mark.slow
def test_the_antibody_example_from_its_tables_to_a_report(window, drop, run, settle, tmp_path, udespe):
    folder = shutil.copytree(ANTIBODY.parent, tmp_path / "site")
    drop(*(folder / f"{kind}.csv" for kind in ("pk", "doses", "patients", "tumours")))
    click(window.data.problems.propose)
    dialog = window.findChild(ProtocolDialog)
    assert (dialog.form.unit.currentText(), dialog.form.schedule.currentText()) == ("mg/kg", "Every 3 weeks (Q3W)")
    click(dialog.ok)
    settle()
    assert not window.state.errors
    window.state.edit({"pk.absorption": "none", "pk.iiv": ["CL", "V"]})
    run()
    assert window.state.results.analysis.recommended in ("6 mg/kg Q3W", "9 mg/kg Q3W")

    window.tabs.setCurrentIndex(MODEL_FIT)
    click(window.model_fit.buttons["pd"])
    form = window.model_fit.forms["pd"]
    click_named(form, "Use Ctrough")
    type_in(form.binding.fields["pd.predict_day"], "21")
    run()
    assert window.state.results.analysis.study.metrics["pd"] == "ctrough"

    window.tabs.setCurrentIndex(MEETING)
    page = window.meeting.exploring
    choose(page.kind, "Flat")
    page.dose.setText("400")
    page.first_doses.setText("200%")
    page.add()
    assert "400 mg, every 3 weeks, from 800" in [row[0] for row in cells(page.table)]

    udespe("analyze", folder / "study.toml", "--report", tmp_path / "report.docx")
    tables = docx.Document(tmp_path / "report.docx").tables
    texts = {cell.text for table in tables for row in table.rows for cell in row.cells}
    assert {"9 mg/kg every 3 weeks, at most 900 mg", "Reached in cycle 1", "Proposed"} <= texts
