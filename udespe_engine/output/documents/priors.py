"""The priors that a study or a plan uses, as a table."""

from collections.abc import Iterator, Mapping

from udespe_engine.output.tables.text_table import TextTable
from udespe_engine.response import CURVES, AveragedCurve, TumourGrowth
from udespe_engine.study import EfficacySettings, PdSettings, Regimen, Study, normal_in_words


def stated_priors_table(
    study: Study, reference: Regimen, zref: Mapping[str, float], spline_replaced: bool = False
) -> TextTable:
    """List the priors of the BLRM and of every response model in words, for a report's methods.

    `reference` is the regimen at which the BLRM's prior is stated. `zref` holds each endpoint's reference exposure,
    and an endpoint that it lacks has its priors stated without one.
    """

    def at_zref(endpoint: str) -> str:
        return f", at Zref {zref[endpoint]:.3g}" if endpoint in zref else ""

    safety, second, pooling = study.safety.prior, study.second_safety, study.pooling
    safety_words = safety.in_words + at_zref("safety") if safety else "The BLRM's, at that dose's median exposure"
    rows: list[tuple[str, ...]] = [
        ("BLRM", "Log-odds and log slope", f"{study.escalation.prior.in_words}, at {reference.in_words(None)}"),
        ("Safety", "φ1 and φ2", safety_words),
    ]
    for model, priors in (
        ("PD", _curve_priors(study.pd, at_zref("pd"))),
        ("Efficacy", _curve_priors(study.efficacy, at_zref("efficacy"), noise_only=spline_replaced)),
        ("PD, averaged", AveragedCurve.stated_priors(study.pd).items()),
        (
            "Efficacy, averaged",
            () if study.efficacy.model == "tgi" else AveragedCurve.stated_priors(study.efficacy).items(),
        ),
    ):
        rows += [(model, parameter, words) for parameter, words in priors]
    if second:
        rows.append((second.name, "φ1 and φ2", second.prior.in_words + at_zref("second_safety")))
    if pooling.target:
        spread = f"{normal_in_words(0, pooling.effect_sd)}; {pooling.log_effect_sd:g} on a log-odds or a log rate"
        rows.append(("Other studies", "Shift", spread))
    return TextTable(("Model", "Parameter", "Prior"), rows)


def _curve_priors(
    settings: PdSettings | EfficacySettings, at_zref: str, *, noise_only: bool = False
) -> Iterator[tuple[str, str]]:
    """Yield each parameter of the endpoint's curve with its prior. Zref is stated only if the formula has it."""
    if settings.model == "tgi":
        yield from TumourGrowth.stated_priors(settings).items()
        return
    curve = CURVES[settings.model]
    for parameter, words in () if noise_only else curve.stated_priors(settings).items():
        yield parameter, (words + at_zref if "Zref" in curve.formula else words)
    if not settings.binary:
        yield "Precision", settings.precision_prior.in_words
