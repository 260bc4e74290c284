"""From weights to whole numbers of shares that keep the same rules."""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition

from pyomo_algencan._problem.arrays import Floats
from pyomo_algencan._support.text import listed
from pyomo_algencan.portfolio._studies.contributions import tail_growth
from pyomo_algencan.portfolio._studies.solving import NEVER_AT_FAULT, NoPortfolioError, mean_model, new_solver
from pyomo_algencan.portfolio._summary import SMALLEST_POSITION, Summary, summary_of
from pyomo_algencan.portfolio.blocks._rules import lots_within
from pyomo_algencan.portfolio.blocks._weights import dot

# Floats count exactly up to here.
MOST_SHARES = 2**53
# A holding that is this close to a whole number of shares is that number, as written to a file with few digits.
SHARE_ROUNDING = 1e-3
# What money left uninvested adds to the distance. Below 1, no share is bought only to be rid of cash.
IDLE_DISTANCE = 0.9
# The distance is a few shares' worth, so a search may stop early. Counting nodes, not seconds, makes it repeatable.
NEAR_ENOUGH = {"relative_gap": 0.01, "node_limit": 2000}
ANY_AT_ALL = {"absolute_gap": 1e30}
SECONDS = 10.0
# The solver holds a row only to its tolerance, so a cut could not remove a smaller excess of CVaR.
CVAR_ROUNDING = 1e-8


@dataclass(frozen=True, kw_only=True, eq=False)
class Order:
    """The shares to hold and to trade, the money left, and the figures of all that as shares of the budget."""

    shares: Floats
    trades: Floats
    cash: float
    summary: Summary


def whole_shares(model: Any, rules: dict[str, Any], weights: Floats, prices: Floats, budget: float) -> Order:
    """The shares nearest to `weights` whose values, as shares of the budget, keep the `rules` that built `model`.

    Values, costs and cash add up to the budget. Raises `NoPortfolioError` if there are no such shares.
    """
    lots = prices / budget
    if (np.abs(weights) / lots).max() >= MOST_SHARES:
        raise ValueError(f"A budget of {budget:g} buys more shares than can be counted.")
    owned = _shares_owned(model, lots)
    if model._holding is not None:
        rules = rules | {"current": owned * lots}

    def paid(trades: Floats) -> float:
        return float(model._rates @ np.abs(trades * lots) + model._fees @ (trades != 0))

    # What the optimum leaves alone stays so, and the rest shrinks to pay for the trading.
    targets = np.where(np.abs(weights) > SMALLEST_POSITION, weights / lots, 0)
    kept = np.abs(weights - owned * lots) <= SMALLEST_POSITION
    bill, moved = paid(np.where(kept, 0, targets - owned)), np.abs(weights[~kept]).sum()
    targets = np.where(kept, owned, targets - np.abs(targets) * (bill / moved if bill < moved else 0))

    # Holding nothing keeps most rules. So no more may stay uninvested than rounding every position down could leave.
    most_idle = bill + float(lots[targets != 0].sum())
    rounding = _share_model(model, rules, targets, lots, most_idle)

    def accept(shares: Floats) -> bool:
        """Shares with too high a CVaR are cut off: the mean loss in their tail is at most the CVaR of any shares."""
        if rules.get("max_cvar") is None:
            return True
        losses = 1 - tail_growth(model, shares * lots, tie=0)
        if losses @ (shares * lots) + paid(shares - owned) <= rules["max_cvar"] + CVAR_ROUNDING:
            return True
        room = rules["max_cvar"] - float(losses @ (np.floor(targets) * lots))
        rounding.cuts.add(dot(losses * lots, rounding.extra.values()) + getattr(rounding, "trading_cost", 0) <= room)
        return False

    shares = _nearest(rounding, targets, owned, rules, budget, accept)
    cost = paid(shares - owned)
    cash = max(budget - float(shares @ prices) - cost * budget, 0.0)  # the row holds only to the solver's tolerance
    summary = summary_of(model, shares * lots, cost, cost + cash / budget)
    return Order(shares=shares, trades=shares - owned + 0.0, cash=cash, summary=summary)


def _shares_owned(model: Any, lots: Floats) -> Floats:
    owned = np.zeros(len(lots)) if model._holding is None else model._holding / lots
    whole = np.abs(owned - owned.round()) <= np.minimum(SHARE_ROUNDING, SMALLEST_POSITION / lots)
    if len(broken := model._theta.assets[~whole & (model._fees > 0)]):
        message = f"The holding of {listed(list(broken))} is not in whole shares, so rounding it is a trade with a fee."
        warnings.warn(message, stacklevel=4)
    return np.where(whole, owned.round(), owned)


