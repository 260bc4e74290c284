"""Minimum positions and a limit on their number, in the binary form that any mixed-integer solver reads."""

from __future__ import annotations

from typing import Any

import pyomo.environ as pyo


def add_position_rules(
    block: Any, weights: dict[Any, Any], floors: list[float], caps: list[float], max_assets: int | None
) -> None:
    """Add ξ·y ≤ x ≤ u·y, and Σ y ≤ q if there is a q. Without a ξ, the lower bound l of a short takes its place.

    An asset with a ξ that may be short has a second binary s ≤ y, which moves x from [ξ, u] to [l, −ξ]. Its rows are
    the convex hull of the three cases.
    """
    block.held = pyo.Var(block.assets, domain=pyo.Binary)
    block.position_floor = pyo.Constraint(block.assets)
    block.position_cap = pyo.Constraint(block.assets)
    two_sided = [asset for (asset, weight), floor in zip(weights.items(), floors) if floor > 0 > weight.lb]
    if two_sided:
        block.held_short = pyo.Var(two_sided, domain=pyo.Binary)
        block.position_side = pyo.Constraint(two_sided)
    for (asset, weight), held, floor, cap in zip(weights.items(), block.held.values(), floors, caps):
        if floor > 0 > weight.lb:
            short = block.held_short[asset]
            block.position_side[asset] = short <= held
            block.position_cap[asset] = weight <= cap * (held - short) - floor * short
            block.position_floor[asset] = floor * (held - short) + weight.lb * short <= weight
            continue
        block.position_cap[asset] = weight <= cap * held
        if least := floor or min(weight.lb, 0):
            block.position_floor[asset] = least * held <= weight
    if max_assets is not None:
        block.max_assets = pyo.Param(initialize=max_assets, mutable=True, domain=pyo.PositiveIntegers)
        block.asset_limit = pyo.Constraint(expr=pyo.quicksum(block.held.values()) <= block.max_assets)
