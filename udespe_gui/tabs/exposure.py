"""The Exposure tab: what each regimen delivers.

It shows each regimen's predicted exposure and its concentration over cycle 1, with tables by regimen and by patient.
Exposures that were worked out elsewhere have no concentrations, and are drawn against the dose instead.
"""

from PySide6.QtWidgets import QTabWidget, QWidget

from udespe_engine.output import (
    exposure_table,
    outcome_exposure_table,
    patient_table,
    steady_state_note,
    steady_state_table,
)
from udespe_engine.pk import METRIC_MEANINGS
from udespe_engine.study import METRIC_NAMES
from udespe_gui.components.plots.canvas import Canvas
from udespe_gui.components.plots.exposure import draw_against_dose, draw_concentrations, draw_distributions
from udespe_gui.components.widgets.basics import Paragraph, card, column, label, panel, row
from udespe_gui.components.widgets.fields import Choice
from udespe_gui.components.widgets.table import TableView
from udespe_gui.panels.results_view import ResultsView, results_page
from udespe_gui.state.document import AnalysisResults
from udespe_gui.state.window_state import State


class ExposureTab(QWidget):
    """The Exposure tab, with a choice of metric and of the regimen whose band is drawn."""

    def __init__(self, state: State) -> None:
        super().__init__()
        self.metric_choice, self.banded = Choice(), Choice()
        self.source = Paragraph(3, "muted")
        self._band_choice = panel(row(label("Medians, and the 95% band for", wrap=False), (self.banded, 1)))
        self.distributions, self.concentrations = (Canvas("Exposure by regimen"), Canvas("Concentration over cycle 1"))
        self.by_regimen, self.steady_state, self.by_patient = TableView(), TableView(), TableView()
        self.by_outcome, self.half_life = TableView(), label(role="muted")
        self._plot_data: object = None

        tables = self.tables = QTabWidget()
        tables.addTab(self.by_regimen, "Regimens: median (95% of patients)")
        tables.addTab(self.by_patient, "Patients")
        tables.addTab(panel(column((self.steady_state, 1), self.half_life, spacing=2)), "Steady state")
        tables.addTab(self.by_outcome, "Behind each outcome")
        plots = row(
            (card(row(label("Metric", wrap=False), (self.metric_choice, 1)), (self.distributions, 1)), 1),
            (card(self._band_choice, self.source, (self.concentrations, 1)), 1),
        )
        page = results_page(state, panel(column((plots, 5), (card(tables, margin=6), 3))), self._draw)
        for choice in (self.metric_choice, self.banded):
            choice.activated.connect(lambda: page.redraw())
        self.setLayout(column(ResultsView(state, page, "What does each regimen deliver?"), margin=10))

    def _draw(self, results: AnalysisResults) -> None:
        analysis, plot_data, colours = results.analysis, results.plot_data, results.colours
        metrics, given = analysis.virtual.metrics, analysis.power_model
        if plot_data is not self._plot_data:  # new results start on the safety metric and the recommended regimen
            self._plot_data = plot_data
            meanings = dict.fromkeys(metrics, "as worked out elsewhere") if given else METRIC_MEANINGS
            self.metric_choice.clear()
            self.metric_choice.addItems([f"{METRIC_NAMES[metric]}: {meanings[metric]}" for metric in metrics])
            self.metric_choice.setMaxVisibleItems(len(metrics))
            self.metric_choice.setCurrentIndex(metrics.index(analysis.study.metrics["safety"]))
            self.banded.clear()
            self.banded.addItems(list(colours))
            self.banded.setCurrentText(analysis.recommended or "")
        metric = metrics[self.metric_choice.currentIndex()]
        draw_distributions(self.distributions, analysis, plot_data, metric, colours)
        self.source.set_text(given.sentence if given else "")
        self.source.setVisible(bool(given))
        self._band_choice.setVisible(not given)
        self.concentrations.setAccessibleName("Exposure against dose" if given else "Concentration over cycle 1")
        if given:
            draw_against_dose(self.concentrations, analysis, plot_data, metric, colours)
        else:
            draw_concentrations(self.concentrations, analysis, plot_data, self.banded.currentText(), colours)
        self.by_regimen.show_table(exposure_table(analysis), colours)
        self.tables.setTabVisible(2, not given)
        self.steady_state.show_table(steady_state_table(analysis), colours)
        self.half_life.setText(steady_state_note(analysis))
        self.by_patient.show_table(patient_table(analysis, metric), colours)
        self.by_outcome.show_table(behind := outcome_exposure_table(analysis), colours)
        self.tables.setTabVisible(3, bool(behind.rows))
