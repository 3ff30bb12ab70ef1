"""An analysis as it is kept: its study and data, its fits, and the numbers that it gave.

Opening one fits nothing. Exposures and predictions are worked out again from the fits, by the study's seed.
"""

import datetime
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from udespe_engine.analysis import Computation, analyse_from_pk_fit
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
from udespe_engine.pk import (
    ParameterUncertainty,
    PkEstimate,
    PkFit,
    PopulationParameters,
    ResidualError,
    SaemRun,
    fitted_samples,
    with_fit_checks,
)
from udespe_engine.project.corrections import corrections
from udespe_engine.project.differences import differences
from udespe_engine.response import AveragedCurve, sample_model, storage_slot
from udespe_engine.runtime import EmbeddedRunner, Posterior, summarise_draws
from udespe_engine.study import UNSET, Study, with_settings


@dataclass(frozen=True, eq=False)
class SavedAnalysis:
    study: Study  # its files are held
    when: datetime.datetime
    software: dict[str, str]
    document: JsonObject  # as `analyze --json` prints it
    fits: JsonObject
    arrays: dict[str, FloatArray]

    @property
    def files(self) -> dict[str, InMemoryFile]:
        return {kind: file for kind, path in self.study.data.files.items() if (file := in_memory_file_at(path))}

    @property
    def provenance(self) -> Provenance:
        """What a report says of when and how this analysis was run."""
        return Provenance(self.when, self.software, self.files)

    def as_earlier_cut(self) -> EarlierCut:
        """Gives a report this analysis as the one to compare with."""
        return EarlierCut(self.when, lambda progress: restore_analysis(self, progress)[0])

    def has_data_of(self, other: "SavedAnalysis") -> bool:
        mine, theirs = ({kind: file.sha256 for kind, file in record.files.items()} for record in (self, other))
        return mine == theirs

    def weighed_as(self, analysis: Analysis) -> "SavedAnalysis":
        """`analysis` is this one, perhaps under another gain."""
        if analysis.study.gain == self.study.gain:
            return self
        study = self.study.model_copy(update={"gain": analysis.study.gain})
        return replace(self, study=study, document=analysis_json(analysis))


def to_saved_analysis(analysis: Analysis, reading: Reading) -> SavedAnalysis:
    """With the very bytes that were analysed, whatever has happened to the files since."""
    held = {f"data.{kind}": keep_in_memory(table.path.name, table.content) for kind, table in reading.tables.items()}
    pk = analysis.pk
    fits: JsonObject = {"pk": {"error": vars(pk.population.error), "minus_2ll": pk.minus_2ll, "seconds": pk.seconds}}
    fits["pk"] |= {"patients": [subject.id for subject in pk.samples.subjects], "names": pk.model.coefficient_names}
    arrays = {"pk/coefficients": pk.population.coefficients, "pk/omega": pk.population.omega, "pk/eta": pk.eta}
    arrays |= {
        f"pk/uncertainty/{part.name}": getattr(pk.uncertainty, part.name) for part in fields(ParameterUncertainty)
    }
    if pk.saem:
        fits["pk"] |= {"exploration": pk.saem.exploration, "drifting": list(pk.saem.drifting)}
        arrays["pk/trace"] = pk.saem.trace
    for fit in (fit for ruling in analysis.by_rule.values() for fit in ruling.responses.fitted.values()):
        posterior, slot = fit.posterior, storage_slot(fit)
        fits[slot] = {key: getattr(posterior, key) for key in ("divergences", "attempts", "runner")}
        fits[slot] |= {"patients": list(fit.outcomes.ids), "parameters": list(posterior.parameters)}
        arrays |= {f"{slot}/{name}": parameter.draws for name, parameter in posterior.parameters.items()}
    return SavedAnalysis(
        with_settings(analysis.study, held), now(), software_versions(), analysis_json(analysis), fits, arrays
    )


