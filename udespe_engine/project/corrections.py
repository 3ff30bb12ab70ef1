"""The corrections of the method that can change a stored answer, and whether each has changed this one."""

from udespe_engine.base import counted, listing, status_headline
from udespe_engine.decision import Analysis
from udespe_engine.output import JsonObject
from udespe_engine.response import ResponseCurve

_MOVED = 0.01  # more than a refit of the PK on another machine moves an exposure


def corrections_since(saved: JsonObject, analysis: Analysis) -> list[str]:
    """Give a sentence for each correction that makes `analysis` differ from the `saved` result of the same study."""
    if "recommendation" in saved:  # a result that has this key was made with all those that follow
        return exposure_corrections(saved, analysis)
    admitted = {regimen["name"] for regimen in saved["regimens"] if regimen["admissible"]}
    verdicts = {name: score.verdict for name, score in analysis.decision.scores.items() if name in admitted}
    sentences = exposure_corrections(saved, analysis)
    if guarded := [name for name, verdict in verdicts.items() if verdict.excluded_by in ("closed", "rate")]:
        sentences.append(
            f"The guards on each regimen's observed DLTs now exclude {listing(guarded)} "
            f"({guarded[0]}: {verdicts[guarded[0]].reason})."
        )
    if untried := [name for name, verdict in verdicts.items() if verdict.admissible and verdict.above_tried]:
        sentences.append(
            f"Nothing above the highest dose tried can now be recommended, which rules out {listing(untried)}."
        )
    for endpoint, fit in analysis.responses.fitted.items():
        if isinstance(fit, ResponseCurve) and fit.all_alike:
            name = analysis.responses.names[endpoint]
            sentences.append(f"{name} was the same in every patient, so its rate no longer rises with dose.")
    if conclusion_changed(saved, analysis):
        now = status_headline(analysis.evidence.status, None)
        sentences.append(f"A recommendation now needs evidence of benefit, so the answer is: {now}")
    return sentences


def exposure_corrections(saved: JsonObject, analysis: Analysis) -> list[str]:
    """Give a sentence for each correction that has moved the patients' exposures since the result was saved."""
    if "half_life" in saved:  # a result that has this key was made with all of them
        return []
    study, sentences = analysis.study, []
    if not analysis.power_model and any(regimen.is_spaced for regimen in study.regimens):
        sentences.append("Ctrough is now read just before the next dose, and not a day after the last.")
    for endpoint, count in moved_exposures(saved, analysis).items():
        if saved["models"][endpoint]["metric"] != study.metrics[endpoint]:
            sentences.append(f"{study.endpoint_names[endpoint]} now has a metric that suits the schedule.")
        elif not (sentences and study.metrics[endpoint] == "ctrough"):
            sentences.append(
                f"Each outcome now follows the doses before it, which moves the exposure of "
                f"{counted(count, 'patient')} for {study.endpoint_names[endpoint].lower()}."
            )
    return sentences


def moved_exposures(saved: JsonObject, analysis: Analysis) -> dict[str, int]:
    """Count, for each model that was saved, the patients whose exposure is no longer the one that it was fitted to."""
    if "half_life" in saved:
        return {}
    then, moved = {patient["id"]: patient["exposure"] for patient in saved["patients"]}, {}
    for endpoint, fit in analysis.responses.fitted.items():
        pairs = zip(fit.outcomes.ids, fit.outcomes.exposure.tolist(), strict=True)
        count = sum(abs((then.get(name, {}).get(endpoint) or now) / now - 1) > _MOVED for name, now in pairs)
        if count and endpoint in saved["models"]:
            moved[endpoint] = count
    return moved


def conclusion_changed(saved: JsonObject, analysis: Analysis) -> bool:
    """Say whether the two give different kinds of answer, such as a regimen and "too early".

    A result saved before there was a "recommendation" key recommended whatever its rule chose.
    """
    if "recommendation" in saved:
        return saved["recommendation"]["status"] != analysis.evidence.status
    return saved["od"] is not None and not analysis.evidence.weighs_benefit
