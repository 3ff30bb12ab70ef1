"""Which curve, which noise and which exposure metric predict each endpoint best, by leave-one-out cross-validation."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal, get_args

from udespe_engine.base import Progress, listing
from udespe_engine.decision import Analysis
from udespe_engine.pk import METRIC_NAMES
from udespe_engine.response import (
    BENEFITS,
    CURVES,
    DirectRunner,
    LeaveOneOut,
    PredictiveCheck,
    build_response_model,
    endpoint_outcomes,
    sample_model,
)
from udespe_engine.runtime import CHAINS, ParameterSummary
from udespe_engine.study import Metric, with_settings

Question = Literal["model", "metric"]
_DRAWS = 2000
_MOST_RHAT = 1.05  # these fits are brief
_LEAST_GAP = 4.0  # under it, the standard error cannot be trusted (Sivula et al., 2025)


@dataclass(frozen=True)
class ComparedModel:
    name: str
    settings: dict[str, object]  # that would put it in use
    metric: Metric
    in_use: bool
    score: LeaveOneOut
    check: PredictiveCheck
    converged: bool


@dataclass(frozen=True)
class ModelComparison:
    endpoint: str
    question: Question
    candidates: tuple[ComparedModel, ...]  # from the best

    def behind(self, candidate: ComparedModel) -> tuple[float, float]:
        return candidate.score.behind(self.candidates[0].score)

    def worse(self, candidate: ComparedModel) -> bool:
        """Whether the data tell it from the best. A fit that has not converged shows nothing."""
        gap, error = self.behind(candidate)
        return gap > max(2 * error, _LEAST_GAP) and candidate.converged and self.candidates[0].converged

    @property
    def sentence(self) -> str:
        alike, best = [each for each in self.candidates if not self.worse(each)], self.candidates[0].name
        if len(alike) == len(self.candidates):
            return f"The data cannot tell these {self.question}s apart. Choose by the pharmacology."
        if len(alike) == 1:
            found = f"{best} predicts best."
        else:
            others = (
                listing((each.name for each in alike[1:]), joiner="or")
                if len(alike) < 4
                else f"{len(alike) - 1} others"
            )
            found = f"{best} scores best, but the data cannot tell it from {others}."
        if not any(each.in_use for each in alike):
            return f"{found} The {self.question} in use predicts worse."
        worse = (each.name for each in self.candidates if self.worse(each))
        return f"{found} Worse: {listing(worse, most=3)}." if self.question == "metric" else found


def compare_response_models(
    analysis: Analysis, endpoints: Iterable[str], progress: Progress
) -> tuple[ModelComparison, ...]:
    """One thing is varied at a time, for the same patients. The PK fit stands."""
    plan = {(e, q): dict(_alternatives(analysis, e, q)) for e in endpoints for q in get_args(Question)}
    total, done, contests = sum(map(len, plan.values())), 0, []
    for (endpoint, question), alternatives in plan.items():
        candidates: list[ComparedModel] = []
        for name, settings in alternatives.items():
            label = f"Comparing {question}s for {analysis.responses.names[endpoint].lower()}"
            progress.stage(label, done / total, (done + 1) / total)
            candidates += _fitted(analysis, endpoint, name, settings, progress)
            done += 1
        if len(candidates) > 1:
            contests.append(
                ModelComparison(endpoint, question, (*sorted(candidates, key=lambda each: -each.score.total),))
            )
    return tuple(contests)


def _alternatives(analysis: Analysis, endpoint: str, question: Question) -> Iterator[tuple[str, dict[str, object]]]:
    settings, now = getattr(analysis.study, endpoint), analysis.study.metrics[endpoint]
    if question == "metric":
        for metric, name in METRIC_NAMES.items():
            changes: dict[str, object] = {f"{endpoint}.metric": metric}
            if settings.reference and metric != now:  # it keeps its place among the doses, as does a prior stated there
                scale = analysis.at_reference[metric] / analysis.at_reference[now]
                changes[f"{endpoint}.reference"] = settings.reference * scale
            yield name, changes
    elif endpoint in BENEFITS and settings.model != "tgi":  # that predicts every scan, so its score is of other data
        for key, curve in CURVES.items():
            for noise in ("binary",) if settings.binary else ("normal", "student-t"):
                name = curve.title + " with t noise" * (noise == "student-t")
                yield name, {f"{endpoint}.model": key, f"{endpoint}.distribution": noise}


def _fitted(
    analysis: Analysis, endpoint: str, name: str, settings: dict[str, object], progress: Progress
) -> Iterator[ComparedModel]:
    """Nothing, if these exposures are too alike for a curve."""
    study = with_settings(analysis.study, settings)
    outcomes, fit = endpoint_outcomes(endpoint, analysis.exposures, study), analysis.responses.fitted[endpoint]
    if outcomes.shortfall:
        return
    model = build_response_model(endpoint, outcomes, study, analysis.at_reference)
    in_use = model.description == fit.description and study.metrics[endpoint] == analysis.study.metrics[endpoint]
    if not in_use:
        fit = sample_model(model, study.seed, runner=DirectRunner(_DRAWS), progress=progress)
    likelihood = fit.with_draws(slice(None, None, fit.posterior.size // _DRAWS)).log_likelihood()
    # The score needs only the likelihood to mix, and a spline's coefficients are much slower than that.
    rhat = ParameterSummary(likelihood.sum(axis=1).reshape(CHAINS, -1)).rhat
    converged = rhat <= _MOST_RHAT and fit.posterior.divergences <= fit.posterior.size / 100
    score, check = LeaveOneOut.of(likelihood), PredictiveCheck.of(fit, study.seed)
    yield ComparedModel(name, settings, study.metrics[endpoint], in_use, score, check, converged)
