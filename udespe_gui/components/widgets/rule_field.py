"""The choice of decision rule."""

from udespe_engine.decision import RULE_WORDS
from udespe_gui.components.widgets.fields import ChoiceField


class RuleField(ChoiceField):
    """It offers expected gain and the paper's rule. The robust rule is listed only while a file names it."""

    def __init__(self) -> None:
        super().__init__({})
        self.input.setMinimumContentsLength(12)

    def show_value(self, value: object) -> None:
        offered = {name: rule for rule, name in RULE_WORDS.items() if rule != "robust" or rule == value}
        if len(offered) != self.input.count():
            self.set_options(offered)
        super().show_value(value)
