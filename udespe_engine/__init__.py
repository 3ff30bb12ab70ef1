"""U-DESPE's engine.

The names in `__all__` are the public Python API, and keep working in every later release. Every
submodule is internal, and may change.
"""

from udespe_engine.api import analyze, check, escalate, fit_pk, simulate
from udespe_engine.core.errors import InputError
from udespe_engine.core.version import __version__

__all__ = ["InputError", "__version__", "analyze", "check", "escalate", "fit_pk", "simulate"]
