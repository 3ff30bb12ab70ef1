"""Which curve, which noise and which exposure metric predict each endpoint best, by leave-one-out cross-validation."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal, get_args

from udespe_engine.base import Progress, listing
from udespe_engine.decision import Analysis
from udespe_engine.response import (
    BENEFIT_ENDPOINTS,
    CURVES,
    DirectRunner,
    LeaveOneOut,
    PredictiveCheck,
    build_response_model,
    endpoint_outcomes,
    sample_model,
)
from udespe_engine.runtime import CHAINS, ParameterSummary
from udespe_engine.study import METRIC_NAMES, Metric, with_settings

Question = Literal["model", "metric"]  # what is varied: the curve with its noise, or the exposure metric
_DRAWS = 2000
_MOST_RHAT = 1.05  # lenient, because these fits are brief
_LEAST_GAP = 4.0  # in LOO score; a smaller gap's standard error cannot be trusted (Sivula et al., 2025)


@dataclass(frozen=True)
class ComparedModel:
    """One candidate model of an endpoint, with its leave-one-out (LOO) score and its posterior predictive check."""

    name: str
    settings: dict[str, object]  # the study's keys and values that would put it in use
    metric: Metric
    in_use: bool  # whether the study already uses it
    score: LeaveOneOut
    check: PredictiveCheck
    converged: bool


@dataclass(frozen=True)
class ModelComparison:
    """The candidate curves, or the candidate exposure metrics, of one endpoint, ranked by their LOO scores."""

    endpoint: str
    question: Question
    candidates: tuple[ComparedModel, ...]  # from the best

    def behind(self, candidate: ComparedModel) -> tuple[float, float]:
        """Give how far a candidate's score is behind the best one's, and the standard error of that gap."""
        return candidate.score.behind(self.candidates[0].score)

    def worse(self, candidate: ComparedModel) -> bool:
        """Say whether the data show a candidate to be worse than the best. An unconverged fit shows nothing."""
        gap, error = self.behind(candidate)
        return gap > max(2 * error, _LEAST_GAP) and candidate.converged and self.candidates[0].converged

    @property
    def sentence(self) -> str:
        """The verdict in words: which candidate predicts best, and whether the data can tell it from the others."""
        alike, best = [model for model in self.candidates if not self.worse(model)], self.candidates[0].name
        if len(alike) == len(self.candidates):
            return f"The data cannot tell these {self.question}s apart. Choose by the pharmacology."
        if len(alike) == 1:
            verdict = f"{best} predicts best."
        else:
            others = (
                listing((model.name for model in alike[1:]), joiner="or")
                if len(alike) < 4
                else f"{len(alike) - 1} others"
            )
            verdict = f"{best} scores best, but the data cannot tell it from {others}."
        if not any(model.in_use for model in alike):
            return f"{verdict} The {self.question} in use predicts worse."
        worse = (model.name for model in self.candidates if self.worse(model))
        return f"{verdict} Worse: {listing(worse, most=3)}." if self.question == "metric" else verdict


def compare_response_models(
    analysis: Analysis, endpoints: Iterable[str], progress: Progress
) -> tuple[ModelComparison, ...]:
    """Rank the curves, and separately the exposure metrics, for each of these fitted endpoints.

    One thing is varied at a time, for the same patients, and the PK model is not refitted. A question with fewer than
    two candidates gets no comparison.
    """
    plan = {
        (endpoint, question): dict(_alternatives(analysis, endpoint, question))
        for endpoint in endpoints
        for question in get_args(Question)
    }
    total, done = sum(map(len, plan.values())), 0
    comparisons = []
    for (endpoint, question), alternatives in plan.items():
        candidates: list[ComparedModel] = []
        for name, settings in alternatives.items():
            label = f"Comparing {question}s for {analysis.responses.names[endpoint].lower()}"
            progress.stage(label, done / total, (done + 1) / total)
            if candidate := _fit_and_score(analysis, endpoint, name, settings, progress):
                candidates.append(candidate)
            done += 1
        if len(candidates) > 1:
            candidates.sort(key=lambda model: -model.score.total)
            comparisons.append(ModelComparison(endpoint, question, tuple(candidates)))
    return tuple(comparisons)


def _alternatives(analysis: Analysis, endpoint: str, question: Question) -> Iterator[tuple[str, dict[str, object]]]:
    """Yield each candidate's name, and the settings that would put it in use."""
    settings, now = getattr(analysis.study, endpoint), analysis.study.metrics[endpoint]
    if question == "metric":
        for metric in analysis.main_metrics:
            changes: dict[str, object] = {f"{endpoint}.metric": metric}
            if settings.reference and metric != now:
                # Converted, the reference exposure keeps its place among the doses, as does a prior stated there.
                scale = analysis.at_reference[metric] / analysis.at_reference[now]
                changes[f"{endpoint}.reference"] = settings.reference * scale
            yield METRIC_NAMES[metric], changes
    elif endpoint in BENEFIT_ENDPOINTS and settings.model != "tgi":
        # The tumour growth model predicts every scan, so its score is of other data and cannot be compared.
        for key, curve in CURVES.items():
            for noise in ("binary",) if settings.binary else ("normal", "student-t"):
                name = f"{curve.title} with t noise" if noise == "student-t" else curve.title
                yield name, {f"{endpoint}.model": key, f"{endpoint}.distribution": noise}


def _fit_and_score(
    analysis: Analysis, endpoint: str, name: str, settings: dict[str, object], progress: Progress
) -> ComparedModel | None:
    """Fit and score one candidate. Return None if the data cannot support it, as when its exposures are too alike."""
    study = with_settings(analysis.study, settings)
    outcomes, fit = endpoint_outcomes(endpoint, analysis.exposures, study), analysis.responses.fitted[endpoint]
    if outcomes.shortfall:
        return None
    model = build_response_model(endpoint, outcomes, study, analysis.at_reference)
    in_use = model.description == fit.description and study.metrics[endpoint] == analysis.study.metrics[endpoint]
    if not in_use:
        fit = sample_model(model, study.seed, runner=DirectRunner(_DRAWS), progress=progress)
    likelihood = fit.with_draws(slice(None, None, fit.posterior.size // _DRAWS)).log_likelihood()
    # The score needs only the likelihood to mix, and a spline's coefficients are much slower than that.
    rhat = ParameterSummary(likelihood.sum(axis=1).reshape(CHAINS, -1)).rhat
    converged = rhat <= _MOST_RHAT and fit.posterior.divergences <= fit.posterior.size / 100
    score, check = LeaveOneOut.of(likelihood), PredictiveCheck.of(fit, study.seed)
    return ComparedModel(
        name=name,
        settings=settings,
        metric=study.metrics[endpoint],
        in_use=in_use,
        score=score,
        check=check,
        converged=converged,
    )