def restore_analysis(record: SavedAnalysis, progress: Progress) -> tuple[Analysis, Reading]:
    """If this version or machine comes to other numbers from the same fits, the analysis warns of it."""
    progress.stage("Opening the saved results", 0, 0.3)
    reading = read_study_data(record.study)
    trial = reading.require_trial()
    try:
        pk = _pk_fit(record, trial)
        analysis = analyse_from_pk_fit(
            record.study, trial, pk, Computation(_SavedFits(record), EmbeddedRunner(), progress.quiet())
        )
    except (KeyError, TypeError, ValueError, IndexError):
        remedy = "Run the analysis again. Until then, the project keeps them as they are."
        raise InputError(
            Problem("The saved results do not fit the saved data, as this version reads it.", remedy)
        ) from None
    said = f"The saved result was: {record.document.get('reason')}"
    if corrected := corrections(record.document, analysis):
        alert, message = _CORRECTED, f"The method has been corrected since this was saved. {' '.join(corrected)} {said}"
    elif found := differences(record.document, analysis_json(analysis), tolerance=1e-6):
        alert = _DIFFERS
        message = (
            f"These numbers come from the saved fits, but {len(found)} differ from those saved, such as {found[0]} "
            f"{said}"
        )
    else:
        return analysis, reading
    trial = replace(trial, warnings=(Problem(message), *trial.warnings))
    return replace(analysis, trial=trial, alerts_on_opening=(alert,)), reading


_DIFFERS = "These are not exactly the numbers that were saved; see Warnings."
_CORRECTED = "A correction of the method has changed the result that was saved; see Warnings."


def _require(same: bool) -> None:
    if not same:
        raise ValueError


def _pk_fit(record: SavedAnalysis, trial: Trial) -> PkFit:
    saved, arrays = record.fits["pk"], record.arrays
    samples, warnings = fitted_samples(trial.pk, record.study.pk)
    _require(
        saved["patients"] == [s.id for s in samples.subjects] and saved["names"] == samples.model.coefficient_names
    )
    population = PopulationParameters(arrays["pk/coefficients"], arrays["pk/omega"], ResidualError(**saved["error"]))
    spread = ParameterUncertainty(*(arrays[f"pk/uncertainty/{part.name}"] for part in fields(ParameterUncertainty)))
    saem = None
    if "pk/trace" in arrays:
        saem = SaemRun(population, np.empty(0), arrays["pk/trace"], saved["exploration"], tuple(saved["drifting"]))
    estimate = PkEstimate(trial.pk, samples, population, spread, arrays["pk/eta"], saem)
    return with_fit_checks(estimate, saved["minus_2ll"], saved["seconds"], warnings)


class _SavedFits(NoReuse):
    """Gives each response model its saved draws, in place of sampling it."""

    def __init__(self, record: SavedAnalysis) -> None:
        self._record = record

    def run(self, stage: Callable[..., Any], *inputs: Any, slot: str = "", **helpers: object) -> Any:
        # Older projects hold no averaged curves.
        if stage is not sample_model or (isinstance(inputs[0], AveragedCurve) and slot not in self._record.fits):
            return stage(*inputs, **helpers)
        model, saved = inputs[0], self._record.fits[slot]
        _require(saved["patients"] == list(model.outcomes.ids))
        draws = summarise_draws({name: self._record.arrays[f"{slot}/{name}"] for name in saved["parameters"]})
        return replace(model, posterior=Posterior(draws, saved["divergences"], saved["attempts"], saved["runner"]))


def with_analysis_event(history: ProjectHistory, record: "SavedAnalysis") -> ProjectHistory:
    """With the files that differ from those last noted."""
    for kind, file in record.files.items():
        what, text = f"data.{kind}", f"{file.name} (SHA-256 {file.sha256[:12]})"
        last = next((event.after for event in reversed(history) if event.what == what), UNSET)
        history = with_event(history, what, text, last) if last != text else history
    found = record.document["recommendation"]
    return with_event(history, "Analysis", status_headline(found["status"], found["regimen"]))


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
