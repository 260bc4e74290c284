"""The user's weights: reading arguments by asset, and adding a piece to their model."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from itertools import count
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from pyomo_algencan._arrays.products import _members
from pyomo_algencan.portfolio._checks import label, real_number

REQUIRED: Any = object()


def by_asset(x: Any) -> dict[Any, Any]:
    """The members of an indexed variable by their index, or those of a sequence by position."""
    try:
        weights = _members(x)
    except (TypeError, ValueError) as error:
        raise type(error)(str(error).replace("matvec: ", "The weights are not usable: ")) from None
    if not weights:
        raise ValueError("The weights have no members.")
    owners = [x] if isinstance(x, pyo.Var) and not x.is_reference() else weights.values()
    if any(owner.parent_block() is None for owner in owners):
        raise ValueError("The weights belong to no model; assign the variable to one first.")
    return weights


def per_asset(
    given: Any,
    assets: Iterable[Any],
    name: str,
    *,
    default: Any = REQUIRED,
    check: Callable[[Any, str], Any] = real_number,
) -> list[Any]:
    """One checked value for each asset, from a single one, a sequence in their order, or a dict or Series by label."""
    assets = list(assets)
    if isinstance(given, (Mapping, pd.Series)):
        if isinstance(given, pd.Series) and given.index.has_duplicates:
            raise ValueError(f"{name} names the asset {label(given.index[given.index.duplicated()][0])} twice.")
        named, known = dict(given.items()), set(assets)
        if unknown := [asset for asset in named if asset not in known]:
            raise ValueError(f"{name} names {unknown[0]!r}, which is not an asset of theta.")
        if default is REQUIRED and (missing := [asset for asset in assets if asset not in named]):
            raise ValueError(f"{name} has no entry for the asset {label(missing[0])}; give 0 for none.")
    elif isinstance(given, (list, tuple)) or np.ndim(given) > 0:
        if len(given) != len(assets):
            raise ValueError(f"{name} has {len(given)} entries, but theta has {len(assets)} assets.")
        named = dict(zip(assets, given))
    else:
        return [check(given, name)] * len(assets)
    return [check(named[asset], f"{name} of asset {label(asset)}") if asset in named else default for asset in assets]


def require_bounds(weights: Iterable[Any], purpose: str) -> None:
    for weight in weights:
        if None in weight.bounds:
            raise ValueError(f"{purpose} needs both bounds of {weight.name}, such as bounds=(0, 1).")


def dot(coefficients: Any, variables: Iterable[Any]) -> Any:
    terms = zip(np.asarray(coefficients, dtype=float).tolist(), variables)
    return LinearExpression(list(map(MonomialTermExpression, terms)))


def new_block(weights: Iterable[Any], kind: str, name: str | None) -> Any:
    """Add an empty block beside the weights. Check all other arguments first, so that an error adds nothing."""
    parent = next(iter(weights)).parent_block()
    if name is None:
        # The suffix leaves the plain word to the user: `model.cvar = Objective(expr=cvar(...))` must not replace it.
        names = (f"{kind}_block" + (f"_{number}" if number > 1 else "") for number in count(1))
        name = next(free for free in names if not hasattr(parent, free))
    elif not isinstance(name, str):
        raise TypeError(f"name must be text, not {name!r}.")
    elif hasattr(parent, name):
        raise ValueError(f"The model already has something named {name!r}; choose another name.")
    parent.add_component(name, pyo.Block())
    return parent.component(name)


def conclude(block: Any, expression: Any) -> Any:
    block.measure = pyo.Expression(expr=expression)
    return block.measure
