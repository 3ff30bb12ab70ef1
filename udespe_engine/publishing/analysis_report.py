"""The report of an analysis. Page one can be read alone."""

from collections.abc import Iterator

from udespe_engine.analysis import Analysis
from udespe_engine.core.version import NOTICE
from udespe_engine.core.wording import counted
from udespe_engine.decision.recommendation import Recommendation, meaning_of_u
from udespe_engine.meeting import exploration
from udespe_engine.meeting.elicitation import FEWEST_ANSWERS, elicit
from udespe_engine.publishing.blocks import Block, Figure, Heading, Paragraph, Report, Table
from udespe_engine.publishing.methods import method_blocks, settings_table
from udespe_engine.publishing.minutes import Minutes
from udespe_engine.report import decision_tables, meeting_tables, tables
from udespe_engine.report.model_tables import SCORE_NOTE, agreement_table, contest_table
from udespe_engine.report.pk_tables import pk_table
from udespe_engine.report.text_table import TextTable
from udespe_engine.report.verdicts import model_verdicts
from udespe_engine.storage.history import history_rows, now

_NOTES_ON_PAGE_ONE = 2


def analysis_report(minutes: Minutes) -> Report:
    """Of minutes that have been `completed`."""
    title = minutes.analysis.study.title or "Dose-review report"
    parts = _page_one, _comparison, _models, _contests, _robustness, _questions, _methods, _provenance
    blocks = (block for part in parts for block in part(minutes) if not isinstance(block, Table) or block.table.rows)
    return Report(title, NOTICE, (Paragraph(title, "title"), *blocks), minutes)


def _said(words: Recommendation) -> Iterator[Block]:
    yield Paragraph(f"{words.headline} {words.grounds}")
    yield from (Paragraph(alert, "alert") for alert in words.alerts)
    yield from (Paragraph(caveat, "point") for caveat in words.caveats)


def _page_one(minutes: Minutes) -> Iterator[Block]:
    analysis = minutes.analysis
    words, decision, patients = analysis.recommendation, analysis.decision, analysis.trial.patients
    dlts = sum(bool(patient.outcome("safety", analysis.study)) for patient in patients)
    size = f"{counted(len(patients), 'patient')}, {counted(dlts, 'DLT')}"
    if others := sum(bool(patient.other_study) for patient in patients):
        size = f"For {analysis.study.pooling.target}. {size} counted; {others} of the patients are from other studies"
    yield Paragraph(f"{size}. Analysed on {minutes.record.when:%Y-%m-%d}. {analysis.provenance}", "note")
    yield Paragraph(words.headline, "headline")
    chosen = decision.standings.get(analysis.recommended or "")
    regimen = chosen.regimen.in_words(analysis.trial.pk.units.dose) if chosen else ""
    yield Paragraph(f"That is {regimen}. " * bool(regimen) + words.in_full)
    yield from (Paragraph(alert, "alert") for alert in words.alerts)
    assert minutes.robustness
    yield Heading("Caveats")
    if analysis.evidence.weighs_benefit:
        yield Paragraph(f"{decision_tables.rules_sentence(analysis)} {minutes.robustness.sentence}", "point")
    yield from (Paragraph(caveat, "point") for caveat in words.caveats)
    yield from (Paragraph(note, "point") for note in analysis.notes[:_NOTES_ON_PAGE_ONE])
    if more := len(analysis.notes[_NOTES_ON_PAGE_ONE:]):
        yield Paragraph(f"See Models and diagnostics for {counted(more, 'further warning')}.", "point")
    yield Figure("decision", f"The regimens side by side. {decision_tables.decision_note(analysis)}")


def _comparison(minutes: Minutes) -> Iterator[Block]:
    analysis = minutes.analysis
    yield Heading("The regimens compared", new_page=True)
    yield Table("Decision", decision_tables.decision_note(analysis), decision_tables.decision_table(analysis))
    if analysis.evidence.weighs_benefit:
        caption = f"Expected gain beside the paper's rule. {meaning_of_u(analysis.study.under('paper'))}"
        yield Table("Both rules", caption, decision_tables.rules_table(analysis))
    yield Table("Observed", "What was observed, beside what is predicted.", tables.observed_table(analysis))
    yield Table("Exposure", "Exposure in cycle 1: the median, and 95% of patients.", tables.exposure_table(analysis))
    yield Figure("exposure", "Exposure by regimen, with the patients on it.")
    yield Table(
        "BLRM",
        "The DLT rate by dose alone, which with the guards decides what is admissible.",
        tables.blrm_table(analysis),
    )


