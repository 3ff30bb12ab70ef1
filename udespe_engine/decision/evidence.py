"""Whether the data can bear a recommendation at all. A rule always has a favourite, even with nothing to go on."""

from collections.abc import Sequence
from dataclasses import dataclass

from udespe_engine.base import Status, listing
from udespe_engine.data import Patient
from udespe_engine.decision.choice import Decision
from udespe_engine.response import ResponseModels, judge_activity, shows_a_response
from udespe_engine.study import Study


@dataclass(frozen=True)
class Evidence:
    """Which of the four answers the data support, and what was seen that leads to it."""

    status: Status
    findings: tuple[str, ...] = ()  # why it is too early, or what was seen on each endpoint that shows no activity

    @property
    def weighs_benefit(self) -> bool:
        """Whether benefit can be weighed. If not, gains and chances rest on the priors alone, and are not shown."""
        return self.status not in ("too-early", "no-activity")


def judge_evidence(
    study: Study, patients: Sequence[Patient], responses: ResponseModels, decision: Decision
) -> Evidence:
    """Judge whether to recommend a regimen, or to say that it is too early, that nothing is active, or none is safe.

    Only an endpoint that has weight in the gain counts as evidence of benefit.
    """
    verdicts = {regimen: decision.scores[regimen.name].verdict for regimen in study.protocol}
    if not any(score.verdict.tried for score in decision.scores.values()):
        return Evidence("too-early", ("So far no patient is evaluable for safety, or none has been followed enough.",))
    if decision.od is None:
        return Evidence("none-safe")
    weighed = [name for name, weight in (("pd", study.gain.engagement), ("efficacy", study.gain.efficacy)) if weight]
    if not weighed:
        return Evidence("too-early", ("Neither target engagement nor efficacy has any weight in the gain.",))
    outcomes = {endpoint: responses.outcomes[endpoint] for endpoint in weighed}
    if not any(each.ids for each in outcomes.values()):
        names = listing((responses.names[endpoint].lower() for endpoint in weighed), joiner="or")
        return Evidence("too-early", (f"There are no data on {names} yet, so benefit cannot be weighed.",))
    if all(each.shortfall for each in outcomes.values()):
        lacking = (
            f"{responses.names[endpoint]} has no curve: {each.shortfall}." for endpoint, each in outcomes.items()
        )
        return Evidence("too-early", tuple(lacking))

    fitted = {endpoint: each for endpoint, each in outcomes.items() if not each.shortfall}
    measured = {name for each in fitted.values() for name in each.ids}
    given = {patient.regimen for patient in patients if patient.id in measured}
    if len(given) == 1 and sum(verdict.admissible for verdict in verdicts.values()) > 1:
        return Evidence("too-early", (f"Benefit has been measured on {given.pop().name} alone.",))
    seen = [judge_activity(endpoint, each, study) for endpoint, each in fitted.items()]
    findings = tuple(each.observed for each in seen if not each.shown)
    if len(findings) < len(seen):
        return Evidence("recommended", findings)
    if early := [e for e, each in outcomes.items() if each.shortfall and shows_a_response(e, each, study)]:
        lacking = (f"{responses.names[e]} shows a response, but has no curve: {outcomes[e].shortfall}." for e in early)
        return Evidence("too-early", (*findings, *lacking))
    return Evidence("no-activity", findings)
