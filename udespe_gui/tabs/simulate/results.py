"""A simulation's results, as they come in."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QStackedWidget, QTabWidget, QWidget

from udespe_engine.output import (
    describe_simulation,
    export_simulation,
    operating_characteristics_table,
    selection_table,
    simulation_report,
)
from udespe_engine.simulation import Simulation
from udespe_gui.components.plots.canvas import Canvas
from udespe_gui.components.plots.simulation import draw_selections
from udespe_gui.components.theme import regimen_colours
from udespe_gui.components.widgets.basics import (
    button,
    card,
    column,
    empty_state,
    label,
    panel,
    row,
    scrolling,
    set_text,
)
from udespe_gui.components.widgets.dialog import ask_and_save
from udespe_gui.components.widgets.table import TableView
from udespe_gui.panels.results_view import LazyView, StaleOverlay
from udespe_gui.reports.report_dialog import ask_for_report
from udespe_gui.state.planning import PlanState


class ResultsPage(QStackedWidget):
    """The chart and tables of a simulation, with its exports. Stale results are dimmed under a banner."""

    def __init__(self, planning: PlanState) -> None:
        super().__init__()
        self._planning = planning
        self.canvas, self.table, self.summary, self.views = Canvas("Simulation"), TableView(), TableView(), QTabWidget()
        self._add_page(
            "Chart", scrolling(column(self.canvas)), lambda s: draw_selections(self.canvas, s, regimen_colours(s.plan))
        )
        self._add_page("By regimen", self.table, lambda s: self.table.show_table(selection_table(s)))
        self._add_page(
            "Designs compared", self.summary, lambda s: self.summary.show_table(operating_characteristics_table(s))
        )
        self.exports = [button(f"Export {kind.upper()}…", partial(self._export, kind)) for kind in ("csv", "json")]
        self.exports.append(button("Write a report…", self._write_report, "primary"))
        self.table.spread()
        self.summary.spread(large=True)
        self.about, self.failures, self._advice = label(), label(role="error"), label(role="muted")
        self._veiled = StaleOverlay(
            card(row((self.about, 1), *self.exports, spacing=6), self.failures, (self.views, 1), margin=8, spacing=0)
        )
        self.banner = card(label("Out of date: the plan has changed since these results.", "alert"), role="banner")
        self.addWidget(card(empty_state("How often would each design find the right regimen?", self._advice)))
        self.addWidget(panel(column(self.banner, (self._veiled, 1), spacing=8)))
        planning.changed.connect(self._refresh)
        self._refresh()

    def _add_page(self, name: str, content: QWidget, draw: Callable[[Simulation], None]) -> None:
        planning = self._planning
        page = LazyView(
            planning, content, lambda: (planning.results,), lambda: draw(planning.results) if planning.results else None
        )
        self.views.addTab(page, name)

    def _export(self, kind: str) -> None:
        if results := self._planning.results:
            ask_and_save(self, "table of results", f"simulation.{kind}", partial(export_simulation, results))

    def _write_report(self) -> None:
        if results := self._planning.results:
            ask_for_report(self, "simulation", lambda _: simulation_report(results), [self._planning.path])

    def _refresh(self) -> None:
        planning, results = self._planning, self._planning.results
        self.setCurrentIndex(int(results is not None))
        self._advice.setText(
            "The first trials are running." if planning.running else "Tick the designs below, and press Simulate."
        )
        if results:
            self.banner.setVisible(stale := planning.stale)
            self._veiled.set_stale(stale)
            self.about.setText(describe_simulation(results))
            already_shown = planning.checks[1]
            set_text(self.failures, " ".join(warning for warning in results.warnings if warning not in already_shown))
            for each in self.exports:
                each.setEnabled(not planning.running)
