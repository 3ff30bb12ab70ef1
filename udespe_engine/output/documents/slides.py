"""The presentation: one message a page. Nothing here may name a patient, so no warning about the data is quoted."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from udespe_engine.base import Advice, counted, estimated_chance, percent
from udespe_engine.decision import Analysis, Prediction, VotingRule, meaning_of_good
from udespe_engine.meeting import describe_explored_regimen
from udespe_engine.numerics import Interval
from udespe_engine.output.documents.report_inputs import ReportInputs
from udespe_engine.output.tables.decision import rules_sentence, support_text

MOST_BARS, MOST_POINTS = 8, 4


@dataclass(frozen=True)
class Bar:
    name: str
    value: float
    text: str
    range: Interval | None = None
    chosen: bool = False
    excluded: bool = False


@dataclass(frozen=True)
class Slide:
    topic: str
    message: str
    points: tuple[str, ...] = ()
    alerts: tuple[str, ...] = ()
    bars: tuple[Bar, ...] = ()
    key: str = ""  # what the bars are
    limit: float | None = None
    span: tuple[float, float] = (0.0, 1.0)


def build_slides(minutes: ReportInputs) -> list[Slide]:
    return [page for slide in _slides(minutes) for page in _pages(slide)]


def _said(topic: str, words: Advice) -> Slide:
    return Slide(topic, words.headline, (words.grounds, *words.caveats), words.alerts)


def _slides(minutes: ReportInputs) -> Iterator[Slide]:
    analysis = minutes.analysis
    words, od, decision = analysis.recommendation, analysis.recommended, analysis.decision
    yield _said("The recommendation", replace(words, caveats=()))
    yield from _evidence(analysis)
    if od:
        good = analysis.expected_gains.chance_good
        bars = _bars(analysis, lambda name: Bar(name, good[name], estimated_chance(good[name])))
        message = f"The chance that {od} is a good regimen is {estimated_chance(good[od])}."
        yield _charted("How sure?", message, bars, f"Good: {meaning_of_good(analysis.study)}")
    if od and isinstance(rule := analysis.rule, VotingRule):
        bars = _bars(analysis, lambda name: Bar(name, decision.scores[name].u, support_text(analysis, name)))
        message = f"{od} has the highest u, {support_text(analysis, od)}."
        yield _charted(rule.title, message, bars, rule.u_in_brief)
    if words.other_regimens:
        yield Slide("The other regimens", f"Beside {od}:", words.other_regimens)
    notes = [f"The report lists {counted(len(analysis.notes), 'warning')} on the data and settings."] * bool(
        analysis.notes
    )
    if analysis.evidence.weighs_benefit and not analysis.rules_agree:
        notes.insert(0, rules_sentence(analysis))
    if words.caveats or notes:
        yield Slide("Caveats", "Bear these in mind.", (*words.caveats, *notes))
    if (robust := minutes.robustness) and robust.sweeps:
        if robust.exceptions:
            message = f"{od} holds, unless:" if od else "No regimen can be recommended, unless:"
            yield Slide("Robustness", message, tuple(robust.exceptions))
        else:
            yield Slide("Robustness", robust.sentence)
    for each in minutes.explored:
        yield _said("Another regimen", describe_explored_regimen(analysis, each))
    if minutes.what_if:
        yield _said("What if: not the trial's result", minutes.what_if.words(with_ids=False))
    if minutes.cuts and minutes.earlier:
        yield _said(f"Since the analysis of {minutes.earlier.when:%Y-%m-%d}", minutes.cuts.words)


def _evidence(analysis: Analysis) -> Iterator[Slide]:
    counts, od, study = analysis.toxicity.by_regimen, analysis.recommended, analysis.study
    dlts, evaluable = (sum(getattr(each, part) for each in counts.values()) for part in ("dlts", "evaluable"))
    bars = _bars(
        analysis, lambda name: Bar(name, counts[name].evaluable, f"{counts[name].dlts} of {counts[name].evaluable}")
    )
    message = f"{dlts} of {counted(evaluable, 'evaluable patient')} had a DLT."
    yield _charted("The trial so far", message, bars, "Bars: evaluable patients. Figures: those with a DLT")

    choices = [
        regimen.name for regimen in study.protocol if analysis.decision.scores[regimen.name].verdict.recommendable
    ]
    about = od or (choices[-1] if choices else study.protocol[0].name)
    endpoints: tuple[tuple[str, Callable[[Prediction], Interval | None], str, str], ...] = (
        (
            "Safety",
            lambda p: p.p,
            "{} of patients would have a DLT",
            f"DLT rate. Dashed: the limit, {percent(study.gain.delta_max)}",
        ),
        ("Target engagement", lambda p: p.q, "the target would be engaged in {} of patients", "Patients engaged"),
        ("Efficacy", lambda p: p.s, "{} of patients would respond", "Response rate")
        if study.efficacy.binary
        else ("Efficacy", lambda p: p.s, "mean tumour shrinkage would be {}", "Shrinkage; below 0 is growth"),
        (study.endpoint_names.get("second_safety", ""), lambda p: p.r, "its rate would be {}", "Patients affected"),
    )
    for topic, pick, claim, key in endpoints:
        intervals = {name: found for name, prediction in analysis.predictions.items() if (found := pick(prediction))}
        if intervals:
            bars = _bars(analysis, {n: Bar(n, i.mean, percent(i.mean), i) for n, i in intervals.items()}.__getitem__)
            message = f"On {about}, {claim.format(percent(intervals[about].mean))}."
            limit = study.gain.delta_max if topic == "Safety" else None
            yield _charted(topic, message, bars, f"{key}. Lines: 95% range", limit)


def _bars(analysis: Analysis, bar_of: Callable[[str], Bar]) -> list[Bar]:
    decision = analysis.decision
    return [
        replace(
            bar_of(r.name),
            chosen=r.name == analysis.recommended,
            excluded=not decision.scores[r.name].verdict.admissible,
        )
        for r in analysis.study.protocol
    ]


def _charted(topic: str, message: str, bars: Sequence[Bar], key: str, limit: float | None = None) -> Slide:
    ends = [0.0, limit or 0.0, *(bar.value for bar in bars)]
    ends += [end for bar in bars if bar.range for end in (bar.range.low, bar.range.high)]
    return Slide(topic, message, bars=tuple(bars), key=key, limit=limit, span=(min(ends), max(*ends, min(ends) + 0.01)))


def _pages(slide: Slide) -> Iterator[Slide]:
    """Type is never made small to fit: what is too much for a page goes on to the next."""
    part, most = (
        ("bars", MOST_BARS)
        if slide.bars
        else ("points", MOST_POINTS + 2 * (max(map(len, slide.points), default=0) < 70))
    )
    items = getattr(slide, part)
    count = -(-len(items) // most) or 1
    size = -(-len(items) // count)
    for page in range(count):
        topic = slide.topic + f" ({page + 1} of {count})" * (count > 1)
        yield replace(slide, topic=topic, **{part: items[page * size : (page + 1) * size]})
