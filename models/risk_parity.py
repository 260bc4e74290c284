"""Risk parity: asset j contributes the share b_j of the portfolio's variance.

    minimise    Var[theta·y] / 2 − Σ b_j·log y_j,  and then x = y / Σ y_j

With C the covariance, the gradient vanishes where y_j·(C y)_j = b_j, which is the condition sought.
"""

import numpy as np
import pyomo.environ as pyo

from pyomo_algencan.portfolio import blocks


def build(theta: np.ndarray, shares: list[float]) -> pyo.ConcreteModel:
    model = pyo.ConcreteModel()
    model.y = y = pyo.Var(range(theta.shape[1]), domain=pyo.NonNegativeReals, initialize=1)
    risk = blocks.variance(blocks.Outcomes(theta, y))

    model.parity = pyo.Objective(expr=risk / 2 - sum(b * pyo.log(y[j]) for j, b in enumerate(shares)))
    return model


def weights(model: pyo.ConcreteModel) -> np.ndarray:
    y = np.array([variable.value for variable in model.y.values()])
    return y / y.sum()


if __name__ == "__main__":
    m, n = 2000, 20
    theta = np.random.default_rng(0).lognormal(np.linspace(0.0, 0.12, n), np.linspace(0.05, 0.4, n), size=(m, n))

    model = build(theta, shares=[1 / n] * n)
    pyo.assert_optimal_termination(pyo.SolverFactory("algencan_py").solve(model))

    print(f"Volatility {np.std(theta @ weights(model)):.6f}")
    print("Weights", dict(enumerate(weights(model).round(4).tolist())))
