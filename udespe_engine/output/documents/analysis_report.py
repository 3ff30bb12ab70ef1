"""The report of an analysis. Page one can be read alone."""

from collections.abc import Iterator

from udespe_engine.base import NOTICE, Advice, counted, now
from udespe_engine.decision import Analysis, PaperRule
from udespe_engine.meeting import (
    FEWEST_ANSWERS,
    describe_explored_regimen,
    elicit_weights,
    explore_regimens,
    history_rows,
)
from udespe_engine.output.documents.blocks import Block, FigureBlock, Heading, Paragraph, Report, TableBlock
from udespe_engine.output.documents.methods import method_blocks, regimens_block, settings_table
from udespe_engine.output.documents.report_inputs import ReportInputs
from udespe_engine.output.tables.analysis import (
    blrm_table,
    exposure_table,
    metric_table,
    observed_table,
    patient_table,
    posterior_table,
    steady_state_note,
    steady_state_table,
)
from udespe_engine.output.tables.decision import decision_note, decision_rules_table, decision_table, rules_sentence
from udespe_engine.output.tables.given_exposures import POWER_MODEL_NAME, power_model_table
from udespe_engine.output.tables.meeting import (
    before_and_after,
    change_table,
    estimate_table,
    explored_regimens_table,
    preference_table,
    sweep_table,
    variant_table,
)
from udespe_engine.output.tables.model_comparison import MODEL_SCORE_NOTE, agreement_table, model_comparison_table
from udespe_engine.output.tables.model_verdicts import model_verdicts
from udespe_engine.output.tables.outcome_exposures import outcome_exposure_table
from udespe_engine.output.tables.pk import pk_table
from udespe_engine.output.tables.text_table import TextTable

_NOTES_ON_PAGE_ONE = 2


def analysis_report(inputs: ReportInputs) -> Report:
    """Compose the report of an analysis, from inputs that have been `completed`. A table with no rows is left out."""
    title = inputs.analysis.study.title or "Dose-review report"
    sections = (
        _page_one,
        _regimens_compared,
        _models,
        _model_comparisons,
        _robustness,
        _meeting_questions,
        _methods,
        _provenance,
    )
    blocks = (
        block
        for section in sections
        for block in section(inputs)
        if not isinstance(block, TableBlock) or block.table.rows
    )
    return Report(title, NOTICE, (Paragraph(title, "title"), *blocks), inputs)


def _advice_blocks(words: Advice) -> Iterator[Block]:
    yield Paragraph(f"{words.headline} {words.grounds}")
    yield from (Paragraph(alert, "alert") for alert in words.alerts)
    yield from (Paragraph(caveat, "point") for caveat in words.caveats)


def _page_one(inputs: ReportInputs) -> Iterator[Block]:
    analysis = inputs.analysis
    words, decision, patients = analysis.recommendation, analysis.decision, analysis.trial.patients
    dlts = sum(bool(patient.outcome("safety", analysis.study)) for patient in patients)
    size = f"{counted(len(patients), 'patient')}, {counted(dlts, 'DLT')}"
    if others := sum(bool(patient.other_study) for patient in patients):
        size = f"For {analysis.study.pooling.target}. {size} counted; {others} of the patients are from other studies"
    yield Paragraph(f"{size}. Analysed on {inputs.provenance.when:%Y-%m-%d}. {analysis.provenance}", "note")
    yield Paragraph(words.headline, "headline")
    chosen = decision.scores.get(analysis.recommended or "")
    if chosen:
        yield Paragraph(f"That is {chosen.regimen.in_words(analysis.trial.pk.units.dose)}. {words.in_full}")
    else:
        yield Paragraph(words.in_full)
    yield from (Paragraph(alert, "alert") for alert in words.alerts)
    assert inputs.robustness
    yield Heading("Caveats")
    if analysis.evidence.weighs_benefit:
        yield Paragraph(f"{rules_sentence(analysis)} {inputs.robustness.sentence}", "point")
    yield from (Paragraph(caveat, "point") for caveat in words.caveats)
    if analysis.power_model:
        yield Paragraph(analysis.power_model.sentence, "point")
    yield from (Paragraph(note, "point") for note in analysis.notes[:_NOTES_ON_PAGE_ONE])
    if more := len(analysis.notes[_NOTES_ON_PAGE_ONE:]):
        yield Paragraph(f"See Models and diagnostics for {counted(more, 'further warning')}.", "point")
    yield FigureBlock("decision", f"The regimens side by side. {decision_note(analysis)}")


