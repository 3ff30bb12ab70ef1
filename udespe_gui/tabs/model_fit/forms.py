"""The settings of the response models and the BLRM."""

from udespe_engine.decision.dose_toxicity import prior_rates, reference_regimen
from udespe_engine.pk.exposure import METRIC_NAMES
from udespe_engine.report.tables import prior_table
from udespe_gui.prior_page import add_blrm_prior
from udespe_gui.results_view import Redrawn
from udespe_gui.state import State
from udespe_gui.theme import regimen_colours
from udespe_gui.widgets.basics import column, label, panel
from udespe_gui.widgets.fields import ChoiceField, NumberField, SwitchField
from udespe_gui.widgets.settings_form import SettingsForm
from udespe_gui.widgets.table import TableView

_METRICS: dict[str, object] = {name: metric for metric, name in METRIC_NAMES.items()}


def form_for(model: str, state: State) -> SettingsForm:
    form = SettingsForm(state)
    {"safety": _safety, "pd": _pd, "efficacy": _efficacy, "blrm": _blrm}[model](form, state)
    return form


def _exposure(form: SettingsForm, section: str, metrics: dict[str, object]) -> None:
    form.add_heading("Exposure")
    form.add("Metric", {f"{section}.metric": ChoiceField(metrics)}, "The exposure that drives this endpoint.")
    help_text = "By default, the median exposure at the BLRM's reference dose."
    form.add("Reference, Zref", {f"{section}.reference": NumberField("Automatic")}, help_text)


def _gamma_prior(form: SettingsForm, key: str, name: str, help_text: str = "") -> None:
    form.add(name, {f"{key}.{part}": NumberField() for part in ("shape", "rate")}, f"Shape, then rate. {help_text}")


def _safety(form: SettingsForm, state: State) -> None:
    _exposure(form, "safety", {"AUC24, if one schedule": None, **_METRICS})
    counting = ChoiceField({"As planned": "planned", "As received": "received"})
    help_text = "Dosing stops at a DLT, so as received these patients look the least exposed, which biases the curve."
    form.add("After a DLT", {"safety.exposure": counting}, help_text)
    help_text = "A patient with no DLT must have taken this share of the planned dose to count for safety."
    form.add("Evaluable from (%)", {"safety.min_dose_fraction": NumberField(percent=True)}, help_text)
    form.add_heading("Normal prior: mean, SD")
    form.add_widget(
        form.binding.bind("safety.prior", SwitchField("Set it at Zref, not from the BLRM's", {}, None), "Own prior")
    )
    form.add_bivariate_prior("safety.prior", "Log-odds, φ1", "Log slope, φ2")


def _pd(form: SettingsForm, state: State) -> None:
    _exposure(form, "pd", _METRICS)
    form.add_heading("Engagement")
    form.add(
        "Threshold, c (%)", {"pd.threshold": NumberField(percent=True)}, "The reduction that counts as engagement."
    )
    reading = ChoiceField({"Expected reduction": "expected", "Measured reduction": "observed"})
    form.add("Judged on", {"pd.engagement": reading}, "A measured reduction includes the residual noise.")
    form.add_heading("Normal prior: mean, SD")
    form.add_bivariate_prior("pd.prior", "Intercept, β1", "Slope, β2")
    form.add_heading("Gamma prior: shape, rate")
    _gamma_prior(form, "pd.precision_prior", "Precision")


def _efficacy(form: SettingsForm, state: State) -> None:
    _exposure(form, "efficacy", _METRICS)
    form.add_heading("Normal prior: mean, SD")
    form.add("Intercept, γ0", {f"efficacy.intercept_prior.{part}": NumberField() for part in ("mean", "sd")})
    form.add_heading("Gamma priors: shape, rate")
    _gamma_prior(form, "efficacy.coefficient_prior", "Rises, γ", "A small shape is what lets the curve be flat.")
    _gamma_prior(form, "efficacy.precision_prior", "Precision")
    form.add_note("The curve is a monotone I-spline, flat outside the observed exposures.")


def _blrm(form: SettingsForm, state: State) -> None:
    form.add_heading("Limits")
    help_text = "A regimen is excluded once its chance of a DLT rate over δmax reaches this."
    form.add("Overdose chance (%)", {"escalation.max_overdose_probability": NumberField(percent=True)}, help_text)
    help_text = "Single dose, daily dose and dose intensity may each be at most this many times the highest tried."
    form.add("Largest step (times)", {"escalation.max_increase": NumberField()}, help_text)
    add_blrm_prior(form, state)
    form.add_widget(_implied_rates(state))


def _implied_rates(state: State) -> Redrawn:
    """What the prior says at each regimen, before any run."""
    table = TableView()

    def draw() -> None:
        study, rates = state.study, {}
        if study.regimens:
            reference = reference_regimen(study, state.treated)
            rates = prior_rates(study.regimens, reference, study.escalation.prior)
        table.show_table(prior_table(study.regimens, rates), regimen_colours(study))
        table.fit_height()

    content = panel(column(label("What this prior implies (medians)", "heading"), table, spacing=2))
    return Redrawn(state, content, lambda: (state.study, state.reading), draw)
