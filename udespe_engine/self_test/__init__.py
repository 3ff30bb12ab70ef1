"""Checks that this installation computes known answers.

`run_self_test` gives a `Qualification`, and `report_page` sets it out as a page to sign. Nothing numerical loads with
this door, because the program's files are verified first.
"""

from udespe_engine.self_test.checks import EXAMPLE_RECOMMENDATION, Comparison, Probe
from udespe_engine.self_test.qualification import Qualification, run_self_test
from udespe_engine.self_test.report import keep_report, qualification_json, report_name, report_page

__all__ = [
    "EXAMPLE_RECOMMENDATION",
    "Comparison",
    "Probe",
    "Qualification",
    "keep_report",
    "qualification_json",
    "report_name",
    "report_page",
    "run_self_test",
]