def _regimens_compared(inputs: ReportInputs) -> Iterator[Block]:
    analysis = inputs.analysis
    yield Heading("The regimens compared", new_page=True)
    yield TableBlock("Decision", decision_note(analysis), decision_table(analysis))
    yield regimens_block(analysis.study, analysis.trial.pk.units.dose)
    if analysis.evidence.weighs_benefit:
        caption = f"Expected gain beside the paper's rule. {PaperRule(analysis.study.gain).meaning_of_u()}"
        yield TableBlock("Both rules", caption, decision_rules_table(analysis))
    yield TableBlock("Observed", "What was observed, beside what is predicted.", observed_table(analysis))
    what = "Predicted exposure" if analysis.power_model else "Exposure in cycle 1"
    yield TableBlock("Exposure", f"{what}: the median, and 95% of patients.", exposure_table(analysis))
    yield FigureBlock("exposure", "Exposure by regimen, with the patients on it.")
    yield TableBlock("Steady state", f"At steady state. {steady_state_note(analysis)}", steady_state_table(analysis))
    yield TableBlock("Metrics", "The exposure metric of each endpoint.", metric_table(analysis))
    yield TableBlock(
        "BLRM",
        "The DLT rate by dose alone, which with the guards decides what is admissible.",
        blrm_table(analysis),
    )


def _models(inputs: ReportInputs) -> Iterator[Block]:
    analysis = inputs.analysis
    first = POWER_MODEL_NAME if analysis.power_model else "Population PK"
    names = {"pk": first, **analysis.responses.names, "blrm": "Dose-only BLRM", "studies": "Studies"}
    yield Heading("Models and diagnostics")
    for model, verdict in model_verdicts(analysis).items():
        yield Paragraph(f"{names[model]}: {verdict.summary}. {verdict.detail.splitlines()[0]}", "point")
    yield from (Paragraph(f"Warning: {note}", "point") for note in analysis.notes)
    for endpoint in analysis.responses.fitted:
        yield FigureBlock(endpoint, f"{names[endpoint]} against exposure: the fitted curve, and each patient.")
        yield FigureBlock(f"{endpoint} check", f"{names[endpoint]}: the data beside what the model would give.")
    yield TableBlock("Studies", "Each other study beside the target study.", agreement_table(analysis.agreement))
    estimates = [
        (names[endpoint], *row)
        for endpoint, fit in analysis.responses.fitted.items()
        for row in posterior_table(fit).rows
    ]
    header = ("Model", "Parameter", "Mean (95% range)", "R-hat", "ESS")
    yield TableBlock("Response models", "The response models' estimates.", TextTable(header, estimates))
    yield from _exposure_model(analysis)


def _exposure_model(analysis: Analysis) -> Iterator[Block]:
    if analysis.power_model:
        yield TableBlock(
            POWER_MODEL_NAME, "The model of exposure against dose.", power_model_table(analysis.power_model)
        )
        yield FigureBlock("by dose", "Exposure against dose: the model's median and 95% of patients, and each patient.")
        return
    yield TableBlock("PK", "The population PK estimates.", pk_table(analysis.pk))
    yield FigureBlock("predictions", "Observed against predicted concentrations.")
    yield FigureBlock("residuals", "Residuals of the PK model. They should form an even band about 0.")
    yield FigureBlock("vpc", "Visual predictive check. The observed percentiles should lie inside their bands.")


def _model_comparisons(inputs: ReportInputs) -> Iterator[Block]:
    if inputs.model_comparisons:
        yield Heading("Other models and exposure metrics")
        yield Paragraph(MODEL_SCORE_NOTE)
    for comparison in inputs.model_comparisons:
        name, sheet = (
            inputs.analysis.responses.names[comparison.endpoint],
            f"{comparison.endpoint} {comparison.question}s",
        )
        yield TableBlock(f"Compared, {sheet}", f"{name}. {comparison.sentence}", model_comparison_table(comparison))


def _robustness(inputs: ReportInputs) -> Iterator[Block]:
    assert inputs.robustness
    if not inputs.robustness.sweeps:
        return
    yield Heading("Robustness")
    kept = "the model of exposure against dose" if inputs.analysis.power_model else "the PK model"
    yield Paragraph(f"One thing is varied at a time, and {kept} is not refitted.")
    yield TableBlock("Weights", "Along each weight and threshold.", sweep_table(inputs.robustness))
    caption = "The recommended regimen under other priors, readings and metrics, and without each patient."
    yield TableBlock("Other cases", caption, variant_table(inputs.robustness))
    yield Paragraph(inputs.robustness.sentence, "alert")


