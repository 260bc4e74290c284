"""Rebalancing from a holding h, with a proportional cost c and a cap on turnover.

maximise    GOVO(x) − c·Σ |x_j − h_j|
subject to  Σ |x_j − h_j| ≤ cap,  Σ x_j = 1,  x ≥ 0
"""

import numpy as np
import pyomo.environ as pyo

from pyomo_algencan.portfolio import blocks


def build(theta: np.ndarray, tail: float, h: np.ndarray, c: float, cap: float) -> pyo.ConcreteModel:
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(range(theta.shape[1]), bounds=(0, 1))
    model.budget = pyo.Constraint(expr=sum(x.values()) == 1)
    traded = blocks.turnover(x, current=h)
    outcomes = blocks.Outcomes(theta, x, cost=c * traded)

    model.net_govo = pyo.Objective(expr=blocks.govo(outcomes, tail=tail), sense=pyo.maximize)
    model.limit = pyo.Constraint(expr=traded <= cap)
    return model


if __name__ == "__main__":
    m, n = 2000, 20
    theta = np.random.default_rng(0).lognormal(np.linspace(0.0, 0.12, n), np.linspace(0.05, 0.4, n), size=(m, n))

    model = build(theta, tail=0.05, h=np.eye(n)[::5].mean(axis=0), c=0.005, cap=0.4)
    pyo.assert_optimal_termination(pyo.SolverFactory("algencan_py").solve(model))

    print(f"GOVO after costs {pyo.value(model.net_govo):.6f}")
    print("Weights", {j: round(weight.value, 4) for j, weight in model.x.items() if abs(weight.value) > 1e-6})
