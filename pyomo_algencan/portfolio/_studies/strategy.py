"""One decision on an earlier date, from the prices up to it and among the assets that it could know."""

from __future__ import annotations

import math
import secrets
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyomo_algencan._problem.arrays import Mask
from pyomo_algencan.portfolio._checks import Table, whole_number
from pyomo_algencan.portfolio._govo import govo_model
from pyomo_algencan.portfolio._scenarios.simulate import simulate_history
from pyomo_algencan.portfolio._studies.solving import Solution, solve
from pyomo_algencan.portfolio.blocks._rules import read_groups

RULES_BY_ASSET = ("min_weight", "max_weight", "min_position", "current", "cost", "fee")


@dataclass(frozen=True, kw_only=True, eq=False)
class Strategy:
    """A decision sees the last `window` returns, or with None all. `limits` are options of the solver."""

    prices: Table
    window: int | None
    seed: int
    tail: float
    limits: dict[str, Any]
    simulation: dict[str, Any]
    rules: dict[str, Any]

    def seen(self, row: int) -> slice:
        return slice(0 if self.window is None else row - self.window, row + 1)

    def present(self, row: int) -> Mask:
        """The assets with a whole window. One whose last price is this row's counts, since nobody knows that yet."""
        return np.asarray(np.isfinite(self.prices.values[self.seen(row)]).all(axis=0))

    def check(self, **trading: Any) -> None:
        """A mistake in the rules shows here at once, and not from a worker."""
        assets = self.prices.assets
        govo_model(pd.DataFrame(1.0, index=[0], columns=assets), tail=self.tail, **self.rules, **trading)


def chosen_seed(seed: int | None) -> int:
    return secrets.randbits(64) if seed is None else whole_number(seed, "seed", least=0)


def unsolved(status: str) -> Solution:
    return Solution(status=status, summary=None, proved=False, bound=math.nan, gap=math.nan, nodes=0)


def decide(strategy: Strategy, job: tuple[int, dict[str, Any]]) -> Solution:
    """The only prices that a decision gets end at its row. Its seed comes from that row, not from its worker."""
    row, trading = job
    prices, seen, present = strategy.prices, strategy.seen(row), strategy.present(row)
    if not present.any():
        return unsolved("no assets")
    # A copy in one memory order, whatever the history's was, since that decides the order of sums.
    past = Table(prices.values[seen][:, present].copy(order="C"), prices.rows[seen], prices.assets[present])
    seed = int(np.random.SeedSequence([strategy.seed, row]).generate_state(1)[0])
    theta = simulate_history(past, seed=seed, **strategy.simulation)
    rules = strategy.rules | trading
    if present.all():
        model = govo_model(theta, tail=strategy.tail, **rules)
    else:
        rules = _among(rules, prices.assets, present)
        try:
            model = govo_model(theta, tail=strategy.tail, **rules)
        except ValueError:  # the rules were checked on all assets, so these are too few to fill the budget
            return unsolved("infeasible")
    return solve(model, threads=1, **strategy.limits)


def _among(rules: dict[str, Any], assets: pd.Index, present: Mask) -> dict[str, Any]:
    """The rules for some of the assets. A group with none of them has no limit."""
    names = set(assets[present])

    def narrowed(rule: Any) -> Any:
        if isinstance(rule, (Mapping, pd.Series)):
            return {asset: value for asset, value in rule.items() if asset in names}
        if isinstance(rule, (list, tuple)) or np.ndim(rule) > 0:
            return {asset: value for asset, value in zip(assets, rule) if asset in names}
        return rule

    rules = rules | {name: narrowed(rules[name]) for name in RULES_BY_ASSET if name in rules}
    if rules.get("groups") is not None:
        members, _ = read_groups(dict.fromkeys(assets), rules["groups"], {})
        groups: dict[Any, tuple[Any, ...]] = dict.fromkeys(assets, ())
        for group, places in members.items():
            for asset in assets[places]:
                groups[asset] += (group,)
        rules["groups"] = narrowed(groups)
        if (limits := rules.get("group_limits")) is not None:
            rules["group_limits"] = {group: limit for group, limit in limits.items() if present[members[group]].any()}
    return rules
