"""Problem 1 of Birgin and Martínez (2015): the portfolio with the best mean over its k = m − p worst scenarios.

    minimise    (k/m)·z0 + (1/m)·Σ z_i
    subject to  z_i ≥ −theta_i·x − z0,  z ≥ 0,  Σ x_j = 1,  x ≥ 0

The optimum is −(k/m)·GOVO. The scenario rows are plain algebra here; problem2.py writes them with matvec.
"""

import numpy as np
import pyomo.environ as pyo

import pyomo_algencan  # noqa: F401 (registers the solver)


def build(theta: np.ndarray, p: int) -> pyo.ConcreteModel:
    m, n = theta.shape
    k = m - p
    growth = theta.tolist()  # Pyomo multiplies by Python's floats several times faster than by NumPy's

    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(range(n), domain=pyo.NonNegativeReals)
    model.z0 = z0 = pyo.Var()
    model.z = z = pyo.Var(range(m), domain=pyo.NonNegativeReals)

    model.risk = pyo.Objective(expr=k / m * z0 + sum(z[i] for i in range(m)) / m)
    model.tail = pyo.Constraint(range(m), rule=lambda _, i: z[i] >= -sum(growth[i][j] * x[j] for j in range(n)) - z0)
    model.budget = pyo.Constraint(expr=sum(x[j] for j in range(n)) == 1)
    return model


if __name__ == "__main__":
    m, n, p = 1000, 20, 990
    theta = np.random.default_rng(0).lognormal(np.linspace(0.0, 0.2, n), np.linspace(0.05, 0.4, n), size=(m, n))

    model = build(theta, p)
    pyo.assert_optimal_termination(pyo.SolverFactory("algencan_py").solve(model))

    print(f"GOVO {-m / (m - p) * pyo.value(model.risk):.6f}")
    print("Weights", {j: round(weight.value, 4) for j, weight in model.x.items() if weight.value > 0})
