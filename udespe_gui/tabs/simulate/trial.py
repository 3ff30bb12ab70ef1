"""The simulated trial's protocol: its regimens, its size and its decision rules."""

from PySide6.QtWidgets import QWidget

from udespe_engine.decision import COHORT_RULE_NAMES
from udespe_engine.response import CURVES
from udespe_engine.study import METRIC_NAMES
from udespe_gui.components.widgets.basics import card, column, row, scrolling
from udespe_gui.components.widgets.fields import ChoiceField, NumberField
from udespe_gui.components.widgets.rule_field import RuleField, read_by_the_rule
from udespe_gui.components.widgets.settings_form import SettingsForm
from udespe_gui.panels.regimen_editor import RegimenEditor
from udespe_gui.state.planning import PlanState


class TrialPage(QWidget):
    """The plan's regimens, above the settings of its design, limits, gain and models."""

    def __init__(self, planning: PlanState) -> None:
        super().__init__()
        self.regimens = RegimenEditor(planning)
        self.forms = size, limits, gain, exposure = [SettingsForm(planning) for _ in range(4)]
        size.add_heading("Design")
        size.add("Patients in all", {"design.patients": NumberField()})
        help_text = "Where a dose optimisation follows. Otherwise the escalation takes every patient."
        size.add("In the escalation", {"design.escalation_patients": NumberField()}, help_text)
        size.add("In a cohort", {"escalation.cohort": NumberField()})
        size.add(
            "Multi-step rule", {"design.rule": ChoiceField({name: rule for rule, name in COHORT_RULE_NAMES.items()})}
        )
        size.add("Seed", {"seed": NumberField()}, "The same seed gives the same virtual patients.")

        limits.add_heading("Limits")
        limits.add("Target from, δmin (%)", {"gain.delta_min": NumberField(percent=True)})
        limits.add("Overdose from, δmax (%)", {"gain.delta_max": NumberField(percent=True)})
        limits.add("Overdose chance (%)", {"escalation.max_overdose_probability": NumberField(percent=True)})
        limits.add("Largest step (times)", {"escalation.max_increase": NumberField()})
        guards = ChoiceField({"Automatic": None, "On": True, "Off": False})
        help_text = "Automatic: on, as in a real study, unless the plan has the paper's doses and the paper's prior."
        limits.add("Guards", {"escalation.guards": guards}, help_text)
        limits.add("PD threshold, c (%)", {"pd.threshold": NumberField(percent=True)})

        gain.add_heading("Gain")
        for key, name in (("efficacy", "Efficacy, α1"), ("engagement", "Engagement, α2"), ("toxicity", "Toxicity, α3")):
            gain.add(name, {f"gain.{key}": NumberField()})
        gain.add("Rule", {"gain.rule": RuleField()})
        with gain.only_if(read_by_the_rule("gain.within_percent")):
            gain.add("Near best, x (%)", {"gain.within_percent": NumberField()})
            basis = ChoiceField({"One patient each": "sampled", "By averages": "population"})
            gain.add("Judge regimens", {"gain.basis": basis})
        with gain.only_if(read_by_the_rule("gain.robust_odds")):
            gain.add("Near best (%)", {"gain.robust_within_percent": NumberField()})
            gain.add("Odds against overdose", {"gain.robust_odds": NumberField()})

        exposure.add_heading("Exposure metrics and curves")
        metrics: dict[str, object] = {
            "By the schedule": None,
            **{name: metric for metric, name in METRIC_NAMES.items()},
        }
        help_text = "The truth follows the same metric, unless the plan file or a fitted study gives it its own."
        exposure.add("Safety", {"safety.metric": ChoiceField(metrics)}, help_text)
        exposure.add("PD", {"pd.metric": ChoiceField(metrics)}, help_text)
        exposure.add("Efficacy", {"efficacy.metric": ChoiceField(metrics)}, help_text)
        days = {key: NumberField("Cycle's end") for key in ("pd.day", "pd.predict_day")}
        exposure.add("PD days", days, "The day of the biopsy, then the day for which engagement is predicted.")
        for section, name in (("pd", "PD curve"), ("efficacy", "Efficacy curve")):
            curves = ChoiceField({curve.title: key for key, curve in CURVES.items()})
            exposure.add(
                name, {f"{section}.model": curves}, "What each trial fits under the paper's rule. Emax is slow."
            )
        settings = card(scrolling(row(*((column(form, None), 1) for form in self.forms), spacing=24)))
        settings.setFixedHeight(9 * self.fontMetrics().height() + 130)
        self.setLayout(column((self.regimens, 1), settings, spacing=8))
