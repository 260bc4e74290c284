"""The private modules that pickles of release c21ad96 name. Each that is gone is made up when a pickle asks for it."""

from __future__ import annotations

import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

from pyomo_algencan._stored import find

_MODULES = frozenset(
    f"pyomo_algencan.{module}"
    for module in (
        "_cross_check",
        "_matrix_row",
        "_matvec",
        "_options",
        "_plugin.config",
        "_plugin.legacy",
        "_plugin.loader",
        "_plugin.persistence",
        "_plugin.solver",
        "_plugin.warm_start",
        "_problem",
        "portfolio._backtest",
        "portfolio._checks",
        "portfolio._optimize",
        "portfolio._solving",
        "portfolio._summary",
        "portfolio.blocks._outcomes",
        "portfolio.blocks._tails",
    )
)


class _Importer:
    """It stands last among Python's finders, and so is asked only for modules that have no file."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _MODULES else None  # type: ignore[arg-type]  # a loader in all but base

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = find


def register() -> None:
    sys.meta_path.append(_Importer())