def _share_model(optimum: Any, rules: dict[str, Any], targets: Floats, lots: Floats, most_idle: float) -> Any:
    """The same rules without scenarios. `extra` counts shares from the targets rounded down, so its rows stay small."""
    model = mean_model(optimum, rules)
    for part in (model.govo, model.tail, model.budget):
        part.deactivate()
    base, places = np.floor(targets), range(len(lots))
    model.extra = extra = pyo.Var(places, domain=pyo.Integers)
    model.distance = distance = pyo.Var(places, domain=pyo.NonNegativeReals)
    model.whole, model.apart, model.cuts = pyo.ConstraintList(), pyo.ConstraintList(), pyo.ConstraintList()
    room = 1 - sum(min(weight.lb, 0) for weight in model.x.values())
    for j, weight, lot, start, part in zip(
        places, model.x.values(), *(a.tolist() for a in (lots, base, targets - base))
    ):
        if weight.ub is None:
            weight.setub(room)
        extra[j].bounds = tuple(count - start for count in lots_within(weight, lot) if count is not None)
        model.whole.add(weight == lot * extra[j] + lot * start)
        model.apart.add(distance[j] >= extra[j] - part)
        model.apart.add(distance[j] >= part - extra[j])
        if part:  # the chord between the two nearest whole numbers, without which the relaxation's distance is 0
            model.apart.add(distance[j] >= part + (1 - 2 * part) * extra[j])

    paid = model.trading_cost if hasattr(model, "trading_cost") else 0
    uninvested = float(1 - lots @ base) - dot(lots, extra.values())
    model.affordable = pyo.Constraint(expr=uninvested - paid >= 0)
    model.invested = pyo.Constraint(expr=uninvested <= most_idle)
    if rules.get("min_return") is not None:
        model.return_floor = pyo.Constraint(expr=model.expected_return + uninvested >= rules["min_return"])
    model.nearness = pyo.Objective(expr=dot(lots, distance.values()) + IDLE_DISTANCE * uninvested + paid)
    return model


def _nearest(
    model: Any, targets: Floats, owned: Floats, rules: dict[str, Any], budget: float, accept: Callable[[Floats], bool]
) -> Floats:
    """Look within a share of the targets, then among the assets in use, then everywhere, which alone proves a no."""
    base, deadline = np.floor(targets), time.monotonic() + SECONDS
    least, most = np.array([extra.bounds for extra in model.extra.values()], dtype=float).T
    reach = np.where((targets != 0) | (owned != 0), np.inf, 0)
    stages: list[tuple[Any, Any, dict[str, Any]]] = [
        (0, np.ceil(targets) - base, NEAR_ENOUGH),
        (-reach, reach, NEAR_ENOUGH),
        (least, most, NEAR_ENOUGH),
        (least, most, ANY_AT_ALL),
    ]
    impossible = bool((least > most).any())
    while stages and not impossible:
        low, high, options = stages[0]
        low, high = np.clip(low, least, most), np.clip(high, least, most)
        for extra, *bounds in zip(model.extra.values(), low.tolist(), high.tolist()):
            extra.bounds = bounds
        seconds = max(deadline - time.monotonic(), 0)
        results = new_solver().solve(
            model, load_solutions=False, raise_exception_on_nonoptimal_result=False, time_limit=seconds, **options
        )
        if results.termination_condition is TerminationCondition.interrupted:
            raise KeyboardInterrupt
        if results.solution_status in (SolutionStatus.optimal, SolutionStatus.feasible):
            results.solution_loader.load_solution()
            shares = base + np.round([extra.value for extra in model.extra.values()])
            if accept(shares):
                return shares
            if seconds:
                continue
        del stages[0]
        everywhere = (low == least).all() and (high == most).all()
        impossible = everywhere and results.termination_condition is TerminationCondition.provenInfeasible
    raise _no_shares(rules, budget, proved=impossible)


def _no_shares(rules: dict[str, Any], budget: float, *, proved: bool) -> NoPortfolioError:
    named = [
        name for name, rule in rules.items() if rule is not None and name not in set(NEVER_AT_FAULT) - {"min_return"}
    ]
    aim = "invests it and " + (f"meets these rules: {', '.join(named)}" if named else "pays for the trading")
    advice = "Fractions of shares do. Raise the budget, loosen a rule, or leave the budget out to see the weights."
    if proved:
        return NoPortfolioError(f"With a budget of {budget:,.2f}, no portfolio of whole shares {aim}. {advice}")
    return NoPortfolioError(
        f"With a budget of {budget:,.2f}, {SECONDS:g} s of search found no portfolio of whole shares that {aim}. "
        f"One may exist. {advice}",
        "maxTimeLimit",
    )
