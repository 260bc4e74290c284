"""Rebalancing from a holding h when trades move prices: the price paid worsens with the root of a trade's size.

    maximise    E[theta·x] − Σ η_j·|x_j − h_j|^(3/2)
    subject to  CVaR(x), after that cost, ≤ limit,  Σ x_j = 1,  x ≥ 0

The cost is plain Pyomo algebra, so any other convex law can take its place.
"""

import numpy as np
import pyomo.environ as pyo

from pyomo_algencan.portfolio import blocks


def build(theta: np.ndarray, tail: float, limit: float, h: list[float], eta: list[float]) -> pyo.ConcreteModel:
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(range(theta.shape[1]), bounds=(0, 1))
    model.budget = pyo.Constraint(expr=sum(x.values()) == 1)
    model.impact = pyo.Expression(expr=sum(eta[j] * abs(x[j] - h[j]) ** 1.5 for j in x))
    outcomes = blocks.Outcomes(theta, x, cost=model.impact)

    model.growth = pyo.Objective(expr=blocks.expected_return(outcomes), sense=pyo.maximize)
    model.limit = pyo.Constraint(expr=blocks.cvar(outcomes, tail=tail) <= limit)
    return model


if __name__ == "__main__":
    m, n = 2000, 20
    theta = np.random.default_rng(0).lognormal(np.linspace(0.0, 0.12, n), np.linspace(0.05, 0.4, n), size=(m, n))

    model = build(theta, tail=0.05, limit=0.05, h=[1 / n] * n, eta=np.linspace(0.02, 0.1, n).tolist())
    pyo.assert_optimal_termination(pyo.SolverFactory("algencan_py").solve(model))

    print(f"Expected return {pyo.value(model.growth):.6f} after an impact of {pyo.value(model.impact):.6f}")
    print("Weights", {j: round(weight.value, 4) for j, weight in model.x.items() if abs(weight.value) > 1e-6})
