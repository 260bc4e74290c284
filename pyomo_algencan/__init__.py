"""An augmented Lagrangian solver for Pyomo. Importing this package registers the solver `algencan_py`."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from pyomo_algencan import _plugin
from pyomo_algencan._stored import former_modules as _former_modules
from pyomo_algencan._version import __version__

if TYPE_CHECKING:
    from pyomo_algencan._arrays.constraint import ArrayConstraint
    from pyomo_algencan._arrays.expansion import expand_matvec
    from pyomo_algencan._arrays.products import matvec
    from pyomo_algencan._arrays.variable import ArrayVar
    from pyomo_algencan._cross_check import cross_check
    from pyomo_algencan._minimize import minimize

__all__ = ["ArrayConstraint", "ArrayVar", "__version__", "cross_check", "expand_matvec", "matvec", "minimize"]

# Every `pyomo` command imports this package, so the numerical code is loaded on first use.
_LATE_MODULES = {
    "ArrayConstraint": "pyomo_algencan._arrays.constraint",
    "ArrayVar": "pyomo_algencan._arrays.variable",
    "cross_check": "pyomo_algencan._cross_check",
    "expand_matvec": "pyomo_algencan._arrays.expansion",
    "matvec": "pyomo_algencan._arrays.products",
    "minimize": "pyomo_algencan._minimize",
}


def __getattr__(name: str) -> Any:
    if name not in _LATE_MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    importlib.import_module("pyomo_algencan._support.bare_scipy")
    return getattr(importlib.import_module(_LATE_MODULES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


_former_modules.register()
_plugin.register()
