"""The plots and tables of the response models and the BLRM."""

from collections.abc import Callable

from PySide6.QtWidgets import QTabWidget

from udespe_engine.output import TextTable, blrm_table, posterior_table
from udespe_engine.response import BENEFIT_ENDPOINTS
from udespe_gui.components.plots import response
from udespe_gui.components.plots.canvas import Canvas
from udespe_gui.components.plots.model_checks import draw_check
from udespe_gui.components.widgets.basics import column, panel
from udespe_gui.components.widgets.table import TableView
from udespe_gui.panels.results_view import results_page
from udespe_gui.state.answers import MeetingAnswers
from udespe_gui.state.document import AnalysisResults
from udespe_gui.state.window_state import State
from udespe_gui.tabs.model_fit.comparing import ModelComparisonPage
from udespe_gui.tabs.model_fit.studies import studies_pages

_Tabulate = Callable[[AnalysisResults], TextTable]
_Draw = Callable[[Canvas, AnalysisResults], None]


def has_fit(model: str, results: AnalysisResults | None) -> bool:
    """Say whether the results hold anything to show for this model."""
    if results and model == "studies":
        return bool(results.analysis.agreement)
    return results is not None and model in ("blrm", *results.analysis.responses.fitted)


def pages_for(model: str, state: State, answers: MeetingAnswers) -> QTabWidget:
    """Build the pages of plots and tables for any model but the PK model."""
    pages = studies_pages(state) if model == "studies" else QTabWidget()
    policy = pages.sizePolicy()
    policy.setRetainSizeWhenHidden(True)  # a model with too little data hides its pages
    pages.setSizePolicy(policy)

    def add(name: str, table: _Tabulate | None = None, plot: _Draw | None = None, follows_gain: bool = False) -> None:
        """A page with a table, a plot, or the one above the other."""
        view, canvas = TableView() if table else None, Canvas(name) if plot else None

        def draw(results: AnalysisResults) -> None:
            if not has_fit(model, results):
                return
            if view and table:
                view.show_table(table(results), results.colours)
                if canvas:
                    view.fit_height(most_rows=9)
            if canvas and plot:
                plot(canvas, results)

        content = panel(column(*((part, 1) for part in (view, canvas) if part), spacing=0))
        pages.addTab(results_page(state, content, draw, follows_gain=follows_gain), name)

    if model == "blrm":
        add(
            "DLT rate by regimen",
            lambda r: blrm_table(r.analysis),
            lambda c, r: response.draw_blrm(c, r.analysis, r.colours),
            follows_gain=True,
        )
    elif model != "studies":
        add(
            "Curve and data",
            plot=lambda c, r: response.draw_response(c, r.analysis, r.plot_data, model, r.colours),
            follows_gain=True,
        )
        add("Estimates", lambda r: posterior_table(r.analysis.responses.fitted[model]))
        add("Chains", plot=lambda c, r: response.draw_chains(c, r.analysis.responses.fitted[model].posterior))
        add(
            "Predictive check",
            plot=lambda c, r: draw_check(
                c, r.plot_data.checks[model], r.analysis, model, r.analysis.study.metrics[model]
            ),
        )
        for question in ("model", "metric") if model in BENEFIT_ENDPOINTS else ("metric",):
            pages.addTab(
                ModelComparisonPage(state, answers.model_comparisons[model], model, question), f"Compare {question}s"
            )
    return pages
