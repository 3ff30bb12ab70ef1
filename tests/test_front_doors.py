"""Each engine package says what it exports, and the escalation stands without the PK."""

import ast
import importlib
import inspect
import pkgutil
import subprocess
import sys
import textwrap

import pytest

import udespe_engine
from tests.support import ROOT

PACKAGES = [module.name for module in pkgutil.iter_modules(udespe_engine.__path__) if module.ispkg]


def undescribed(node):
    """The name of a function or class that has no sentence for a docstring, and those of its public methods."""
    if not (ast.get_docstring(node) or "").partition("\n\n")[0].rstrip('"').endswith("."):
        yield node.name
    for member in node.body if isinstance(node, ast.ClassDef) else ():
        if isinstance(member, ast.FunctionDef) and not member.name.startswith("_"):
            yield from (f"{node.name}.{name}" for name in undescribed(member))


@pytest.mark.parametrize("package", [*PACKAGES, "analysis"])
def test_whatever_a_door_exports_is_described(package):
    door = importlib.import_module(f"udespe_engine.{package}")
    exported = [getattr(door, name) for name in door.__all__]
    defined = [each for each in exported if inspect.isfunction(inspect.unwrap(each)) or inspect.isclass(each)]
    sources = [inspect.getsource(each) for each in defined if each.__module__.startswith("udespe_engine")]
    assert door.__doc__ and sources
    assert [name for source in sources for name in undescribed(ast.parse(textwrap.dedent(source)).body[0])] == []


def test_the_escalation_loads_no_pk_no_stan_and_no_compiler():
    unwanted = {"udespe_engine.pk", "udespe_engine.runtime", "numba", "stanli"}
    code = f"import sys, udespe_engine.escalation; print(sorted({unwanted} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).strip() == "[]"
