"""Rules on the weights alone: bounds, leverage, groups and the number of positions."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo

from pyomo_algencan.portfolio._checks import label, real_number, share, whole_number
from pyomo_algencan.portfolio.blocks._positions import add_position_rules
from pyomo_algencan.portfolio.blocks._weights import by_asset, conclude, new_block, per_asset


def weight_bounds(x: Any, *, min_weight: Any = None, max_weight: Any = None) -> None:
    """Set the bounds of the weights, from one number or one per asset. What is not given stays as it is."""
    weights = by_asset(x)
    lows = per_asset(min_weight, weights, "min_weight", default=None, check=_number_or_none)
    highs = per_asset(max_weight, weights, "max_weight", default=None, check=_number_or_none)
    for (asset, weight), low, high in zip(weights.items(), lows, highs):
        least = weight.domain.bounds()[0]
        if low is not None and least is not None and low < least:
            raise ValueError(f"min_weight is {low:g}, but the domain of {weight.name} starts at {least}; use Reals.")
        low, high = weight.lb if low is None else low, weight.ub if high is None else high
        if low is not None and high is not None and low > high:
            raise ValueError(f"The min_weight of asset {label(asset)}, {low:g}, is above its max_weight, {high:g}.")
    for weight, low, high in zip(weights.values(), lows, highs):
        if low is not None:
            weight.setlb(low)
        if high is not None:
            weight.setub(high)


def leverage(x: Any, *, name: str | None = None) -> Any:
    """Σ |x|, long plus short positions: 1.6 for a 130/30 book. Minimise it, or cap it."""
    weights = by_asset(x)
    block = new_block(weights.values(), "leverage", name)
    block.assets = pyo.Set(initialize=list(weights))
    return conclude(block, add_shorts(block, weights))


def add_shorts(block: Any, weights: dict[Any, Any]) -> Any:
    block.short = pyo.Var(block.assets, domain=pyo.NonNegativeReals)
    block.cover = pyo.Constraint(block.assets)
    for asset, weight in weights.items():
        block.cover[asset] = weight + block.short[asset] >= 0
    return pyo.quicksum(weights.values()) + 2 * pyo.quicksum(block.short.values())


def group_limits(x: Any, *, groups: Any, limits: Any, name: str | None = None) -> Any:
    """Keep each group's net weight within its (low, high), and return those weights, indexed by group.

    `groups` gives the assets' groups; an asset may be left out. Either end of a limit may be None.
    """
    weights = by_asset(x)
    members, ranges = read_groups(weights, groups, limits)
    block = new_block(weights.values(), "group_limits", name)
    add_groups(block, members, ranges)
    return block.group_weight


def read_groups(weights: dict[Any, Any], groups: Any, limits: Any) -> tuple[dict[Any, list[Any]], dict[Any, Any]]:
    """The weights in each group, and each limited group's range."""
    if not isinstance(groups, (Mapping, list, tuple)) and np.ndim(groups) != 1:
        raise TypeError(f"groups must give each asset's group, such as {{'ABC': 'banks'}}, not {groups!r}.")
    if not isinstance(limits, (Mapping, pd.Series)):
        raise TypeError(f"Group limits must be a dict such as {{'banks': (0.1, 0.3)}}, not {limits!r}.")
    members: dict[Any, list[Any]] = {}
    for weight, group in zip(weights.values(), per_asset(groups, weights, "groups", default=None, check=_as_given)):
        if not pd.isna(group):
            members.setdefault(group, []).append(weight)
    ranges = {}
    for group, limit in limits.items():
        if group not in members:
            raise ValueError(f"There is a limit on the group {group!r}, but no asset is in it.")
        if np.shape(limit) != (2,):
            raise ValueError(f"The limit of the group {group!r} must be a pair (low, high), not {limit!r}.")
        low, high = (_number_or_none(end, f"The limit of the group {group!r}") for end in limit)
        if low is not None and high is not None and low > high:
            raise ValueError(f"The low limit of the group {group!r}, {low:g}, is above its high limit, {high:g}.")
        if (low, high) != (None, None):
            ranges[group] = low, high
    return members, ranges


def add_groups(block: Any, members: dict[Any, list[Any]], ranges: dict[Any, Any]) -> None:
    block.groups = pyo.Set(initialize=list(members))
    block.group_weight = pyo.Expression(block.groups)
    block.group_limit = pyo.Constraint(block.groups)
    for group, weights in members.items():
        block.group_weight[group] = pyo.quicksum(weights)
    for group, (low, high) in ranges.items():
        block.group_limit[group] = (low, block.group_weight[group], high)


def positions(x: Any, *, min_position: Any = 0, max_assets: int | None = None, name: str | None = None) -> Any:
    """Make each weight zero or at least `min_position`, hold at most `max_assets`, and return the count.

    The weights need bounds on both sides, and those that they have now are written into the rows.
    """
    weights = by_asset(x)
    floors = per_asset(min_position, weights, "min_position", check=share)
    most = None if max_assets is None else whole_number(max_assets, "max_assets", least=1)
    for weight in weights.values():
        if None in weight.bounds:
            raise ValueError(f"Counting positions needs both bounds of {weight.name}, such as bounds=(0, 1).")
    refuse_short_minimums(weights, floors)
    block = new_block(weights.values(), "positions", name)
    block.assets = pyo.Set(initialize=list(weights))
    add_position_rules(block, weights, floors, [weight.ub for weight in weights.values()], most)
    return conclude(block, pyo.quicksum(block.held.values()))


def refuse_short_minimums(weights: dict[Any, Any], floors: list[float]) -> None:
    for (asset, weight), floor in zip(weights.items(), floors):
        if floor > 0 and weight.lb < 0:
            raise ValueError(
                f"The asset {label(asset)} may be short, so it cannot have a min_position. "
                "Give it a min_weight of 0 or a min_position of 0; max_assets works with shorts."
            )


def _number_or_none(value: Any, name: str) -> float | None:
    if value is None:
        return None
    if isinstance(value, float) and math.isinf(value):
        raise ValueError(f"{name} must be finite, not {value}; give None to leave it out.")
    return real_number(value, name)


def _as_given(value: Any, name: str) -> Any:
    if np.ndim(value) > 0 or isinstance(value, set):
        raise TypeError(f"{name} must be the name of one group, not {value!r}.")
    return value
