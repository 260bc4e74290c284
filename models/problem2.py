"""Problem 2 of Birgin and Martínez (2015): Problem 1, with a floor r on the expected return.

    minimise    (k/m)·z0 + (1/m)·Σ z_i
    subject to  z_i ≥ −theta_i·x − z0,  z ≥ 0,  Σ x_j = 1,  x ≥ 0,  mean(theta)·x ≥ r

The optimum is −(k/m)·GOVO. The scenario rows stay arrays and borrow theta, so they are quick to build at any size.
"""

import numpy as np
import pyomo.environ as pyo

from pyomo_algencan import ArrayConstraint, ArrayVar, matvec


def build(theta: np.ndarray, p: int, r: float) -> pyo.ConcreteModel:
    m, n = theta.shape
    k = m - p
    mean = theta.mean(axis=0).tolist()

    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(range(n), domain=pyo.NonNegativeReals)
    model.z0 = z0 = pyo.Var()
    model.z = z = ArrayVar(m, domain=pyo.NonNegativeReals)

    model.risk = pyo.Objective(expr=k / m * z0 + z.sum() / m)
    model.tail = ArrayConstraint(expr=z >= -matvec(theta, x) - z0)
    model.budget = pyo.Constraint(expr=sum(x[j] for j in range(n)) == 1)
    model.floor = pyo.Constraint(expr=sum(mean[j] * x[j] for j in range(n)) >= r)
    return model


if __name__ == "__main__":
    m, n, p = 10_000, 100, 9900
    theta = np.random.default_rng(0).lognormal(np.linspace(0.0, 0.2, n), np.linspace(0.05, 0.4, n), size=(m, n))

    model = build(theta, p, r=0.95 * theta.mean(axis=0).max())
    pyo.assert_optimal_termination(pyo.SolverFactory("algencan_py").solve(model))

    print(f"GOVO {-m / (m - p) * pyo.value(model.risk):.6f}")
    print("Weights", {j: round(weight.value, 4) for j, weight in model.x.items() if weight.value > 0})
