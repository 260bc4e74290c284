"""Whole lots from a budget B, with a fee f for each position. A lot of asset j costs c_j, and what is left is cash.

maximise    E[outcome],  where outcome = theta·x + cash, which the fees have already reduced
subject to  CVaR ≤ limit,  x_j = n_j·c_j / B with n_j whole,  Σ x_j + cash + (f / B)·#{j: x_j > 0} = 1,  x, cash ≥ 0
"""

import numpy as np
import pyomo.environ as pyo

from pyomo_algencan.portfolio import blocks


def build(theta: np.ndarray, tail: float, limit: float, c: np.ndarray, budget: float, f: float) -> pyo.ConcreteModel:
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(range(theta.shape[1]), bounds=(0, 1))
    model.cash = pyo.Var(bounds=(0, 1))
    blocks.round_lots(x, lot=c / budget, name="order")
    fees = blocks.fixed_cost(x, fee=f / budget)
    model.budget = pyo.Constraint(expr=sum(x.values()) + model.cash + fees == 1)
    outcomes = blocks.Outcomes(np.column_stack([theta, np.ones(len(theta))]), [*x.values(), model.cash])

    model.growth = pyo.Objective(expr=blocks.expected_return(outcomes), sense=pyo.maximize)
    model.limit = pyo.Constraint(expr=1 - blocks.govo(outcomes, tail=tail) <= limit)
    return model


if __name__ == "__main__":
    m, n = 200, 6
    theta = np.random.default_rng(0).lognormal(np.linspace(0.0, 0.12, n), np.linspace(0.05, 0.4, n), size=(m, n))
    prices = np.random.default_rng(1).uniform(10, 80, n).round(2)

    model = build(theta, tail=0.05, limit=0.1, c=100 * prices, budget=100_000, f=25)
    pyo.assert_optimal_termination(pyo.SolverFactory("algencan_py").solve(model))

    print(f"Expected return {pyo.value(model.growth):.6f}, with {100_000 * model.cash.value:,.2f} left in cash")
    print("Lots", {j: round(count.value) for j, count in model.order.lots.items() if count.value})
    print("Weights", {j: round(weight.value, 4) for j, weight in model.x.items() if abs(weight.value) > 1e-6})
