"""The one private module that pickles name. It never moves, and a name that it has offered stays.

A pickle records the module and the name of each class and function in it. Those marked `stored` give this module as
theirs, so their code may move: only `_HOMES` then changes.
"""

from __future__ import annotations

import importlib
from collections.abc import Callable
from typing import Any, TypeVar

_Thing = TypeVar("_Thing")

_OPTION_READERS = (
    "count",
    "detail",
    "limit",
    "magnitude",
    "seconds",
    "solver_name",
    "switch",
    "threshold",
    "tolerance",
)

# Where each name that a pickle may hold is found, below the package.
_HOMES = {
    **dict.fromkeys(("CrossCheck", "SolverOutcome"), "_cross_check"),
    **dict.fromkeys(("Listed", "Numbers", "Operation"), "_arrays.expression"),
    "Rows": "_arrays.products",
    **dict.fromkeys(("ArraySum", "Total"), "_arrays.total"),
    "Roster": "_translation.arrays.roster",
    **dict.fromkeys(("MatrixProduct", "MatrixRow"), "_arrays.row"),
    "AlgencanConfig": "_plugin.config",
    "LegacyAlgencan": "_plugin.legacy",
    "Loader": "_plugin.loader",
    "_Instances": "_plugin.persistence",
    "Algencan": "_plugin.solver",
    "WarmStarts": "_plugin.warm_start",
    **dict.fromkeys(_OPTION_READERS, "_problem.options"),
    **dict.fromkeys(("Solution", "Status"), "_problem.solution"),
    **dict.fromkeys(("Backtest", "NoPortfolioError", "Portfolio", "Summary"), "portfolio"),
    "Table": "portfolio._checks",
    "Outcomes": "portfolio.blocks",
    "_tail_row": "portfolio.blocks._tails",
}


def stored(thing: _Thing) -> _Thing:
    """Have pickles name a private class or function in this module. It needs an entry in `_HOMES`."""
    thing.__module__ = __name__
    return thing


def public_in(module: str) -> Callable[[_Thing], _Thing]:
    """Have pickles name a public class in the public module that exports it."""

    def mark(thing: _Thing) -> _Thing:
        thing.__module__ = module
        return thing

    return mark


def find(name: str) -> Any:
    """Import what a pickle calls `name`. This serves as a module's `__getattr__`."""
    if name not in _HOMES:
        raise AttributeError(f"pyomo_algencan has no stored name {name!r}")
    return getattr(importlib.import_module(f"pyomo_algencan.{_HOMES[name]}"), name)


__getattr__ = find
