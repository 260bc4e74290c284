"""A long-short book with sectors.

maximise    E[theta·x]
subject to  CVaR(x) ≤ limit,  Σ x_j = 1,  Σ |x_j| ≤ 1.6,  −0.1 ≤ x_j ≤ 0.2,
            0.1 ≤ each sector's net weight ≤ 0.4
"""

import numpy as np
import pyomo.environ as pyo

from pyomo_algencan.portfolio import blocks


def build(theta: np.ndarray, tail: float, limit: float, sectors: list[str]) -> pyo.ConcreteModel:
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(range(theta.shape[1]))
    model.budget = pyo.Constraint(expr=sum(x.values()) == 1)
    outcomes = blocks.Outcomes(theta, x)

    model.growth = pyo.Objective(expr=blocks.expected_return(outcomes), sense=pyo.maximize)
    model.limit = pyo.Constraint(expr=blocks.cvar(outcomes, tail=tail) <= limit)
    model.gross = pyo.Constraint(expr=blocks.leverage(x) <= 1.6)
    blocks.weight_bounds(x, min_weight=-0.1, max_weight=0.2)
    blocks.group_limits(x, groups=sectors, limits=dict.fromkeys(sectors, (0.1, 0.4)))
    return model


if __name__ == "__main__":
    m, n = 2000, 20
    theta = np.random.default_rng(0).lognormal(np.linspace(0.0, 0.12, n), np.linspace(0.05, 0.4, n), size=(m, n))

    model = build(theta, tail=0.05, limit=0.1, sectors=["banks", "energy", "health", "retail"] * (n // 4))
    pyo.assert_optimal_termination(pyo.SolverFactory("algencan_py").solve(model))

    print(f"Expected return {pyo.value(model.growth):.6f}")
    print("Weights", {j: round(weight.value, 4) for j, weight in model.x.items() if abs(weight.value) > 1e-6})
