"""The methods in words, with the priors and limits that a study or a plan uses."""

from collections.abc import Iterator, Mapping

from udespe_engine.base import listing
from udespe_engine.decision import decision_rule, rules_shown
from udespe_engine.escalation import CLOSING_DLTS, CLOSING_RATE
from udespe_engine.output.documents.blocks import Block, Paragraph, TableBlock
from udespe_engine.output.documents.priors import stated_priors_table
from udespe_engine.output.tables.text_table import TextTable
from udespe_engine.pk import EXPONENT_SD, METRIC_MEANINGS, SPREAD_PRIOR, SPREAD_PRIOR_PATIENTS
from udespe_engine.response import CURVES, STUDENT_T_DEGREES
from udespe_engine.study import METRIC_NAMES, Regimen, Study, fit_to_show, settings_as_text


def method_blocks(
    study: Study,
    reference: Regimen,
    zref: Mapping[str, float],
    *,
    has_sizes: bool = True,
    spline_replaced: bool = False,
) -> Iterator[Block]:
    """Write the methods section for a study's settings, ending with the table of priors.

    `reference` is the regimen at which the BLRM's prior is stated. `zref` holds each endpoint's reference exposure,
    where it is known. Without `has_sizes`, the tumour tables gave recorded responses alone. `spline_replaced` is as in
    `Analysis`.
    """
    gain, escalation = study.gain, study.escalation
    metric_names = {endpoint: METRIC_NAMES[metric] for endpoint, metric in study.metrics.items()}
    counted_at = (
        "the exposure that a whole cycle of the dose being taken would have given"
        if study.safety.exposure == "planned"
        else "the exposure received before it"
    )
    who_counts = (
        "A patient counts at the exposure that was given, even after a DLT, or else at the regimen's typical one."
        if study.data.exposures
        else f"A patient with a DLT counts at {counted_at}. One with no DLT and under "
        f"{100 * study.safety.min_dose_fraction:g}% of the planned dose is not evaluable."
    )
    second_penalty = (
        f" − {abs(gain.second_safety):g}·max(r − {gain.second_safety_min:g}, 0)" if study.second_safety else ""
    )
    pools_safety = study.pooling.target and study.safety.studies
    alone_too = " It must pass on the target study's patients alone, too." if pools_safety else ""
    paragraphs = (
        f"The method is that of Andrillon et al., arXiv 2511.17376. {_exposure_in_words(study)}",
        f"The log-odds of a DLT is φ1 + exp(φ2)·log(Z/Zref), on {metric_names['safety']}. {who_counts}",
        " ".join(_pd_and_efficacy_sentences(study, has_sizes, spline_replaced)),
        " ".join(_extension_sentences(study)),
        f"A regimen is admissible if a logistic model of DLTs on dose intensity (the BLRM) gives it under a "
        f"{100 * escalation.max_overdose_probability:g}% chance of a DLT rate of {100 * gain.delta_max:g}% or more, "
        f"it skips no untried level, and its dose is at most {escalation.max_increase:g} times the highest tried."
        + alone_too,
        _guards_in_words(study),
        f"With p the DLT rate, q the engagement and s the {study.efficacy.measure.lower()}, the gain is "
        f"{gain.efficacy:g}·s + {gain.engagement:g}·q − {abs(gain.toxicity):g}·max(p − {gain.delta_min:g}, 0)"
        f"{second_penalty}, and −∞ from p = {gain.delta_max:g}. "
        f"The regimen is chosen by {decision_rule(gain).title.lower()}. "
        f"The MTD is the admissible regimen most likely to have a DLT rate from {100 * gain.delta_min:g}% to "
        f"{100 * gain.delta_max:g}%. It is called reached only once patients have had it and DLTs have set it.",
        *(rule.description(study) for rule in rules_shown(gain)),
    )
    yield from map(Paragraph, filter(None, paragraphs))
    yield TableBlock("Priors", "The priors.", stated_priors_table(study, reference, zref, spline_replaced))


def _exposure_in_words(study: Study) -> str:
    if study.data.exposures:
        return (
            "Each patient's exposure, Z, was worked out elsewhere, and no PK model is fitted. On each schedule, log Z "
            "is α + β·log(dose), with normal spread σ between patients. The prior of β is normal about 1, with SD "
            f"{EXPONENT_SD:g}, and that of σ is {SPREAD_PRIOR:g}, with the weight of {SPREAD_PRIOR_PATIENTS} patients. "
            "The uncertainty of α, β and σ is carried into the predictions. Above the highest dose with a known "
            "exposure, β is at least 1."
        )
    meanings = "; ".join(
        f"{METRIC_NAMES[metric]} is the {METRIC_MEANINGS[metric]}" for metric in dict.fromkeys(study.metrics.values())
    )
    return " ".join(
        [
            f"A population PK model with log-normal random effects gives each patient's exposure, Z. {meanings}.",
            *_timing_sentences(study),
        ]
    )


