"""One verdict a model, in words."""

from dataclasses import dataclass
from typing import Literal

from udespe_engine.base import counted, listing
from udespe_engine.decision import Analysis
from udespe_engine.pk import PkFit


@dataclass(frozen=True)
class ModelVerdict:
    level: Literal["good", "warning", "error"]
    summary: str
    detail: str


def model_verdicts(analysis: Analysis) -> dict[str, ModelVerdict]:
    """Keyed `pk`, by each endpoint, and `blrm`; and `studies`, if there are several."""
    counts = analysis.toxicity.by_regimen.values()
    evaluable, dlts = sum(c.evaluable for c in counts), sum(c.dlts for c in counts)
    reference = analysis.toxicity.reference
    detail = (
        f"{counted(dlts, 'DLT')} in {counted(evaluable, 'evaluable patient')}, against dose intensity, by quadrature. "
        f"Its prior is stated at {reference.in_words(analysis.trial.pk.units.dose)}. "
        "With the guards, it decides what is admissible."
    )
    blrm = (
        ModelVerdict("good", "Computed", detail) if evaluable else ModelVerdict("error", "No evaluable patient", detail)
    )
    return {
        "pk": pk_verdict(analysis.pk),
        **{e: _response(analysis, e) for e in analysis.responses.names},
        "blrm": blrm,
        **({"studies": _studies(analysis)} if analysis.agreement else {}),
    }


def _studies(analysis: Analysis) -> ModelVerdict:
    target, found = analysis.study.pooling.target, analysis.agreement
    unlike = [f"{each.name} in {each.study}" for each in found if each.differs]
    detail = f"The regimen is chosen for {target}. "
    if not unlike:
        return ModelVerdict(
            "good",
            "No difference found",
            f"{detail}No other study is shown to differ, though small trials can miss it.",
        )
    detail += f"What differs from it: {listing(unlike, most=10)}. Whatever counts has its own study effect."
    return ModelVerdict("warning", counted(len(unlike), "difference"), detail)


def pk_verdict(fit: PkFit) -> ModelVerdict:
    size = f"{counted(fit.samples.observed.size, 'sample')} from {counted(len(fit.samples.subjects), 'patient')}"
    if below := int(fit.samples.censored.sum()):
        size += f" ({below} below the limit, by M3)"
    how = f"fitted by SAEM to {size}." if fit.saem else f"typed in and checked on {size}. Its values count as certain."
    detail = "\n".join([f"{fit.model.structure.description.capitalize()}, {how}", *(f"! {w}" for w in fit.warnings)])
    if not fit.converged:
        return ModelVerdict("error", "Not converged", detail)
    summary = "Converged" if fit.saem else "Typed in"
    if fit.warnings:
        return ModelVerdict("warning", f"{summary}, {counted(len(fit.warnings), 'warning')}", detail)
    return ModelVerdict("good", summary, detail)


def _response(analysis: Analysis, endpoint: str) -> ModelVerdict:
    responses = analysis.responses
    warnings, fit = responses.warnings(endpoint), responses.fitted.get(endpoint)
    if fit is None:
        return ModelVerdict("warning", "Too little data", " ".join(warnings))
    posterior = fit.posterior
    patients = counted(len(fit.outcomes.ids), "patient")
    retried = ", after a retry with stricter settings" * (posterior.attempts > 1)
    detail = f"{fit.description}. Fitted to {patients} by {posterior.runner}: {posterior.diagnostics}{retried}."
    detail = " ".join([detail, f"Zref is {fit.reference:.3g}.", *warnings])
    if (deciding := analysis.deciding_models.fitted[endpoint]) is not fit:
        detail += f" The rule in use decides from averaged plateau curves ({deciding.chains.diagnostics})."
    if not (posterior.converged and deciding.chains.converged):
        return ModelVerdict("error", "Not converged", detail)
    return (
        ModelVerdict("warning", "Converged, 1 warning", detail)
        if warnings
        else ModelVerdict("good", "Converged", detail)
    )
