"""The note, under an endpoint's metric, that says which is proposed and why."""

from PySide6.QtWidgets import QWidget

from udespe_engine.decision import MetricProposal, propose_metrics
from udespe_engine.study import METRIC_NAMES, Metric
from udespe_gui.components.widgets.basics import button, column, label, panel, row, set_text
from udespe_gui.panels.results_view import LazyView
from udespe_gui.state.window_state import State


class ProposedMetric(QWidget):
    """The proposal, with a button that takes it up. It draws on the dose records and the half-life, once known."""

    def __init__(self, state: State, endpoint: str) -> None:
        super().__init__()
        self._state, self._endpoint = state, endpoint
        self._proposal: MetricProposal | None = None
        self.words, self.use = label(role="muted"), button("", self._use)
        content = panel(column(self.words, row(self.use, None), spacing=4))
        self.setLayout(
            column(LazyView(state, content, lambda: (state.study, state.reading, state.results), self._draw))
        )

    def _draw(self) -> None:
        state = self._state
        half_life = state.results.analysis.half_life if state.results else None
        patients = state.trial.patients if state.trial else ()
        proposal = self._proposal = propose_metrics(state.study, patients, half_life).get(self._endpoint)
        name = METRIC_NAMES[proposal.metric] if proposal else ""
        set_text(self.words, f"{name} is proposed. {proposal.reason}" if proposal else "")
        self.use.setText(f"Use {name}")
        self.use.setVisible(proposal is not None and proposal.metric != state.study.metrics[self._endpoint])

    def _use(self) -> None:
        if self._proposal:
            self._state.edit(self._changes(self._proposal.metric))

    def _changes(self, metric: Metric) -> dict[str, object]:
        """A reference exposure, or a prior stated at one, is in the old metric's unit, and so goes with it."""
        own_prior = {"safety.prior": None} if self._endpoint == "safety" and self._state.study.safety.reference else {}
        return {f"{self._endpoint}.metric": metric, f"{self._endpoint}.reference": None, **own_prior}
