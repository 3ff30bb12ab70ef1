"""The settings of the response models and the BLRM."""

from udespe_engine.decision import decision_rule
from udespe_engine.escalation import prior_rates, reference_regimen
from udespe_engine.output import prior_dlt_rate_table
from udespe_engine.response import CURVES
from udespe_engine.study import METRIC_NAMES
from udespe_gui.components.theme import regimen_colours
from udespe_gui.components.widgets.basics import column, label, panel, tip
from udespe_gui.components.widgets.fields import ChoiceField, NumberField, SwitchField, TextField
from udespe_gui.components.widgets.settings_form import Condition, SettingsForm
from udespe_gui.components.widgets.table import TableView
from udespe_gui.panels.prior_page import add_blrm_prior
from udespe_gui.panels.results_view import LazyView
from udespe_gui.state.window_state import State
from udespe_gui.tabs.model_fit.proposed_metric import ProposedMetric

_METRICS: dict[str, object] = {name: metric for metric, name in METRIC_NAMES.items()}
_METRIC_HELP = "By the schedule means AUC24, or in a new study Cavg if doses are days apart. Steady state is ss."
_CURVES: dict[str, object] = {curve.title: name for name, curve in CURVES.items()}
_OUTCOMES = {"With normal noise": "normal", "With outliers (t)": "student-t", "Binary": "binary"}
_WINDOW = "A patient still inside it counts in proportion to the FOLLOWUP column, in days."


def form_for(model: str, state: State) -> SettingsForm:
    """Build the settings form for "safety", "pd", "efficacy", "second_safety" or "blrm"."""
    form = SettingsForm(state)
    {"safety": _safety, "pd": _pd, "efficacy": _efficacy, "second_safety": _second, "blrm": _blrm}[model](form, state)
    return form


def _exposure(form: SettingsForm, state: State, section: str, unset: str = "By the schedule") -> None:
    form.add_heading("Exposure")
    help_text = f"The exposure that drives this endpoint. {_METRIC_HELP}"
    form.add("Metric", {f"{section}.metric": ChoiceField({unset: None, **_METRICS})}, help_text)
    if section != "second_safety":
        form.add_widget(ProposedMetric(state, section))
    with form.only_if(lambda study: not study.data.exposures):
        _days(form, section)
    help_text = "By default, the median exposure at the BLRM's reference dose."
    form.add("Reference, Zref", {f"{section}.reference": NumberField("Automatic")}, help_text)
    switch = SwitchField("Carry each patient's uncertainty")
    switch.setToolTip(tip("For sparse PK sampling. It applies to every response model, and the fits take longer."))
    form.add_widget(form.binding.bind("exposure.uncertainty", switch, "Carry the uncertainty of exposure"))


def _days(form: SettingsForm, section: str) -> None:
    if section == "pd":
        help_text = "Day 1 is the first day of cycle 1. A patient's own day, in a column headed PD_DAY, comes first."
        form.add("Biopsy on day", {"pd.day": NumberField("End of cycle 1")}, help_text)
        help_text = "The day on which each regimen's engagement is judged."
        form.add("Predict for day", {"pd.predict_day": NumberField("End of cycle 1")}, help_text)
    elif section == "efficacy":
        help_text = "Efficacy follows the doses before it. A table of scans, or a column EFFICACY_DAY, comes first."
        form.add("First scan on day", {"efficacy.day": NumberField("6 weeks or later")}, help_text)


def _gamma_prior(form: SettingsForm, key: str, name: str, help_text: str = "") -> None:
    form.add(name, {f"{key}.{part}": NumberField() for part in ("shape", "rate")}, f"Shape, then rate. {help_text}")


def _safety(form: SettingsForm, state: State) -> None:
    _exposure(form, state, "safety")
    counting = ChoiceField({"As planned": "planned", "As received": "received"})
    help_text = "Dosing stops at a DLT, so as received these patients look the least exposed, which biases the curve."
    with form.only_if(lambda study: not study.data.exposures):
        form.add("After a DLT", {"safety.exposure": counting}, help_text)
    with form.only_if(lambda study: bool(study.data.exposures)):
        form.add_note("A patient with a DLT counts at the exposure given, which should be that of the full regimen.")
    help_text = "A patient with no DLT must have taken this share of the planned dose to count for safety."
    form.add("Evaluable from (%)", {"safety.min_dose_fraction": NumberField(percent=True)}, help_text)
    form.add("DLT window (days)", {"safety.window_days": NumberField("Complete for all")}, _WINDOW)
    form.add_heading("Normal prior: mean, SD")
    form.add_widget(
        form.binding.bind("safety.prior", SwitchField("Set it at Zref, not from the BLRM's", {}, None), "Own prior")
    )
    form.add_bivariate_prior("safety.prior", "Log-odds, φ1", "Log slope, φ2")


def _second(form: SettingsForm, state: State) -> None:
    switch = SwitchField("Weigh a second toxicity", {}, None)
    form.add_widget(form.binding.bind("second_safety", switch, "Weigh a second toxicity"))
    form.add_note("It is 0 or 1 in the patients table's SAFETY2 column. Its weight is on the Decision tab.")
    form.add("Name", {"second_safety.name": TextField()})
    form.add("Window (days)", {"second_safety.window_days": NumberField("Complete for all")}, _WINDOW)
    form.add(
        "No penalty to (%)", {"gain.second_safety_min": NumberField(percent=True)}, "A rate up to this costs nothing."
    )
    _exposure(form, state, "second_safety", "That of safety")
    form.add_heading("Normal prior: mean, SD")
    form.add_bivariate_prior("second_safety.prior", "Log-odds, φ1", "Log slope, φ2")


