"""The priors that a study or a plan uses, as a table."""

import math
from collections.abc import Iterator, Mapping

from udespe_engine.core.endpoint_settings import EfficacySettings, PdSettings
from udespe_engine.core.priors import BivariatePrior, GammaPrior
from udespe_engine.core.regimen import Regimen
from udespe_engine.core.study import Study
from udespe_engine.report.text_table import TextTable
from udespe_engine.response.averaged import FLAT_CHANCE, RISE_SD
from udespe_engine.response.emax import SigmoidEmax
from udespe_engine.response.tumour_growth import TumourGrowth


def prior_table(study: Study, reference: Regimen, zref: Mapping[str, float]) -> TextTable:
    def at(endpoint: str) -> str:
        return f", at Zref {zref[endpoint]:.3g}" if endpoint in zref else ""

    safety, second, pooling = study.safety.prior, study.second_safety, study.pooling
    rows: list[tuple[str, ...]] = [
        ("BLRM", "Log-odds and log slope", f"{_normals(study.escalation.prior)}, at {reference.in_words(None)}"),
        (
            "Safety",
            "φ1 and φ2",
            _normals(safety) + at("safety") if safety else "The BLRM's, at that dose's median exposure",
        ),
        *(("PD", *row) for row in _of_curve(study.pd, at("pd"))),
        *(("Efficacy", *row) for row in _of_curve(study.efficacy, at("efficacy"))),
        ("Robust rule", "Rise", f"None with chance {FLAT_CHANCE:g}; else half-normal: SD {RISE_SD:g}"),
    ]
    if second:
        rows.append((second.name, "φ1 and φ2", _normals(second.prior) + at("second_safety")))
    if pooling.target:
        spread = f"{_normal(0, pooling.effect_sd)}; {pooling.log_effect_sd:g} on a log-odds or a log rate"
        rows.append(("Other studies", "Shift", spread))
    return TextTable(("Model", "Parameter", "Prior"), rows)


def _of_curve(settings: PdSettings | EfficacySettings, at: str) -> Iterator[tuple[str, str]]:
    logit, emax = settings.logit_prior, settings.emax_prior
    if settings.model == "tgi":
        names = "Regression a week", "Exposure's power", "Growth a week", "SD of log d", "SD of log g", "Residual SD"
        for name, mean, sd in zip(names, TumourGrowth.prior_mean, TumourGrowth.prior_sd, strict=True):
            yield name, _log_normal(mean, sd) if mean else _normal(mean, sd)
        return
    if settings.binary:
        yield "Intercept", _normal(0, logit.intercept_sd)
        yield (
            "Rise",
            f"Gamma: mean {logit.rise_sd:g} in all" if settings.model == "i-spline" else _normal(0, logit.rise_sd),
        )
    elif settings.model == "log-linear":
        yield "β1 and β2", _normals(settings.prior) + at
    elif settings.model == "i-spline":
        yield "Intercept", _normal(settings.intercept_prior.mean, settings.intercept_prior.sd)
        yield "Each spline's rise", _gamma(settings.coefficient_prior)
    else:
        yield "E0 and Emax", f"Normal: means 0, SDs {emax.e0_sd:g} and {emax.emax_sd:g}"
    if "emax" in settings.model:
        yield "EC50", f"Log-normal: about the patients' median, SD of the log {emax.log_ec50_sd:g}"
    if settings.model == "sigmoid-emax":
        yield "Hill coefficient", _log_normal(*SigmoidEmax.log_hill_prior)
    if not settings.binary:
        yield "Precision", _gamma(settings.precision_prior)


def _normal(mean: float, sd: float) -> str:
    return f"Normal: mean {mean:g}, SD {sd:g}"


def _log_normal(mean: float, sd: float) -> str:
    return f"Log-normal: median {math.exp(mean):.2g}, SD of the log {sd:g}"


def _normals(prior: BivariatePrior) -> str:
    means, sds = (" and ".join(f"{value:g}" for value in pair) for pair in (prior.mean, prior.sd))
    return f"Normal: means {means}, SDs {sds}, correlation {prior.correlation:g}"


def _gamma(prior: GammaPrior) -> str:
    return f"Gamma: shape {prior.shape:g}, rate {prior.rate:g}"
