"""Markowitz's portfolio of at most q assets, each with a weight of at least ξ. The solver proves the optimum.

minimise    Var[theta·x]
subject to  E[theta·x] ≥ r,  Σ x_j = 1,  x_j = 0 or x_j ≥ ξ,  at most q of the x_j above 0
"""

import numpy as np
import pyomo.environ as pyo

from pyomo_algencan.portfolio import blocks


def build(theta: np.ndarray, r: float, xi: float, q: int) -> pyo.ConcreteModel:
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(range(theta.shape[1]), bounds=(0, 1))
    model.budget = pyo.Constraint(expr=sum(x.values()) == 1)
    outcomes = blocks.Outcomes(theta, x)

    model.risk = pyo.Objective(expr=blocks.variance(outcomes))
    model.floor = pyo.Constraint(expr=blocks.expected_return(outcomes) >= r)
    blocks.positions(x, min_position=xi, max_assets=q)
    return model


if __name__ == "__main__":
    m, n = 2000, 12
    theta = np.random.default_rng(0).lognormal(np.linspace(0.0, 0.12, n), np.linspace(0.05, 0.4, n), size=(m, n))

    model = build(theta, r=1.12, xi=0.05, q=4)
    pyo.assert_optimal_termination(pyo.SolverFactory("algencan_py").solve(model))

    print(f"Volatility {pyo.value(model.risk) ** 0.5:.6f}")
    print("Weights", {j: round(weight.value, 4) for j, weight in model.x.items() if abs(weight.value) > 1e-6})
