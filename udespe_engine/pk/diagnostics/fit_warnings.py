"""What the user should know before trusting a PK fit."""

import numpy as np
from scipy.special import ndtri

from udespe_engine.base import Problem, counted, figure, listing
from udespe_engine.pk.estimates import FIXED_VALUES_DISAGREE, POOR_RSE_PERCENT, PkFit
from udespe_engine.pk.estimation.standard_errors import one_step
from udespe_engine.pk.models.structures import RATES

HIGH_SHRINKAGE = 0.4
FEW_PATIENTS = 6
_SURE = 4  # standard errors


def pk_fit_warnings(fit: "PkFit") -> list[Problem]:
    samples, model, found = fit.samples, fit.model, []
    if fit.saem and fit.saem.drifting:
        message = f"The PK fit has not converged: {listing(fit.saem.drifting)} still drifted."
        found.append(Problem(message, "Try fewer compartments or random effects, or another error model."))
    if len(samples.subjects) < FEW_PATIENTS and model.free_omega.any():
        patients = counted(len(samples.subjects), "patient")
        found.append(Problem(f"The PK variability rests on {patients}, and is probably too small."))
    if poor := fit.poorly_determined:
        message = f"The samples say little about {listing(poor)} (RSE over {POOR_RSE_PERCENT}%)."
        found.append(Problem(message, "Exposures that depend on this are unsure."))
    if shrunk := [name for name, share in fit.shrinkage.items() if share > HIGH_SHRINKAGE and name in ("CL", "V", "F")]:
        found.append(Problem(f"Shrinkage is high for {listing(shrunk)}: patients may differ more than they seem to."))
    if tight := [" and ".join(pair) for pair, value in fit.iiv_correlation.items() if abs(value) > 0.97]:
        found.append(
            Problem(f"The random effects of {listing(tight)} are almost one and the same.", "Uncorrelate them.")
        )
    distances = np.abs(fit.eta / fit.population.iiv_sd).max(axis=1, initial=0)
    if apart := [
        s.id for s, far in zip(samples.subjects, distances > ndtri(1 - 2e-4 / len(distances)), strict=True) if far
    ]:
        message = f"These patients' PK is far from the others', and widens every predicted range: {listing(apart)}."
        found.append(Problem(message, "Check their doses, times and concentrations."))
    return [
        *found,
        *_unseen_terminal_phase(fit),
        *_residual_doubts(fit),
        *_missing_variability(fit),
        *_fixed_values_in_doubt(fit),
    ]


def _fixed_values_in_doubt(fit: "PkFit") -> list[Problem]:
    """Typed-in values that the samples pull away from, as a wrong unit would make them."""
    model, names = fit.model, fit.model.structure.parameters
    held = [at for at, name in enumerate(names) if name in model.settings.fixed and name != "F"]
    if not held:
        return []
    wrong = []
    for at in held:  # one at a time: moved together, poorly determined ones would only trade places
        tried = np.array([at, *np.flatnonzero(model.free)])
        step, errors = one_step(fit.uncertainty, fit.samples.design[:, tried], model.acts_on[tried])
        if abs(step[0]) > max(_SURE * errors[0], np.log(1.2)):
            wrong.append(
                f"a {'higher' if step[0] > 0 else 'lower'} {names[at]} than {figure(fit.estimates[names[at]])}"
            )
    level = (
        fit.samples.predict(fit.samples.phi(fit.population, np.zeros_like(fit.eta))).sum() / fit.samples.observed.sum()
    )
    if not wrong and not 1 / 5 < level < 5:
        wrong = [f"{'lower' if level > 1 else 'higher'} concentrations than these values give"]
    message = f"{FIXED_VALUES_DISAGREE}, which point to {listing(wrong)}."
    return [Problem(message, "Check the values and their units (hours, and litres where the units are known).")] * bool(
        wrong
    )


def _unseen_terminal_phase(fit: "PkFit") -> list[Problem]:
    """Drug that leaves for a deep compartment then looks like drug that is cleared, and the RSE does not show it."""
    model = fit.model
    rates = model.curves(fit.population.coefficients[: len(model.structure.parameters)])[RATES]
    half_life = float(np.log(2) / rates[: model.structure.compartments].min())
    followed = max(subject.sample_times[-1] - subject.start for subject in fit.samples.subjects)
    if "CL" not in model.estimated or model.structure.compartments == 1 or half_life < followed / 2:
        return []
    message = (
        f"The terminal half-life ({figure(half_life)} h) is long beside the {figure(followed)} h of sampling, "
        "so CL and later exposures are less sure than the RSE says."
    )
    return [Problem(message, "Compare the result with that of fewer compartments.")]


def _residual_doubts(fit: "PkFit") -> list[Problem]:
    samples, error, found = fit.samples, fit.population.error, []
    outlying = samples.outlying(error, samples.predict(fit.phi))
    if outlying.any():
        message = "Some samples lie far from the patient's own curve"
        found.append(
            fit.data.about_samples(samples.lines[outlying], message, "Check them, and exclude any that is wrong.")
        )
    if error.proportional > 0.6:
        message = "The residual error is over 60%: the PK model describes these samples badly."
        found.append(Problem(message, "Look at the individual fits, and check the route and the dose records."))
    return found


def _missing_variability(fit: "PkFit") -> list[Problem]:
    """A score test of a variance of 0, for the two parameters that exposure rests on most."""
    names, spread, varying = fit.model.structure.parameters, fit.uncertainty, []
    for name in ("CL", "V"):
        if name not in fit.iiv_variance and len(fit.eta) >= FEW_PATIENTS:
            at = names.index(name)
            information, score = spread.information[:, at, at], spread.score[:, at]
            score = score - information * score.sum() / (information.sum() + 1e-300)
            # Each patient's share is capped, so that one outlier does not decide.
            excess = (np.minimum(score**2, 9 * information) - information).sum()
            if excess > _SURE * np.sqrt(2 * (information**2).sum()):
                varying.append(name)
    message = (
        f"{listing(varying)} seems to differ between patients, but has no random effect; that can bias the exposures."
    )
    return [Problem(message, "Give it one, or use Find a model.")] * bool(varying)
