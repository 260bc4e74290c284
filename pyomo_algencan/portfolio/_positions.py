"""Minimum positions and a limit on their number, in the binary form that any mixed-integer solver reads."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo

from pyomo_algencan.portfolio._checks import label, real_number


def position_floors(min_position: Any, assets: pd.Index) -> list[float]:
    """Each asset's ξ, from one number, a sequence in the assets' order, or a dict or Series by label."""
    if isinstance(min_position, (Mapping, pd.Series)):
        given = _by_label(min_position, assets)
    elif isinstance(min_position, (list, tuple)) or np.ndim(min_position) > 0:
        given = list(min_position)
        if len(given) != len(assets):
            raise ValueError(f"min_position has {len(given)} entries, but theta has {len(assets)} assets.")
    else:
        return [share(min_position, "min_position")] * len(assets)
    return [share(floor, f"min_position of asset {label(asset)}") for asset, floor in zip(assets, given)]


def share(value: Any, name: str) -> float:
    number = real_number(value, name)
    if not 0 <= number <= 1:
        raise ValueError(f"{name} must be from 0 to 1, such as 0.05 for 5%, but it is {value}.")
    return number


def _by_label(floors: Any, assets: pd.Index) -> list[Any]:
    if isinstance(floors, pd.Series) and floors.index.has_duplicates:
        raise ValueError(f"min_position names the asset {label(floors.index[floors.index.duplicated()][0])} twice.")
    given, known = dict(floors.items()), set(assets)
    if unknown := [asset for asset in given if asset not in known]:
        raise ValueError(f"min_position names {unknown[0]!r}, which is not an asset of theta.")
    if missing := [asset for asset in assets if asset not in given]:
        raise ValueError(f"min_position has no entry for the asset {label(missing[0])}; give 0 for no minimum.")
    return [given[asset] for asset in assets]


def add_position_rules(model: Any, floors: list[float], max_assets: int | None) -> None:
    """Add ξ·y ≤ x ≤ y, and Σ y ≤ q if there is a q."""
    model.held = pyo.Var(model.assets, domain=pyo.Binary)
    switches = list(zip(model.assets, model.x.values(), model.held.values(), floors))
    model.position_floor = pyo.Constraint(model.assets)
    model.position_cap = pyo.Constraint(model.assets)
    for asset, weight, held, floor in switches:
        model.position_cap[asset] = weight <= held
        if floor > 0:
            model.position_floor[asset] = floor * held <= weight
    if max_assets is not None:
        model.max_assets = pyo.Param(initialize=max_assets, mutable=True, domain=pyo.PositiveIntegers)
        model.asset_limit = pyo.Constraint(expr=pyo.quicksum(model.held.values()) <= model.max_assets)