def _meeting_questions(inputs: ReportInputs) -> Iterator[Block]:
    analysis, answers = inputs.analysis, inputs.questions.preferences
    yield from (Paragraph(reason, "note") for reason in inputs.unanswered)
    if inputs.explored:
        yield Heading("Other regimens that were asked about")
        for explored in inputs.explored:
            yield from _advice_blocks(describe_explored_regimen(analysis, explored))
        table = explored_regimens_table(analysis, [*explore_regimens(analysis), *inputs.explored])
        yield TableBlock("Other regimens", "The exploratory regimens beside the protocol's.", table)
        yield FigureBlock("gain map", "The population gain over dose and schedule.")
    if inputs.what_if:
        yield Heading("What if: a scratch copy, not the trial's result")
        yield from _advice_blocks(inputs.what_if.words())
        table = before_and_after(analysis, inputs.what_if.scratch)
        yield TableBlock("What if", "From the real data to the scratch copy.", table)
    if inputs.cuts and inputs.earlier:
        yield Heading(f"Since the analysis of {inputs.earlier.when:%Y-%m-%d}")
        yield from _advice_blocks(inputs.cuts.words)
        table = before_and_after(inputs.cuts.earlier, analysis)
        yield TableBlock("Data cuts", "From the earlier data cut to this one.", table)
        yield TableBlock("Estimates moved", "The estimates in both cuts.", estimate_table(inputs.cuts))
        yield TableBlock("Changes", "What is new or changed.", change_table(inputs.cuts))
    if len(answers) >= FEWEST_ANSWERS:
        elicited = elicit_weights(answers, analysis.study.gain)
        yield Heading("Weights from the clinicians' choices")
        yield from _advice_blocks(elicited.words)
        gain = analysis.study.gain
        used = f"efficacy {gain.efficacy:g}, engagement {gain.engagement:g} and toxicity −{abs(gain.toxicity):g}"
        yield Paragraph(f"This report uses {used}.")
        yield TableBlock("Choices", "The pairs and the choices.", preference_table(answers, elicited))


def _methods(inputs: ReportInputs) -> Iterator[Block]:
    analysis = inputs.analysis
    yield Heading("Methods")
    references = {endpoint: fit.reference for endpoint, fit in analysis.responses.fitted.items()}
    has_sizes = any(patient.scans for patient in analysis.trial.patients)
    yield from method_blocks(
        analysis.study,
        analysis.toxicity.reference,
        references,
        has_sizes=has_sizes,
        spline_replaced=analysis.spline_replaced,
    )


def _provenance(inputs: ReportInputs) -> Iterator[Block]:
    analysis, provenance = inputs.analysis, inputs.provenance
    yield Heading("Provenance")
    files: list[tuple[str, ...]] = [
        (kind, file.name, f"{len(file.content):,}", file.sha256) for kind, file in provenance.files.items()
    ]
    yield TableBlock(
        "Data files", "The files that were analysed.", TextTable(("Table", "File", "Bytes", "SHA-256"), files)
    )
    if analysis.study.data.model_dump().get("patient_edits"):
        how = "The patients table has typed changes" if "patients" in provenance.files else "The patients were typed in"
        yield Paragraph(f"{how}, which no file holds. The tables of settings and of patients, below, show them.")
    facts = {"Analysed": provenance.when.isoformat(" "), "Report written": now().isoformat(" "), **provenance.software}
    facts |= {"Stan runner": analysis.runner or "not needed", "Seed": str(analysis.study.seed)}
    yield TableBlock("Software", "Dates, versions and the seed.", TextTable(("What", "Value"), list(facts.items())))
    if inputs.history:
        history = TextTable(("When", "What", "From", "To"), history_rows(inputs.history))
        yield TableBlock("History", "The project's history.", history)
    yield settings_table(analysis.study)
    yield TableBlock("Patients", "Each patient.", patient_table(analysis, analysis.study.metrics["safety"]))
    caption = "The day of each outcome, and the exposure at which each model counts the patient."
    yield TableBlock("Outcome days", caption, outcome_exposure_table(analysis))
