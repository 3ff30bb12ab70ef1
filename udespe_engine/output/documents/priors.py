"""The priors that a study or a plan uses, as a table."""

from collections.abc import Iterator, Mapping

from udespe_engine.output.tables.text_table import TextTable
from udespe_engine.response import CURVES, FLAT_CHANCE, RISE_SD, TumourGrowth
from udespe_engine.study import EfficacySettings, PdSettings, Regimen, Study, normal_in_words


def prior_table(study: Study, reference: Regimen, zref: Mapping[str, float]) -> TextTable:
    def at(endpoint: str) -> str:
        return f", at Zref {zref[endpoint]:.3g}" if endpoint in zref else ""

    safety, second, pooling = study.safety.prior, study.second_safety, study.pooling
    rows: list[tuple[str, ...]] = [
        ("BLRM", "Log-odds and log slope", f"{study.escalation.prior.in_words}, at {reference.in_words(None)}"),
        (
            "Safety",
            "φ1 and φ2",
            safety.in_words + at("safety") if safety else "The BLRM's, at that dose's median exposure",
        ),
        *(("PD", *row) for row in _of_curve(study.pd, at("pd"))),
        *(("Efficacy", *row) for row in _of_curve(study.efficacy, at("efficacy"))),
        ("Averaged curves", "Rise", f"None with chance {FLAT_CHANCE:g}; else half-normal: SD {RISE_SD:g}"),
    ]
    if second:
        rows.append((second.name, "φ1 and φ2", second.prior.in_words + at("second_safety")))
    if pooling.target:
        spread = f"{normal_in_words(0, pooling.effect_sd)}; {pooling.log_effect_sd:g} on a log-odds or a log rate"
        rows.append(("Other studies", "Shift", spread))
    return TextTable(("Model", "Parameter", "Prior"), rows)


def _of_curve(settings: PdSettings | EfficacySettings, at: str) -> Iterator[tuple[str, str]]:
    if settings.model == "tgi":
        yield from TumourGrowth.stated_priors(settings).items()
        return
    for name, words in CURVES[settings.model].stated_priors(settings).items():
        yield name, words + at * ("Zref" in CURVES[settings.model].formula)
    if not settings.binary:
        yield "Precision", settings.precision_prior.in_words
