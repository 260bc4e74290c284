"""Entries for the rows of `matvec` in those of Pyomo's tables that look a node up by its exact type.

The tables are private to Pyomo 6.11.
"""

from __future__ import annotations

from typing import Any

from pyomo.contrib.fbbt import fbbt
from pyomo.contrib.observer.component_collector import collector_handlers
from pyomo.contrib.solver.solvers.scip.base import _operator_map as scip_handlers
from pyomo.core.base.expression import ExpressionData


def register(row_type: type) -> None:
    """Have the type treated as the named expression that it poses as."""
    for table in (collector_handlers, scip_handlers, fbbt._prop_bnds_leaf_to_root_map):
        table[row_type] = table[ExpressionData]
    fbbt._prop_bnds_root_to_leaf_map[row_type] = _pass_bounds_down


def _pass_bounds_down(row: Any, bounds: Any, tolerance: float) -> None:
    """In a constraint with very many terms, the nodes that the upward pass saw may have been dropped since."""
    if row.expr not in bounds:
        fbbt._FBBTVisitorLeafToRoot(bounds, feasibility_tol=tolerance).walk_expression(row.expr)
    fbbt._prop_bnds_root_to_leaf_map[ExpressionData](row, bounds, tolerance)
