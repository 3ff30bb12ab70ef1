"""Predictions from an analysis's fits, for other regimens or under other settings."""

from collections.abc import Sequence

from udespe_engine.base import InputError, Progress
from udespe_engine.decision import Analysis, EndpointModels, Prediction, PredictionSettings, predict_regimens
from udespe_engine.numerics import FOR_A_STUDY, Precision
from udespe_engine.response import ResponseModels
from udespe_engine.study import Regimen, Study


def predict_from_fits(
    analysis: Analysis,
    regimens: Sequence[Regimen],
    *,
    study: Study | None = None,
    fits: ResponseModels | None = None,
    precision: Precision = FOR_A_STUDY,
    shared_patients: bool = False,
) -> dict[str, Prediction]:
    """Predict the regimens' endpoints, by name, without refitting (Andrillon et al., section 3.5).

    `study` and `fits` default to the analysis's own. With `shared_patients`, each draw compares all the regimens in the
    same virtual patient. Raises `InputError` for a regimen that the data cannot predict.
    """
    study, fits, virtual = study or analysis.study, fits or analysis.deciding_models, analysis.virtual
    for regimen in regimens:
        if problem := virtual.why_unpredictable(regimen):
            raise InputError(problem)
    models = EndpointModels(analysis.toxicity, fits.safety, fits.pd, fits.efficacy, fits.second_safety)
    settings = PredictionSettings.of(study, precision)
    return predict_regimens(regimens, virtual, models, settings, progress=Progress(), shared_patients=shared_patients)
