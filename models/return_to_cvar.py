"""The best ratio of expected gain to CVaR, both beyond a riskless growth r.

    maximise    (E[theta·x] − r) / CVaR(x)  over  Σ x_j = 1,  x ≥ 0

The ratio does not change when x is scaled, so fix the gain at 1 instead of the budget (Charnes and Cooper):

    minimise    CVaR(y)
    subject to  E[theta·y] − r·Σ y_j = 1,  y ≥ 0,  and then x = y / Σ y_j

If the least CVaR is not above 0, some portfolio beats r even in its tail, and the ratio has no meaning.
"""

import numpy as np
import pyomo.environ as pyo

from pyomo_algencan.portfolio import blocks


def build(theta: np.ndarray, tail: float, r: float = 1.0) -> pyo.ConcreteModel:
    model = pyo.ConcreteModel()
    model.y = y = pyo.Var(range(theta.shape[1]), domain=pyo.NonNegativeReals)
    outcomes = blocks.Outcomes(theta, y)
    riskless = r * sum(y.values())

    model.risk = pyo.Objective(expr=riskless - blocks.govo(outcomes, tail=tail))
    model.gain = pyo.Constraint(expr=blocks.expected_return(outcomes) - riskless == 1)
    return model


def weights(model: pyo.ConcreteModel) -> np.ndarray:
    y = np.array([variable.value for variable in model.y.values()])
    return y / y.sum()


if __name__ == "__main__":
    m, n = 2000, 20
    theta = np.random.default_rng(0).lognormal(np.linspace(0.0, 0.12, n), np.linspace(0.05, 0.4, n), size=(m, n))

    model = build(theta, tail=0.05, r=1.03)
    pyo.assert_optimal_termination(pyo.SolverFactory("algencan_py").solve(model))

    print(f"Gain per unit of CVaR {1 / pyo.value(model.risk):.6f}")
    print("Weights", {j: round(weight, 4) for j, weight in enumerate(weights(model).tolist()) if weight > 1e-6})
