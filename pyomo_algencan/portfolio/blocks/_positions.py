"""Minimum positions and a limit on their number, in the binary form that any mixed-integer solver reads."""

from __future__ import annotations

from typing import Any

import pyomo.environ as pyo


def add_position_rules(
    block: Any, weights: dict[Any, Any], floors: list[float], caps: list[float], max_assets: int | None
) -> None:
    """Add ξ·y ≤ x ≤ u·y, and Σ y ≤ q if there is a q. For an asset that may be short, ξ is its lower bound."""
    block.held = pyo.Var(block.assets, domain=pyo.Binary)
    block.position_floor = pyo.Constraint(block.assets)
    block.position_cap = pyo.Constraint(block.assets)
    for (asset, weight), held, floor, cap in zip(weights.items(), block.held.values(), floors, caps):
        block.position_cap[asset] = weight <= cap * held
        if least := floor or min(weight.lb, 0):
            block.position_floor[asset] = least * held <= weight
    if max_assets is not None:
        block.max_assets = pyo.Param(initialize=max_assets, mutable=True, domain=pyo.PositiveIntegers)
        block.asset_limit = pyo.Constraint(expr=pyo.quicksum(block.held.values()) <= block.max_assets)
