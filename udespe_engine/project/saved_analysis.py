"""An analysis as it is kept: its study and data, its fits, and the numbers that it gave.

Opening one fits nothing. Exposures and predictions are worked out again from the fits, by the study's seed.
"""

import datetime
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from udespe_engine.analysis import Computation, analyse_from_pk_fit, analyse_given_exposures
from udespe_engine.base import (
    InMemoryFile,
    InputError,
    Problem,
    Progress,
    in_memory_file_at,
    keep_in_memory,
    now,
    software_versions,
    status_headline,
)
from udespe_engine.data import Reading, Trial, read_study_data
from udespe_engine.decision import Analysis
from udespe_engine.meeting import ProjectHistory, with_event
from udespe_engine.numerics import FloatArray, NoReuse
from udespe_engine.output import EarlierCut, JsonObject, Provenance, analysis_json
from udespe_engine.project.corrections import corrections_since, exposure_corrections, moved_exposures
from udespe_engine.project.differences import find_differences
from udespe_engine.project.reading_changes import reading_changes
from udespe_engine.project.saved_pk_fit import pack_pk_fit, require_match, unpack_pk_fit
from udespe_engine.response import AveragedCurve, sample_model, storage_slot
from udespe_engine.runtime import EmbeddedRunner, Posterior, summarise_draws
from udespe_engine.study import UNSET, Study, with_settings

_DIFFERS = "These are not exactly the numbers that were saved; see Warnings."
_CORRECTED = "A correction of the method has changed the result that was saved; see Warnings."
_UNASKED = "These are the saved results. Their data now raise a question that could change them; see Warnings."
_MISFIT = "The saved results do not fit the saved data, as this version reads it."
_OTHER_EXPOSURES = "The saved curves were fitted to exposures that have since been corrected."
_KEPT = "Until then, the project keeps the saved results as they are."


@dataclass(frozen=True, eq=False)
class SavedAnalysis:
    """All that is needed to show an analysis again without refitting it, or to verify it from its data."""

    study: Study  # its data files are kept in memory
    when: datetime.datetime
    software: dict[str, str]  # the versions that ran it
    document: JsonObject  # as `analyze --json` prints it
    fits: JsonObject  # each fit's names, patients and single numbers, under "pk" or the response model's slot
    arrays: dict[str, FloatArray]  # the PK estimates and posterior draws, under names such as "pk/omega"

    @property
    def files(self) -> dict[str, InMemoryFile]:
        """The data files that were analysed, by the kind of table."""
        return {kind: file for kind, path in self.study.data.files.items() if (file := in_memory_file_at(path))}

    @property
    def provenance(self) -> Provenance:
        """What a report says of when and how this analysis was run."""
        return Provenance(self.when, self.software, self.files)

    @property
    def quoted_result(self) -> str:
        """The conclusion as it was saved, for a message."""
        return f"The saved result was: {self.document.get('reason')}"

    def as_earlier_cut(self) -> EarlierCut:
        """Offer this analysis to a report as the one to compare with. It is restored only if the report asks."""
        return EarlierCut(self.when, lambda progress: restore_analysis(self, progress)[0])

    def has_data_of(self, other: "SavedAnalysis") -> bool:
        """Say whether the two analyses were of the same data files, byte for byte, with the same typed edits."""
        mine, theirs = ({kind: file.sha256 for kind, file in saved.files.items()} for saved in (self, other))
        my_edits, their_edits = (saved.study.data.model_dump(include={"patient_edits"}) for saved in (self, other))
        return (mine, my_edits) == (theirs, their_edits)

    def with_gain_of(self, analysis: Analysis) -> "SavedAnalysis":
        """Bring the saved gain settings and results up to date with `analysis`.

        That must be this same analysis, perhaps under another gain. The fits and the date are kept.
        """
        if analysis.study.gain == self.study.gain:
            return self
        study = self.study.model_copy(update={"gain": analysis.study.gain})
        return replace(self, study=study, document=analysis_json(analysis))


def to_saved_analysis(analysis: Analysis, reading: Reading) -> SavedAnalysis:
    """Pack an analysis for saving, with the very bytes that were analysed, whatever has happened to the files since."""
    in_memory = {
        f"data.{kind}": keep_in_memory(table.path.name, table.content) for kind, table in reading.tables.items()
    }
    fits: JsonObject = {}
    arrays: dict[str, FloatArray] = {}
    if not analysis.power_model:  # which is worked out again on opening, since it is quick and needs no chain
        fits["pk"], arrays = pack_pk_fit(analysis.pk)
    for fit in (fit for result in analysis.by_rule.values() for fit in result.responses.fitted.values()):
        posterior, slot = fit.posterior, storage_slot(fit)
        fits[slot] = {key: getattr(posterior, key) for key in ("divergences", "attempts", "runner")}
        fits[slot] |= {"patients": list(fit.outcomes.ids), "parameters": list(posterior.parameters)}
        arrays |= {f"{slot}/{name}": parameter.draws for name, parameter in posterior.parameters.items()}
    return SavedAnalysis(
        study=with_settings(analysis.study, in_memory),
        when=now(),
        software=software_versions(),
        document=analysis_json(analysis),
        fits=fits,
        arrays=arrays,
    )


