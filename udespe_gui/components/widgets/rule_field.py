"""The choice of decision rule."""

from udespe_engine.decision import DECISION_RULES, rule_reads
from udespe_gui.components.widgets.fields import ChoiceField
from udespe_gui.components.widgets.settings_form import Condition


class RuleField(ChoiceField):
    """A list of the decision rules. One that is not offered, as the robust rule, is listed while a file names it."""

    def __init__(self) -> None:
        super().__init__({})
        self.input.setMinimumContentsLength(12)

    def show_value(self, value: object) -> None:
        offered = {rule.title: name for name, rule in DECISION_RULES.items() if rule.offered or name == value}
        if len(offered) != self.input.count():
            self.set_options(offered)
        super().show_value(value)


def read_by_the_rule(key: str) -> Condition:
    """Make the condition that shows a setting only while the decision rule in use reads it."""
    return lambda study: rule_reads(study.gain, key)
