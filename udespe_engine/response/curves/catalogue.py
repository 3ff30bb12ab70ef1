"""Finds the curves that a study can name, by looking through the modules of this folder."""

import importlib
import inspect
import pkgutil
from collections.abc import Iterable, Iterator, Sequence
from typing import get_args

from udespe_engine.response import curves
from udespe_engine.response.curves.curve import ResponseCurve
from udespe_engine.study import CurveName


def curve_classes() -> Iterator[type[ResponseCurve]]:
    """Yield every subclass of `ResponseCurve` that a module of this folder defines.

    `pkgutil` lists the modules of a PyInstaller bundle too, where there are no source files to search.
    """
    for listed in pkgutil.iter_modules(curves.__path__, prefix=f"{curves.__name__}."):
        module = importlib.import_module(listed.name)
        for _, member in inspect.getmembers(module, inspect.isclass):
            if member.__module__ == listed.name and issubclass(member, ResponseCurve) and member is not ResponseCurve:
                yield member


def curves_by_name(
    classes: Iterable[type[ResponseCurve]], names: Sequence[CurveName]
) -> dict[CurveName, type[ResponseCurve]]:
    """Pair each name with its class, in the order of the names. A class whose name is None is left out.

    Raises ImportError unless they pair one to one, so that no study is fitted with a curve that it did not name.
    """
    by_name: dict[CurveName, type[ResponseCurve]] = {}
    for curve in classes:
        if "name" not in vars(curve):  # an inherited name would be its parent's
            raise ImportError(f"The curve {curve.__name__} sets no `name`. Give it one, and add that to CurveName.")
        if curve.name is None:
            continue
        if curve.name not in names:
            raise ImportError(f"The curve {curve.__name__} is named {curve.name!r}, which is not in CurveName.")
        if curve.name in by_name:
            raise ImportError(f"{by_name[curve.name].__name__} and {curve.__name__} are both named {curve.name!r}.")
        by_name[curve.name] = curve
    for name in names:
        if name not in by_name:
            raise ImportError(f"{name!r} is in CurveName, but no class in response/curves has that `name`.")
    return {name: by_name[name] for name in names}


# The curves that PD and efficacy can both take, by their name in a study file, in the order of `CurveName`.
CURVES = curves_by_name(curve_classes(), get_args(CurveName))