def _timing_sentences(study: Study) -> Iterator[str]:
    if study.goes_by_size:
        yield "Each virtual patient gets the dose for their own body size."
    if study.data.cycle_start not in (None, "first-dose"):
        yield "Doses before cycle 1 inform the PK and the concentrations, and not evaluability."
    biopsy = f"day {study.pd.day}" if study.pd.day else "the end of cycle 1"
    predicted = f"day {study.pd.predict_day}" if study.pd.predict_day else "the end of cycle 1"
    yield (
        f"A biopsy follows the doses up to its own day, or else up to {biopsy}, and engagement is predicted for "
        f"{predicted}. Efficacy follows the mean exposure of the cycles up to the first scan, while on treatment."
    )


def regimens_block(study: Study, amount_unit: str | None) -> TableBlock:
    """List each regimen's dosing in full. The table has no rows if every dose is flat, with no first doses."""
    needed = any(regimen.per or regimen.first_doses for regimen in study.regimens)
    rows: list[tuple[str, ...]] = [(r.name, r.in_words(amount_unit)) for r in study.regimens if needed]
    return TableBlock("Regimens", "The dosing of each regimen.", TextTable(("Regimen", "Dosing"), rows))


def _guards_in_words(study: Study) -> str:
    if not study.guarded:
        return "The guards of a real study are off, as in the paper."
    return (
        "Guards on each regimen's totals apply too. Nothing is given above a regimen whose observed DLT rate is "
        f"{100 * study.gain.delta_max:g}% or more, both alone and pooled with those above it. One with {CLOSING_DLTS} "
        f"or more DLTs, at a rate of {CLOSING_RATE:.0%} or more judged in the same way, is closed with those above it, "
        "unless the team reopens it. Nothing above the highest dose tried is recommended."
    )


def _pd_and_efficacy_sentences(study: Study, has_sizes: bool, spline_replaced: bool) -> Iterator[str]:
    pd, efficacy = study.pd, study.efficacy
    measure = "best tumour shrinkage" if study.reads_tumours else "tumour shrinkage"
    for endpoint, settings, binary, measured in (
        ("pd", pd, "a PD response", f"PD {study.pd_change}"),
        ("efficacy", efficacy, "an objective response", measure),
    ):
        metric = METRIC_NAMES[study.metrics[endpoint]]
        if endpoint == "efficacy" and spline_replaced:
            yield f"Under every rule, efficacy follows the averaged curves, on {metric}, in place of the spline."
        elif settings.model == "tgi":
            yield (
                "Tumour size over baseline is exp(−d·t) + exp(g·t) − 1, with log-normal rates for each patient, and "
                f"log d linear in log {metric}. Efficacy is the mean shrinkage on day {efficacy.landmark_days:g}."
            )
        elif settings.binary:
            yield f"The log-odds of {binary} is {CURVES[settings.model].formula}, on {metric}."
        else:
            noise = (
                "normal noise"
                if settings.distribution == "normal"
                else f"Student-t noise of {STUDENT_T_DEGREES} degrees of freedom"
            )
            yield f"The {measured} is {CURVES[settings.model].formula}, on {metric}, with {noise}."
    if not pd.binary:
        engaged = "expected" if pd.engagement == "expected" else "measured"
        yield f"The target is engaged where the {engaged} {study.pd_change} is {100 * pd.threshold:g}% or more."
    if efficacy.binary and study.reads_tumours:
        yield f"A response is {_response_in_words(study, has_sizes)}."


def _response_in_words(study: Study, has_sizes: bool) -> str:
    if study.data.response_by == "confirmed":
        return "a recorded CR or PR that was confirmed at a later visit"
    if study.data.response_by == "recorded" or not has_sizes:
        return "a recorded CR or PR, confirmed or not"
    return f"a best shrinkage of {100 * study.efficacy.response_from:g}% or more, confirmed or not"


def _extension_sentences(study: Study) -> Iterator[str]:
    """Describe the optional parts that the study uses: partial follow-up, a second toxicity, uncertain exposure,
    pooling.
    """
    if days := study.safety.window_days:
        yield f"A patient followed for a share w of the {days:g}-day window has had the chance w·p of a DLT."
    if second := study.second_safety:
        metric = METRIC_NAMES[study.metrics["second_safety"]]
        yield f"{second.name}, whose rate is r, has its own logistic model, on the {metric} of the assigned regimen."
    if study.exposure.uncertainty and study.data.exposures:
        yield "Given exposures count as exact. The response models sum over the spread about a typical exposure."
    elif study.exposure.uncertainty:
        yield "The response models sum over each patient's exposure, as a log-normal with its posterior spread."
    if target := study.pooling.target:
        counting = (
            f"{name.lower()}, {listing(getattr(study, endpoint).studies or ['all' if endpoint == 'pd' else target], 9)}"
            for endpoint, name in study.endpoint_names.items()
        )
        factors = "exposure" if study.data.exposures else listing(study.pooling.pk_effects) or "no PK parameter"
        yield (
            f"Predictions are for {target}. Each other study has its own shift of a curve, and its own factor on "
            f"{factors}. The studies that count are: "
            f"{'; '.join(counting)}."
        )


def settings_table(study: Study) -> TableBlock:
    """List every setting of a study or a plan, by its key in the study file."""
    rows: list[tuple[str, ...]] = [(key, fit_to_show(key, value)) for key, value in settings_as_text(study).items()]
    return TableBlock("Settings", "Every setting, by its key in the study file.", TextTable(("Key", "Value"), rows))
