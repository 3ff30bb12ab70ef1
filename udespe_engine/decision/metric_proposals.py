"""Which exposure metric suits each endpoint, going by the schedules, the dose records and the half-life."""

from collections.abc import Sequence
from typing import NamedTuple

from udespe_engine.base import Problem, counted, figure, listing
from udespe_engine.data import Patient, was_interrupted
from udespe_engine.study import METRIC_NAMES, Metric, Regimen, Study

_LASTING = 0.25  # of the dosing interval: with a shorter half-life, under 1/16 of the peak is left at the trough
_MANY_INTERRUPTED = 0.1  # of the patients, and at least two


class MetricProposal(NamedTuple):
    """The metric that is proposed for one endpoint, and why."""

    metric: Metric
    reason: str
    unsuitable: tuple[Metric, ...] = ()  # those that the same reason speaks against


def propose_metrics(
    study: Study, patients: Sequence[Patient] = (), half_life: float | None = None
) -> dict[str, MetricProposal]:
    """Propose a metric for safety, PD and efficacy, from as much as is known so far. `half_life` is in hours.

    Nothing is proposed without regimens, or for exposures that were worked out elsewhere.
    """
    if not (regimens := study.protocol) or study.data.exposures:
        return {}
    overall = _overall(regimens, patients)
    proposals = dict.fromkeys(("safety", "pd", "efficacy"), overall)
    if len({regimen.schedule for regimen in regimens}) > 1:
        return proposals
    if regimens[0].is_spaced and half_life:
        proposals["pd"] = _between_doses(regimens[0], half_life)
    elif not regimens[0].is_spaced and any(patient.pd_day for patient in patients):
        proposals["pd"] = MetricProposal(
            "auc24", "The biopsies' days are known, and AUC24 is the exposure on that day."
        )
    if any(len(regimen.first_doses) >= regimen.doses_per_cycle for regimen in regimens):
        reason = "Cycle 1 ends before the full dose is given, and tumours respond over the cycles that follow."
        proposals["efficacy"] = MetricProposal(
            "cavg_ss", reason, ("auc24", "auc_cycle", "cavg", "cmax", "ctrough", "auc_tau")
        )
    return proposals


def _overall(regimens: Sequence[Regimen], patients: Sequence[Patient]) -> MetricProposal:
    if len({regimen.schedule for regimen in regimens}) > 1:
        return MetricProposal("cavg", "The schedules differ, and Cavg counts every dose and every day off.")
    if regimens[0].is_spaced:
        days = regimens[0].dosing_interval / 24
        reason = f"Doses are {days:g} days apart. Cavg covers all of that time, and AUC24 only its first day."
        return MetricProposal("cavg", reason, ("auc24",))
    interrupted = sum(map(was_interrupted, patients))
    if interrupted >= max(2, _MANY_INTERRUPTED * len(patients)):
        reason = (
            f"{counted(interrupted, 'patient')} missed or changed doses in cycle 1. Cavg counts every dose, while "
            "AUC24 rests on the last few."
        )
        return MetricProposal("cavg", reason, ("auc24", "auc_tau"))
    return MetricProposal("auc24", "Doses are daily, so the last day's AUC stands for the cycle, as in the paper.")


def _between_doses(regimen: Regimen, half_life: float) -> MetricProposal:
    opening = f"The half-life is about {half_life_in_words(half_life)}"
    apart = f"doses are {regimen.dosing_interval / 24:g} days apart"
    if half_life >= _LASTING * regimen.dosing_interval:
        reason = f"{opening} and {apart}, so the trough says whether the target stays engaged until the next one."
        return MetricProposal("ctrough", reason, ("auc24",))
    reason = f"{opening} and {apart}, so little is left at the trough. Cavg covers the whole interval."
    return MetricProposal("cavg", reason, ("ctrough", "ctrough_ss"))


def half_life_in_words(hours: float) -> str:
    """Write a half-life in hours, or from two days on in days."""
    return f"{figure(hours, 2)} h" if hours < 48 else f"{figure(hours / 24, 2)} days"


def metric_warnings(study: Study, proposals: dict[str, MetricProposal], fitted: Sequence[str]) -> list[Problem]:
    """Warn of the `fitted` endpoints whose metric does not suit the trial, with one warning for each reason."""
    groups: dict[MetricProposal, list[str]] = {}
    for endpoint, proposal in proposals.items():
        if endpoint in fitted and study.metrics[endpoint] in proposal.unsuitable:
            groups.setdefault(proposal, []).append(endpoint)
    return [
        Problem(
            f"{METRIC_NAMES[metric]} is proposed as the metric for "
            f"{listing(study.endpoint_names[endpoint].lower() for endpoint in endpoints)}. {reason}",
            in_keys=f'Set {listing(endpoint + ".metric" for endpoint in endpoints)} to "{metric}".',
        )
        for (metric, reason, _), endpoints in groups.items()
    ]