def _models(minutes: Minutes) -> Iterator[Block]:
    analysis = minutes.analysis
    names = {"pk": "Population PK", **analysis.responses.names, "blrm": "Dose-only BLRM", "studies": "Studies"}
    yield Heading("Models and diagnostics")
    for model, verdict in model_verdicts(analysis).items():
        yield Paragraph(f"{names[model]}: {verdict.summary}. {verdict.detail.splitlines()[0]}", "point")
    yield from (Paragraph(f"Warning: {note}", "point") for note in analysis.notes)
    for endpoint in analysis.responses.fitted:
        yield Figure(endpoint, f"{names[endpoint]} against exposure: the fitted curve, and each patient.")
        yield Figure(f"{endpoint} check", f"{names[endpoint]}: the data beside what the model would give.")
    yield Table("Studies", "Each other study beside the target study.", agreement_table(analysis.agreement))
    estimates = [
        (names[endpoint], *row)
        for endpoint, fit in analysis.responses.fitted.items()
        for row in tables.posterior_table(fit).rows
    ]
    header = ("Model", "Parameter", "Mean (95% range)", "R-hat", "ESS")
    yield Table("Response models", "The response models' estimates.", TextTable(header, estimates))
    yield Table("PK", "The population PK estimates.", pk_table(analysis.pk))
    yield Figure("predictions", "Observed against predicted concentrations.")
    yield Figure("residuals", "Residuals of the PK model. They should form an even band about 0.")
    yield Figure("vpc", "Visual predictive check. The observed percentiles should lie inside their bands.")


def _contests(minutes: Minutes) -> Iterator[Block]:
    if minutes.contests:
        yield Heading("Other models and exposure metrics")
        yield Paragraph(SCORE_NOTE)
    for contest in minutes.contests:
        name, sheet = minutes.analysis.responses.names[contest.endpoint], f"{contest.endpoint} {contest.question}s"
        yield Table(f"Compared, {sheet}", f"{name}. {contest.sentence}", contest_table(contest))


def _robustness(minutes: Minutes) -> Iterator[Block]:
    assert minutes.robustness
    if not minutes.robustness.sweeps:
        return
    yield Heading("Robustness")
    yield Paragraph("One thing is varied at a time, and the PK model is not refitted.")
    yield Table("Weights", "Along each weight and threshold.", meeting_tables.sweep_table(minutes.robustness))
    caption = "The recommended regimen under other priors, readings and metrics, and without each patient."
    yield Table("Other cases", caption, meeting_tables.variant_table(minutes.robustness))
    yield Paragraph(minutes.robustness.sentence, "alert")


def _questions(minutes: Minutes) -> Iterator[Block]:
    analysis, answers = minutes.analysis, minutes.questions.preferences
    yield from (Paragraph(reason, "note") for reason in minutes.unanswered)
    if minutes.explored:
        yield Heading("Other regimens that were asked about")
        for each in minutes.explored:
            yield from _said(exploration.in_words(analysis, each))
        table = meeting_tables.outlook_table(analysis, [*exploration.outlooks(analysis), *minutes.explored])
        yield Table("Other regimens", "The exploratory regimens beside the protocol's.", table)
        yield Figure("gain map", "The population gain over dose and schedule.")
    if minutes.what_if:
        yield Heading("What if: a scratch copy, not the trial's result")
        yield from _said(minutes.what_if.words())
        table = meeting_tables.before_and_after(analysis, minutes.what_if.scratch)
        yield Table("What if", "From the real data to the scratch copy.", table)
    if minutes.cuts and minutes.earlier:
        yield Heading(f"Since the analysis of {minutes.earlier.when:%Y-%m-%d}")
        yield from _said(minutes.cuts.words)
        table = meeting_tables.before_and_after(minutes.cuts.earlier, analysis)
        yield Table("Data cuts", "From the earlier data cut to this one.", table)
        yield Table("Estimates moved", "The estimates in both cuts.", meeting_tables.estimate_table(minutes.cuts))
        yield Table("Changes", "What is new or changed.", meeting_tables.change_table(minutes.cuts))
    if len(answers) >= FEWEST_ANSWERS:
        elicited = elicit(answers, analysis.study.gain)
        yield Heading("Weights from the clinicians' choices")
        yield from _said(elicited.words)
        gain = analysis.study.gain
        used = f"efficacy {gain.efficacy:g}, engagement {gain.engagement:g} and toxicity −{abs(gain.toxicity):g}"
        yield Paragraph(f"This report uses {used}.")
        yield Table("Choices", "The pairs and the choices.", meeting_tables.preference_table(answers, elicited))


def _methods(minutes: Minutes) -> Iterator[Block]:
    analysis = minutes.analysis
    yield Heading("Methods")
    references = {endpoint: fit.reference for endpoint, fit in analysis.responses.fitted.items()}
    yield from method_blocks(analysis.study, analysis.toxicity.reference, references)


def _provenance(minutes: Minutes) -> Iterator[Block]:
    analysis, record = minutes.analysis, minutes.record
    yield Heading("Provenance")
    files: list[tuple[str, ...]] = [
        (kind, file.name, f"{len(file.content):,}", file.sha256) for kind, file in record.files.items()
    ]
    yield Table("Data files", "The files that were analysed.", TextTable(("Table", "File", "Bytes", "SHA-256"), files))
    facts = {"Analysed": record.when.isoformat(" "), "Report written": now().isoformat(" "), **record.software}
    facts |= {"Stan runner": analysis.runner or "not needed", "Seed": str(analysis.study.seed)}
    yield Table("Software", "Dates, versions and the seed.", TextTable(("What", "Value"), list(facts.items())))
    if minutes.history:
        history = TextTable(("When", "What", "From", "To"), history_rows(minutes.history))
        yield Table("History", "The project's history.", history)
    yield settings_table(analysis.study)
    yield _patients(analysis)


def _patients(analysis: Analysis) -> Table:
    return Table("Patients", "Each patient.", tables.patient_table(analysis, analysis.study.metrics["safety"]))