def read_saved_data(saved: SavedAnalysis) -> tuple[Reading, tuple[Problem, ...]]:
    """Read the data of a saved analysis, and return them with the questions that they would now raise.

    Those are passed over, as they were when it was saved. Raises `InputError` if there is still no trial.
    """
    reading = read_study_data(saved.study)
    if reading.trial:
        return reading, ()
    unasked = read_study_data(saved.study, ask=False)
    if unasked.trial:
        return unasked, reading.errors
    first = unasked.errors[0]
    message = f"This version reads data more strictly, and cannot use the saved data as they stand. {first.for_window}"
    remedy = f"Settle that, and run the analysis again. {_KEPT} {saved.quoted_result}"
    raise InputError(Problem(message, remedy, in_keys=first.in_keys))


def corrected_reading(saved: SavedAnalysis, trial: Trial) -> str | None:
    """Say how this version reads the saved data otherwise than the one that saved them; None if it does not."""
    changes = reading_changes(saved.study, saved.document, saved.fits, saved.arrays, trial)
    return f"The reading of the data has been corrected since this was saved. {' '.join(changes)}" if changes else None


def restore_analysis(saved: SavedAnalysis, progress: Progress) -> tuple[Analysis, Reading]:
    """Rebuild an analysis from its saved fits, and return it with the reading of its data.

    If this version or machine comes to other numbers from the same fits, the analysis warns of it. Raises `InputError`,
    which quotes the saved result, if the fits are not of the saved data as this version reads them.
    """
    progress.stage("Opening the saved results", 0, 0.3)
    reading, questions = read_saved_data(saved)
    trial, saved_result = reading.require_trial(), saved.quoted_result
    run_again = f"Run the analysis again. {_KEPT}"
    if correction := corrected_reading(saved, trial):
        raise InputError(Problem(f"{_MISFIT} {correction} {saved_result}", run_again))
    try:
        how = Computation(_SavedFits(saved), EmbeddedRunner(), progress.quiet())
        if trial.exposures:
            analysis = analyse_given_exposures(saved.study, trial, how)
        else:
            pk = unpack_pk_fit(saved.fits["pk"], saved.arrays, trial.pk, saved.study.pk)
            analysis = analyse_from_pk_fit(saved.study, trial, pk, how)
    except (KeyError, TypeError, ValueError, IndexError):
        raise InputError(Problem(f"{_MISFIT} {saved_result}", run_again)) from None
    if moved_exposures(saved.document, analysis):  # the saved curves would be read on another scale than their own
        corrections = " ".join(exposure_corrections(saved.document, analysis))
        raise InputError(Problem(f"{_OTHER_EXPOSURES} {corrections} {saved_result}", run_again))
    if questions:
        analysis = _with_alert(analysis, _UNASKED, *questions)
    if corrected := corrections_since(saved.document, analysis):
        alert = _CORRECTED
        message = f"The method has been corrected since this was saved. {' '.join(corrected)} {saved_result}"
    elif differences := find_differences(saved.document, analysis_json(analysis), tolerance=1e-6):
        alert = _DIFFERS
        message = (
            f"These numbers come from the saved fits, but {len(differences)} differ from those saved, such as "
            f"{differences[0]} {saved_result}"
        )
    else:
        return analysis, reading
    return _with_alert(analysis, alert, Problem(message)), reading


def _with_alert(analysis: Analysis, alert: str, *details: Problem) -> Analysis:
    """Add an alert to an analysis that has just been opened, with its details first among the warnings."""
    trial = replace(analysis.trial, warnings=(*details, *analysis.trial.warnings))
    return replace(analysis, trial=trial, alerts_on_opening=(*analysis.alerts_on_opening, alert))


class _SavedFits(NoReuse):
    """Stages that give each response model its saved draws, in place of sampling it."""

    def __init__(self, saved: SavedAnalysis) -> None:
        self._saved = saved

    def run(self, stage: Callable[..., Any], *inputs: Any, slot: str = "", **helpers: object) -> Any:
        # Older projects hold no averaged curves.
        if stage is not sample_model or (isinstance(inputs[0], AveragedCurve) and slot not in self._saved.fits):
            return stage(*inputs, **helpers)
        model, fit = inputs[0], self._saved.fits[slot]
        require_match(fit["patients"] == list(model.outcomes.ids))
        draws = summarise_draws({name: self._saved.arrays[f"{slot}/{name}"] for name in fit["parameters"]})
        return replace(model, posterior=Posterior(draws, fit["divergences"], fit["attempts"], fit["runner"]))


def with_analysis_event(history: ProjectHistory, saved: SavedAnalysis) -> ProjectHistory:
    """Return the history with the analysis's headline added, after each data file that differs from the last noted."""
    for kind, file in saved.files.items():
        what, text = f"data.{kind}", f"{file.name} (SHA-256 {file.sha256[:12]})"
        last = next((event.after for event in reversed(history) if event.what == what), UNSET)
        if last != text:
            history = with_event(history, what, after=text, before=last)
    recommendation = saved.document["recommendation"]
    return with_event(history, "Analysis", status_headline(recommendation["status"], recommendation["regimen"]))


def earlier_cut_after_run(
    new: SavedAnalysis, *, last: SavedAnalysis | None, earlier: SavedAnalysis | None, on_disk: SavedAnalysis | None
) -> SavedAnalysis | None:
    """Decide which analysis a `new` one is compared with, as the earlier data cut.

    New data make the `last` results the earlier cut. But if the data of those results were never saved, as `on_disk`
    shows, the new data only correct them, and an `earlier` cut that is already there stays.
    """
    if last is None or last.has_data_of(new):
        return earlier
    last_was_saved = on_disk is not None and on_disk.has_data_of(last)
    return last if earlier is None or last_was_saved else earlier
