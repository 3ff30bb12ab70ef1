"""The other priors, readings of the method and exposure metrics under which a recommendation is tested."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from udespe_engine.decision import BASIS_WORDS, Analysis, Choice, rule_reads
from udespe_engine.meeting.predictions import predict_from_fits
from udespe_engine.meeting.quick_choice import choose_from_draws, draws_on_basis, draws_with_new_engagement
from udespe_engine.meeting.refits import Refits
from udespe_engine.response import Spline
from udespe_engine.study import METRIC_NAMES, LogisticPrior, with_settings


class Alternative(NamedTuple):
    """One other way to analyse the same data."""

    group: str
    name: str
    condition: str  # completes "unless"
    choose: Callable[[], Choice]  # does the work, so that the alternatives can be counted before any is run


def list_alternatives(analysis: Analysis, refits: Refits) -> Iterator[Alternative]:
    """Yield the alternatives that apply to this analysis, in the order in which they are shown."""
    other_seed = partial(refits.choose_under, {"seed": analysis.study.seed + 1})
    yield Alternative("Chance", "Other random draws", "the random draws differ", other_seed)
    yield from _other_priors(analysis, refits)
    yield from _other_readings(analysis, refits)
    yield from _other_metrics(analysis, refits)


def _other_priors(analysis: Analysis, refits: Refits) -> Iterator[Alternative]:
    study, efficacy = analysis.study, analysis.responses.efficacy
    wide = {"escalation.prior": _twice_as_wide(study.escalation.prior)}
    if study.safety.prior:
        wide["safety.prior"] = _twice_as_wide(study.safety.prior)
    yield Alternative(
        "Prior",
        "Toxicity priors twice as wide",
        "the toxicity priors are twice as wide",
        partial(refits.choose_under, wide),
    )
    if analysis.rule.curves == "own" and isinstance(efficacy, Spline) and not efficacy.binary:
        no_spike = partial(refits.choose_under, {"efficacy.coefficient_prior": {"shape": 1, "rate": 1}})
        yield Alternative(
            "Prior", "Efficacy with no spike at flat", "the efficacy prior has no spike at flat", no_spike
        )


def _twice_as_wide(prior: LogisticPrior) -> dict[str, object]:
    return {**prior.model_dump(), "sd": (min(2 * prior.sd[0], 100), min(2 * prior.sd[1], 5))}


def _other_readings(analysis: Analysis, refits: Refits) -> Iterator[Alternative]:
    """Yield the other way of reading each step of the method that can be read in two ways."""
    study, pd = analysis.study, analysis.responses.pd
    if rule_reads(study.gain, "gain.basis"):
        basis = analysis.decision.other_basis
        name = "Judged on averages" if basis == "population" else "Judged on virtual patients"
        yield Alternative(
            "Reading", name, f"it is judged {BASIS_WORDS[basis]}", partial(_choose_on_basis, analysis, basis)
        )
    if pd and not pd.binary:
        reading = "observed" if study.pd.engagement == "expected" else "expected"
        name, condition = f"Engagement as {reading}", f"engagement is read as {reading}"
        yield Alternative("Reading", name, condition, partial(_choose_with_engagement_as, analysis, reading))
    if pd:
        name, condition = "q as one number a regimen", "q is one number a regimen"
        yield Alternative("Reading", name, condition, partial(_choose_with_mean_engagement, analysis))
    if analysis.rule.basis == "sampled":
        name, condition = "One virtual patient for all regimens", "regimens are compared in the same patient"
        yield Alternative("Reading", name, condition, partial(_choose_with_shared_patients, analysis))
    if analysis.power_model:  # a patient has only the one exposure that was given
        return
    counted_at = "received" if study.safety.exposure == "planned" else "planned"
    name, condition = f"DLTs at {counted_at} exposure", f"DLTs count at {counted_at} exposure"
    yield Alternative("Reading", name, condition, partial(refits.choose_under, {"safety.exposure": counted_at}))


def _choose_on_basis(analysis: Analysis, basis: str) -> Choice:
    study = with_settings(analysis.study, {"gain.basis": basis})
    return choose_from_draws(study, analysis, draws_on_basis(study, analysis.predictions))


def _choose_with_engagement_as(analysis: Analysis, reading: str) -> Choice:
    study = with_settings(analysis.study, {"pd.engagement": reading})
    return choose_from_draws(study, analysis, draws_with_new_engagement(analysis, study))


def _choose_with_mean_engagement(analysis: Analysis) -> Choice:
    """Choose with each regimen's q held at its posterior mean in every draw."""
    with_mean_q = {
        name: replace(draws, q=analysis.predictions[name].draws["population"].q.mean(keepdims=True))
        for name, draws in draws_on_basis(analysis.study, analysis.predictions).items()
    }
    return choose_from_draws(analysis.study, analysis, with_mean_q)


def _choose_with_shared_patients(analysis: Analysis) -> Choice:
    predictions = predict_from_fits(analysis, analysis.study.protocol, shared_patients=True)
    return choose_from_draws(analysis.study, analysis, draws_on_basis(analysis.study, predictions))


def _other_metrics(analysis: Analysis, refits: Refits) -> Iterator[Alternative]:
    """Yield each exposure metric as the metric of every endpoint, unless it is that already."""
    study = analysis.study
    for metric in analysis.main_metrics:
        name = METRIC_NAMES[metric]
        changed = [endpoint for endpoint, own in study.metrics.items() if own != metric]
        if not changed or len(analysis.virtual.metrics) == 1:
            continue
        settings: dict[str, object] = {f"{endpoint}.metric": metric for endpoint in study.metrics}
        # A reference exposure, or a prior stated at one, is in the old metric's unit, and so is dropped.
        settings |= {f"{endpoint}.reference": None for endpoint in changed}
        if "safety" in changed:
            settings["safety.prior"] = None
        yield Alternative(
            "Metric", f"{name} for every endpoint", f"exposure is {name}", partial(refits.choose_under, settings)
        )
