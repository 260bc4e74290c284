"""The fastest growth in the long run (Kelly's criterion), under a limit on CVaR.

maximise    E[log(theta·x)]
subject to  CVaR(x) ≤ limit,  Σ x_j = 1,  x ≥ 0
"""

import numpy as np
import pyomo.environ as pyo

from pyomo_algencan.portfolio import blocks


def build(theta: np.ndarray, tail: float, limit: float) -> pyo.ConcreteModel:
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(range(theta.shape[1]), bounds=(0, 1))
    model.budget = pyo.Constraint(expr=sum(x.values()) == 1)
    outcomes = blocks.Outcomes(theta, x)

    model.growth = pyo.Objective(expr=blocks.log_growth(outcomes), sense=pyo.maximize)
    model.limit = pyo.Constraint(expr=blocks.cvar(outcomes, tail=tail) <= limit)
    return model


if __name__ == "__main__":
    m, n = 2000, 20
    theta = np.random.default_rng(0).lognormal(np.linspace(0.0, 0.12, n), np.linspace(0.05, 0.4, n), size=(m, n))

    model = build(theta, tail=0.05, limit=0.05)
    pyo.assert_optimal_termination(pyo.SolverFactory("algencan_py").solve(model))

    print(f"Compound growth {np.exp(pyo.value(model.growth)):.6f}")
    print("Weights", {j: round(weight.value, 4) for j, weight in model.x.items() if abs(weight.value) > 1e-6})
