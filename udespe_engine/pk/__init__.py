"""Fits the population PK model, and works out exposures from it (Andrillon et al., section 3.1).

The doses and samples go into `fit_population_pk`, and a `PkFit` comes out. From that, `patient_exposures` gives the
exposures of the trial's patients, and `draw_virtual_patients` those of any regimen. `models` says what a model is,
`estimation` fits it, and `diagnostics` checks the fit.

Exposures that were worked out elsewhere go into `fit_power_model` instead, and its `PowerModel` stands in for the fit.
"""

from udespe_engine.pk.diagnostics.covariate_trends import CovariateTrend
from udespe_engine.pk.diagnostics.goodness_of_fit import VPC_PERCENTILES, PkDiagnostics, diagnose_pk_fit, individual_fit
from udespe_engine.pk.estimates import PkEstimate, PkFit
from udespe_engine.pk.estimation.conditional_modes import conditional_modes
from udespe_engine.pk.estimation.saem import SaemRun
from udespe_engine.pk.estimation.standard_errors import ParameterUncertainty
from udespe_engine.pk.exposure.drawing import draw_virtual_patients, stratified_normal
from udespe_engine.pk.exposure.given import (
    PowerModel,
    PowerModelPatients,
    draw_power_model_patients,
    fit_power_model,
    given_patient_exposures,
)
from udespe_engine.pk.exposure.metrics import (
    METRIC_MEANINGS,
    GivenUnits,
    exposure_metrics,
    metric_label,
    metric_unit,
    steady_state_metrics,
)
from udespe_engine.pk.exposure.own_exposures import OwnExposures
from udespe_engine.pk.exposure.power_model import EXPONENT_SD, SPREAD_PRIOR, SPREAD_PRIOR_PATIENTS, PowerFit
from udespe_engine.pk.exposure.trial_patients import PatientExposure, patient_exposures, with_exposure_uncertainty
from udespe_engine.pk.exposure.virtual_patients import Accumulation, VirtualPatients
from udespe_engine.pk.fit import estimate_population_pk, fit_population_pk, fitted_samples, with_fit_checks
from udespe_engine.pk.model_search import PkModelRanking, rank_pk_models
from udespe_engine.pk.models.covariates import CovariateEffect, covariate_effects
from udespe_engine.pk.models.population import PkModel, PopulationParameters
from udespe_engine.pk.models.residual_error import ResidualError
from udespe_engine.pk.models.structures import StructuralModel
from udespe_engine.pk.models.superposition import Superposition, concentration_curves

__all__ = [
    "EXPONENT_SD",
    "METRIC_MEANINGS",
    "SPREAD_PRIOR",
    "SPREAD_PRIOR_PATIENTS",
    "VPC_PERCENTILES",
    "Accumulation",
    "CovariateEffect",
    "CovariateTrend",
    "GivenUnits",
    "OwnExposures",
    "ParameterUncertainty",
    "PatientExposure",
    "PkDiagnostics",
    "PkEstimate",
    "PkFit",
    "PkModel",
    "PkModelRanking",
    "PopulationParameters",
    "PowerFit",
    "PowerModel",
    "PowerModelPatients",
    "ResidualError",
    "SaemRun",
    "StructuralModel",
    "Superposition",
    "VirtualPatients",
    "concentration_curves",
    "conditional_modes",
    "covariate_effects",
    "diagnose_pk_fit",
    "draw_power_model_patients",
    "draw_virtual_patients",
    "estimate_population_pk",
    "exposure_metrics",
    "fit_population_pk",
    "fit_power_model",
    "fitted_samples",
    "given_patient_exposures",
    "individual_fit",
    "metric_label",
    "metric_unit",
    "patient_exposures",
    "rank_pk_models",
    "steady_state_metrics",
    "stratified_normal",
    "with_exposure_uncertainty",
    "with_fit_checks",
]
