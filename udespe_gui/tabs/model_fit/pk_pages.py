"""The PK model's tables and plots."""

import math
from collections.abc import Callable

from PySide6.QtWidgets import QCheckBox, QSpinBox, QTabWidget, QWidget

from udespe_engine.output import individual_table, pk_table
from udespe_gui.components.plots import pk
from udespe_gui.components.plots.canvas import Canvas
from udespe_gui.components.widgets.basics import column, panel
from udespe_gui.components.widgets.fields import Choice
from udespe_gui.components.widgets.table import TableView
from udespe_gui.panels.record_bar import RecordBar
from udespe_gui.panels.results_view import LazyView
from udespe_gui.state.document import PkResults
from udespe_gui.state.window_state import State


class PkPages(QTabWidget):
    """The pages of the PK fit: its estimates, its diagnostic plots and each patient's parameters."""

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self.canvases: dict[str, Canvas] = {}
        self.bars: dict[str, RecordBar] = {}
        self.patients_page, self.covariate = QSpinBox(minimum=1, prefix="Page "), Choice()
        self.covariate.setAccessibleName("Covariate")
        self.covariate.setMinimumContentsLength(16)

        self._add_table("Estimates", lambda view, r: view.show_table(pk_table(r.fit)))
        self._add_plot("Predictions", lambda c, r, log: pk.draw_predictions(c, r.fit, r.diagnostics, log))
        self._add_plot("Residuals", lambda c, r, log: pk.draw_residuals(c, r.fit, r.diagnostics, log))
        fits = self._add_plot("Individual fits", self._draw_fits, self.patients_page)
        self._add_plot("VPC", lambda c, r, log: pk.draw_vpc(c, r.fit, r.diagnostics, log))
        trends = self._add_plot("Covariates", self._draw_covariate, self.covariate, offer_log=False)
        self._add_plot("Dose proportionality", lambda c, r, _: pk.draw_dose_proportionality(c, r.fit), offer_log=False)
        traces = self.canvases["SAEM"] = Canvas("SAEM traces")
        self._add("SAEM", traces, lambda r: pk.draw_saem_traces(traces, r.fit))
        self._add_table("Patients", lambda view, r: view.show_table(individual_table(r.fit)))
        self.patients_page.valueChanged.connect(lambda: fits.redraw())
        self.covariate.activated.connect(lambda: trends.redraw())

    def _add(self, name: str, content: QWidget, draw: Callable[[PkResults], None]) -> LazyView:
        state = self._state
        page = LazyView(
            state, content, lambda: (state.pk and state.pk.diagnostics,), lambda: draw(state.pk) if state.pk else None
        )
        self.addTab(page, name)
        return page

    def _add_table(self, name: str, fill: Callable[[TableView, PkResults], None]) -> None:
        view = TableView()
        self._add(name, view, lambda results: fill(view, results))

    def _add_plot(
        self, name: str, draw: Callable[[Canvas, PkResults, bool], None], *controls: QWidget, offer_log: bool = True
    ) -> LazyView:
        canvas, log = Canvas(name), QCheckBox("Log scale")
        if offer_log:
            controls = (*controls, log)
        bar = RecordBar(self._state, canvas, *controls)
        self.canvases[name], self.bars[name] = canvas, bar
        page = self._add(name, panel(column((canvas, 1), bar, spacing=4)), lambda r: draw(canvas, r, log.isChecked()))
        log.toggled.connect(lambda: page.redraw())
        return page

    def _draw_fits(self, canvas: Canvas, results: PkResults, log: bool) -> None:
        number = self.patients_page
        number.setMaximum(math.ceil(len(results.fit.samples.subjects) / pk.FITS_A_PAGE))
        number.setSuffix(f" of {number.maximum()}")
        pk.draw_individual_fits(canvas, results.fit, number.value() - 1, log)

    def _draw_covariate(self, canvas: Canvas, results: PkResults, _: bool) -> None:
        trends, chosen = {trend.header: trend for trend in results.diagnostics.trends}, self.covariate.currentText()
        self.covariate.clear()
        self.covariate.addItems(list(trends))
        self.covariate.setCurrentText(chosen)
        self.covariate.setVisible(bool(trends))
        pk.draw_covariate(canvas, results.fit, trends.get(self.covariate.currentText()))
