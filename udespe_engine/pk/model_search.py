"""Find a model: fits the plausible ones, a step at a time, and ranks them by BIC. The user chooses.

First the structure, then the residual error, then the random effects, each from the best so far. The user's
covariates and fixed values stay wherever they still apply.
"""

from dataclasses import dataclass, replace

from udespe_engine.base import InputError, Problem, Progress, counted
from udespe_engine.data import PkData
from udespe_engine.pk.estimation.sample_selection import fitted_subjects
from udespe_engine.pk.fit import fit_population_pk
from udespe_engine.study import ERROR_TERMS, PkSettings

_USUAL_FITS = 18  # for the progress bar


@dataclass(frozen=True)
class RankedPkModel:
    """One model that the search fitted, with the figures by which it is judged."""

    settings: PkSettings
    description: str  # of the structure
    estimated: int  # how many quantities
    minus_2ll: float  # of the concentrations, whatever the error model
    bic: float
    converged: bool
    poorly_determined: tuple[str, ...]


@dataclass(frozen=True)
class PkModelRanking:
    """The models that the search fitted, all to the same samples."""

    candidates: tuple[RankedPkModel, ...]  # from the lowest BIC
    observations: int  # the same for all, or their likelihoods could not be compared
    warnings: tuple[Problem, ...]


def rank_pk_models(data: PkData, current: PkSettings, seed: int, *, progress: Progress | None = None) -> PkModelRanking:
    """Fit the current model and the plausible alternatives, and rank them by BIC.

    Only the samples that every error model can fit are used. Raises InputError if the current model cannot be fitted;
    an alternative that cannot is counted in a warning.
    """
    routes = [current.absorption] if data.mixed_routes else ["first-order", "none"]
    if data.route and data.route.intravenous is not None and data.route.intravenous != current.oral:
        routes = [current.absorption]  # the records agree with the user
    shared = current.restructured(absorption="first-order" if "first-order" in routes else "none")
    subjects, _ = fitted_subjects(data, shared, ERROR_TERMS)
    search = _Search(replace(data, subjects=tuple(subjects)) if subjects else data, seed, progress or Progress())
    search.consider(current, must_fit=True)

    # Typed-in values stay, unless they cover the whole structure and would leave nothing to find.
    fixed = {} if all(name in current.fixed for name in current.structural) else current.fixed
    first = current.restructured(
        estimate=True, fixed=fixed, correlate=(), error="log-normal" if current.error == "log-normal" else "combined"
    )
    if len(routes) > 1:  # the wrong route fits so badly that two compartments are enough to show it
        for route in routes:
            search.consider(_with_structure(first, route, 1, lag=False))
            search.consider(_with_structure(first, route, 2, lag=False))
        routes = [search.best.absorption]
    for compartments in (1, 2):
        search.consider(_with_structure(first, routes[0], compartments, lag=False))
        if routes[0] == "first-order":
            search.consider(_with_structure(first, routes[0], compartments, lag=True))
    if search.best.compartments > 1:  # where a second compartment does not help, a third is not plausible
        search.consider(_with_structure(first, routes[0], 3, lag=search.best.lag))

    best = search.best
    for error in ERROR_TERMS:
        search.consider(best.restructured(error=error))
    for name in ("lag", "ka", "V"):
        search.consider(search.best.restructured(iiv=[other for other in search.best.iiv if other != name]))
    for added in (("V",), ("V2",), search.best.structural):
        search.consider(search.best.restructured(iiv=(*search.best.iiv, *added)))
    if {"CL", "V"} <= set(search.best.iiv):
        search.consider(search.best.restructured(correlate=(("CL", "V"),)))
    return search.ranking(data)


def _with_structure(settings: PkSettings, route: str, compartments: int, *, lag: bool) -> PkSettings:
    return settings.restructured(absorption=route, compartments=compartments, lag=lag, iiv=("ka", "lag", "CL", "V"))


class _Search:
    def __init__(self, data: PkData, seed: int, progress: Progress) -> None:
        self._data, self._seed, self._progress = data, seed, progress
        self._tried: list[PkSettings] = []
        self._candidates: list[RankedPkModel] = []
        self._refused = 0

    @property
    def best(self) -> PkSettings:
        """The settings to build on: the lowest BIC, preferring a converged fit. A typed-in model comes last."""
        return min(self._candidates, key=lambda model: (not model.estimated, not model.converged, model.bic)).settings

    def consider(self, settings: PkSettings, must_fit: bool = False) -> None:
        """Fit a model, unless it has been tried already, and add it to the candidates."""
        if settings.restructured() in self._tried:
            return
        done = len(self._tried)
        self._tried.append(settings.restructured())
        start, end = (count / max(_USUAL_FITS, count + 2) for count in (done, done + 1))
        self._progress.stage(f"Fitting model {done + 1}", start, end)
        try:
            fit = fit_population_pk(self._data, settings, self._seed, progress=self._progress)
        except InputError:
            if must_fit:
                raise
            self._refused += 1
            return
        self._candidates.append(
            RankedPkModel(
                settings=settings,
                description=fit.model.structure.description,
                estimated=len(fit.model.estimated),
                minus_2ll=fit.minus_2ll_of_concentrations,
                bic=fit.bic,
                converged=fit.converged,
                poorly_determined=tuple(fit.poorly_determined),
            )
        )

    def ranking(self, whole: PkData) -> PkModelRanking:
        warnings, used = [], self._data.observations
        if used < whole.observations:
            message = (
                f"The ranking leaves out {counted(whole.observations - used, 'sample')} that not every model can fit."
            )
            warnings.append(Problem(message))
        if self._refused:
            warnings.append(Problem(f"{counted(self._refused, 'model')} had too many parameters for these samples."))
        by_bic = sorted(self._candidates, key=lambda candidate: candidate.bic)
        return PkModelRanking(tuple(by_bic), used, tuple(warnings))
