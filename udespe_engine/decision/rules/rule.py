"""The interface of a decision rule: how it chooses a regimen, and how it explains its choice."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from udespe_engine.base import chance, estimated_chance
from udespe_engine.decision.choice import Choice, Decision, RegimenScore, lead_of_the_best
from udespe_engine.decision.gain_function import maximum_gain_regimen, relative_gap
from udespe_engine.decision.predictions import EndpointDraws
from udespe_engine.decision.voting import Votes, gains_among
from udespe_engine.escalation import Verdict
from udespe_engine.numerics import BoolArray, FloatArray
from udespe_engine.study import Basis, DecisionRuleName, GainSettings, Study

CurveSet = Literal["own", "averaged"]  # for PD and efficacy: the curves that the study names, or the averaged curve


@dataclass(frozen=True)
class DecisionRule(ABC):
    """A way to choose one regimen from the posterior draws of every regimen's endpoints.

    A rule must give `name`, `title`, `choose`, `grounds` and `description`. The defaults suit a rule that scores
    population averages and states a chance of being good; `VotingRule` has those of a rule that chooses by u.
    """

    weights: GainSettings

    name: ClassVar[DecisionRuleName]  # as in the study file
    title: ClassVar[str]  # as in the window
    curves: ClassVar[CurveSet] = "averaged"
    own_settings: ClassVar[tuple[str, ...]] = ()  # the study keys that matter only under this rule
    offered: ClassVar[bool] = True  # if not, the window lists it only while a file names it
    chooses_by_vote: ClassVar[bool] = False  # if so, the tables and slides show u, the OD and the MGD
    picks_per_draw: ClassVar[int] = 1  # how many regimens share the vote of one draw
    gain_name: ClassVar[str] = "Expected gain"  # of `Decision.gain`
    support_name: ClassVar[str] = "Chance good"  # of `Decision.support`

    @abstractmethod
    def choose(self, study: Study, draws: Mapping[str, EndpointDraws], verdicts: Mapping[str, Verdict]) -> Choice:
        """Choose among the regimens whose verdict is recommendable.

        `draws` holds the endpoints of at least the protocol's regimens, by name, on this rule's `basis`.
        """

    @abstractmethod
    def grounds(self, decision: Decision) -> str:
        """Say in a sentence why the chosen regimen beat the others. There are at least two to choose from."""

    @abstractmethod
    def description(self, study: Study) -> str:
        """Describe the rule in a paragraph, for the methods section of a report."""

    @property
    def basis(self) -> Basis:
        """Whether regimens are judged on population averages, or each on a sampled virtual patient."""
        return "population"

    @property
    def near_best_percent(self) -> float:
        """How near the best a gain must be to count as equal to it: x in the paper's MGD-x%."""
        return self.weights.within_percent

    def vote(self, gains: FloatArray, eligible: BoolArray, unsafe: FloatArray) -> Votes:
        """Give each draw's vote to the lowest eligible regimen near the best (Andrillon et al., equation 13).

        Every rule reports a vote, whether or not it chooses by it. `gains` is (regimens, draws), from the lowest
        regimen, and `unsafe` is each regimen's chance of a DLT rate of δmax or more.
        """
        winners = maximum_gain_regimen(relative_gap(gains_among(eligible, gains)), self.near_best_percent / 100)
        return Votes(np.arange(len(gains))[:, None] == winners, eligible)

    def alerts(self, decision: Decision, chosen: RegimenScore) -> list[str]:
        """List what must be quoted with this rule's choice, beyond what is said under every rule."""
        return []

    def overdose_alert(self, chosen: RegimenScore) -> str | None:
        """Warn of a chosen regimen that fails this rule's own limit on overdosing, if it has one."""
        return None

    def caveats(self, decision: Decision, chosen: RegimenScore) -> list[str]:
        """List the lesser warnings that belong to this rule."""
        return []

    def format_support(self, support: float) -> str:
        """Write a value of `Decision.support` as a percentage."""
        return estimated_chance(support)

    def support_in_words(self, support: float) -> str:
        """Write a value of `Decision.support` so that it completes "35 mg has …"."""
        return f"a {estimated_chance(support)} chance of being good"

    def column_headers(self) -> list[str]:
        """Head the rule's columns where rules stand side by side: its q and s, its gain, and its support."""
        columns = "q / s", self.gain_name.lower(), self.support_name.lower()
        return [f"{self.name.capitalize()}: {column}" for column in columns]


class VotingRule(DecisionRule):
    """A rule that chooses the regimen with the highest u, its share of the votes (Andrillon et al., equation 16)."""

    chooses_by_vote = True
    gain_name = "Gain"
    support_name = "u"
    u_in_brief: ClassVar[str]  # what u is, for the key of a chart

    @abstractmethod
    def meaning_of_u(self) -> str:
        """Say in a sentence what u is the share of."""

    def choose(self, study: Study, draws: Mapping[str, EndpointDraws], verdicts: Mapping[str, Verdict]) -> Choice:
        """Hold the vote among the regimens that can be recommended. A tie goes to the lower regimen."""
        names = [regimen.name for regimen in study.protocol if verdicts[regimen.name].recommendable]
        if not names:
            return Choice(None, {}, 0.0)
        gains = np.stack([draws[name].gain(self.weights) for name in names])
        unsafe = np.array([draws[name].unsafe(self.weights) for name in names])
        u = self.vote(gains, np.ones(len(names), dtype=bool), unsafe).u
        return Choice(
            regimen=names[u.argmax()] if u.any() else None,
            support=dict(zip(names, u.tolist(), strict=True)),
            lead=lead_of_the_best(u.tolist()),
        )

    def format_support(self, support: float) -> str:
        """Write u as a percentage."""
        return chance(support)

    def support_in_words(self, support: float) -> str:
        """Write u so that it completes "35 mg has …"."""
        return f"a u of {estimated_chance(support)}"