def _curve(form: SettingsForm, section: str, curves: dict[str, object]) -> None:
    form.add_heading("Model")
    form.add("Curve", {f"{section}.model": ChoiceField(curves)}, "Compare says which of these the data prefer.")
    help_text = "A reduction from baseline, or a response of 0 or 1. Student-t noise gives outliers less pull."
    form.add("Outcome", {f"{section}.distribution": ChoiceField(_OUTCOMES)}, help_text)
    with form.only_if(
        lambda study: decision_rule(study.gain).curves == "averaged" and getattr(study, section).model != "tgi"
    ):
        form.add_note("This curve serves the paper's rule. The rule in use decides from the averaged curve.")


def _priors(form: SettingsForm, section: str) -> None:
    def measured_by(*models: str) -> Condition:
        return lambda study: getattr(study, section).model in models and not getattr(study, section).binary

    def takes(prior: str) -> Condition:
        return measured_by(*(name for name, curve in CURVES.items() if prior in curve.prior_keys))

    with form.only_if(takes("prior")):
        form.add_heading("Normal prior: mean, SD")
        form.add_bivariate_prior(f"{section}.prior", "Intercept, β1", "Slope, β2")
    with form.only_if(takes("emax_prior")):
        form.add_heading("Normal priors: SD")
        form.add("E0, Emax", {f"{section}.emax_prior.{part}": NumberField() for part in ("e0_sd", "emax_sd")})
        form.add("Log EC50", {f"{section}.emax_prior.log_ec50_sd": NumberField()}, "About the patients' median.")
    with form.only_if(takes("intercept_prior")):
        form.add_heading("Normal prior: mean, SD")
        form.add("Intercept, γ0", {f"{section}.intercept_prior.{part}": NumberField() for part in ("mean", "sd")})
    with form.only_if(measured_by(*CURVES)):
        form.add_heading("Gamma prior: shape, rate")
        _gamma_prior(form, f"{section}.precision_prior", "Precision")
    with form.only_if(takes("coefficient_prior")):
        _gamma_prior(form, f"{section}.coefficient_prior", "Rises, γ", "A small shape is what lets the curve be flat.")
    with form.only_if(lambda study: getattr(study, section).binary):
        form.add_heading("Priors on the log-odds: SD")
        form.add("Intercept, rise", {f"{section}.logit_prior.{p}": NumberField() for p in ("intercept_sd", "rise_sd")})


def _pd(form: SettingsForm, state: State) -> None:
    _curve(form, "pd", _CURVES)
    _exposure(form, state, "pd")
    form.add_heading("Engagement")
    form.add("Threshold, c (%)", {"pd.threshold": NumberField(percent=True)}, "The change that counts as engagement.")
    with form.only_if(lambda study: not study.pd.binary):
        reading = ChoiceField({"Expected change": "expected", "Measured change": "observed"})
        form.add("Judged on", {"pd.engagement": reading}, "A measured change includes the residual noise.")
    _priors(form, "pd")


def _efficacy(form: SettingsForm, state: State) -> None:
    _curve(form, "efficacy", {**_CURVES, "Tumour growth": "tgi"})
    with form.only_if(lambda study: bool(study.data.tumours or study.efficacy.source)):
        sources = ChoiceField({"Whichever is given": None, "EFFICACY column": "column", "Tumour sizes": "tumours"})
        form.add("From", {"efficacy.source": sources}, "From tumour sizes, a curve takes each patient's best change.")
    with form.only_if(lambda study: study.efficacy.binary):
        help_text = "Where shrinkages are given, this much or more is a response."
        form.add("Response from (%)", {"efficacy.response_from": NumberField(percent=True)}, help_text)
    with form.only_if(lambda study: study.efficacy.model == "tgi"):
        form.add("Landmark day", {"efficacy.landmark_days": NumberField()}, "The gain takes the shrinkage on this day.")
    _exposure(form, state, "efficacy")
    _priors(form, "efficacy")


def _blrm(form: SettingsForm, state: State) -> None:
    form.add_heading("Limits")
    help_text = "A regimen is excluded once its chance of a DLT rate over δmax reaches this."
    form.add("Overdose chance (%)", {"escalation.max_overdose_probability": NumberField(percent=True)}, help_text)
    help_text = (
        "First dose, single dose, daily dose and intensity may each be at most this many times the highest tried."
    )
    form.add("Largest step (times)", {"escalation.max_increase": NumberField()}, help_text)
    add_blrm_prior(form, state)
    form.add_widget(_implied_rates(state))


def _implied_rates(state: State) -> LazyView:
    """Make the table of the prior's DLT rate at each regimen, which needs no run."""
    table = TableView()

    def draw() -> None:
        study, rates = state.study, {}
        if study.regimens:
            reference = reference_regimen(study, state.treated)
            rates = prior_rates(study.regimens, reference, study.escalation.prior)
        table.show_table(prior_dlt_rate_table(study.regimens, rates), regimen_colours(study))
        table.fit_height()

    content = panel(column(label("What this prior implies (medians)", "heading"), table, spacing=2))
    return LazyView(state, content, lambda: (state.study, state.reading), draw)
