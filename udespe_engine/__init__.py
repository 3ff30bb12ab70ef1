"""U-DESPE's engine.

The names in `__all__` are the public Python API, and keep working in every later release. Every
submodule is internal, and may change.
"""

from typing import TYPE_CHECKING

from udespe_engine.base import InputError, __version__

__all__ = ["InputError", "__version__", "analyze", "check", "escalate", "fit_pk", "simulate"]

if TYPE_CHECKING:
    from udespe_engine.api import analyze, check, escalate, fit_pk, simulate
else:

    def __getattr__(name: str) -> object:
        """The functions load when they are first asked for, because the window shows before numpy is loaded."""
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from udespe_engine import api

        return getattr(api, name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
