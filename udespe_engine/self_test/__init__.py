"""The self-test: known answers, and the report that records them."""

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
