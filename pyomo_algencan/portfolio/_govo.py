"""The model that maximises GOVO, the mean outcome of the worst scenarios, or else the outcome at their edge."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.expr import LinearExpression

from pyomo_algencan.portfolio._checks import as_table, fee_share, magnitude, real_number, share, whole_number
from pyomo_algencan.portfolio.blocks import Outcomes, expected_return, value_at_risk, weight_bounds
from pyomo_algencan.portfolio.blocks._positions import add_position_rules
from pyomo_algencan.portfolio.blocks._rules import add_groups, add_shorts, read_groups
from pyomo_algencan.portfolio.blocks._tails import add_tail, tail_mass, tail_size
from pyomo_algencan.portfolio.blocks._trading import add_fees, add_trades, traded
from pyomo_algencan.portfolio.blocks._weights import per_asset

# Ten bounds of 0.1 fill the budget, although their sum in floats is not 1.
BUDGET_ROUNDING = 1e-9
GOALS = {"cvar": "govo", "var": "var"}


def govo_model(
    theta: Any,
    *,
    p: int | None = None,
    tail: float | None = None,
    min_return: float | None = None,
    max_cvar: float | None = None,
    min_position: Any = None,
    max_assets: int | None = None,
    min_weight: Any = None,
    max_weight: Any = None,
    max_leverage: float | None = None,
    groups: Any = None,
    group_limits: Any = None,
    current: Any = None,
    max_turnover: float | None = None,
    cost: Any = None,
    fee: Any = None,
    probabilities: Any = None,
    risk: str = "cvar",
) -> pyo.ConcreteModel:
    """Build the fully invested portfolio with the best mean over its k worst scenarios.

    `theta[i, j]` is what one unit in asset j grows to in scenario i, so 1.05 is a gain of 5%. It is an array or a
    DataFrame, which the model borrows: do not change it while the model is in use. Give either `p`, for k = m − p
    of the m scenarios, or `tail`, the fraction k/m. With `probabilities`, one for each scenario, `tail` is a
    probability. `min_return` is a floor on the expected growth, such as 1.2. With `risk="var"` the k-th worst
    outcome is maximised in place of the mean of the k worst; give the solver a time limit then. With `max_cvar`, such
    as 0.15, the expected return is maximised, and the mean loss in the tail, 1 − GOVO, is at most that.

    A rule by asset is one number, an array in theta's order, or a dict or Series by label:

    - `min_weight` (0) and `max_weight` bound the weights. A negative `min_weight` allows short positions, and
      `max_leverage` caps Σ |x|.
    - `groups` gives each asset a group or a tuple of groups, or is a DataFrame with a column for each grouping.
      `group_limits` gives a (low, high) for the net weight of some groups.
    - `current` is the holding now, as weights. `max_turnover` caps Σ |x − current|, and `cost` is paid on each unit
      bought or sold. `fee`, a share of wealth, is paid for each asset that is traded. All outcomes are net of both.
    - With `min_position`, each weight is zero or at least that, long or short. `max_assets` limits how many are held.
      Either one adds the binaries `model.held`.

    The weights are `model.x`, indexed by the DataFrame's columns or by 0..n−1.
    """
    table = as_table(theta, "theta")
    m = len(table.values)
    k = tail_size(m, p=p, tail=tail)
    if p is not None and probabilities is not None:
        raise ValueError("With probabilities, give tail, the probability of the tail, instead of p.")
    goal = goal_of(risk)
    if max_cvar is not None:
        check_cvar_limit(max_cvar, risk)

    with PauseGC():  # collections set off by the many small objects would double the time
        model = pyo.ConcreteModel(name="govo")
        model.assets = pyo.Set(initialize=table.assets.tolist())
        model.x = pyo.Var(model.assets, domain=pyo.NonNegativeReals)
        weights = dict(model.x.items())
        model.budget = pyo.Constraint(expr=LinearExpression(list(weights.values())) == 1)

        if min_weight is not None or max_weight is not None:
            _bound_weights(model, min_weight, max_weight)
        if max_leverage is not None:
            _cap_leverage(model, weights, max_leverage)
        model._groups = {}
        if groups is not None:
            model._groups, ranges = read_groups(weights, groups, {} if group_limits is None else group_limits)
            add_groups(model, weights, model._groups, ranges)
        elif group_limits is not None and len(group_limits):
            raise ValueError("group_limits needs groups, which says what group each asset is in.")
        if min_position is not None or max_assets is not None:
            _limit_positions(model, weights, min_position, max_assets)
        paid = _add_trading(model, weights, current, max_turnover, cost, fee)

        outcomes = Outcomes(table, model.x, probabilities=probabilities, cost=paid)
        mass = k / m if tail is None else tail_mass(outcomes, tail)
        if goal == "var":
            edge = outcomes._stake() - value_at_risk(outcomes, tail=mass)
            model.var = pyo.Objective(expr=edge, sense=pyo.maximize)
        elif max_cvar is None:
            model.govo = pyo.Objective(expr=add_tail(model, outcomes, mass), sense=pyo.maximize)
        else:
            model.govo = pyo.Expression(expr=add_tail(model, outcomes, mass))
        model.expected_return = pyo.Expression(expr=expected_return(outcomes))
        if max_cvar is not None:
            model.max_cvar = pyo.Param(initialize=float(max_cvar), mutable=True, domain=pyo.Reals)
            model.cvar_limit = pyo.Constraint(expr=model.govo >= 1 - model.max_cvar)
            model.best_return = pyo.Objective(expr=model.expected_return, sense=pyo.maximize)
        if min_return is not None:
            floor = real_number(min_return, "min_return")
            model.min_return = pyo.Param(initialize=floor, mutable=True, domain=pyo.Reals)
            model.return_floor = pyo.Constraint(expr=model.expected_return >= model.min_return)

    # For `summarize`, as are the holding, the rates and the fees.
    model._theta, model._tail_size, model._tail_mass, model._risk = table, k, mass, risk
    model._probabilities = None if probabilities is None else outcomes._probabilities
    return model


def goal_of(risk: Any) -> str:
    """The figure that stands for the risk."""
    if not isinstance(risk, str) or risk not in GOALS:
        raise ValueError(f"risk must be 'cvar' or 'var', not {risk!r}.")
    return GOALS[risk]


def risk_of(model: Any) -> str:
    return getattr(model, "_risk", "cvar")  # a stored model may have none


def objective_of(model: Any) -> str:
    """The figure that is maximised."""
    return "expected_return" if hasattr(model, "best_return") else goal_of(risk_of(model))


def check_cvar_limit(max_cvar: Any, risk: Any) -> None:
    if real_number(max_cvar, "max_cvar") > 1:
        raise ValueError(f"max_cvar is a share of wealth, such as 0.15 for a loss of 15%, but it is {max_cvar}.")
    if risk == "var":
        raise ValueError("max_cvar asks for the best expected return, so it cannot go with the least VaR as the goal.")


def _bound_weights(model: Any, min_weight: Any, max_weight: Any) -> None:
    if min_weight is not None:
        model.x.domain = pyo.Reals
        model.x.setlb(0)  # for the assets that min_weight leaves out
    weight_bounds(model.x, min_weight=min_weight, max_weight=max_weight)
    least = sum(weight.lb for weight in model.x.values())
    most = sum(np.inf if weight.ub is None else weight.ub for weight in model.x.values())
    if least > 1 + BUDGET_ROUNDING:
        raise ValueError(f"The weights must sum to 1, but min_weight makes them sum to at least {least:g}.")
    if most < 1 - BUDGET_ROUNDING:
        raise ValueError(f"The weights must sum to 1, but max_weight lets them sum to at most {most:g}.")


def _cap_leverage(model: Any, weights: dict[Any, Any], max_leverage: Any) -> None:
    cap = real_number(max_leverage, "max_leverage")
    if cap < 1:
        raise ValueError(f"max_leverage caps long plus short weights, so it is at least 1, but it is {max_leverage}.")
    model.leverage = pyo.Expression(expr=add_shorts(model, weights))
    model.max_leverage = pyo.Param(initialize=cap, mutable=True, domain=pyo.Reals)
    model.leverage_limit = pyo.Constraint(expr=model.leverage <= model.max_leverage)


def _add_trading(model: Any, weights: dict[Any, Any], current: Any, max_turnover: Any, cost: Any, fee: Any) -> Any:
    """Add the turnover's limit, the cost and the fees where they are asked for, and return what is paid."""
    rates = per_asset(0 if cost is None else cost, weights, "cost", check=share)
    fees = per_asset(0 if fee is None else fee, weights, "fee", check=fee_share)
    model._holding, model._rates, model._fees = None, np.array(rates), np.array(fees)
    if current is None:
        if max_turnover is not None or any(rates) or any(fees):
            rule = "max_turnover" if max_turnover is not None else "cost" if any(rates) else "fee"
            raise ValueError(f"{rule} needs current, the weights held now; give 0 to start from cash.")
        return 0
    holding = per_asset(current, weights, "current", default=0.0)
    model._holding = np.array(holding)
    if max_turnover is not None or any(rates):
        add_trades(model, weights, holding)
    if max_turnover is not None:
        cap = magnitude(max_turnover, "max_turnover")
        model.turnover = pyo.Expression(expr=traded(model, [1.0] * len(weights)))
        model.max_turnover = pyo.Param(initialize=cap, mutable=True, domain=pyo.Reals)
        model.turnover_limit = pyo.Constraint(expr=model.turnover <= model.max_turnover)
    if not any(rates) and not any(fees):
        return 0
    paid = traded(model, rates) if any(rates) else 0
    if any(fees):
        paid = paid + add_fees(model, weights, holding, fees, _caps(weights), model.component("held"))
    model.trading_cost = pyo.Expression(expr=paid)
    return model.trading_cost


def _limit_positions(model: Any, weights: dict[Any, Any], min_position: Any, max_assets: Any) -> None:
    floors = per_asset(0 if min_position is None else min_position, weights, "min_position", check=share)
    most = None if max_assets is None else whole_number(max_assets, "max_assets", least=1)
    add_position_rules(model, weights, floors, _caps(weights), most)


def _caps(weights: dict[Any, Any]) -> list[float]:
    """No long position exceeds the budget plus all that can be sold short."""
    room = 1 - sum(min(weight.lb, 0) for weight in weights.values())
    return [room if weight.ub is None else min(weight.ub, room) for weight in weights.values()]
