"""Rules on the weights alone: bounds, leverage, groups, the number of positions, and lots."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo

from pyomo_algencan._support.text import listed
from pyomo_algencan.portfolio._checks import label, real_number, share, whole_number
from pyomo_algencan.portfolio.blocks._positions import add_position_rules
from pyomo_algencan.portfolio.blocks._weights import by_asset, conclude, new_block, per_asset, require_bounds

# A bound that is this close to a whole number of lots allows it: in floats, 0.3 / 0.1 is just below 3.
LOT_ROUNDING = 1e-9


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

    `groups` gives each asset a group or a tuple of groups, or is a DataFrame with a column for each grouping. An asset
    may be left out. Either end of a limit may be None.
    """
    weights = by_asset(x)
    members, ranges = read_groups(weights, groups, limits)
    block = new_block(weights.values(), "group_limits", name)
    add_groups(block, weights, members, ranges)
    return block.group_weight


def read_groups(weights: dict[Any, Any], groups: Any, limits: Any) -> tuple[dict[Any, list[int]], dict[Any, Any]]:
    """The places of each group's assets, and each limited group's range."""
    members = _members(list(weights), groups)
    if not isinstance(limits, (Mapping, pd.Series)):
        raise TypeError(f"Group limits must be a dict such as {{'banks': (0.1, 0.3)}}, not {limits!r}.")
    ranges = {}
    for group, limit in limits.items():
        if group not in members:
            known = f"; the groups are {listed(list(members))}" if members else ""
            raise ValueError(f"There is a limit on the group {group!r}, but no asset is in it{known}.")
        if np.shape(limit) != (2,):
            raise ValueError(f"The limit of the group {group!r} must be a pair (low, high), not {limit!r}.")
        low, high = (_number_or_none(end, f"The limit of the group {group!r}") for end in limit)
        if low is not None and high is not None and low > high:
            raise ValueError(f"The low limit of the group {group!r}, {low:g}, is above its high limit, {high:g}.")
        if (low, high) != (None, None):
            ranges[group] = low, high
    return members, ranges


def _members(assets: list[Any], groups: Any) -> dict[Any, list[int]]:
    """The groups of the first grouping come first."""
    if isinstance(groups, pd.DataFrame):
        groups = _side_by_side(groups)
    if not isinstance(groups, (Mapping, list, tuple)) and np.ndim(groups) != 1:
        raise TypeError(f"groups must give each asset's group, such as {{'ABC': 'banks'}}, not {groups!r}.")
    members: dict[Any, set[int]] = {}
    for grouping in zip_longest(*per_asset(groups, assets, "groups", default=(), check=_group_names)):
        for place, group in enumerate(grouping):
            if not pd.isna(group):
                members.setdefault(group, set()).add(place)
    return {group: sorted(places) for group, places in members.items()}


def _side_by_side(groupings: pd.DataFrame) -> pd.Series:
    """A name that two columns use is two groups, such as "sector:other" and "region:other"."""
    uses = Counter(group for _, column in groupings.items() for group in column.dropna().unique())
    rows = [
        tuple(f"{title}:{group}" if uses[group] > 1 else group for title, group in zip(groupings.columns, row))
        for row in groupings.astype(object).to_numpy()
    ]
    return pd.Series(rows, index=groupings.index, dtype=object)


def add_groups(block: Any, weights: dict[Any, Any], members: dict[Any, list[int]], ranges: dict[Any, Any]) -> None:
    variables = list(weights.values())
    block.groups = pyo.Set(initialize=list(members))
    block.group_weight = pyo.Expression(block.groups)
    block.group_limit = pyo.Constraint(block.groups)
    for group, places in members.items():
        block.group_weight[group] = pyo.quicksum(variables[place] for place in places)
    for group, (low, high) in ranges.items():
        block.group_limit[group] = (low, block.group_weight[group], high)


def positions(x: Any, *, min_position: Any = 0, max_assets: int | None = None, name: str | None = None) -> Any:
    """Make each weight zero or at least `min_position`, hold at most `max_assets`, and return the count.

    The minimum holds for the size of a short position too. The weights need bounds on both sides, and those that they
    have now are written into the rows.
    """
    weights = by_asset(x)
    floors = per_asset(min_position, weights, "min_position", check=share)
    most = None if max_assets is None else whole_number(max_assets, "max_assets", least=1)
    require_bounds(weights.values(), "Counting positions")
    block = new_block(weights.values(), "positions", name)
    block.assets = pyo.Set(initialize=list(weights))
    add_position_rules(block, weights, floors, [weight.ub for weight in weights.values()], most)
    return conclude(block, pyo.quicksum(block.held.values()))


def round_lots(x: Any, *, lot: Any, name: str | None = None) -> Any:
    """Make each weight a whole multiple of its `lot`, and return the numbers of lots, indexed by asset.

    A lot is a share of wealth: price × shares in a lot / wealth. An asset whose lot is 0 stays divisible.
    """
    weights = by_asset(x)
    lots = {asset: size for asset, size in zip(weights, per_asset(lot, weights, "lot", check=_lot)) if size}
    ranges = {asset: lots_within(weights[asset], size) for asset, size in lots.items()}
    for asset, (least, most) in ranges.items():
        if least is not None and most is not None and least > most:
            low, high = weights[asset].bounds
            raise ValueError(
                f"No multiple of the lot of asset {label(asset)}, {lots[asset]:g}, is in [{low:g}, {high:g}]."
            )
    block = new_block(weights.values(), "round_lots", name)
    block.assets = pyo.Set(initialize=list(lots))
    block.lots = pyo.Var(block.assets, domain=pyo.Integers)
    block.whole = pyo.Constraint(block.assets)
    for asset, size in lots.items():
        block.lots[asset].bounds = ranges[asset]
        block.whole[asset] = weights[asset] == size * block.lots[asset]
    return block.lots


def lots_within(weight: Any, lot: float) -> tuple[int | None, int | None]:
    """The least and the most lots that the weight's bounds allow."""
    low, high = weight.bounds
    return (
        None if low is None else math.ceil(low / lot - LOT_ROUNDING),
        None if high is None else math.floor(high / lot + LOT_ROUNDING),
    )


def _lot(value: Any, name: str) -> float:
    if (size := real_number(value, name)) < 0:
        raise ValueError(f"{name} must be above 0, or 0 for an asset that is divisible, but it is {value}.")
    return size


def _number_or_none(value: Any, name: str) -> float | None:
    if value is None:
        return None
    if isinstance(value, float) and math.isinf(value):
        raise ValueError(f"{name} must be finite, not {value}; give None to leave it out.")
    return real_number(value, name)


def _group_names(value: Any, name: str) -> tuple[Any, ...]:
    names = tuple(value) if isinstance(value, (tuple, list)) else (value,)
    if any(map(pd.api.types.is_list_like, names)):
        raise TypeError(f"{name} must be the name of a group, or a tuple of names, not {value!r}.")
    return names
