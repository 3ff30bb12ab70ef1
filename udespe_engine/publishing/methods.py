"""The methods in words, with the priors and limits that a study or a plan uses."""

from collections.abc import Iterator, Mapping

from udespe_engine.core.regimen import Regimen
from udespe_engine.core.study import BivariatePrior, GammaPrior, Study
from udespe_engine.core.study_changes import settings_as_text
from udespe_engine.decision.recommendation import BASIS_WORDS
from udespe_engine.pk.exposure import METRIC_MEANINGS, METRIC_NAMES
from udespe_engine.publishing.blocks import Block, Paragraph, Table
from udespe_engine.report.text_table import TextTable


def method_blocks(study: Study, reference: Regimen, zref: Mapping[str, float]) -> Iterator[Block]:
    """`zref` holds the reference exposures, where they are known."""
    gain, escalation = study.gain, study.escalation
    named = {endpoint: METRIC_NAMES[metric] for endpoint, metric in study.metrics.items()}
    meanings = "; ".join(
        f"{METRIC_NAMES[m]} is the {METRIC_MEANINGS[m]}" for m in dict.fromkeys(study.metrics.values())
    )
    counted_at = (
        "the exposure that a whole cycle would have given"
        if study.safety.exposure == "planned"
        else "the exposure received"
    )
    engaged = "expected" if study.pd.engagement == "expected" else "measured"
    paragraphs = (
        "The method is that of Andrillon et al., arXiv 2511.17376. A population PK model with log-normal random "
        f"effects gives each patient's exposure, Z, in cycle 1. {meanings}.",
        f"The log-odds of a DLT is φ1 + exp(φ2)·log(Z/Zref), on {named['safety']}. A patient with a DLT counts at "
        f"{counted_at}. One with no DLT and under {100 * study.safety.min_dose_fraction:g}% of the planned dose is "
        f"not evaluable. The PD reduction is β1 + β2·log(Z/Zref), on {named['pd']}, and the target is engaged where "
        f"the {engaged} reduction is {100 * study.pd.threshold:g}% or more. Tumour shrinkage is a rising cubic "
        f"I-spline of {named['efficacy']}, flat outside the observed range. Both have normal noise.",
        f"A regimen is admissible if a logistic model of DLTs on dose intensity (the BLRM) gives it under a "
        f"{100 * escalation.max_overdose_probability:g}% chance of a DLT rate of {100 * gain.delta_max:g}% or more, "
        f"it skips no untried level, and its dose is at most {escalation.max_increase:g} times the highest tried.",
        f"With p the DLT rate, q the engagement and s the shrinkage, the gain is {gain.efficacy:g}·s + "
        f"{gain.engagement:g}·q − {abs(gain.toxicity):g}·max(p − {gain.delta_min:g}, 0), and −∞ from p = "
        f"{gain.delta_max:g}. Regimens are judged {BASIS_WORDS[gain.basis]}. u is how often a regimen is the lowest "
        f"whose gain is within {gain.within_percent:g}% of the best; the recommended one, the OD, has the highest u. "
        "The MGD applies that rule to the median gains. The MTD is the admissible regimen most likely to have a DLT "
        f"rate from {100 * gain.delta_min:g}% to {100 * gain.delta_max:g}%.",
    )
    yield from map(Paragraph, paragraphs)
    yield Table("Priors", "The priors.", _prior_table(study, reference, zref))


def settings_table(study: Study) -> Table:
    rows: list[tuple[str, ...]] = list(settings_as_text(study).items())
    return Table("Settings", "Every setting, by its key in the study file.", TextTable(("Key", "Value"), rows))


def _prior_table(study: Study, reference: Regimen, zref: Mapping[str, float]) -> TextTable:
    def normal(prior: BivariatePrior) -> str:
        means, sds = (" and ".join(f"{value:g}" for value in pair) for pair in (prior.mean, prior.sd))
        return f"Normal: means {means}, SDs {sds}, correlation {prior.correlation:g}"

    def gamma(prior: GammaPrior) -> str:
        return f"Gamma: shape {prior.shape:g}, rate {prior.rate:g}"

    def at(endpoint: str) -> str:
        return f", at Zref {zref[endpoint]:.3g}" if endpoint in zref else ""

    safety, intercept = study.safety.prior, study.efficacy.intercept_prior
    rows: list[tuple[str, ...]] = [
        ("BLRM", "Log-odds and log slope", f"{normal(study.escalation.prior)}, at {reference.in_words(None)}"),
        (
            "Safety",
            "φ1 and φ2",
            normal(safety) + at("safety") if safety else "The BLRM's, at that dose's median exposure",
        ),
        ("PD", "β1 and β2", normal(study.pd.prior) + at("pd")),
        ("PD", "Precision", gamma(study.pd.precision_prior)),
        ("Efficacy", "Intercept", f"Normal: mean {intercept.mean:g}, SD {intercept.sd:g}"),
        ("Efficacy", "Each spline's rise", gamma(study.efficacy.coefficient_prior)),
        ("Efficacy", "Precision", gamma(study.efficacy.precision_prior)),
    ]
    return TextTable(("Model", "Parameter", "Prior"), rows)
