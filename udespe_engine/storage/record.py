"""An analysis as it is kept: its study and data, its fits, and the numbers that it gave.

Opening one fits nothing. Exposures and predictions are worked out again from the fits, by the study's seed.
"""

import datetime
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from udespe_engine.analysis import Analysis, conclude
from udespe_engine.core.arrays import FloatArray
from udespe_engine.core.errors import InputError, Problem
from udespe_engine.core.held import HeldFile, held_at, hold
from udespe_engine.core.progress import Progress
from udespe_engine.core.software import software
from udespe_engine.core.stages import NoReuse
from udespe_engine.core.study import Study
from udespe_engine.core.study_edit import with_settings
from udespe_engine.data.reading import Reading, read_study_data
from udespe_engine.data.trial import Trial
from udespe_engine.pk.fit import PkEstimate, PkFit, fitted_samples, judged
from udespe_engine.pk.information import Uncertainty
from udespe_engine.pk.model import Population
from udespe_engine.pk.residual_error import ResidualError
from udespe_engine.pk.saem import SaemRun
from udespe_engine.report.documents import analysis_document
from udespe_engine.report.json_values import Document
from udespe_engine.response.averaged import AveragedCurve
from udespe_engine.response.endpoints import slot_of
from udespe_engine.response.model import sampled
from udespe_engine.stan_runtime.embedded import EmbeddedRunner
from udespe_engine.stan_runtime.posterior import Posterior, summarise
from udespe_engine.storage.corrections import corrections
from udespe_engine.storage.differences import differences
from udespe_engine.storage.history import now


@dataclass(frozen=True, eq=False)
class Record:
    study: Study  # its files are held
    when: datetime.datetime
    software: dict[str, str]
    document: Document  # as `analyze --json` prints it
    fits: Document
    arrays: dict[str, FloatArray]

    @property
    def files(self) -> dict[str, HeldFile]:
        return {kind: file for kind, path in self.study.data.files.items() if (file := held_at(path))}

    def has_data_of(self, other: "Record") -> bool:
        mine, theirs = ({kind: file.sha256 for kind, file in record.files.items()} for record in (self, other))
        return mine == theirs

    def weighed_as(self, analysis: Analysis) -> "Record":
        """`analysis` is this one, perhaps under another gain."""
        if analysis.study.gain == self.study.gain:
            return self
        study = self.study.model_copy(update={"gain": analysis.study.gain})
        return replace(self, study=study, document=analysis_document(analysis))


def record_of(analysis: Analysis, reading: Reading) -> Record:
    """With the very bytes that were analysed, whatever has happened to the files since."""
    held = {f"data.{kind}": hold(table.path.name, table.content) for kind, table in reading.tables.items()}
    pk = analysis.pk
    fits: Document = {"pk": {"error": vars(pk.population.error), "minus_2ll": pk.minus_2ll, "seconds": pk.seconds}}
    fits["pk"] |= {"patients": [subject.id for subject in pk.samples.subjects], "names": pk.model.coefficient_names}
    arrays = {"pk/coefficients": pk.population.coefficients, "pk/omega": pk.population.omega, "pk/eta": pk.eta}
    arrays |= {f"pk/uncertainty/{part.name}": getattr(pk.uncertainty, part.name) for part in fields(Uncertainty)}
    if pk.saem:
        fits["pk"] |= {"exploration": pk.saem.exploration, "drifting": list(pk.saem.drifting)}
        arrays["pk/trace"] = pk.saem.trace
    for fit in (fit for ruling in analysis.rulings.values() for fit in ruling.responses.fitted.values()):
        posterior, slot = fit.posterior, slot_of(fit)
        fits[slot] = {key: getattr(posterior, key) for key in ("divergences", "attempts", "runner")}
        fits[slot] |= {"patients": list(fit.outcomes.ids), "parameters": list(posterior.parameters)}
        arrays |= {f"{slot}/{name}": parameter.draws for name, parameter in posterior.parameters.items()}
    return Record(with_settings(analysis.study, held), now(), software(), analysis_document(analysis), fits, arrays)


def restore(record: Record, progress: Progress) -> tuple[Analysis, Reading]:
    """If this version or machine comes to other numbers from the same fits, the analysis warns of it."""
    progress.stage("Opening the saved results", 0, 0.3)
    reading = read_study_data(record.study)
    trial = reading.require_trial()
    try:
        pk = _pk_fit(record, trial)
        analysis = conclude(record.study, trial, pk, _SavedFits(record), EmbeddedRunner(), progress.quiet())
    except (KeyError, TypeError, ValueError, IndexError):
        remedy = "Run the analysis again. Until then, the project keeps them as they are."
        raise InputError(
            Problem("The saved results do not fit the saved data, as this version reads it.", remedy)
        ) from None
    said = f"The saved result was: {record.document.get('reason')}"
    if corrected := corrections(record.document, analysis):
        alert, message = _CORRECTED, f"The method has been corrected since this was saved. {' '.join(corrected)} {said}"
    elif found := differences(record.document, analysis_document(analysis), tolerance=1e-6):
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


def _pk_fit(record: Record, trial: Trial) -> PkFit:
    saved, arrays = record.fits["pk"], record.arrays
    samples, warnings = fitted_samples(trial.pk, record.study.pk)
    _require(
        saved["patients"] == [s.id for s in samples.subjects] and saved["names"] == samples.model.coefficient_names
    )
    population = Population(arrays["pk/coefficients"], arrays["pk/omega"], ResidualError(**saved["error"]))
    spread = Uncertainty(*(arrays[f"pk/uncertainty/{part.name}"] for part in fields(Uncertainty)))
    saem = None
    if "pk/trace" in arrays:
        saem = SaemRun(population, np.empty(0), arrays["pk/trace"], saved["exploration"], tuple(saved["drifting"]))
    estimate = PkEstimate(trial.pk, samples, population, spread, arrays["pk/eta"], saem)
    return judged(estimate, saved["minus_2ll"], saved["seconds"], warnings)


class _SavedFits(NoReuse):
    """Gives each response model its saved draws, in place of sampling it."""

    def __init__(self, record: Record) -> None:
        self._record = record

    def run(self, stage: Callable[..., Any], *inputs: Any, slot: str = "", **helpers: object) -> Any:
        # Older projects hold no averaged curves.
        if stage is not sampled or (isinstance(inputs[0], AveragedCurve) and slot not in self._record.fits):
            return stage(*inputs, **helpers)
        model, saved = inputs[0], self._record.fits[slot]
        _require(saved["patients"] == list(model.outcomes.ids))
        draws = summarise({name: self._record.arrays[f"{slot}/{name}"] for name in saved["parameters"]})
        return replace(model, posterior=Posterior(draws, saved["divergences"], saved["attempts"], saved["runner"]))
