"""The least Value at Risk: the loss in the k-th worst scenario, whatever happens in the k − 1 that are worse.

minimise    VaR(x)
subject to  E[theta·x] ≥ r,  Σ x_j = 1,  x ≥ 0

VaR is not convex, and each scenario has a binary. A small case is proved; give a large one a time limit.
"""

import numpy as np
import pyomo.environ as pyo

from pyomo_algencan.portfolio import blocks


def build(theta: np.ndarray, tail: float, r: float) -> pyo.ConcreteModel:
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(range(theta.shape[1]), bounds=(0, 1))
    model.budget = pyo.Constraint(expr=sum(x.values()) == 1)
    outcomes = blocks.Outcomes(theta, x)

    model.risk = pyo.Objective(expr=blocks.value_at_risk(outcomes, tail=tail))
    model.floor = pyo.Constraint(expr=blocks.expected_return(outcomes) >= r)
    return model


if __name__ == "__main__":
    m, n = 100, 8
    theta = np.random.default_rng(0).lognormal(np.linspace(0.0, 0.12, n), np.linspace(0.05, 0.4, n), size=(m, n))

    model = build(theta, tail=0.05, r=1.08)
    results = pyo.SolverFactory("algencan_py").solve(model, options={"time_limit": 10})

    print(f"VaR {pyo.value(model.risk):.6f}; no portfolio has less than {results.problem.lower_bound:.6f}")
    print("Weights", {j: round(weight.value, 4) for j, weight in model.x.items() if abs(weight.value) > 1e-6})
