"""Sets results out for people and for scripts. It needs no Qt.

An analysis, a cohort's advice or a simulation goes in. `json` gives what the commands print, `tables` gives the tables
that the window and the reports share, and `documents` writes reports and slides. Figures and PDF do need Qt, so the
window hands in a `QtRenderer` for them.
"""

from udespe_engine.output.documents.analysis_report import analysis_report
from udespe_engine.output.documents.blocks import (
    Block,
    FigureBlock,
    Heading,
    Paragraph,
    Report,
    TableBlock,
    column_shares,
    is_crowded,
)
from udespe_engine.output.documents.files import REPORT_FORMATS, QtRenderer, report_files, write_report
from udespe_engine.output.documents.report_inputs import EarlierCut, Provenance, ReportInputs
from udespe_engine.output.documents.simulation_report import simulation_report
from udespe_engine.output.documents.slides import Bar, Slide, build_slides
from udespe_engine.output.documents.web_page import escape_html
from udespe_engine.output.json.analysis import analysis_json, comparison_json
from udespe_engine.output.json.check import check_json
from udespe_engine.output.json.dose_optimisation import optimisation_json
from udespe_engine.output.json.escalation import escalation_json
from udespe_engine.output.json.pk import pk_json
from udespe_engine.output.json.simulation import simulation_json
from udespe_engine.output.json.values import JsonObject
from udespe_engine.output.plot_data import PlotData, prepare_plot_data
from udespe_engine.output.simulation_export import export_simulation
from udespe_engine.output.tables.analysis import (
    blrm_table,
    enrolment_table,
    exposure_table,
    patient_table,
    posterior_table,
    prior_dlt_rate_table,
    steady_state_note,
    steady_state_table,
)
from udespe_engine.output.tables.decision import (
    brief_status,
    decision_details,
    decision_note,
    decision_rules_table,
    decision_table,
    rules_sentence,
    support_text,
)
from udespe_engine.output.tables.dose_optimisation import randomisation_list, shares_table
from udespe_engine.output.tables.escalation import (
    cohort_table,
    dose_toxicity_table,
    guards_table,
    stopping_rules_table,
    verdict_text,
    what_if_table,
)
from udespe_engine.output.tables.given_exposures import POWER_MODEL_NAME, power_model_table
from udespe_engine.output.tables.meeting import (
    before_and_after,
    brief_table,
    change_table,
    estimate_table,
    explored_regimens_table,
    preference_table,
    variant_table,
)
from udespe_engine.output.tables.model_comparison import MODEL_SCORE_NOTE, agreement_table, model_comparison_table
from udespe_engine.output.tables.model_verdicts import model_verdicts, pk_verdict
from udespe_engine.output.tables.outcome_exposures import outcome_exposure_table
from udespe_engine.output.tables.pk import (
    ERROR_NAMES,
    describe_quantity,
    individual_table,
    parameter_unit,
    pk_model_ranking_table,
    pk_table,
)
from udespe_engine.output.tables.simulation import (
    describe_simulation,
    operating_characteristics_table,
    selection_table,
    true_marks,
    truth_table,
)
from udespe_engine.output.tables.text_table import TextTable, as_spreadsheet_text, gain_text, write_csv

__all__ = [
    "ERROR_NAMES",
    "MODEL_SCORE_NOTE",
    "POWER_MODEL_NAME",
    "REPORT_FORMATS",
    "Bar",
    "Block",
    "EarlierCut",
    "FigureBlock",
    "Heading",
    "JsonObject",
    "Paragraph",
    "PlotData",
    "Provenance",
    "QtRenderer",
    "Report",
    "ReportInputs",
    "Slide",
    "TableBlock",
    "TextTable",
    "agreement_table",
    "analysis_json",
    "analysis_report",
    "as_spreadsheet_text",
    "before_and_after",
    "blrm_table",
    "brief_status",
    "brief_table",
    "build_slides",
    "change_table",
    "check_json",
    "cohort_table",
    "column_shares",
    "comparison_json",
    "decision_details",
    "decision_note",
    "decision_rules_table",
    "decision_table",
    "describe_quantity",
    "describe_simulation",
    "dose_toxicity_table",
    "enrolment_table",
    "escalation_json",
    "escape_html",
    "estimate_table",
    "explored_regimens_table",
    "export_simulation",
    "exposure_table",
    "gain_text",
    "guards_table",
    "individual_table",
    "is_crowded",
    "model_comparison_table",
    "model_verdicts",
    "operating_characteristics_table",
    "optimisation_json",
    "outcome_exposure_table",
    "parameter_unit",
    "patient_table",
    "pk_json",
    "pk_model_ranking_table",
    "pk_table",
    "pk_verdict",
    "posterior_table",
    "power_model_table",
    "preference_table",
    "prepare_plot_data",
    "prior_dlt_rate_table",
    "randomisation_list",
    "report_files",
    "rules_sentence",
    "selection_table",
    "shares_table",
    "simulation_json",
    "simulation_report",
    "steady_state_note",
    "steady_state_table",
    "stopping_rules_table",
    "support_text",
    "true_marks",
    "truth_table",
    "variant_table",
    "verdict_text",
    "what_if_table",
    "write_csv",
    "write_report",
]
